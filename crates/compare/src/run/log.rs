//! The accounts that a study keeps of a run, from outside its solver.

use std::cell::RefCell;
use std::time::Duration;

use talweg_ad::Error;
use talweg_ad::internal::Instant;
use talweg_methods::Evaluations;

use crate::problem::Domain;

/// One iterate. The point is kept only of two variables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub iteration: usize,
    pub cost: usize,
    /// NaN if the point is not feasible.
    pub value: f64,
    pub point: Option<[f64; 2]>,
}

/// A feasible value below all before it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Low {
    pub cost: usize,
    pub time: Duration,
    pub value: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub evaluations: usize,
    pub time: Option<Duration>,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        evaluations: 100_000,
        time: None,
    };
}

/// What a run did.
#[derive(Default)]
pub(crate) struct Log {
    pub evaluations: Evaluations,
    pub constraint_evaluations: Evaluations,
    /// The time that the study took to measure violations, which is not the solver's.
    pub overhead: Duration,
    pub cost: usize,
    pub lows: Vec<Low>,
    pub lowest_x: Vec<f64>,
    pub marks: Vec<Mark>,
    /// The lengths of the steps that are not lost in rounding.
    pub steps: Vec<f64>,
    last_x: Vec<f64>,
    pub is_spent: bool,
    pub uses_residuals: bool,
}

/// Picks the count of one kind of call.
pub(super) type Kind = fn(&mut Evaluations) -> &mut usize;

type Test<'a> = &'a dyn Fn(&[f64]) -> bool;

/// The way to write to a [`Log`].
#[derive(Clone, Copy)]
pub(super) struct Account<'a> {
    pub log: &'a RefCell<Log>,
    pub domain: &'a Domain,
    /// Whether a point meets the constraints, if there are any.
    pub meets_constraints: Option<Test<'a>>,
    /// Whether the calls are to the constraints, which have a count and a budget of their own.
    pub is_of_constraints: bool,
    pub started: Instant,
    /// `None` for a method of Talweg's, which keeps to the limits by itself.
    pub limits: Option<Limits>,
}

impl Account<'_> {
    fn calls(self, log: &mut Log) -> &mut Evaluations {
        match self.is_of_constraints {
            true => &mut log.constraint_evaluations,
            false => &mut log.evaluations,
        }
    }

    fn elapsed(self, log: &Log) -> Duration {
        self.started.elapsed().saturating_sub(log.overhead)
    }

    /// The one test of feasibility for the points seen on the way.
    fn admits(self, log: &mut Log, x: &[f64]) -> bool {
        self.domain.admits(x)
            && self.meets_constraints.is_none_or(|meets| {
                let (started, is_met) = (Instant::now(), meets(x));
                log.overhead += started.elapsed();
                is_met
            })
    }

    /// Refuses a call past the limits.
    pub fn allow(self) -> Result<(), Error> {
        if let Some(limits) = self.limits {
            let mut log = self.log.borrow_mut();
            log.is_spent = self.calls(&mut log).total() >= limits.evaluations
                || (limits.time).is_some_and(|time| self.elapsed(&log) >= time);
            if log.is_spent {
                return Err(Error::BudgetSpent);
            }
        }
        Ok(())
    }

    pub fn charge(self, kind: Kind, cost: usize) {
        let mut log = self.log.borrow_mut();
        *kind(self.calls(&mut log)) += 1;
        log.cost += cost;
    }

    pub fn note_value(self, x: &[f64], value: f64) -> f64 {
        let log = &mut *self.log.borrow_mut();
        let is_lowest = log.lows.last().is_none_or(|low| value < low.value);
        if is_lowest && value.is_finite() && self.admits(log, x) {
            let (cost, time) = (log.cost, self.elapsed(log));
            log.lows.push(Low { cost, time, value });
            x.clone_into(&mut log.lowest_x);
        }
        value
    }

    pub fn note_iterate(self, x: &[f64], value: f64) {
        let log = &mut *self.log.borrow_mut();
        let squares = |(to, from): (&f64, &f64)| (to - from).powi(2);
        let length = x.iter().zip(&log.last_x).map(squares).sum::<f64>().sqrt();
        if length > 1e-13 * x.iter().map(|x| x * x).sum::<f64>().sqrt() {
            log.steps.push(length);
        }
        x.clone_into(&mut log.last_x);
        let is_feasible = self.admits(log, x);
        log.marks.push(Mark {
            iteration: log.marks.len(),
            cost: log.cost,
            value: if is_feasible { value } else { f64::NAN },
            point: x.try_into().ok(),
        });
    }
}

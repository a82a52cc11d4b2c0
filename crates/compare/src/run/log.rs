//! The accounts that a study keeps of a run, from outside its solver.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use talweg_ad::Error;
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

/// The way to write to a [`Log`].
#[derive(Clone, Copy)]
pub(super) struct Account<'a> {
    pub log: &'a RefCell<Log>,
    pub domain: &'a Domain,
    pub started: Instant,
    /// `None` for a method of Talweg's, which keeps to the limits by itself.
    pub limits: Option<Limits>,
}

impl Account<'_> {
    /// Refuses a call past the limits.
    pub fn allow(self) -> Result<(), Error> {
        if let Some(limits) = self.limits {
            let mut log = self.log.borrow_mut();
            log.is_spent = log.evaluations.total() >= limits.evaluations
                || (limits.time).is_some_and(|time| self.started.elapsed() >= time);
            if log.is_spent {
                return Err(Error::BudgetSpent);
            }
        }
        Ok(())
    }

    pub fn charge(self, kind: Kind, cost: usize) {
        let mut log = self.log.borrow_mut();
        *kind(&mut log.evaluations) += 1;
        log.cost += cost;
    }

    pub fn note_value(self, x: &[f64], value: f64) -> f64 {
        let log = &mut *self.log.borrow_mut();
        let is_lowest = log.lows.last().is_none_or(|low| value < low.value);
        if is_lowest && value.is_finite() && self.domain.admits(x) {
            let (cost, time) = (log.cost, self.started.elapsed());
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
        log.marks.push(Mark {
            iteration: log.marks.len(),
            cost: log.cost,
            value: if self.domain.admits(x) {
                value
            } else {
                f64::NAN
            },
            point: x.try_into().ok(),
        });
    }
}

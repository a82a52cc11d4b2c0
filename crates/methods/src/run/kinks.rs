//! The way from a smooth method that has met kinks to one that treats them as constraints, and back.

use talweg_ad::Error;
use talweg_ad::internal::Options;

use super::driver::{Event, Phase};
use super::{Ending, Run, Stepper};
use crate::optimality::PROBE;
use crate::problem::{Problem, ProgramState, Stage};
use crate::subproblem::Constrained;

/// The iterations after which the kinks are given up. A convex problem takes some tens.
const MOST_ITERATIONS: usize = 500;

/// Makes the stepper that a method uses under constraints.
pub type MakeStepper = fn() -> Box<dyn Stepper>;

/// What a run keeps in order to treat kinks as constraints.
#[derive(Default)]
pub(super) struct Kinks {
    /// Nothing unless the method may do so.
    pub make_stepper: Option<MakeStepper>,
    /// The stepper that has given way, and the iteration at which it did.
    smooth: Option<(Box<dyn Stepper>, usize)>,
    /// Whether a trace has shown none.
    were_absent: bool,
    /// Whether this local solve has been drawn to a higher minimum, and whether it has given them up.
    has_strayed: bool,
    has_failed: bool,
}

impl Kinks {
    pub fn new(make_stepper: Option<MakeStepper>) -> Self {
        Self {
            make_stepper,
            ..Self::default()
        }
    }

    /// The stepper that ran before the kinks were met.
    pub fn predecessor(&self) -> Option<&dyn Stepper> {
        self.smooth.as_ref().map(|(stepper, _)| &**stepper)
    }
}

impl Run<'_> {
    /// Goes on with the function's kinks as constraints, if it has any that can be, and tells whether so.
    /// Unless the check has `met` one, a function that had none before is not traced again.
    #[cold]
    pub(super) fn lifts_kinks(
        &mut self,
        problem: &mut dyn Problem,
        met: bool,
    ) -> Result<bool, Error> {
        let is_open = !self.kinks.has_failed && self.shared.constrained.is_none();
        let (Some(make_stepper), Some(inside)) = (
            self.kinks.make_stepper.filter(|_| is_open),
            problem.inspect(),
        ) else {
            return Ok(false);
        };
        let x = &self.solve_result(false).x;
        let is_worth_a_trace = met || (!self.kinks.were_absent && inside.may_have_kinks());
        if !(is_worth_a_trace && inside.graph(x).is_some_and(|graph| graph.has_kinks())) {
            self.kinks.were_absent = true;
            return Ok(false);
        }
        let bounds = self.shared.bounds.as_ref();
        let (state, functions) = ProgramState::new(Vec::new(), x, bounds, Options::default())?;
        let mut constrained = Constrained::new(state, functions);
        if !(constrained.lend(problem).0).lift(x, &[], &self.shared.scales.reach(x))? {
            return Ok(false);
        }
        self.shared.constrained = Some(constrained);
        let smooth = std::mem::replace(&mut self.stepper, make_stepper());
        self.kinks.smooth = Some((smooth, self.shared.iteration));
        self.go_on_from_best();
        Ok(true)
    }

    fn go_on_from_best(&mut self) {
        if std::mem::take(&mut self.best.0) {
            std::mem::swap(&mut self.current, &mut self.best.1);
        }
        self.stepper.reset();
        (self.phase, self.last_move) = (Phase::Propose, None);
    }

    /// The test phase while kinks are constraints. Only a minimum as low as any point seen ends the run;
    /// after any other outcome, the smooth method has the last word.
    #[cold]
    pub(super) fn test_on_kinks(
        &mut self,
        problem: &mut dyn Problem,
        event: Event,
    ) -> Result<Option<Ending>, Error> {
        let ending = self.test_constrained(problem, event)?;
        let (value, began) = (
            self.current.value,
            self.kinks.smooth.as_ref().map_or(0, |smooth| smooth.1),
        );
        let excess = value - self.solve_result(false).value;
        match ending {
            None if self.shared.iteration - began < MOST_ITERATIONS => return Ok(None),
            Some(ending) if ending.status.converged() => {
                if excess <= PROBE * (value.abs() + (self.shared.scales.start_value - value).abs())
                {
                    return Ok(Some(ending));
                }
                // A barrier as small as the difference keeps the next solve in the lower basin.
                if !std::mem::replace(&mut self.kinks.has_strayed, true) {
                    self.go_on_from_best();
                    self.current.standing.get_or_insert_default().stage = Stage::Escape(excess);
                    return Ok(None);
                }
            }
            _ => {}
        }
        self.go_on_from_best();
        self.drop_kinks();
        self.kinks.has_failed = true;
        Ok(None)
    }

    /// Returns to the smooth stepper, with nothing learnt.
    pub(super) fn drop_kinks(&mut self) {
        if let Some((stepper, _)) = self.kinks.smooth.take() {
            (self.stepper, self.shared.constrained) = (stepper, None);
            for point in [&mut self.current, &mut self.other, &mut self.check.trial] {
                point.standing = None;
            }
            self.stepper.reset();
        }
        self.kinks = Kinks::new(self.kinks.make_stepper);
    }
}

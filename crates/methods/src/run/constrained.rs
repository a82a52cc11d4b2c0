//! The test phase of a run under constraints, and the way from a kink into such a run.

use talweg_ad::Error;
use talweg_ad::internal::Options;

use talweg_linalg::vector::norm_max;

use super::driver::{Event, Phase};
use super::{Ending, Run, Status, Stepper};
use crate::optimality::{Occasion, Verdict};
use crate::problem::{Problem, ProgramState, Stage};
use crate::subproblem::Constrained;

/// Makes the stepper that a method uses under constraints.
pub type MakeStepper = fn() -> Box<dyn Stepper>;

/// What a run keeps in order to treat kinks as constraints.
#[derive(Default)]
pub(super) struct Kinks {
    /// Nothing unless the method may do so.
    pub make_stepper: Option<MakeStepper>,
    /// The stepper that has given way, for the next local solve.
    smooth_stepper: Option<Box<dyn Stepper>>,
    /// Whether a trace has shown that the function has none.
    are_absent: bool,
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
        self.smooth_stepper.as_deref()
    }
}

impl Run<'_> {
    #[cold]
    pub(super) fn test_constrained(
        &mut self,
        problem: &mut dyn Problem,
        event: Event,
    ) -> Result<Option<Ending>, Error> {
        let (stage, is_feasible) = (self.current.stage(), self.current.infeasibility() == 0.0);
        let circumstances = self.circumstances(problem);
        let fired = self
            .stop
            .fired(&self.current_iterate(problem.meter()), None);
        Ok(Some(match (event, stage, fired) {
            (Event::LeftDomain, ..) => Ending::left_domain(),
            (Event::Stalled, ..) if self.solve_result(false).infeasibility() > 0.0 => {
                Ending::infeasible()
            }
            (Event::Stalled, ..) => Ending::stalled(circumstances),
            (_, Stage::OnActiveSet, _) => match self.check_program(problem)? {
                Verdict::NotStationary => return Ok(None),
                verdict => return self.conclude(problem, verdict),
            },
            (_, _, Some(reason)) if is_feasible && !reason.presumes_minimum() => {
                Ending::new(Status::Converged, reason)
            }
            (_, Stage::LeastViolation, _) if self.solve_result(false).infeasibility() == 0.0 => {
                Ending::stalled(circumstances)
            }
            (_, Stage::LeastViolation, _) => {
                self.best.0 = false;
                Ending::infeasible()
            }
            (_, Stage::Runaway(is_unbounded), _) => {
                let ending = if is_unbounded {
                    Ending::unbounded()
                } else {
                    Ending::drifting(circumstances)
                };
                let (x, far) = (&self.current.x, norm_max(&self.current.x).sqrt().sqrt());
                ending.about((0..x.len()).filter(|&j| x[j].abs() >= far).collect())
            }
            _ => return Ok(None),
        }))
    }

    fn check_program(&mut self, problem: &mut dyn Problem) -> Result<Verdict, Error> {
        let mut context = self.shared.lend(problem);
        // A fit's errors rest on its Gauss–Newton model.
        if !self.current.residuals.is_empty() {
            context.linearise(&self.current)?;
        }
        self.check
            .examine(&mut context, &self.current, Occasion::Stalled)
    }

    /// Goes on with the function's kinks as constraints, if it has any that can be, and tells whether so.
    #[cold]
    pub(super) fn lifts_kinks(&mut self, problem: &mut dyn Problem) -> Result<bool, Error> {
        let Some(make_stepper) = self
            .kinks
            .make_stepper
            .filter(|_| !self.kinks.are_absent && self.shared.constrained.is_none())
        else {
            return Ok(false);
        };
        let x = &self.solve_result(false).x;
        let graph = problem.inspect().and_then(|inside| inside.graph(x));
        if !graph.is_some_and(|graph| graph.has_kinks()) {
            self.kinks.are_absent = graph.is_none_or(|graph| !graph.branches());
            return Ok(false);
        }
        let (state, functions) = ProgramState::new(
            Vec::new(),
            x,
            self.shared.bounds.as_ref(),
            Options::default(),
        )?;
        let mut constrained = Constrained::new(state, functions);
        let reach = self.shared.scales.reach(x);
        if !constrained.lend(problem).0.lift(x, &[], &reach)? {
            return Ok(false);
        }
        if std::mem::take(&mut self.best.0) {
            std::mem::swap(&mut self.current, &mut self.best.1);
        }
        self.shared.constrained = Some(constrained);
        self.kinks.smooth_stepper = Some(std::mem::replace(&mut self.stepper, make_stepper()));
        self.phase = Phase::Propose;
        Ok(true)
    }

    /// Returns to the first stepper, for a solve from another start.
    pub(super) fn drop_kinks(&mut self) {
        if let Some(stepper) = self.kinks.smooth_stepper.take() {
            (self.stepper, self.shared.constrained) = (stepper, None);
            (
                self.current.standing,
                self.other.standing,
                self.check.trial.standing,
            ) = (None, None, None);
        }
    }
}

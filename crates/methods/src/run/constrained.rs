//! The test phase of a run under constraints.

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use super::driver::Event;
use super::{Ending, Run, Status};
use crate::optimality::{Occasion, Verdict};
use crate::problem::{Problem, Stage};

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
}

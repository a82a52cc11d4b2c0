//! Why no step helps at a point that is not stationary.

use talweg_ad::Error;
use talweg_linalg::vector::dot;

use super::thresholds::{GROWTH, KANTOROVICH, PROBE};
use super::{Check, Obstacle, Outcome};
use crate::problem::Point;
use crate::subproblem::Context;

impl Check {
    /// What is in the way of Newton's step, after [`examine`](Self::examine) has found that step.
    pub fn obstacle_to_step(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Option<Obstacle>, Error> {
        let mut here = self.at(context, point);
        if let Outcome::Unconfirmed(obstacle) = here.test_values()? {
            return Ok(Some(obstacle));
        }
        here.direction.copy_from_slice(here.step);
        let (factor, is_flat) = (
            GROWTH * PROBE / here.length(here.step),
            here.findings.is_flat,
        );
        if factor > 0.0 && factor < 1.0 / GROWTH {
            if !here.try_along(factor)? {
                return Ok(Some(Obstacle::DomainEdge));
            }
            // Over so small a part of the step, a smooth function's slope hardly changes.
            let jumps = -dot(&here.trial.gradient, here.step) < KANTOROVICH * here.decrement();
            if jumps
                && !is_flat
                && here
                    .context
                    .graph(point)?
                    .is_none_or(|graph| graph.is_piecewise())
            {
                return Ok(Some(Obstacle::Kink));
            }
        }
        let is_noisy = point.value != 0.0 && GROWTH * here.noise()? > point.value.abs();
        Ok(is_flat.then_some(match is_noisy {
            true => Obstacle::IllConditioned,
            false => Obstacle::OneSided,
        }))
    }
}

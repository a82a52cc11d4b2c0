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
        if let Outcome::Unconfirmed(obstacle) = self.test_values(context, point)? {
            return Ok(Some(obstacle));
        }
        self.direction.copy_from_slice(&self.step);
        let factor = GROWTH * PROBE / self.length(&self.step);
        if factor > 0.0 && factor < 1.0 / GROWTH {
            if !self.try_along(context, point, factor)? {
                return Ok(Some(Obstacle::DomainEdge));
            }
            // Over so small a part of the step, a smooth function's slope hardly changes.
            let (before, after) = (
                dot(&point.gradient, &self.step),
                dot(&self.trial.gradient, &self.step),
            );
            if after > KANTOROVICH * before
                && !self.findings.is_flat
                && self.has_kinks(context, point)?
            {
                return Ok(Some(Obstacle::Kink));
            }
        }
        let is_noisy = self.noise(context, point)? > point.value.abs() / GROWTH;
        Ok(match self.findings.is_flat {
            true if is_noisy && point.value != 0.0 => Some(Obstacle::IllConditioned),
            true => Some(Obstacle::OneSided),
            false => None,
        })
    }

    /// Whether the function may have kinks: its trace has some, or it has no trace.
    pub fn has_kinks(&self, context: &mut Context<'_>, point: &Point) -> Result<bool, Error> {
        let graph = context
            .function
            .trace()?
            .and_then(|inside| inside.graph(&point.x));
        Ok(graph.is_none_or(|graph| graph.is_piecewise()))
    }
}

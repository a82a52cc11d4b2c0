//! The test for a singular minimum. Every variable must have an effect, and the valley through the
//! point must be enclosed, or else level because the variables are redundant.

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use super::thresholds::MODERATE;
use super::valley::{Side, Valley};
use super::{Examination, Obstacle, Outcome};

impl Examination<'_, '_> {
    pub fn test_singular(&mut self) -> Result<Outcome, Error> {
        self.findings.singular = true;
        self.measure_rounding()?;
        let mut is_free: Vec<bool> = self.variables().map(|i| !self.is_active(i)).collect();
        let downhill = self.soft_slope()?;
        let lost = self.find_lost_variables(&mut is_free)?;
        if self.stops_at_plateau && !lost.is_empty() {
            self.findings.variables = lost;
            return Ok(Outcome::Unconfirmed(Obstacle::NoEffect));
        }
        if let Some(refutation) = self.leave_plateau(&lost)? {
            return Ok(Outcome::Refuted(refutation));
        }
        if let Some(refutation) = self.follow_slope(&downhill)? {
            return Ok(Outcome::Refuted(refutation));
        }
        if let Some(refutation) = self.leave_saddle(&is_free)? {
            return Ok(Outcome::Refuted(refutation));
        }
        let valley = self.follow_valley(is_free)?;
        self.findings.variables = self.leading_variables(&valley.tangent);
        self.findings.is_redundant = valley.sides.contains(&Side::Level);
        let obstacle = match valley.sides {
            [Side::Lower(refutation), _] | [_, Side::Lower(refutation)] => {
                return Ok(Outcome::Refuted(refutation));
            }
            _ if !lost.is_empty() => {
                self.findings.variables = lost;
                Some(Obstacle::NoEffect)
            }
            _ => self.obstacle_in(&valley)?,
        };
        Ok(match obstacle {
            Some(obstacle) if !self.is_feasible_point()? => Outcome::Unconfirmed(obstacle),
            _ => Outcome::Passed,
        })
    }

    fn obstacle_in(&mut self, valley: &Valley) -> Result<Option<Obstacle>, Error> {
        let held: Vec<bool> = valley.is_free.iter().map(|is_free| !is_free).collect();
        let is_in_corner = self.variables().any(|i| !held[i] && self.inward(i) != 0.0);
        // Differences may have shown negative curvature too roughly for a descent to follow it.
        let is_in_doubt = match self.least_curvature {
            Some(least) => self.context.is_estimated() && least < -MODERATE,
            None => is_in_corner,
        };
        let has = |side: Side| valley.sides.contains(&side);
        let is_one_sided = has(Side::Level) && (has(Side::Enclosed) || has(Side::Unresolved));
        let is_saturated = !is_one_sided && self.is_saturated(valley)?;
        let may_be_regular = !is_one_sided && !is_saturated && !self.point.residuals.is_empty();
        Ok(match () {
            () if may_be_regular && self.is_resolved_by_jacobian(&held)? => None,
            () if self.is_ill_conditioned(valley)? => Some(Obstacle::IllConditioned),
            () if is_one_sided => Some(Obstacle::OneSided),
            () if has(Side::Unresolved) || is_in_doubt => Some(Obstacle::NotExamined),
            () if is_saturated => Some(Obstacle::Saturated),
            () if has(Side::Level) && !self.is_redundant(&held)? => Some(Obstacle::Saturated),
            () => None,
        })
    }

    /// Whether every residual is exactly zero, and some are piecewise, as max(c, 0) is for an
    /// inequality. The sum of squares can then be no lower, and is level to one side by design.
    fn is_feasible_point(&mut self) -> Result<bool, Error> {
        let residuals = &self.point.residuals;
        Ok(!residuals.is_empty()
            && norm_max(residuals) == 0.0
            && (self.context.graph(self.point)?).is_some_and(|graph| graph.is_piecewise()))
    }
}

//! The one check that may say "converged". `docs/verdicts.md` states its rule in words.
//!
//! | test | asks | file |
//! |---|---|---|
//! | stationary | is Newton's step within the tolerance, or only rounding? | `stationary` |
//! | regular | is the Hessian positive definite, and does its model hold? | `regular`, `jacobian` |
//! | singular | if not, is the point enclosed, or are its variables redundant? | `singular` |
//! | values | do values of f agree with its gradient? | `values` |
//! | root | for equations, do the residuals vanish? | `root` |
//!
//! The singular test sorts the variables that have no curvature (`flat`), searches for a lower point
//! (`escape`), follows the valley (`valley`, `walk`, `floor`), and asks why a floor is level
//! (`conditioning`, `redundancy`). Bounds and kinks choose the variables that the tests cover
//! (`active_set`). A run with constraints has tests of its own, in `constrained`. Every threshold is in `thresholds`.

mod active_set;
mod conditioning;
mod constrained;
mod escape;
mod examination;
mod flat;
mod floor;
mod jacobian;
mod redundancy;
mod regular;
mod response;
mod root;
mod rounding;
mod singular;
mod stall;
mod stationary;
#[cfg(test)]
mod tests;
mod thresholds;
mod valley;
mod values;
mod verdict;
mod walk;

use talweg_ad::Error;

use crate::problem::Point;
use crate::subproblem::Context;
pub(crate) use examination::Check;
use examination::Examination;
use stationary::Stationarity;
pub(crate) use thresholds::{MEASURABLE, PROBE, SHORT};
pub(crate) use verdict::{Findings, Obstacle, Occasion, Outcome, Refutation, Verdict};

impl Check {
    /// Whether `point` is a minimum or, for equations, a root.
    pub fn examine(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        occasion: Occasion,
    ) -> Result<Verdict, Error> {
        self.begin(point, occasion);
        let scales = context.scales;
        if let Some(program) = context.program() {
            return self.examine_program(program, scales, point);
        }
        if root::is_within_tolerance(context, point) {
            return Ok(Verdict::CONVERGED);
        }
        if self.at(context, point).is_simple_root()?
            || self.at(context, point).is_bracketed_root()?
        {
            return Ok(root::found_at(point));
        }
        let verdict = match self.at(context, point).balancing_factors()? {
            None => self.at(context, point).test_minimum()?,
            Some(factors) => self.test_balanced(context, point, factors)?,
        };
        self.at(context, point).test_root(verdict)
    }
}

impl Examination<'_, '_> {
    fn test_minimum(&mut self) -> Result<Verdict, Error> {
        let (mut stationarity, mut outcome) = self.test_smooth()?;
        let is_in_doubt = outcome == Outcome::NOT_EXAMINED
            && (stationarity.holds() || (stationarity == Stationarity::Far && self.is_stalled()));
        if is_in_doubt && self.hold_kinks()? {
            (stationarity, outcome) = self.test_smooth()?;
        }
        match stationarity {
            Stationarity::Far => return Ok(Verdict::NotStationary),
            Stationarity::Improvable(refutation) => return Ok(Verdict::Refuted(refutation)),
            Stationarity::WithinTolerance | Stationarity::AtRounding => {}
        }
        if outcome == Outcome::NOT_EXAMINED {
            outcome = self.test_singular()?;
        }
        if outcome == Outcome::Passed {
            outcome = self.test_values()?;
        }
        let to_precision = stationarity == Stationarity::AtRounding;
        Ok(match outcome {
            Outcome::Passed => Verdict::Minimum { to_precision },
            Outcome::Refuted(refutation) => Verdict::Refuted(refutation),
            Outcome::Unconfirmed(obstacle) => Verdict::Unconfirmed(obstacle),
        })
    }

    /// The tests that rest on the quadratic model at the point.
    fn test_smooth(&mut self) -> Result<(Stationarity, Outcome), Error> {
        let stationarity = self.test_stationary()?;
        let mut outcome = Outcome::NOT_EXAMINED;
        if stationarity.holds() {
            outcome = self.test_regular()?;
        }
        if (stationarity, outcome) == (Stationarity::AtRounding, Outcome::Passed) {
            outcome = self.test_rounding()?;
        }
        Ok((stationarity, outcome))
    }
}

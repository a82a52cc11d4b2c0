//! The one check that may say "converged". `docs/verdicts.md` states its rule in words.
//!
//! | test | asks | file |
//! |---|---|---|
//! | stationary | is Newton's step within the tolerance, or only rounding? | `stationary` |
//! | regular | is the Hessian positive definite, and does its model hold? | `regular` |
//! | singular | if not, is each doubtful direction enclosed or redundant? | `singular` |
//! | values | do values of f agree with its gradient? | `values` |
//! | root | for equations, do the residuals vanish? | `root` |
//!
//! Bounds and kinks choose the variables that the tests cover (`active_set`). Every threshold is in
//! `thresholds`.

mod active_set;
mod descent;
mod redundancy;
mod regular;
mod root;
mod rounding;
mod singular;
mod stall;
mod stationary;
#[cfg(test)]
mod tests;
mod thresholds;
mod values;
mod verdict;
mod workspace;

use talweg_ad::Error;

use crate::problem::Point;
use crate::subproblem::Context;
use stationary::Stationarity;
pub(crate) use thresholds::SHORT;
pub(crate) use verdict::{Findings, Obstacle, Occasion, Outcome, Refutation, Verdict};
pub(crate) use workspace::Check;

impl Check {
    /// Whether `point` is a minimum or, for equations, a root.
    pub fn examine(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        occasion: Occasion,
    ) -> Result<Verdict, Error> {
        self.begin(point, occasion);
        if root::is_within_tolerance(context, point) {
            return Ok(Verdict::Minimum {
                to_precision: false,
            });
        }
        let verdict = self.with_balanced_rows(context, point, Self::examine_minimum)?;
                if std::env::var("DBG").is_ok() { eprintln!("it {} {occasion:?} {verdict:?} {:?} least {:?} f {:e} x {:?}", context.iteration, self.findings.shortfall, self.least_curvature, point.value, &point.x[..point.x.len().min(5)]); } //DBG
        self.require_root(context, point, verdict)
    }

    fn examine_minimum(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Verdict, Error> {
        let (mut stationarity, mut outcome) = self.examine_smooth(context, point)?;
        let is_in_doubt = outcome == Outcome::NOT_EXAMINED
            && (stationarity.holds() || (stationarity == Stationarity::Far && self.is_stalled()));
        if is_in_doubt && self.hold_kinks(context, point)? {
            (stationarity, outcome) = self.examine_smooth(context, point)?;
        }
        match stationarity {
            Stationarity::Far => return Ok(Verdict::NotStationary),
            Stationarity::Improvable(refutation) => return Ok(Verdict::Refuted(refutation)),
            Stationarity::WithinTolerance | Stationarity::AtRounding => {}
        }
        if outcome == Outcome::NOT_EXAMINED {
            outcome = self.test_singular(context, point)?;
        }
        if outcome == Outcome::Passed {
            outcome = self.test_values(context, point)?;
        }
        Ok(match outcome {
            Outcome::Passed => Verdict::Minimum {
                to_precision: stationarity == Stationarity::AtRounding,
            },
            Outcome::Refuted(refutation) => Verdict::Refuted(refutation),
            Outcome::Unconfirmed(obstacle) => Verdict::Unconfirmed(obstacle),
        })
    }

    /// The tests that rest on the quadratic model at the point.
    fn examine_smooth(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<(Stationarity, Outcome), Error> {
        let stationarity = self.test_stationary(context, point)?;
        let outcome = match stationarity.holds() {
            true => self.test_regular(context, point)?,
            false => Outcome::NOT_EXAMINED,
        };
        Ok((stationarity, outcome))
    }
}

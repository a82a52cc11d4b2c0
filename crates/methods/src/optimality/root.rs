//! A root is a minimum of the residuals' norm at which each residual vanishes, to its own rounding.

use talweg_ad::Error;

use super::thresholds::MEASURABLE;
use super::{Check, Obstacle, Verdict};
use crate::problem::{Point, Tolerance};
use crate::subproblem::Context;

/// Whether no residual is larger than a tolerance that the user set, which needs no other evidence.
pub(super) fn is_within_tolerance(context: &Context<'_>, point: &Point) -> bool {
    matches!(context.scales.tolerance, Tolerance::Residual(largest)
        if largest > 0.0 && point.residuals.iter().all(|r| r.abs() <= largest))
}

/// Whether each residual is within what rounding the variables does to it. The Gauss–Newton model
/// must be at the point.
pub(super) fn is_within_rounding(context: &mut Context<'_>, point: &Point) -> bool {
    context.gauss_newton.vanishes(point, |_| 0.0, MEASURABLE)
}

type Examine = fn(&mut Check, &mut Context<'_>, &Point) -> Result<Verdict, Error>;

impl Check {
    /// Residuals that all vanish do so at any scale, and the rounding of a large one would hide a
    /// small one. So where their scales are unlike, `examine` sees them balanced.
    pub(super) fn with_balanced_rows(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        examine: Examine,
    ) -> Result<Verdict, Error> {
        let Some(factors) = balancing_factors(context, point)? else {
            return examine(self, context, point);
        };
        let mut balanced = point.clone();
        context.scale_rows(factors);
        let verdict = context
            .evaluate(&mut balanced)
            .and_then(|_| examine(self, context, &balanced));
        context.scale_rows(Vec::new());
        self.rounding.forget();
        if matches!(verdict, Ok(Verdict::Refuted(_))) {
            context.evaluate(&mut self.trial)?;
        }
        verdict
    }

    /// Under [`Tolerance::Residual`], lets a minimum stand only if it is a root.
    pub(super) fn require_root(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        verdict: Verdict,
    ) -> Result<Verdict, Error> {
        if point.residuals.is_empty()
            || !matches!(verdict, Verdict::Minimum { .. } | Verdict::Unconfirmed(_))
        {
            return Ok(verdict);
        }
        // A fit's statistics need this too.
        context.linearise(point)?;
        let (Tolerance::Residual(largest), Verdict::Minimum { .. }) =
            (context.scales.tolerance, verdict)
        else {
            return Ok(verdict);
        };
        let is_root = is_within_rounding(context, point) || {
            self.measure_rounding(context, point)?;
            let allowed = |i: usize| (MEASURABLE * self.rounding.errors[i]).max(largest);
            context.gauss_newton.vanishes(point, allowed, MEASURABLE)
        };
        Ok(match is_root {
            true => Verdict::Minimum {
                to_precision: point.residuals.iter().any(|&r| r != 0.0),
            },
            false => Verdict::Unconfirmed(Obstacle::NoRoot),
        })
    }
}

/// The factors that balance the rows, if the residuals vanish and their scales are unlike.
fn balancing_factors(context: &mut Context<'_>, point: &Point) -> Result<Option<Vec<f64>>, Error> {
    if point.residuals.is_empty() {
        return Ok(None);
    }
    context.linearise(point)?;
    Ok(is_within_rounding(context, point)
        .then(|| context.gauss_newton.balancing_factors(context.scales))
        .flatten())
}

//! Bounds and kinks choose the variables that the other tests cover.

use talweg_ad::Error;

use super::Check;
use super::thresholds::{GROWTH, PROBE, SHORT, SIGN_PATTERNS};
use crate::problem::Point;
use crate::subproblem::{Context, seeded};

impl Check {
    /// Holds the variables that a bound or a kink stops, and those whose row of the Hessian is zero.
    pub(super) fn hold_variables(&self, context: &mut Context<'_>, point: &Point) {
        for i in 0..point.x.len() {
            context.hessian.held[i] =
                self.on_kink[i] || self.newton.weights[i] == 0.0 || is_stopped(context, point, i);
        }
    }

    /// Whether variable `i` stays where it is however the others move a little: it is fixed, on a
    /// kink, or on a bound whose multiplier is more than the point's own error could give.
    pub(super) fn is_active(&self, context: &Context<'_>, point: &Point, i: usize) -> bool {
        let error = self.newton.weights[i] * self.share_of(context, point, i, PROBE);
        self.on_kink[i]
            || context.bounds.is_some_and(|bounds| bounds.fixes(i))
            || (is_stopped(context, point, i) && point.gradient[i].abs() > error)
    }

    /// Holds only the active variables and those with no curvature. Tells whether that frees any.
    pub(super) fn release_weak_bounds(&self, context: &mut Context<'_>, point: &Point) -> bool {
        let mut has_changed = false;
        for i in 0..point.x.len() {
            let is_held = self.is_active(context, point, i) || self.newton.weights[i] == 0.0;
            has_changed |= std::mem::replace(&mut context.hessian.held[i], is_held) != is_held;
        }
        has_changed
    }

    /// Finds the variables that sit at the bottom of a kink of their own, and tells whether there are
    /// any. Wherever all variables are displaced to, the slope of such a one points back, and it does
    /// not shrink with the displacement as a smooth function's does.
    pub(super) fn hold_kinks(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<bool, Error> {
        // Differences smooth a kink over their own step, which is not known here.
        let widest = if context.is_estimated() { SHORT } else { PROBE };
        let mut share = PROBE;
        while share <= widest && !self.on_kink.contains(&true) {
            self.find_kinks(context, point, share)?;
            share *= GROWTH / 2.0;
        }
        Ok(self.on_kink.contains(&true))
    }

    fn find_kinks(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        share: f64,
    ) -> Result<(), Error> {
        const WIDER: f64 = 8.0;
        let (n, mut rng) = (point.x.len(), seeded());
        let mut is_candidate: Vec<bool> = (0..n)
            .map(|i| !context.is_on_bound(i, point.x[i]))
            .collect();
        for pattern in 0..SIGN_PATTERNS {
            if !is_candidate.contains(&true) {
                return Ok(());
            }
            for i in 0..n {
                let sign = if pattern == 1 {
                    -self.direction[i]
                } else {
                    rng.f64() - 0.5
                };
                self.direction[i] = self.share_of(context, point, i, share).copysign(sign);
            }
            let is_finite = self.try_along(context, point, 1.0)?;
            self.product.copy_from_slice(&self.trial.gradient);
            let is_finite = is_finite && (pattern > 1 || self.try_along(context, point, WIDER)?);
            for (i, is_candidate) in is_candidate.iter_mut().enumerate() {
                let (near, far) = (self.product[i], self.trial.gradient[i]);
                let points_back = |slope: f64| slope * self.direction[i].signum() > 0.0;
                *is_candidate &= is_finite
                    && points_back(near)
                    && points_back(far)
                    && far.abs() <= 2.0 * near.abs();
            }
        }
        self.on_kink = is_candidate;
        Ok(())
    }
}

/// Whether variable `i` presses against a bound that is within its tolerance.
fn is_stopped(context: &Context<'_>, point: &Point, i: usize) -> bool {
    let (x, slope) = (point.x[i], point.gradient[i]);
    let reach = context.scales.tolerance(i, x).max(f64::MIN_POSITIVE);
    context.bounds.is_some_and(|bounds| {
        bounds.binds(i, x, slope) || (slope != 0.0 && (x - bounds.ahead(i, -slope)).abs() <= reach)
    })
}

/// The sign of the way into the box for a variable on a bound, and zero for any other.
pub(super) fn inward(context: &Context<'_>, point: &Point, i: usize) -> f64 {
    context.bounds.map_or(0.0, |bounds| {
        f64::from(point.x[i] <= bounds.lower[i]) - f64::from(point.x[i] >= bounds.upper[i])
    })
}

/// `change`, turned into the box if variable `i` is on a bound.
pub(super) fn turned_inward(context: &Context<'_>, point: &Point, i: usize, change: f64) -> f64 {
    match inward(context, point, i) {
        0.0 => change,
        sign => change.copysign(sign),
    }
}

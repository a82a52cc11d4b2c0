//! Bounds and kinks choose the variables that the other tests cover.

use talweg_ad::Error;

use super::Examination;
use super::thresholds::{GROWTH, MEASURABLE, PROBE, SIGN_PATTERNS, WIDER};
use crate::problem::{Point, rounding_in};
use crate::subproblem::{Context, about_one, seeded};

impl Examination<'_, '_> {
    /// Evaluates the Hessian at the point, or else at the trial. It holds the variables that a bound
    /// or a kink stops, and those whose row is zero.
    pub fn prepare_newton(&mut self, at_trial: bool) -> Result<(), Error> {
        let place = if at_trial { &*self.trial } else { self.point };
        self.newton.prepare(self.context, place)?;
        for (i, &weight) in self.newton.weights.iter().enumerate() {
            self.context.hessian.held[i] =
                self.on_kink[i] || weight == 0.0 || is_stopped(self.context, place, i);
        }
        Ok(())
    }

    /// Whether variable `i` stays where it is however the others move a little: it is fixed, on a
    /// kink, or on a bound whose multiplier is more than the point's own error could give.
    pub fn is_active(&self, i: usize) -> bool {
        let mut error = self.newton.weights[i] * self.share_of(i, PROBE);
        if self.context.is_estimated() {
            error += rounding_in(self.point.value) / self.share_of(i, self.probe());
        }
        self.on_kink[i]
            || self.context.bounds.is_some_and(|bounds| bounds.fixes(i))
            || (is_stopped(self.context, self.point, i) && self.point.gradient[i].abs() > error)
    }

    /// Holds only the active variables and those with no curvature. Tells whether that frees any.
    pub fn release_weak_bounds(&mut self) -> bool {
        let mut has_changed = false;
        for i in self.variables() {
            let is_held = self.is_active(i) || self.newton.weights[i] == 0.0;
            has_changed |= std::mem::replace(&mut self.context.hessian.held[i], is_held) != is_held;
        }
        has_changed
    }

    /// The sign of the way into the box for a variable on a bound, and zero for any other.
    pub fn inward(&self, i: usize) -> f64 {
        let x = self.point.x[i];
        (self.context.bounds).map_or(0.0, |b| {
            f64::from(x <= b.lower[i]) - f64::from(x >= b.upper[i])
        })
    }

    /// Sets the direction to a random one, the same each time, with entries of about these sizes. It
    /// leads into the box.
    pub fn aim_at_random(&mut self, size: impl Fn(&Self, usize) -> f64) {
        let mut rng = seeded();
        for i in self.variables() {
            let change = size(self, i) * about_one(&mut rng);
            self.direction[i] = match self.inward(i) {
                0.0 => change,
                sign => change.copysign(sign),
            };
        }
    }

    /// Finds the variables that sit at the bottom of a kink of their own, and tells whether there are
    /// any. Differences smooth a kink over their own step, which is not known here.
    pub fn hold_kinks(&mut self) -> Result<bool, Error> {
        // With no `abs`, `min` or `max`, only the kink of a norm at zero is looked for.
        let graph = self.context.graph(self.point)?;
        let (is_piecewise, mut share) = (graph.is_none_or(|graph| graph.is_piecewise()), PROBE);
        while share <= self.probe() && !self.on_kink.contains(&true) {
            self.find_kinks(share, is_piecewise)?;
            share *= GROWTH / 2.0;
        }
        Ok(self.on_kink.contains(&true))
    }

    /// Wherever all variables are displaced to, the slope of one on a kink points back, and it does not
    /// shrink with the displacement as a smooth function's does. Rounding gives such slopes too, but
    /// not ones that values could show.
    fn find_kinks(&mut self, share: f64, is_piecewise: bool) -> Result<(), Error> {
        let (mut rng, noise) = (seeded(), self.noise()? / MEASURABLE);

        let may_have_kink =
            |i: usize| is_piecewise || self.point.x[i].abs() <= self.share_of(i, share);
        let mut is_candidate = Vec::from_iter(
            self.variables()
                .map(|i| self.inward(i) == 0.0 && may_have_kink(i)),
        );
        for pattern in 0..SIGN_PATTERNS {
            if !is_candidate.contains(&true) {
                return Ok(());
            }
            for i in self.variables() {
                self.direction[i] = match pattern {
                    1 => -self.direction[i],
                    _ => self.share_of(i, share) * about_one(&mut rng),
                };
            }
            let is_finite = self.try_along(1.0)?;
            self.scratch.copy_from_slice(&self.trial.gradient);
            let is_finite = is_finite && (pattern > 1 || self.try_along(WIDER)?);
            for (i, is_candidate) in is_candidate.iter_mut().enumerate() {
                let sign = self.direction[i].signum();
                let (near, far) = (sign * self.scratch[i], sign * self.trial.gradient[i]);
                *is_candidate &=
                    is_finite && far * self.direction[i].abs() > noise && far <= 2.0 * near;
            }
        }
        self.on_kink.copy_from_slice(&is_candidate);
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

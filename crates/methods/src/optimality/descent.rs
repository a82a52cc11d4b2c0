//! Newton's method from a displaced point, down to the floor of the valley that it is in.

use std::cmp::Ordering;

use talweg_ad::Error;
use talweg_linalg::vector::{difference, dot, scale, scaled};

use super::thresholds::{CLEAR, GROWTH, LEAST, MODERATE, MOST_DESCENT_STEPS, SHORT, SOFT};
use super::{Check, Refutation};
use crate::problem::Point;
use crate::subproblem::Context;

/// Where a descent ended, beside the point examined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Floor {
    Lower(Refutation),
    /// Nearer by the factor [`GROWTH`] than it began.
    Returned,
    Level,
    Higher,
}

impl Check {
    /// Descends from the trial. The factor at hand serves for as long as its steps shrink fast.
    pub(super) fn descend(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Floor, Error> {
        let radius = self.distance(point);
        let (mut next, mut step) = (self.trial.clone(), self.trial.x.clone());
        let (mut is_stale, mut last_length, mut is_closing) = (true, 2.0 * radius, true);
        for count in 0..MOST_DESCENT_STEPS {
            let (floor, distance) = (self.classify(context, point)?, self.distance(point));
            match floor {
                Floor::Lower(_) => return Ok(floor),
                _ if distance <= radius / GROWTH => return Ok(Floor::Returned),
                                // Slopes from differences show no more than values do.
                Floor::Level if context.is_estimated() && point.residuals.is_empty() => return Ok(floor),
                Floor::Level if count > 0 && !(is_closing && self.has_slope_along(point)) => {
                    return Ok(floor);
                }
                _ => {}
            }
            let mut has_moved = is_stale
                && self
                    .newton
                    .step(context, &self.trial.gradient, &mut step, f64::INFINITY)?
                && self.length(&step) <= last_length
                && self.moves(context, &step, &mut next, 1, Ordering::Equal)?;
            last_length = self.length(&step) / 4.0;
            if !has_moved && (count > 0 || floor == Floor::Higher) {
                has_moved = self.newton_step(context, &mut step, &mut next, distance)?
                    || (floor == Floor::Higher
                        && self.soft_step(context, &mut step, &mut next, distance)?);
                if !has_moved {
                    return Ok(floor);
                }
                (is_stale, is_closing) =
                    (false, self.distance(point) < (1.0 - MODERATE) * distance);
            }
        }
        self.classify(context, point)
    }

    /// A fall near by that the point's own gradient explains, as convexity would, is the error that
    /// the point is allowed. Any other refutes it.
    fn classify(&mut self, context: &mut Context<'_>, point: &Point) -> Result<Floor, Error> {
        let (change, noise) = self.change(context, point, Some(&self.trial));
        if !(change < -noise) {
            return Ok(if change <= noise {
                Floor::Level
            } else {
                Floor::Higher
            });
        }
        difference(&mut self.product, &self.trial.x, &point.x);
        let explained = noise + 2.0 * dot(&point.gradient, &self.product).abs();
        let own_error = 2.0 * dot(&point.gradient, &self.step).abs();
        let distance = self.distance(point);
        let is_convex = -change <= explained + own_error;
        if -change <= noise + own_error || (is_convex && distance <= SHORT) {
            return Ok(Floor::Level);
        }
        self.extrapolate(context, point)?;
        Ok(Floor::Lower(match is_convex {
            true if self.distance(point) <= MODERATE => Refutation::Refinement,
            true => Refutation::Slope,
            false if distance <= MODERATE => Refutation::Saddle,
            false => Refutation::Plateau,
        }))
    }

    /// Whether the slope at the trial, along the way from `point`, is clearly more than rounding the
    /// variables would give. Slopes show a rise that an offset in f hides from values.
    fn has_slope_along(&self, point: &Point) -> bool {
        let (mut slope, mut error) = (0.0, 0.0);
        for (i, (to, from)) in self.trial.x.iter().zip(&point.x).enumerate() {
            slope += (to - from) * (self.trial.gradient[i] - point.gradient[i]);
            error += (to - from).abs() * self.rounding.weight(i) * to.abs();
        }
        slope.abs() > LEAST * error
    }

    /// A step by the Hessian at the trial, shifted to be positive definite.
    fn newton_step(
        &mut self,
        context: &mut Context<'_>,
        step: &mut [f64],
        next: &mut Point,
        distance: f64,
    ) -> Result<bool, Error> {
        self.newton.prepare(context, &self.trial)?;
        self.hold_variables(context, &self.trial);
        self.newton
            .factor(context, if context.is_estimated() { SOFT } else { 0.0 })?;
        if self.newton.shift > GROWTH * SOFT {
            // Leaving out the soft part would reverse the step along negative curvature.
            scaled(step, -1.0, &self.trial.gradient);
            self.newton.solve(context, step, f64::INFINITY)?;
        } else {
            self.newton
                .step(context, &self.trial.gradient, step, f64::INFINITY)?;
        }
        let length = self.length(step);
        scale(step, (2.0 * distance / length).min(1.0));
        Ok(length > f64::EPSILON
            && self.moves(context, step, next, 8, Ordering::Equal)?
            && length > distance / CLEAR / CLEAR)
    }

    /// A step along the directions that the Hessian cannot resolve. The Jacobian of residuals
    /// resolves twice as many digits; otherwise values decide how far to go down the gradient.
    fn soft_step(
        &mut self,
        context: &mut Context<'_>,
        step: &mut [f64],
        next: &mut Point,
        distance: f64,
    ) -> Result<bool, Error> {
        let mut longest = f64::INFINITY;
        if context.function.residuals().is_some() {
            context.linearise(&self.trial)?;
            let model = &mut *context.gauss_newton;
            model.damp(0.0, &context.hessian.held)?;
            model.solve_step(step);
            (step.iter_mut().zip(&model.lengths)).for_each(|(u, length)| *u *= length);
            self.newton.prepare(context, &self.trial)?;
            self.hold_variables(context, &self.trial);
            self.newton.factor(context, self.newton.shift)?;
            longest = 1.0;
        } else {
            scaled(step, -1.0, &self.trial.gradient);
            self.newton.solve(context, step, f64::INFINITY)?;
        }
        scale(step, (distance / self.length(step)).min(longest));
        self.moves(context, step, next, 8, Ordering::Less)
    }

    /// Moves the trial by the first of `tries` halvings of `step` that compares no worse than `worst`.
    fn moves(
        &mut self,
        context: &mut Context<'_>,
        step: &[f64],
        next: &mut Point,
        tries: i32,
        worst: Ordering,
    ) -> Result<bool, Error> {
        for share in (0..tries).map(|halvings| 0.5_f64.powi(halvings)) {
            context.displace(&mut next.x, &self.trial.x, share, step);
            if next.x == self.trial.x {
                break;
            }
            if context.evaluate(next)? && self.compare(context, &self.trial, next) <= worst {
                std::mem::swap(&mut self.trial, next);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Doubles the way from `point` to the trial for as long as f falls, by its values or else by its
    /// slope, so that a method goes on from well clear.
    pub(super) fn extrapolate(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<(), Error> {
        self.measure_rounding(context, point)?;
        let (mut next, mut way) = (self.trial.clone(), point.x.clone());
        for _ in 0..f64::MANTISSA_DIGITS {
            difference(&mut way, &self.trial.x, &point.x);
            context.displace(&mut next.x, &self.trial.x, 1.0, &way);
            if next.x == self.trial.x || !context.evaluate(&mut next)? {
                break;
            }
            match self.compare(context, &self.trial, &next) {
                Ordering::Less => {}
                Ordering::Equal if dot(&next.gradient, &way) < 0.0 => {}
                _ => break,
            }
            std::mem::swap(&mut self.trial, &mut next);
        }
        Ok(())
    }
}

//! The test for a regular minimum: the reduced Hessian is positive definite beyond its own error, and
//! the gradient changes as it predicts, over a region that holds Newton's step and the gradient's
//! rounding (Kantorovich's condition).

use talweg_ad::Error;
use talweg_linalg::vector::{difference, dot, scaled};

use super::active_set::{inward, turned_inward};
use super::thresholds::{
    ESTIMATED_PROBE, GROWTH, KANTOROVICH, NEWTON_STEPS, PROBE, SHORT, THIRD_DERIVATIVE,
};
use super::{Check, Outcome, Refutation};
use crate::problem::Point;
use crate::subproblem::{Context, about_one, seeded};

/// What must agree between the change in the gradient and the Hessian's prediction of it.
#[derive(Clone, Copy, PartialEq)]
enum Agreement {
    /// Each entry. This finds any variable whose curvature is an artefact.
    EachVariable,
    /// The slope along the displacement.
    Slope,
}

impl Check {
    /// Passes, refutes the point as a saddle, or leaves it to the test for a singular one.
    pub(super) fn test_regular(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Outcome, Error> {
        if self.release_weak_bounds(context, point) {
            self.newton.factor(context, self.newton.shift)?;
        }
        self.least_curvature = self.newton.softest(context, &mut self.softest)?;
        let Some(least) = self.least_curvature else {
            return Ok(Outcome::NOT_EXAMINED);
        };
        let error = self.curvature_error(context, point);
        if least < -error {
            return self.test_saddle(context, point, error);
        }
        let has_curvature =
            |i: usize| self.is_curved(context, point, i) || self.is_active(context, point, i);
        let is_definite = least > error
            && self.newton.shift <= self.newton.rounding()
            && (0..point.x.len()).all(has_curvature);
        Ok(match is_definite && self.model_holds(context, point)? {
            true => Outcome::Passed,
            false => Outcome::NOT_EXAMINED,
        })
    }

        /// Whether variable `i` has curvature. Differences widen their step until values change, so an
    /// estimate that values could not show over a short way belongs to some other point.
    pub(super) fn is_curved(&self, context: &Context<'_>, point: &Point, i: usize) -> bool {
        let weight = self.rounding.weight_or(i, &self.newton.weights);
        weight > 0.0
            && !(context.is_estimated()
                && point.residuals.is_empty()
                && weight * (SHORT * self.units[i]).powi(2) < f64::EPSILON * point.value.abs())
    }

    /// How far an eigenvalue here may be from its value at the stationary point.
    fn curvature_error(&self, context: &Context<'_>, point: &Point) -> f64 {
        let (mut slope, mut size) = (0.0_f64, f64::INFINITY);
        for i in (0..point.x.len()).filter(|&i| !context.hessian.held[i]) {
            let root = self.newton.weights[i].sqrt();
            slope = slope.max(point.gradient[i].abs() / root);
            size = size.min(self.units[i] * root);
        }
        // Under a loose tolerance the product would pass for a doubt what the probes can settle.
        self.newton.rounding() + (THIRD_DERIVATIVE * slope / size).min(ESTIMATED_PROBE)
    }

    /// Four gradients: all variables at random, the softest direction both ways, and Newton's step.
    fn model_holds(&mut self, context: &mut Context<'_>, point: &Point) -> Result<bool, Error> {
        let mut rng = seeded();
        for i in 0..point.x.len() {
            let change = self.share_of(context, point, i, probe(context)) * about_one(&mut rng);
            self.direction[i] = if context.hessian.held[i] {
                0.0
            } else {
                turned_inward(context, point, i, change)
            };
        }
        if self
            .agreeing_factor(context, point, 0.0, Agreement::EachVariable)?
            .is_none()
        {
            return Ok(false);
        }
        for sign in [1.0, -1.0] {
            scaled(&mut self.direction, sign, &self.softest);
            if self
                .agreeing_factor(context, point, 0.0, Agreement::Slope)?
                .is_none()
            {
                return Ok(false);
            }
        }
        self.direction.copy_from_slice(&self.step);
        Ok(self
            .agreeing_factor(context, point, NEWTON_STEPS, Agreement::Slope)?
            .is_some())
    }

    /// The first multiple of the direction, from `least` up, over which the gradient changes as the
    /// Hessian predicts: zero if the direction leads nowhere, and `None` if no short one does. The
    /// shortest may fail by rounding alone.
    fn agreeing_factor(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        least: f64,
        agreement: Agreement,
    ) -> Result<Option<f64>, Error> {
        let n = point.x.len();
        let share =
            |i: usize| self.direction[i].abs() / self.share_of(context, point, i, probe(context));
        let mut factor = (0..n).map(share).fold(0.0, f64::max).recip().max(least);
        if !factor.is_finite() {
            return Ok(Some(0.0));
        }
        loop {
            context.displace(&mut self.trial.x, &point.x, factor, &self.direction);
            if self.trial.x == point.x {
                return Ok(Some(0.0));
            }
            if !context.evaluate(&mut self.trial)? {
                return Ok(None);
            }
            // The trial's point and gradient become their changes.
            let (moved, changed) = (&mut self.trial.x, &mut self.trial.gradient);
            (moved.iter_mut().zip(&point.x)).for_each(|(to, from)| *to -= from);
            self.product.copy_from_slice(changed);
            difference(changed, &self.product, &point.gradient);
            self.newton.multiply(context, moved, &mut self.product)?;
            context.hessian.mask(changed);
            context.hessian.mask(&mut self.product);
            let is_near = |found: f64, predicted: f64, size: f64| {
                (found - predicted).abs() < KANTOROVICH * size.max(predicted.abs())
            };
            let agrees = match agreement {
                Agreement::Slope => is_near(dot(moved, changed), dot(moved, &self.product), 0.0),
                Agreement::EachVariable => (0..n).filter(|&i| moved[i] != 0.0).all(|i| {
                    is_near(
                        changed[i],
                        self.product[i],
                        self.newton.own_curvature(context, i) * moved[i].abs(),
                    )
                }),
            };
            if agrees {
                return Ok(Some(factor));
            }
            factor *= GROWTH;
            if !self.is_short(point, factor, &self.direction) {
                return Ok(None);
            }
        }
    }

    /// Follows negative curvature, if gradients confirm it. At a corner of the box it may leave the
    /// box, and then only the part of the Hessian that can lower f inside the box counts.
    fn test_saddle(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        error: f64,
    ) -> Result<Outcome, Error> {
        if self.follows_negative_curvature(context, point)? {
            return Ok(Outcome::Refuted(Refutation::Saddle));
        }
        let signs: Vec<f64> = (0..point.x.len())
            .map(|i| f64::from(!context.hessian.held[i]) * inward(context, point, i))
            .collect();
        if signs.iter().all(|&sign| sign == 0.0) {
            return Ok(Outcome::NOT_EXAMINED);
        }
        context.hessian.drop_positive_couplings(|i| signs[i]);
        self.newton.factor(context, 0.0)?;
        let least = self.newton.softest(context, &mut self.softest)?;
        // Whether a matrix is copositive is NP-hard to decide, so this sufficient test is the limit.
        self.least_curvature = least.filter(|&least| least >= -error);
        Ok(
            match self.least_curvature.is_none()
                && self.follows_negative_curvature(context, point)?
            {
                true => Outcome::Refuted(Refutation::Saddle),
                false => Outcome::NOT_EXAMINED,
            },
        )
    }

    fn follows_negative_curvature(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<bool, Error> {
        let downhill = -dot(&point.gradient, &self.softest).signum();
        for sign in [downhill, -downhill] {
            scaled(&mut self.direction, sign, &self.softest);
            let factor = self.agreeing_factor(context, point, 0.0, Agreement::Slope)?;
            if let Some(factor) = factor.filter(|&factor| factor > 0.0)
                && dot(&self.trial.x, &self.product) < 0.0
                && self.try_along(context, point, factor)?
            {
                self.extrapolate(context, point)?;
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn probe(context: &Context<'_>) -> f64 {
    if context.is_estimated() {
        ESTIMATED_PROBE
    } else {
        PROBE
    }
}

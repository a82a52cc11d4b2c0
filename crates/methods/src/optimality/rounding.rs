//! How much of a difference between two values is rounding, residual by residual.

use talweg_ad::Error;

use super::Examination;
use super::thresholds::{GROWTH, MEASURABLE, NOISE_SPACING, SHORT};
use crate::problem::{Loss, NEGLIGIBLE, Point};

/// The errors at the point examined. They are measured when first needed, which a regular minimum
/// never does.
#[derive(Default)]
pub(super) struct Rounding {
    /// The error of the value, or of each residual; empty until it is measured.
    pub errors: Vec<f64>,
    /// The Hessian's weights at that point, which a descent takes elsewhere.
    weights: Vec<f64>,
    loss: Loss,
    /// The unit of the residuals.
    unit: f64,
}

/// The value of an objective, or else the residuals.
fn outputs(point: &Point) -> &[f64] {
    match point.residuals.is_empty() {
        true => std::slice::from_ref(&point.value),
        false => &point.residuals,
    }
}

/// What a measurable error in the last digits of `x` adds to f, given its curvature.
pub(super) fn rise_by_rounding(curvature: f64, x: f64) -> f64 {
    let error = MEASURABLE * f64::EPSILON * x;
    curvature * error * error
}

impl Rounding {
    pub fn forget(&mut self) {
        self.errors.clear();
        self.weights.clear();
    }

    /// f(`to`) − f(`from`), and the least such change that can be measured. Only the variables and
    /// residuals that differ add to that, or all if the two are one point.
    pub fn change(&self, from: &Point, to: &Point) -> (f64, f64) {
        let counts = |old: f64, new: f64| old != new || std::ptr::eq(from, to);
        let mut noise = 0.0;
        for ((&old, &new), weight) in from.x.iter().zip(&to.x).zip(&self.weights) {
            noise += rise_by_rounding(
                *weight,
                f64::from(counts(old, new)) * old.abs().max(new.abs()),
            );
        }
        if from.residuals.is_empty() {
            noise += MEASURABLE * (self.errors[0] + f64::EPSILON * from.value.abs());
            return (to.value - from.value, noise.max(NEGLIGIBLE));
        }
        let (mut change, root) = (0.0, |r: f64| self.loss.root_value(r) / self.unit);
        for ((&old, &new), error) in from.residuals.iter().zip(&to.residuals).zip(&self.errors) {
            if counts(old, new) {
                let error = error * self.loss.root(old).slope / self.unit;
                let (old, new) = (root(old), root(new));
                let error = MEASURABLE * (error + f64::EPSILON * old.abs());
                change += (new - old) * (new + old);
                noise += error * (old.abs() + error);
            }
        }
        (change, noise.max(NEGLIGIBLE))
    }
}

impl Examination<'_, '_> {
    /// The typical curvature of variable `i` at the point.
    pub fn weight(&self, i: usize) -> f64 {
        *self
            .rounding
            .weights
            .get(i)
            .unwrap_or(&self.newton.weights[i])
    }

    /// The least change in f that can be measured near the point, if every variable moves.
    pub fn noise(&mut self) -> Result<f64, Error> {
        self.measure_rounding()?;
        Ok(self.rounding.change(self.point, self.point).1)
    }

    /// Takes the errors from the function's trace or its own bounds, or else from samples.
    pub fn measure_rounding(&mut self) -> Result<(), Error> {
        if !self.rounding.errors.is_empty() {
            return Ok(());
        }
        let (point, mut errors) = (self.point, vec![f64::NAN; outputs(self.point).len()]);
        if let Some(mut problem) = self.context.function.residuals() {
            (self.rounding.loss, self.rounding.unit) =
                (problem.state.loss, problem.state.meter.unit);
            problem.rounding_errors(&point.x, &mut errors)?;
        } else if let Some(graph) = self.context.graph(point)? {
            graph.rounding_errors(&mut errors);
        }
        if errors.iter().any(|error| !error.is_finite()) {
            self.sample_errors(&mut errors)?;
        }
        if !point.residuals.is_empty() {
            self.context.linearise(point)?;
            let model = &mut *self.context.gauss_newton;
            talweg_linalg::vector::axpy(&mut errors, model.unit, model.errors());
        }
        self.rounding.errors = errors;
        self.rounding.weights.clone_from(&self.newton.weights);
        Ok(())
    }

    /// Third differences of values at a fine spacing, to either side of the point, hold only noise:
    /// √20 times its standard deviation (Moré and Wild, 2011).
    fn sample_errors(&mut self, errors: &mut [f64]) -> Result<(), Error> {
        let direction = self.direction.to_vec();
        self.aim_at_random(|e, i| f64::from(e.inward(i) == 0.0) * e.share_of(i, NOISE_SPACING));
        // Values that are all the same show only that the spacing is below their grain.
        let may_grow = |e: &Self| {
            let is_short = |i: usize| GROWTH * e.direction[i].abs() <= SHORT * e.units[i].max(1.0);
            e.length(e.direction) > 0.0 && e.variables().all(is_short)
        };
        while !self.sample_along(errors)? && may_grow(self) {
            talweg_linalg::vector::scale(self.direction, GROWTH);
        }
        self.direction.copy_from_slice(&direction);
        Ok(())
    }

    /// Tells whether any value differed from the point's.
    fn sample_along(&mut self, errors: &mut [f64]) -> Result<bool, Error> {
        let (point, mut sample, mut differs) = (self.point, self.point.clone(), false);
        errors.fill(0.0);
        for side in [1.0, -1.0] {
            let mut sums = vec![0.0; errors.len()];
            for (multiple, weight) in [(1.0, 1.0), (2.0, -3.0), (3.0, 3.0), (4.0, -1.0)] {
                (self.context).displace(&mut sample.x, &point.x, side * multiple, self.direction);
                self.context.function.evaluate_value(&mut sample)?;
                differs |= outputs(&sample) != outputs(point);
                for (i, (new, old)) in outputs(&sample).iter().zip(outputs(point)).enumerate() {
                    sums[i] += weight * (new - old);
                }
            }
            for (error, sum) in errors
                .iter_mut()
                .zip(sums)
                .filter(|(_, sum)| sum.is_finite())
            {
                *error = error.max(sum.abs() / 2.0);
            }
        }
        Ok(differs)
    }
}

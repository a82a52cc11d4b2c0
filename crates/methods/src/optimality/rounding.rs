//! How much of a difference between two values is rounding, residual by residual.

use std::cmp::Ordering;

use talweg_ad::Error;

use super::Check;
use super::thresholds::{MEASURABLE, PROBE};
use crate::problem::{NEGLIGIBLE, Point, refill};
use crate::subproblem::{Context, about_one, seeded};

/// The errors at the point examined. They are measured when first needed, which a regular minimum
/// never does.
#[derive(Default)]
pub(super) struct Rounding {
    /// The error of the value, or of each residual; empty until it is measured.
    pub errors: Vec<f64>,
    /// The Hessian's weights at that point.
    weights: Vec<f64>,
}

impl Rounding {
    pub fn forget(&mut self) {
        self.errors.clear();
        self.weights.clear();
    }

    pub fn weight(&self, i: usize) -> f64 {
        self.weights[i]
    }

    /// The weight of variable `i`, which is still `current` unless a descent has moved the Hessian.
    pub fn weight_or(&self, i: usize, current: &[f64]) -> f64 {
        self.weights.get(i).copied().unwrap_or(current[i])
    }
}

/// The value of an objective, or else the residuals.
fn outputs(point: &Point) -> &[f64] {
    match point.residuals.is_empty() {
        true => std::slice::from_ref(&point.value),
        false => &point.residuals,
    }
}

impl Check {
    /// Takes the errors from the function's trace or its own bounds, or else from samples.
    pub(super) fn measure_rounding(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<(), Error> {
        if !self.rounding.errors.is_empty() {
            return Ok(());
        }
        let mut errors = vec![0.0; outputs(point).len()];
        let is_known = match context.function.residuals() {
            Some(mut problem) => problem.rounding_errors(&point.x, &mut errors)?,
            None => {
                let graph = context
                    .function
                    .trace()?
                    .and_then(|inside| inside.graph(&point.x));
                graph
                    .map(|graph| graph.rounding_errors(&mut errors))
                    .is_some()
                    && errors[0].is_finite()
            }
        };
        if !is_known {
            self.sample_errors(context, point, &mut errors)?;
        }
        self.rounding.errors = errors;
        self.rounding.weights.clone_from(&self.newton.weights);
        Ok(())
    }

    /// Third differences of values at a fine spacing, to either side of the point, hold only noise:
    /// √20 times its standard deviation (Moré and Wild, 2011).
    fn sample_errors(
        &self,
        context: &mut Context<'_>,
        point: &Point,
        errors: &mut [f64],
    ) -> Result<(), Error> {
        let mut rng = seeded();
        let change = |i: usize| {
            f64::from(!context.is_on_bound(i, point.x[i]))
                * self.share_of(context, point, i, PROBE / 128.0)
                * about_one(&mut rng)
        };
        let direction: Vec<f64> = (0..point.x.len()).map(change).collect();
        let (mut sample, mut differences) = (point.clone(), Vec::new());
        errors.fill(0.0);
        for side in [1.0, -1.0] {
            refill(&mut differences, errors.len(), 0.0);
            for (multiple, weight) in [(1.0, 1.0), (2.0, -3.0), (3.0, 3.0), (4.0, -1.0)] {
                context.displace(&mut sample.x, &point.x, side * multiple, &direction);
                context.function.evaluate_value(&mut sample)?;
                for ((sum, new), old) in differences
                    .iter_mut()
                    .zip(outputs(&sample))
                    .zip(outputs(point))
                {
                    *sum += weight * (new - old);
                }
            }
            for (error, difference) in errors
                .iter_mut()
                .zip(&differences)
                .filter(|(_, sum)| sum.is_finite())
            {
                *error = error.max(difference.abs() / 2.0);
            }
        }
        Ok(())
    }

    /// The least change in f that can be measured near the point, if every variable moves.
    pub(super) fn noise(&mut self, context: &mut Context<'_>, point: &Point) -> Result<f64, Error> {
        self.measure_rounding(context, point)?;
        Ok(self.change(context, point, None).1)
    }

    /// f(`to`) − f(`from`), and the least such change that can be measured. Only the variables and
    /// residuals that differ add to that; with no `to`, all do.
    pub(super) fn change(
        &self,
        context: &mut Context<'_>,
        from: &Point,
        to: Option<&Point>,
    ) -> (f64, f64) {
        let (other, errors) = (to.unwrap_or(from), &self.rounding.errors);
        let size = |i: usize| {
            f64::from(to.is_none() || other.x[i] != from.x[i])
                * f64::EPSILON
                * from.x[i].abs().max(other.x[i].abs())
        };
        let sizes = (0..from.x.len()).map(size);
        let Some(problem) = context.function.residuals() else {
            // What rounding the variables to doubles does to f.
            let grain: f64 = sizes
                .zip(&self.rounding.weights)
                .map(|(size, weight)| weight * size * size)
                .sum();
            let error = errors[0] + f64::EPSILON * from.value.abs() + MEASURABLE * grain;
            return (
                other.value - from.value,
                (MEASURABLE * error).max(NEGLIGIBLE),
            );
        };
        let (loss, per_unit) = (problem.state.loss, problem.state.meter.unit.recip());
        let model = &*context.gauss_newton;
        let sizes: Vec<f64> = sizes
            .zip(&model.norms)
            .map(|(size, norm)| size * norm)
            .collect();
        let mut grains = vec![0.0; errors.len()];
        model.matrix.multiply_magnitudes(&sizes, &mut grains);
        let (mut change, mut noise) = (0.0, 0.0);
        for (i, (&old, &new)) in from.residuals.iter().zip(&other.residuals).enumerate() {
            if to.is_none() || old != new {
                let error = MEASURABLE
                    * (errors[i] * loss.root(old).slope
                        + grains[i]
                        + f64::EPSILON * loss.root_value(old).abs())
                    * per_unit;
                let (old, new) = (
                    loss.root_value(old) * per_unit,
                    loss.root_value(new) * per_unit,
                );
                change += (new - old) * (new + old);
                noise += error * (old.abs() + error);
            }
        }
        (change, noise.max(NEGLIGIBLE))
    }

    /// Whether `to` is measurably lower or higher than `from`. The rounding must have been measured.
    pub(super) fn compare(&self, context: &mut Context<'_>, from: &Point, to: &Point) -> Ordering {
        match self.change(context, from, Some(to)) {
            (change, noise) if change < -noise => Ordering::Less,
            (change, noise) if change <= noise => Ordering::Equal,
            _ => Ordering::Greater,
        }
    }
}

//! How well a quadratic model foretold a step.

use talweg_ad::Error;
use talweg_linalg::vector::{difference, dot};

use super::Context;
use crate::problem::{Point, refill};

/// The least share of the promised fall for which a step is taken.
pub(crate) const ACCEPTABLE: f64 = 1e-4;

/// The model m(s) = gᵀs + ½sᵀHs of the change in f, for the Hessian that the context holds.
#[derive(Default)]
pub(crate) struct QuadraticModel {
    /// The step s, as rounding and bounds leave it.
    pub step: Vec<f64>,
    /// H·s.
    pub product: Vec<f64>,
}

impl QuadraticModel {
    /// The fall in f that is promised on the way from `current` to `x`.
    pub fn promise(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        x: &[f64],
    ) -> Result<f64, Error> {
        if self.step.len() != x.len() {
            refill(&mut self.step, x.len(), 0.0);
            refill(&mut self.product, x.len(), 0.0);
        }
        difference(&mut self.step, x, &current.x);
        (context.hessian).multiply(context.function, &self.step, &mut self.product)?;
        Ok(-dot(&self.step, &current.gradient) - 0.5 * dot(&self.step, &self.product))
    }

    /// Evaluates `next`, for which `promise` was just called, and returns the actual fall over the
    /// promised one: −∞ outside the domain. Slopes measure a fall that values cannot.
    pub fn ratio(
        &self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
        promise: f64,
    ) -> Result<f64, Error> {
        if !(promise > 0.0
            && promise.is_finite()
            && (next.evaluate(context.function)? || context.admits(next)))
        {
            return Ok(f64::NEG_INFINITY);
        }
        let fall = if context.scales.may_be_noise(current, next) {
            -0.5 * (dot(&self.step, &current.gradient) + dot(&self.step, &next.gradient))
        } else {
            current.value - next.value
        };
        Ok((fall / promise).max(f64::NEG_INFINITY))
    }
}

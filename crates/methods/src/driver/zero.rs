//! Finds a scale for variables that have been close to zero throughout the run.
//!
//! A variable's magnitude usually tells its units. It does not if the answer is zero and the start
//! is an earlier run's result: no number of digits of such a variable can be had.

use talweg_ad::Error;

use super::Driver;
use crate::meter::Metered;
use crate::scales::rounding_in;

const TINY: f64 = 1e-5;

impl Driver<'_> {
    /// Gives tiny variables the unit scale that a start of exactly zero has, if zero is as good an
    /// answer for them. Returns whether it did.
    pub(super) fn rescale_zeros(&mut self, function: &mut dyn Metered) -> Result<bool, Error> {
        let (current, trial) = (&self.current, &mut self.judge.trial);
        let (scales, bounds) = (&self.shared.scales, self.shared.bounds.as_ref());
        let is_tiny = |&i: &usize| {
            current.x[i].abs() <= TINY
                && (f64::MIN_POSITIVE..1.0).contains(&scales.magnitude(i, current.x[i]))
                && bounds.is_none_or(|bounds| bounds.clamp(i, 0.0) == 0.0)
        };
        let tiny = || (0..current.x.len()).filter(is_tiny);
        if self.review.has_tried_zero || self.review.escapes || tiny().next().is_none() {
            return Ok(false);
        }
        self.review.has_tried_zero = true;
        trial.clone_from(current);
        tiny().for_each(|i| trial.x[i] = 0.0);
        if !trial.evaluate(function)? {
            return Ok(false);
        }
        let slope = |gradient: &[f64]| tiny().fold(0.0, |top, i| gradient[i].abs().max(top));
        let is_as_good = (trial.value - current.value).abs() <= rounding_in(current.value)
            || (trial.value < current.value
                && slope(&trial.gradient) <= 1e-3 * slope(&current.gradient));
        if is_as_good {
            self.shared.scales.widen(|i| trial.x[i] == 0.0);
        }
        Ok(is_as_good)
    }
}

//! Whether the Newton step is small enough to call the point stationary.

use talweg_ad::Error;
use talweg_linalg::vector::{add_scaled, dot};

use super::opaque::is_opaque;
use super::{Judge, NEGLIGIBLE, Shape, Urgency};
use crate::hessian::refill;
use crate::scales::{MODEST, capped, rounding_in};
use crate::{Context, Point};

/// How much wider the tolerance is when the method can do no more.
const LAST_RESORT: f64 = 100.0;
/// No step beyond this share of a variable's magnitude is put down to noise.
const LARGEST_NOISE: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Nearness {
    /// Every entry of the step is within its tolerance.
    Within,
    /// The entries that are not come from rounding in the gradient.
    AtNoise,
    /// The step is long, yet would change f too little to measure.
    Drifting,
    Far,
}

impl Judge {
    pub(super) fn nearness(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        shape: Shape,
        urgency: Urgency,
    ) -> Result<Nearness, Error> {
        let scales = context.scales;
        let last_resort = match urgency {
            Urgency::Routine | Urgency::Level => false,
            // A damped step is small also in a valley that goes on.
            Urgency::Pressing => shape == Shape::Regular,
            Urgency::DeadEnd => true,
        };
        let slack = if last_resort { LAST_RESORT } else { 1.0 };
        let within = |i: usize, step: f64| step.abs() <= slack * scales.tolerance(i, point.x[i]);
        if self
            .step
            .iter()
            .enumerate()
            .all(|(i, &step)| within(i, step))
        {
            return Ok(Nearness::Within);
        }
        let fall = dot(&point.gradient, &self.step).abs();
        let unseen = fall <= rounding_in(point.value).max(NEGLIGIBLE);
        // What rounding the variables to doubles does to f.
        let grain: f64 = self
            .weights
            .iter()
            .zip(&point.x)
            .map(|(weight, x)| weight * (f64::EPSILON * x).powi(2))
            .sum();
        let is_past_help = last_resort && (unseen || fall <= grain);
        // An estimate can make a singular matrix look regular.
        let may_be_singular =
            shape != Shape::Regular || (urgency != Urgency::Routine && is_opaque(context));
        context.hessian.rounding_shifts(&point.x, &mut self.noise);
        let is_settled = |(i, &step): (usize, &f64)| {
            let (size, range) = (point.x[i].abs(), scales.range(i));
            let is_near_zero = size <= 1e-5 * range && step.abs() <= MODEST * capped(range);
            let by_values = if size <= 16.0 * step.abs() {
                range
            } else {
                range.min(size)
            };
            within(i, step)
                || step.abs() <= 4.0 * self.noise[i]
                // At a singular minimum at zero, rounding in H leaves no more digits than these.
                || (may_be_singular && is_near_zero)
                || (is_past_help && step.abs() <= 1e-6 * by_values + 1e-9 * size)
        };
        if self.step.iter().enumerate().all(is_settled) {
            return Ok(Nearness::AtNoise);
        }
        if self.step_is_short(context, point) && self.measure_noise(context, point)? {
            let mut entries = self.step.iter().zip(&self.noise).enumerate();
            if entries.all(|(i, (&step, noise))| within(i, step) || step.abs() <= 16.0 * noise) {
                return Ok(Nearness::AtNoise);
            }
        }
        let long =
            |(i, step): (usize, &f64)| step.abs() > LARGEST_NOISE * scales.unit(i, point.x[i]);
        Ok(if unseen && self.step.iter().enumerate().any(long) {
            Nearness::Drifting
        } else {
            Nearness::Far
        })
    }

    /// Whether the step is short enough for noise to be a believable cause. A kink or a sharp bend
    /// within a long step would look the same as noise.
    fn step_is_short(&self, context: &Context<'_>, point: &Point) -> bool {
        let magnitude = |i: usize| context.scales.magnitude(i, point.x[i]);
        let weighted = |i: usize, length: f64| self.weights[i].sqrt() * length;
        let largest = (0..point.x.len()).fold(0.0, |top, i| {
            weighted(i, context.scales.size(i, point.x[i]).min(point.x[i].abs())).max(top)
        });
        // A variable whose answer is zero has no magnitude of its own, so the others lend one.
        self.step.iter().enumerate().all(|(i, step)| {
            step.abs() <= LARGEST_NOISE * magnitude(i)
                || weighted(i, magnitude(i).max(step.abs())) <= 1e-9 * largest
        })
    }

    /// Finds, for each variable, how far rounding in the gradient moves the Newton step. Returns
    /// `false` if the gradient, or the fall in f along the step, is clearly more than noise.
    ///
    /// Over a small part of the step a true gradient changes as the Hessian says, to a few parts in
    /// a hundred even at a singular minimum. A gradient that is all rounding jumps or stays put.
    fn measure_noise(&mut self, context: &mut Context<'_>, point: &Point) -> Result<bool, Error> {
        let tolerances = (0..point.x.len())
            .map(|i| self.weights[i] * context.scales.tolerance(i, point.x[i]).powi(2));
        // A singular Hessian magnifies any noise into a long step, so the gradients are compared too.
        let excess =
            self.weighted_norm(context, &point.gradient) - 4.0 * tolerances.sum::<f64>().sqrt();
        let (mut lowest, mut is_noise) = (point.value, false);
        refill(&mut self.noise, point.x.len(), 0.0);
        for share in [0.11, -0.093, 0.071] {
            add_scaled(&mut self.trial.x, &point.x, share, &self.step);
            let inside = context
                .bounds
                .is_none_or(|bounds| bounds.contains(&self.trial.x));
            if !(inside && self.trial.evaluate(context.function)?) {
                continue;
            }
            lowest = lowest.min(self.trial.value);
            (context.hessian).multiply(context.function, &self.step, &mut self.scratch)?;
            for ((error, slope), change) in self
                .trial
                .gradient
                .iter_mut()
                .zip(&point.gradient)
                .zip(&self.scratch)
            {
                *error -= slope + share * change;
            }
            if excess > 64.0 * self.weighted_norm(context, &self.trial.gradient) {
                continue;
            }
            is_noise = true;
            let mut error = std::mem::take(&mut self.trial.gradient);
            let solved = self.solve(context, &mut error, f64::INFINITY);
            for (noise, error) in self.noise.iter_mut().zip(&error) {
                *noise = noise.max(error.abs());
            }
            self.trial.gradient = error;
            solved?;
        }
        let fall = point.value - lowest;
        Ok(is_noise
            && (fall <= 1e-9 * point.value.abs() || fall <= self.threshold(context, point)?))
    }

    /// The norm of `slopes` over the free variables, in units that make each curvature 1.
    fn weighted_norm(&self, context: &Context<'_>, slopes: &[f64]) -> f64 {
        let free = (0..slopes.len()).filter(|&i| !context.hessian.held[i]);
        free.map(|i| slopes[i] / self.weights[i] * slopes[i])
            .sum::<f64>()
            .sqrt()
    }
}

//! Walks out from a stationary point until f first changes by more than its noise.

use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::{dot, scale, scaled};

use super::{Judge, NEGLIGIBLE};
use crate::{Context, Point};

/// Each probe is this many times further out than the last.
const STRIDE: f64 = 3.0;
/// A first fall in f beyond this share of the variables' magnitude lies across a plateau.
const FAR: f64 = 0.05;

/// What lies on one side of the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    /// A lower point, left in [`Judge::trial`].
    Lower {
        far: bool,
    },
    /// A rise, or the edge of the domain.
    Higher,
    /// A bound that the point is on.
    Wall,
    Flat,
}

impl Judge {
    /// Probes along the direction and against it, out to `reach` times the variables' magnitude. A
    /// lower side is given first.
    pub(super) fn probe_both_ways(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        reach: f64,
    ) -> Result<[Side; 2], Error> {
        let threshold = self.threshold(context, point)?;
        let Some(first) = self.normalise_direction(context, point) else {
            return Ok([Side::Flat; 2]);
        };
        let ahead = self.walk(context, point, first, reach, threshold)?;
        if matches!(ahead, Side::Lower { .. }) {
            return Ok([ahead; 2]);
        }
        Ok([self.walk(context, point, -first, reach, threshold)?, ahead])
    }

    /// Whether f falls in a valley that sets out along the direction last probed and bends away, as
    /// for (y − x²)(y − 2x²), which rises along every straight line from 0. If so, a lower point is
    /// left in [`Judge::trial`].
    pub(super) fn falls_in_valley(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<bool, Error> {
        if !context.hessian.is_matrix() || point.x.len() == 1 {
            return Ok(false);
        }
        let margin = self.threshold(context, point)? + self.own_error(point);
        self.products.damping.clear();
        for step in [1e-3, -1e-3] {
            context.displace(&mut self.trial.x, &point.x, step, &self.direction);
            if !self.trial.evaluate(context.function)? {
                continue;
            }
            scaled(&mut self.scratch, -1.0, &self.trial.gradient);
            // A rough solve settles the stiff directions and leaves the soft ones alone.
            let (hessian, function) = (&*context.hessian, &mut *context.function);
            (self.products).solve(
                hessian,
                function,
                &mut self.scratch,
                (1e-2, 20),
                f64::INFINITY,
            )?;
            for (i, (x, correction)) in self.trial.x.iter_mut().zip(&self.scratch).enumerate() {
                *x = context.clamp(i, *x + correction);
            }
            if check::all_finite(&self.trial.x)
                && context.function.value(&self.trial.x)? < point.value - margin
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// How far f may fall merely because a probe mends the error that the point is allowed.
    fn own_error(&self, point: &Point) -> f64 {
        16.0 * dot(&point.gradient, &self.step).abs()
    }

    /// Scales the direction so that a unit step moves some variable by its whole magnitude, and
    /// returns the shortest step that is clearly beyond the point's own uncertainty.
    fn normalise_direction(&mut self, context: &Context<'_>, point: &Point) -> Option<f64> {
        let unit = |i: usize| context.scales.unit(i, point.x[i]);
        let share = |i: usize| self.direction[i].abs() / unit(i);
        let lead = (0..point.x.len()).max_by(|&i, &j| share(i).total_cmp(&share(j)))?;
        let size = share(lead);
        if !size.is_normal() {
            return None;
        }
        let alone = self.direction.iter().filter(|&&entry| entry != 0.0).count() == 1;
        // Along a soft direction the step is damped, and understates the uncertainty.
        let margin = if alone {
            0.0
        } else {
            1e-5 * context.scales.range(lead)
        };
        let uncertainty = margin.max(64.0 * self.step[lead].abs()) / unit(lead);
        scale(&mut self.direction, 1.0 / size);
        Some(uncertainty.clamp(1e-12, FAR))
    }

    fn walk(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        first: f64,
        reach: f64,
        threshold: f64,
    ) -> Result<Side, Error> {
        let (mut step, own_error) = (first, self.own_error(point));

        while step.abs() <= reach {
            context.displace(&mut self.trial.x, &point.x, step, &self.direction);
            if self.trial.x == point.x {
                return Ok(Side::Wall);
            }
            let change = context.function.value(&self.trial.x)? - point.value;
            // Rounding grows with the variables.
            let threshold = threshold * (1.0 + step.abs());
            if !change.is_finite() || change > threshold {
                return Ok(Side::Higher);
            }
            if change < -threshold - own_error {
                self.descend(context, point, step, point.value + change)?;
                return Ok(Side::Lower {
                    far: step.abs() > FAR,
                });
            }
            step *= STRIDE;
        }
        Ok(Side::Flat)
    }

    /// Goes on from a lower point for as long as f falls, so that a method resumes well clear.
    fn descend(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        mut step: f64,
        mut value: f64,
    ) -> Result<(), Error> {
        for _ in 0..32 {
            context.displace(&mut self.trial.x, &point.x, STRIDE * step, &self.direction);
            let further = context.function.value(&self.trial.x)?;
            if !(further < value && further.is_finite()) {
                break;
            }
            (step, value) = (STRIDE * step, further);
        }
        context.displace(&mut self.trial.x, &point.x, step, &self.direction);
        Ok(())
    }

    /// The least change in f to believe: well above what a nudge in the last digits of x does.
    pub(super) fn threshold(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<f64, Error> {
        if let Some(threshold) = self.threshold {
            return Ok(threshold);
        }
        let mut noise = f64::EPSILON * point.value.abs();
        for round in 1..=3 {
            for (i, (trial, &x)) in self.trial.x.iter_mut().zip(&point.x).enumerate() {
                let ulps = ((i + 1) * (2 * round + 1) % 11) as f64 - 4.5;
                *trial = if context.is_on_bound(i, x) {
                    x
                } else {
                    context.clamp(i, x * (1.0 + ulps * f64::EPSILON))
                };
            }
            if self.trial.x != point.x {
                let change = (context.function.value(&self.trial.x)? - point.value).abs();
                noise = if change.is_finite() {
                    noise.max(change)
                } else {
                    noise
                };
            }
        }
        Ok(*self.threshold.insert((64.0 * noise).max(NEGLIGIBLE)))
    }
}

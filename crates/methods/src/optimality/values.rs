//! Values must confirm the gradient. It can be wrong if it is written by hand, or if the function
//! read a variable's value and so dropped a derivative.

use talweg_ad::Error;

use super::active_set::turned_inward;
use super::thresholds::{CLEAR, ESTIMATED_PROBE, KANTOROVICH, LEAST, MODERATE, SHORT, STRETCH};
use super::{Check, Obstacle, Outcome};
use crate::problem::{Point, rounding_in};
use crate::subproblem::{Context, about_one, seeded};

impl Check {
    /// Displaces each variable so far that curvature should raise f just clear of its rounding. A
    /// larger departure from the gradient's prediction is a wrong slope if it grows in proportion to
    /// the displacement, which neither rounding nor curvature does.
    pub(super) fn test_values(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Outcome, Error> {
                if context.is_estimated() {
            return self.test_smooth(context, point);
        }
        let (n, mut rng) = (point.x.len(), seeded());
        let mut rise = CLEAR * rounding_in(point.value) / n as f64;
        for i in 0..n {
            let (weight, unit) = (
                self.rounding.weight_or(i, &self.newton.weights),
                self.units[i],
            );
            let length = (rise / weight)
                .sqrt()
                .min(SHORT * SHORT.sqrt() * unit)
                .max(LEAST * unit)
                * about_one(&mut rng);
            self.direction[i] = if self.on_kink[i] {
                0.0
            } else {
                turned_inward(context, point, i, length)
            };
            self.product[i] = weight * self.direction[i].powi(2);
        }
        rise = rounding_in(point.value) + STRETCH * self.product.iter().sum::<f64>();

        let mut departure = self.departure(context, point, 1.0)?;
        if !(departure.abs() > rise) {
            return Ok(Outcome::Passed);
        }
        for factor in [STRETCH, STRETCH.powi(2), STRETCH.powi(3)] {
            let longer = self.departure(context, point, factor)?;
            if !((longer / departure / STRETCH - 1.0).abs() < 4.0 * MODERATE) {
                return Ok(Outcome::Passed);
            }
            departure = longer;
        }
        // A kink departs in proportion too, but upwards to both sides.
        let behind = self.departure(context, point, -STRETCH.powi(3))?;
        let is_wrong = (departure < 0.0 || behind < -departure / 2.0) && departure.abs() > self.noise(context, point)?;
        Ok(match is_wrong {
            true => Outcome::Unconfirmed(Obstacle::WrongSlope),
            false => Outcome::Passed,
        })
    }

        /// Differences across a kink can vanish where there is no minimum. Second differences of values
    /// show one: they grow in proportion to the displacement, and not to its square.
    fn test_smooth(&mut self, context: &mut Context<'_>, point: &Point) -> Result<Outcome, Error> {
        let mut rng = seeded();
        for i in 0..point.x.len() {
            let is_free = !self.on_kink[i] && !context.is_on_bound(i, point.x[i]);
            self.direction[i] = f64::from(is_free) * self.share_of(context, point, i, ESTIMATED_PROBE) * about_one(&mut rng);
        }
        let mut last = None;
        for factor in [STRETCH, STRETCH.powi(2), STRETCH.powi(3)] {
            let bend = self.departure(context, point, factor)? + self.departure(context, point, -factor)?;
            if last.replace(bend).is_some_and(|last: f64| !((bend / last / STRETCH - 1.0).abs() < KANTOROVICH)) {
                return Ok(Outcome::Passed);
            }
        }
        Ok(Outcome::Unconfirmed(Obstacle::Kink))
    }

    /// f(y) − f(x) − gᵀ(y − x), for y at `factor` times the direction. A slope that presses against a
    /// bound may be infinite, so on a bound only a fall counts.
    fn departure(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        factor: f64,
    ) -> Result<f64, Error> {
        context.displace(&mut self.trial.x, &point.x, factor, &self.direction);
        let (mut inside, mut on_bounds) = (0.0, 0.0);
        for (i, (to, from)) in self.trial.x.iter().zip(&point.x).enumerate() {
            *(if context.binds(i, point) {
                &mut on_bounds
            } else {
                &mut inside
            }) += point.gradient[i] * (to - from);
        }
        let departure = context.function.value(&self.trial.x)? - point.value - inside;
        Ok(departure - departure.max(0.0).min(on_bounds))
    }
}

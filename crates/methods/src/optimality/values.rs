//! Values must confirm the gradient. It can be wrong if it is written by hand, or if the function
//! read a variable's value and so dropped a derivative.

use talweg_ad::Error;

use super::thresholds::{CLEAR, ESTIMATED_PROBE, KANTOROVICH, LEAST, MODERATE, SHORT, STRETCH};
use super::{Examination, Obstacle, Outcome};
use crate::problem::rounding_in;

impl Examination<'_, '_> {
    pub fn test_values(&mut self) -> Result<Outcome, Error> {
        Ok(match self.context.is_estimated() {
            true if self.has_hidden_kink()? => Outcome::Unconfirmed(Obstacle::Kink),
            true if !self.bounds_hold()? => Outcome::NOT_EXAMINED,
            false if self.has_wrong_slope()? => Outcome::Unconfirmed(Obstacle::WrongSlope),
            _ => Outcome::Passed,
        })
    }

    /// Displaces each variable so far that curvature should raise f just clear of its rounding. A
    /// larger departure from the gradient's prediction is a wrong slope if it grows in proportion to
    /// the displacement, which neither rounding nor curvature does.
    fn has_wrong_slope(&mut self) -> Result<bool, Error> {
        let rounding = rounding_in(self.point.value);
        let each = CLEAR * rounding / self.point.x.len() as f64;
        self.aim_at_random(|e, i| {
            let length = (each / e.weight(i))
                .sqrt()
                .min(SHORT * SHORT.sqrt() * e.units[i]);
            f64::from(!e.on_kink[i]) * length.max(LEAST * e.units[i])
        });
        let rise = |i: usize| self.weight(i) * self.direction[i].powi(2);
        let explained = rounding + STRETCH * self.variables().map(rise).sum::<f64>();
        let mut departure = self.departure(1.0)?;
        if !(departure.abs() > explained) {
            return Ok(false);
        }
        for factor in [1, 2, 3].map(|power| STRETCH.powi(power)) {
            let shorter = std::mem::replace(&mut departure, self.departure(factor)?);
            if !((departure / shorter / STRETCH - 1.0).abs() < STRETCH * MODERATE) {
                return Ok(false);
            }
        }
        // A kink departs in proportion too, but upwards to both sides.
        let behind = self.departure(-STRETCH.powi(3))?;
        Ok((departure < 0.0 || behind < -departure / 2.0) && departure.abs() > self.noise()?)
    }

    /// Whether f rises as each active variable leaves its bound. Where f is flat, a one-sided difference
    /// can have the wrong sign.
    fn bounds_hold(&mut self) -> Result<bool, Error> {
        for i in self.variables() {
            if self.inward(i) != 0.0 && self.is_active(i) {
                self.direction.fill(0.0);
                self.direction[i] = self.inward(i) * self.share_of(i, ESTIMATED_PROBE);
                self.place_trial(1.0);
                if self.context.function.value(&self.trial.x)? <= self.point.value {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Differences across a kink can vanish where there is no minimum. Second differences of values
    /// show one: they grow in proportion to the displacement, and not to its square.
    fn has_hidden_kink(&mut self) -> Result<bool, Error> {
        self.aim_at_random(|e, i| {
            f64::from(!e.on_kink[i] && e.inward(i) == 0.0) * e.share_of(i, ESTIMATED_PROBE)
        });
        let mut last = None;
        for factor in [1, 2, 3].map(|power| STRETCH.powi(power)) {
            let bend = self.departure(factor)? + self.departure(-factor)?;
            let is_in_proportion = |last: f64| (bend / last / STRETCH - 1.0).abs() < KANTOROVICH;
            if !last.replace(bend).is_none_or(is_in_proportion) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// f(y) − f(x) − gᵀ(y − x), for y at `factor` times the direction. A slope that presses against a
    /// bound may be infinite, so on a bound only a fall counts.
    fn departure(&mut self, factor: f64) -> Result<f64, Error> {
        self.place_trial(factor);
        let (point, mut predicted) = (self.point, [0.0; 2]);
        for i in self.variables() {
            let change = point.gradient[i] * (self.trial.x[i] - point.x[i]);
            predicted[usize::from(self.context.binds(i, point))] += change;
        }
        let [inside, on_bounds] = predicted;
        let departure = self.context.function.value(&self.trial.x)? - point.value - inside;
        Ok(departure - departure.max(0.0).min(on_bounds))
    }
}

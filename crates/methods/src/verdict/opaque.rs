//! Checks by values for a function that cannot be looked into, whose derivatives may be estimates
//! and whose kinks are unannounced.

use fastrand::Rng;
use talweg_ad::{Error, Mode};
use talweg_linalg::vector::add_scaled;

use super::{Judge, ONE_BY_ONE};
use crate::{Context, Point};

/// A rise of this many thresholds is measured well.
const CLEAR: f64 = 16.0;
/// The ratio of the lengths at which a kink is looked for.
const SPAN: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kink {
    None,
    /// Each kink depends on one variable, so probes along the axes cross it properly.
    Aligned,
    /// f may fall along the kink, in a cone too narrow for probes to find.
    Oblique,
}

pub(super) fn is_opaque(context: &mut Context<'_>) -> bool {
    context.function.mode().mode == Mode::FiniteDifferences || context.function.inspect().is_none()
}

impl Judge {
    /// Suspects each variable along which f does not rise where the derivatives say that it must.
    pub(super) fn suspect_unconfirmed(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<(), Error> {
        let n = point.x.len();
        if n > ONE_BY_ONE && context.function.mode().mode != Mode::FiniteDifferences {
            return Ok(());
        }
        let threshold = self.threshold(context, point)?;
        self.trial.x.copy_from_slice(&point.x);
        for (i, &x) in point.x.iter().enumerate() {
            let by_slope = context.hessian.held[i].then(|| threshold / point.gradient[i].abs());
            let rising = by_slope.unwrap_or_else(|| (threshold / self.weights[i]).sqrt());
            let unit = context.scales.unit(i, x);
            let reach = (CLEAR * rising).max(self.uncertainty(context, point, i));
            let mut rises = true;
            for side in [-1.0, 1.0] {
                self.trial.x[i] = context.clamp(i, x + side * reach.min(unit));
                rises = rises
                    && (self.trial.x[i] == x
                        || !(context.function.value(&self.trial.x)? - point.value <= threshold));
            }
            self.trial.x[i] = x;
            if !rises {
                self.suspects.push(i);
            }
        }
        Ok(())
    }

    /// Differences across a kink give a small slope and a great curvature, as at a minimum. But f
    /// bends across a kink in proportion to the length, and not to its square.
    pub(super) fn find_kink(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        rng: &mut Rng,
    ) -> Result<Kink, Error> {
        for (i, &x) in point.x.iter().enumerate() {
            let on_bound = context.bounds.is_some_and(|bounds| bounds.touches(i, x));
            let length = self.uncertainty(context, point, i) * (1.0 + rng.f64());
            self.direction[i] = if on_bound { 0.0 } else { length };
        }
        let threshold = self.threshold(context, point)?;
        let (mut length, mut bend) = (1.0, self.bend(context, point, 1.0)?);
        while bend <= CLEAR * threshold && length < 1e9 {
            length *= SPAN;
            bend = self.bend(context, point, length)?;
        }
        for _ in 0..2 {
            length *= SPAN;
            let shorter = std::mem::replace(&mut bend, self.bend(context, point, length)?);
            if !(0.5 * SPAN..2.5 * SPAN).contains(&(bend / shorter)) {
                return Ok(Kink::None);
            }
        }
        // Reversing variables changes the bend only if a kink ties them. Any two differ in some bit.
        for bit in 0..point.x.len().next_power_of_two().ilog2() {
            let entries = self.direction.iter_mut().enumerate();
            entries
                .filter(|(i, _)| i >> bit & 1 == 1)
                .for_each(|(_, entry)| *entry = -*entry);
            if !((self.bend(context, point, length)? / bend - 1.0).abs() < 1e-2) {
                return Ok(Kink::Oblique);
            }
        }
        Ok(Kink::Aligned)
    }

    /// A distance along variable `i` that is clearly beyond the point's own error.
    fn uncertainty(&self, context: &Context<'_>, point: &Point, i: usize) -> f64 {
        (64.0 * self.step[i].abs()).max(1e-12 * context.scales.unit(i, point.x[i]))
    }

    /// The second difference of f over `length` times the direction; NaN if that leaves the box.
    fn bend(&mut self, context: &mut Context<'_>, point: &Point, length: f64) -> Result<f64, Error> {
        let mut bend = 0.0;
        for step in [-length, length] {
            add_scaled(&mut self.trial.x, &point.x, step, &self.direction);
            if context.bounds.is_some_and(|bounds| !bounds.contains(&self.trial.x)) {
                return Ok(f64::NAN);
            }
            bend += context.function.value(&self.trial.x)? - point.value;
        }
        Ok(bend)
    }
}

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
    /// Suspects each variable along which f does not rise as the derivatives say that it must.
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
            let (curvature, rising) = match context.hessian.held[i] {
                true => (0.0, threshold / point.gradient[i].abs()),
                // Without a matrix, a weight is only the size of a row.
                false => (
                    context.hessian.diagonal.get(i).copied().unwrap_or(0.0),
                    (threshold / self.weights[i]).sqrt(),
                ),
            };
            let unit = context.scales.unit(i, x);
            let reach = (CLEAR * rising)
                .max(64.0 * self.step[i].abs())
                .clamp(1e-12 * unit, unit);
            let mut rises = true;
            for side in [-1.0, 1.0] {
                self.trial.x[i] = context.clamp(i, x + side * reach);
                let is_walled = (self.trial.x[i] - x).abs() <= 0.01 * reach;
                if !rises || is_walled {
                    continue;
                }
                let rise = context.function.value(&self.trial.x)? - point.value;
                let foretold = 0.5 * curvature * (self.trial.x[i] - x).powi(2);
                let has_other_cause = curvature > 0.0 && rise > 1e6 * foretold;
                rises = !(rise <= threshold.max(0.1 * foretold) || has_other_cause);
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
            let on_bound = context.is_on_bound(i, x);
            let length = 1e-12 * context.scales.unit(i, x) * (1.0 + rng.f64());
            self.direction[i] = if on_bound { 0.0 } else { length };
        }
        let threshold = self.threshold(context, point)?;
        let (mut length, mut bend) = (1.0, self.bend(context, point, 1.0)?);
        // One ratio may be chance, where the lengths first reach a kink near by.
        let (mut linear, mut curved) = (0, 0);
        while linear < 2 {
            if curved == 2 || length > 1e10 || bend.is_nan() {
                return Ok(Kink::None);
            }
            length *= SPAN;
            let shorter = std::mem::replace(&mut bend, self.bend(context, point, length)?);
            (linear, curved) = match bend / shorter / SPAN {
                _ if shorter <= CLEAR * threshold => (0, 0),
                0.5..2.5 => (linear + 1, 0),
                _ => (0, curved + 1),
            };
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

    /// The second difference of f over `length` times the direction; NaN if that leaves the box.
    fn bend(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        length: f64,
    ) -> Result<f64, Error> {
        let mut bend = 0.0;
        for step in [-length, length] {
            add_scaled(&mut self.trial.x, &point.x, step, &self.direction);
            if context
                .bounds
                .is_some_and(|bounds| !bounds.contains(&self.trial.x))
            {
                return Ok(f64::NAN);
            }
            bend += context.function.value(&self.trial.x)? - point.value;
        }
        Ok(bend)
    }
}

//! Finds a step that suits the function, by comparing stencils on a ladder of step lengths.
//!
//! A step longer than the function's features gives a wrong slope, and a wrong zero of the slope is
//! a false minimum. Where the function is resolved, parabolas fitted at two lengths agree.

use super::stencil::{FIRST_ORDER_STEP, Line, Probe, Stencil};
use crate::error::Error;

/// The ratio of one rung's step to the next.
pub(super) const RUNG: f64 = 10.0;
const MOST_RUNGS: usize = 24;

/// Two stencils about one point, a rung apart.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    long: Stencil,
    pub short: Stencil,
}

impl Pair {
    /// The slope, with the leading term of the truncation error taken out (Richardson).
    pub fn slope(&self) -> f64 {
        let [long, short] = [self.long, self.short].map(|s| s.offsets[0] * s.offsets[1]);
        let correction = (self.short.slope() - self.long.slope()) * (short / (long - short));
        match self.is_resolved() && correction.is_finite() {
            true => self.short.slope() + correction,
            false => self.short.slope(),
        }
    }

    /// How far the slopes of the two parabolas differ within the long step; infinite if unknown.
    fn misfit(&self) -> f64 {
        let bend = (self.long.curvature() - self.short.curvature()) * self.long.step();
        ((self.long.slope() - self.short.slope()).abs() + bend.abs()).min(f64::INFINITY)
    }

    /// How steep the short parabola gets within `step` of the centre.
    fn steepness(&self, step: f64) -> f64 {
        self.short.slope().abs() + self.short.curvature().abs() * step
    }

    fn is_resolved(&self) -> bool {
        self.misfit() < 1e-2 * self.steepness(self.long.step())
    }

    fn is_accurate(&self) -> bool {
        let rounding = 16.0 * RUNG * f64::EPSILON * self.short.centre.abs() / self.short.step();
        let bend = self.short.curvature().abs() * self.long.step();
        self.misfit() <= 1e-5 * self.short.slope().abs() + 1e-4 * bend + rounding
            && self.misfit().is_finite()
    }

    /// Whether the misfit could be a feature narrower than the step, and not only noise.
    fn may_hide_feature(&self) -> bool {
        let height = self.misfit() * self.short.step() / RUNG;
        !self.is_resolved() && height > 1e-6 * self.short.centre.abs()
    }
}

/// The most trustworthy pair whose short step is that of `first`, or less.
pub(super) fn descend(line: &Line, first: Stencil, probe: Probe<'_>) -> Result<Pair, Error> {
    let mut place = |step: f64| line.place(first.centre, step, FIRST_ORDER_STEP, probe);
    let mut pair = Pair {
        long: place(RUNG * first.step())?.unwrap_or(first),
        short: first,
    };
    let (mut best, mut is_converging) = (pair, true);
    for _ in 0..MOST_RUNGS {
        let step = pair.short.step() / RUNG;
        if best.is_accurate()
            || !(is_converging || best.may_hide_feature())
            || step < FIRST_ORDER_STEP * line.finest_scale
        {
            break;
        }
        let Some(short) = place(step)?.filter(|short| !short.is_lost_in_rounding()) else {
            break;
        };
        pair = Pair {
            long: pair.short,
            short,
        };
        // Truncation error falls from rung to rung, and noise grows.
        is_converging &= pair.misfit() <= 0.2 * best.misfit();
        // Noise can look smooth from close by, but is then too gentle to explain the long steps.
        let reach = best.long.step();
        let explains = pair.is_resolved()
            && (best.misfit().is_infinite()
                || pair.steepness(reach) >= 10.0 * best.steepness(reach));
        if is_converging || explains {
            (best, is_converging) = (pair, true);
        }
    }
    Ok(best)
}

//! Picks the points of a difference along one line.

use crate::error::Error;

/// Evaluates a function at about the given offset, as the first or second point of a stencil, and
/// returns the offset reached after rounding with the value there.
pub(super) type Probe<'a> = &'a mut dyn FnMut(f64, usize) -> Result<(f64, f64), Error>;

/// Values at 0 and at two other offsets.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stencil {
    pub centre: f64,
    pub offsets: [f64; 2],
    pub values: [f64; 2],
}

impl Stencil {
    /// The slope at 0 of the parabola through `centre` and `values` at this stencil's offsets.
    pub fn slope_of(&self, centre: f64, [fa, fb]: [f64; 2]) -> f64 {
        let [a, b] = self.offsets;
        ((fa - centre) / a * b - (fb - centre) / b * a) / (b - a)
    }

    pub fn slope(&self) -> f64 {
        self.slope_of(self.centre, self.values)
    }

    pub fn curvature(&self) -> f64 {
        let ([a, b], [fa, fb]) = (self.offsets, self.values);
        2.0 * ((fb - self.centre) / b - (fa - self.centre) / a) / (b - a)
    }

    pub fn step(&self) -> f64 {
        self.offsets[0].abs()
    }

    /// Whether the slope dwarfs its change over the step, and so any likely truncation error.
    pub fn is_steep(&self) -> bool {
        self.slope().abs() > 100.0 * self.curvature().abs() * self.step()
    }

    pub fn is_lost_in_rounding(&self) -> bool {
        self.is_finite() && !self.changes_by_more_than(ROUNDING)
    }

    fn is_finite(&self) -> bool {
        self.values.iter().all(|value| value.is_finite())
    }

    fn changes_by_more_than(&self, fraction: f64) -> bool {
        let least = fraction * self.centre.abs();
        self.values
            .iter()
            .any(|value| (value - self.centre).abs() > least)
    }

    fn bends_by_more_than(&self, fraction: f64) -> bool {
        (self.curvature() * self.step().powi(2)).abs() > fraction * self.centre.abs()
    }
}

/// What is known about a line before it is probed. All are lengths along it.
#[derive(Clone, Copy)]
pub(super) struct Line {
    /// The scale on which the function is thought to vary.
    pub scale: f64,
    /// The least scale that doubles can resolve.
    pub finest_scale: f64,
    /// The scale to fall back on if the function hardly changes over a step.
    pub coarse_scale: f64,
    /// The distance to where a variable is zero, which is where most domains end.
    pub to_zero: f64,
    /// The distances to the bounds, backward and forward.
    pub room: [f64; 2],
}

/// ε^⅓, which balances rounding against truncation in a central first difference.
pub(super) const FIRST_ORDER_STEP: f64 = 6e-6;
/// ε^¼, which does so in a second difference.
pub(super) const SECOND_ORDER_STEP: f64 = 1.2e-4;

/// A change of a smaller fraction of the value has under four digits left.
const ROUNDING: f64 = 1e-12;
const GROWTH: f64 = 32.0;

impl Line {
    /// A stencil with steps of about `fraction` of the scale, lengthened while the differences are
    /// lost in rounding. Its points were the last ones probed. `None` if the bounds leave no room.
    pub fn stencil(
        &self,
        centre: f64,
        fraction: f64,
        probe: Probe<'_>,
    ) -> Result<Option<Stencil>, Error> {
        let mut step = fraction * self.scale;
        let Some(mut stencil) = self.place(centre, step, fraction, probe)? else {
            return Ok(None);
        };
        loop {
            let resolved = stencil.changes_by_more_than(0.1 * fraction)
                || stencil.bends_by_more_than(0.01 * fraction * fraction);
            let stretch = if stencil.changes_by_more_than(ROUNDING) {
                1.0
            } else {
                GROWTH
            };
            let longest = stretch * fraction * self.coarse_scale;
            let hemmed_in = stencil.step() < 0.5 * step;
            if resolved
                || hemmed_in
                || !stencil.is_finite()
                || !(2.0 * step..f64::MAX).contains(&longest)
            {
                return Ok(Some(stencil));
            }
            step = (GROWTH * step).min(longest);
            match self.place(centre, step, fraction, probe)? {
                Some(longer) if longer.is_finite() => stencil = longer,
                _ => return sample(centre, stencil.offsets, probe).map(Some),
            }
        }
    }

    /// A stencil for second differences. Where the value is all but zero, rounding is so slight that
    /// a shorter step is more accurate.
    pub fn second_order_stencil(
        &self,
        centre: f64,
        probe: Probe<'_>,
    ) -> Result<Option<Stencil>, Error> {
        match self.stencil(centre, SECOND_ORDER_STEP, probe)? {
            Some(stencil) if stencil.bends_by_more_than(1e2) => {
                self.stencil(centre, FIRST_ORDER_STEP, probe)
            }
            other => Ok(other),
        }
    }

    /// A central stencil if it is inside the bounds and the domain, and otherwise a one-sided one.
    pub fn place(
        &self,
        centre: f64,
        step: f64,
        fraction: f64,
        probe: Probe<'_>,
    ) -> Result<Option<Stencil>, Error> {
        let mut room = self.room;
        if room[0].min(room[1]) >= step {
            let central = sample(centre, [-step, step], probe)?;
            match central.values.map(f64::is_finite) {
                [true, true] => return Ok(Some(central)),
                [true, false] => room[1] = 0.0,
                [false, _] => room[0] = 0.0,
            }
        }
        // Close to a singularity at zero, such as a logarithm's, only a relative step is accurate.
        let relative = fraction * self.to_zero;
        if relative > 0.0 && relative < step && self.room[0].min(self.room[1]) >= relative {
            let central = sample(centre, [-relative, relative], probe)?;
            if central.is_finite() && central.changes_by_more_than(1e-3 * fraction) {
                return Ok(Some(central));
            }
        }
        let side = if room[1] >= room[0] {
            step.min(0.5 * room[1])
        } else {
            -step.min(0.5 * room[0])
        };
        if side == 0.0 && self.room == [0.0; 2] {
            return Ok(None);
        }
        let stencil = sample(centre, [side, 2.0 * side], probe)?;
        let [a, b] = stencil.offsets;
        // Bounds a rounding error apart fix the variable.
        Ok((a != 0.0 && a != b).then_some(stencil))
    }
}

fn sample(centre: f64, [a, b]: [f64; 2], probe: Probe<'_>) -> Result<Stencil, Error> {
    let ((a, fa), (b, fb)) = (probe(a, 0)?, probe(b, 1)?);
    Ok(Stencil {
        centre,
        offsets: [a, b],
        values: [fa, fb],
    })
}

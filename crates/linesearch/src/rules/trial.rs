//! What the step rules share: trial points, and the handling of rounding and of wrong scales.

use crate::{SearchOutcome, SearchStart};

/// Changes in φ below this fraction of |φ(0)| may be nothing but rounding.
pub(crate) const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// A point of the line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    pub step: f64,
    /// φ(step) − φ(0).
    pub change: f64,
    pub slope: f64,
}

impl Trial {
    pub fn origin(start: &SearchStart) -> Self {
        Self {
            step: 0.0,
            change: 0.0,
            slope: start.slope,
        }
    }

    /// Where rounding hides the change in φ, the slopes give it, by the trapezium rule.
    #[inline]
    pub fn new(start: &SearchStart, step: f64, value: f64, slope: f64) -> Self {
        // The test that does not wait for the trial comes first, and is nearly always enough.
        let change = if (step * start.slope).abs() > start.rounding() {
            value - start.value
        } else {
            small_change(start, step, value, slope)
        };
        Self {
            step,
            change,
            slope,
        }
    }

    pub fn is_finite(&self) -> bool {
        self.change.is_finite() && self.slope.is_finite()
    }

    /// The same point on φ(t) − tilt·t.
    pub fn tilted(self, tilt: f64) -> Self {
        Self {
            step: self.step,
            change: self.change - tilt * self.step,
            slope: self.slope - tilt,
        }
    }
}

#[cold]
#[inline(never)]
fn small_change(start: &SearchStart, step: f64, value: f64, slope: f64) -> f64 {
    if start.is_blurred(step, value) {
        0.5 * step * (start.slope + slope)
    } else {
        value - start.value
    }
}

impl SearchStart {
    /// Whether φ is finite and falling at 0, with room to move.
    #[inline]
    pub(crate) fn descends(&self) -> bool {
        self.slope < 0.0 && self.slope.is_finite() && self.value.is_finite() && self.max_step > 0.0
    }

    /// `wanted`, or 1 if it is no use, within the limits on the step.
    #[inline]
    pub(crate) fn first_step(&self, wanted: f64) -> f64 {
        // A branch, so that the first trial need not wait for the limits to be computed.
        if self.min_step < wanted && wanted < self.max_step {
            wanted
        } else {
            self.limited_step(wanted)
        }
    }

    #[cold]
    fn limited_step(&self, wanted: f64) -> f64 {
        let usable = wanted > 0.0 && wanted.is_finite();
        (if usable { wanted } else { 1.0 })
            .max(self.min_step)
            .min(self.max_step)
    }

    /// The size of change in φ that may be nothing but rounding.
    #[inline]
    pub(crate) fn rounding(&self) -> f64 {
        ROUNDING * self.value.abs()
    }

    /// Whether both the change in φ that the first slope predicts and the one seen are rounding.
    #[inline]
    pub(crate) fn is_blurred(&self, step: f64, value: f64) -> bool {
        (step * self.slope).abs() <= self.rounding()
            && (value - self.value).abs() <= self.rounding()
    }
}

/// The lowest point seen, which a search falls back on.
pub(super) struct Lowest {
    step: Option<f64>,
    value: f64,
}

impl Lowest {
    pub fn new(start: &SearchStart) -> Self {
        Self {
            step: None,
            value: start.value,
        }
    }

    pub fn offer(&mut self, step: f64, value: f64) {
        if value < self.value && value.is_finite() {
            *self = Self {
                step: Some(step),
                value,
            };
        }
    }

    pub fn outcome(&self) -> SearchOutcome {
        self.step
            .map_or(SearchOutcome::Failed, SearchOutcome::Improved)
    }
}

/// Counts moves in one direction, and speeds them up once the scale is plainly wrong.
#[derive(Default)]
pub(crate) struct Gallop {
    moves: u32,
}

impl Gallop {
    /// Ordinary moves cover about four orders of magnitude in this many.
    const PATIENCE: u32 = 6;
    const FACTORS: [f64; 8] = [1e1, 1e2, 1e4, 1e8, 1e16, 1e16, 1e16, 1e16];

    /// The least factor for one more move: 1 at first, then ever larger.
    pub fn next_factor(&mut self) -> f64 {
        self.moves += 1;
        match self.moves.checked_sub(Self::PATIENCE + 1) {
            None => 1.0,
            Some(beyond) => Self::FACTORS[(beyond as usize).min(Self::FACTORS.len() - 1)],
        }
    }

    pub fn has_begun(&self) -> bool {
        self.moves > Self::PATIENCE
    }

    /// Whether so much ground is covered that a line still falling has no minimum to find.
    pub fn is_spent(&self) -> bool {
        self.moves >= Self::PATIENCE + Self::FACTORS.len() as u32
    }
}

/// Whether two positive steps are so far apart that their exponents are what is to be bisected.
pub(super) fn is_wide(a: f64, b: f64) -> bool {
    a.min(b) > 0.0 && a.max(b) > 16.0 * a.min(b)
}

/// The geometric mean of a wide interval, and the midpoint of any other.
pub(super) fn split(a: f64, b: f64) -> f64 {
    if is_wide(a, b) {
        a.sqrt() * b.sqrt()
    } else {
        a + 0.5 * (b - a)
    }
}

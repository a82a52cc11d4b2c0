//! What "small" means on a problem, learnt from the run so that units and offsets do not matter.

use talweg_linalg::vector::vectorized;

use super::{Point, refill};

/// The share of a value that rounding in a typical objective can account for.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// A change in f below this is lost in underflow, whatever f is.
pub(crate) const NEGLIGIBLE: f64 = 1e-290;

/// An answer of zero has no digits. It is found to this share of the distance travelled, about 4ε.
const ZERO_SHARE: f64 = 1e-15;

/// Only a variable within this many times that share may be zero. Newton's step on xᵖ is x/(p − 1).
const NEAR_ZERO: f64 = 1024.0;

/// After a start further off than this, [`ZERO_SHARE`] of the way would pass ordinary numbers for
/// zero.
const FARTHEST_START: f64 = 1e6;

/// A variable that is this many times larger than its range has an offset.
const OFFSET_RATIO: f64 = 1e3;

/// A leap counts for at most this many times the variable that it lands on. An origin such as 1 says
/// nothing of the scale of a wavelength in metres.
const LONGEST_LEAP: f64 = 1e3;

/// Cancellation can make the rounding of f as large as √ε of its span. That is believed only across
/// a step of ∛ε of the variables, which changes f by less.
const CANCELLATION: (f64, f64) = (1e-8, 1e-5);

/// A smooth method comes about this near a kink, as a share of the variables: ε^¼.
const TIE: f64 = 1.2e-4;

/// The largest change in `value` that rounding alone is likely to cause.
#[inline]
pub(crate) fn rounding_in(value: f64) -> f64 {
    ROUNDING * value.abs()
}

/// How near the answer a point must be. The three entry points have each their own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tolerance {
    /// Newton's step is within this share of each variable.
    Step(f64),
    /// Newton's step would change the residuals by less than this share of their norm.
    Decrement(f64),
    /// No residual is larger than this.
    Residual(f64),
}

impl Tolerance {
    /// The default share of each variable: nine digits, a little beyond the √ε that values can show.
    pub const STEP: f64 = 1e-9;

    /// The default share of the residuals' norm, some hundreds of ε.
    pub const DECREMENT: f64 = 1e-13;

    /// The share of each variable that Newton's step must be within.
    fn step_share(self) -> f64 {
        match self {
            Self::Step(share) => share,
            // Keeps a large residual from hiding the variables of a small one.
            Self::Decrement(share) => share.sqrt(),
            Self::Residual(_) => Self::STEP,
        }
    }
}

/// The start of a run, and how far each variable has been from it.
#[derive(Debug)]
pub(crate) struct Scales {
    pub tolerance: Tolerance,
    pub start: Vec<f64>,
    pub start_value: f64,
    pub step_share: f64,
    range: Vec<f64>,
}

/// The size of one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stride {
    /// The largest change in any variable.
    pub length: f64,
    /// Whether every variable moved by no more than the tolerance's share of its magnitude.
    pub is_small: bool,
}

impl Scales {
    pub fn new(tolerance: Tolerance) -> Self {
        Self {
            tolerance,
            start: Vec::new(),
            start_value: f64::NAN,
            step_share: tolerance.step_share(),
            range: Vec::new(),
        }
    }

    pub fn begin(&mut self, start: &Point) {
        self.start.clone_from(&start.x);
        self.start_value = start.value;
        refill(&mut self.range, start.x.len(), 0.0);
    }

    /// Makes the run to `x` one from `origin`, for each variable whose way is then longer. Tells whether
    /// any is.
    pub fn trace_back(&mut self, x: &[f64], origin: &[f64]) -> bool {
        let mut is_longer = false;
        for (i, (&x, &origin)) in x.iter().zip(origin).enumerate() {
            let furthest = LONGEST_LEAP * x.abs();
            let start = origin.clamp(x - furthest, x + furthest);
            if (x - start).abs() > self.range[i] {
                (self.start[i], self.range[i], is_longer) = (start, (x - start).abs(), true);
            }
        }
        is_longer
    }

    /// Takes note of a step, unless it leads to a point that is not finite.
    #[inline]
    pub fn record(&mut self, from: &[f64], to: &[f64]) -> Option<Stride> {
        // Magnitudes order as their bits do, with NaN above infinity.
        let longest = vectorized(
            to.len(),
            #[inline(always)]
            |n| {
                let (from, to, start, range) =
                    (&from[..n], &to[..n], &self.start[..n], &mut self.range[..n]);
                let mut longest = 0;
                for i in 0..n {
                    let distance = (to[i] - start[i]).abs();
                    let is_further = (distance > range[i]) & (distance < f64::INFINITY);
                    range[i] = if is_further { distance } else { range[i] };
                    longest = longest.max((to[i] - from[i]).abs().to_bits() as i64);
                }
                longest
            },
        );
        let length = f64::from_bits(longest as u64);
        let is_small = |i: usize| {
            let allowed = self.step_share * self.range[i] + 4.0 * f64::EPSILON * to[i].abs();
            (to[i] - from[i]).abs() <= allowed
        };
        length.is_finite().then(|| Stride {
            length,
            is_small: (0..to.len()).all(is_small),
        })
    }

    /// How near to the minimum variable `i`, now at `x`, must be: a share of the variable or of the
    /// distance travelled, whichever is smaller, but no finer than doubles resolve.
    #[inline]
    pub fn tolerance(&self, i: usize, x: f64) -> f64 {
        self.step_share * x.abs().min(self.range[i]) + self.resolution(i, x)
    }

    /// The finest that variable `i`, now at `x`, is ever resolved.
    #[inline]
    pub fn resolution(&self, i: usize, x: f64) -> f64 {
        let zero = ZERO_SHARE * self.range[i].min(FARTHEST_START);
        f64::from(x.abs() <= NEAR_ZERO * zero) * zero + 4.0 * f64::EPSILON * x.abs()
    }

    /// How far variable `i` has been from its start.
    pub fn range(&self, i: usize) -> f64 {
        self.range[i]
    }

    /// The magnitude of variable `i`, now at `x`, without any offset; zero if it has never left zero.
    pub fn size(&self, i: usize, x: f64) -> f64 {
        match self.range[i] {
            0.0 => x.abs(),
            range => x.abs().clamp(range, OFFSET_RATIO * range),
        }
    }

    /// The larger of the variable and its range, or 1 where both are zero.
    pub fn unit(&self, i: usize, x: f64) -> f64 {
        let magnitude = x.abs().max(self.range[i]);
        if magnitude > 0.0 { magnitude } else { 1.0 }
    }

    /// How far each variable of `x` may be from a tie that it is on.
    pub fn reach(&self, x: &[f64]) -> Vec<f64> {
        (x.iter().enumerate().map(|(i, &x)| TIE * self.unit(i, x))).collect()
    }

    /// Whether `to` is higher by more than rounding may account for.
    pub fn has_risen(&self, from: &Point, to: &Point) -> bool {
        to.value > from.value && !self.may_be_noise(from, to)
    }

    /// Whether the difference between two values may be only rounding.
    #[inline]
    pub fn may_be_noise(&self, from: &Point, to: &Point) -> bool {
        let change = (to.value - from.value).abs();
        if change <= rounding_in(from.value) {
            return true;
        }
        let span = from.value.abs() + (self.start_value - from.value).abs();
        change <= CANCELLATION.0 * span
            && (from.x.iter().zip(&to.x).enumerate())
                .all(|(i, (&from, to))| (to - from).abs() <= CANCELLATION.1 * self.unit(i, from))
    }
}

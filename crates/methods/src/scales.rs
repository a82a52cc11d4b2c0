//! What "small" means on a problem, learnt from the run so that units and offsets do not matter.

use talweg_linalg::vector::vectorized;

use crate::Point;

/// The share of a value that rounding in a typical objective can account for.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// A change in f below this is lost in underflow, whatever f is.
pub(crate) const NEGLIGIBLE: f64 = 1e-290;

/// A share of the distance that a variable has travelled.
pub(crate) const MODEST: f64 = 1e-10;

/// The largest change in `value` that rounding alone is likely to cause.
#[inline]
pub(crate) fn rounding_in(value: f64) -> f64 {
    ROUNDING * value.abs()
}

/// The start of a run, and how far each variable has been from it.
#[derive(Debug, Default)]
pub(crate) struct Scales {
    pub start: Vec<f64>,
    pub start_value: f64,
    range: Vec<f64>,
}

/// The size of one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stride {
    /// The largest change in any variable.
    pub length: f64,
    /// Whether every variable moved by no more than its tolerance.
    pub small: bool,
    /// Whether every variable moved by no more than that, or [`MODEST`] times its range.
    pub modest: bool,
}

#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// An answer of zero has no digits, so it is judged against the distance travelled. After a very
/// distant start that would pass any ordinary number for zero.
#[inline]
pub(crate) fn capped(range: f64) -> f64 {
    if range < 1e6 { range } else { 1e6 }
}

/// Nine digits of the distance travelled or of the variable, whichever is smaller, but no finer
/// than doubles resolve either.
#[inline]
fn tolerance(x: f64, range: f64) -> f64 {
    let size = x.abs();
    let smaller = if size < range { size } else { range };
    1e-9 * smaller + 1e-15 * capped(range) + 4.0 * f64::EPSILON * size
}

impl Scales {
    pub fn begin(&mut self, start: &[f64], value: f64) {
        self.start.clear();
        self.start.extend_from_slice(start);
        self.start_value = value;
        self.range.clear();
        self.range.resize(start.len(), 0.0);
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
                    range[i] = larger(
                        if distance < f64::INFINITY {
                            distance
                        } else {
                            0.0
                        },
                        range[i],
                    );
                    longest = longest.max((to[i] - from[i]).abs().to_bits() as i64);
                }
                longest
            },
        );
        let length = f64::from_bits(longest as u64);
        let all_within = |share: f64| {
            let mut variables = from.iter().zip(to).zip(&self.range);
            variables.all(|((from, &to), &range)| {
                (to - from).abs() <= larger(tolerance(to, range), share * range)
            })
        };
        // The first variable nearly always settles it.
        let modest =
            (to[0] - from[0]).abs() <= 1e-8 * (self.range[0] + to[0].abs()) && all_within(MODEST);
        length.is_finite().then(|| Stride {
            length,
            small: modest && all_within(0.0),
            modest,
        })
    }

    /// Takes the chosen variables to have a range of at least 1.
    pub fn widen(&mut self, is_chosen: impl Fn(usize) -> bool) {
        for (_, range) in self
            .range
            .iter_mut()
            .enumerate()
            .filter(|&(i, _)| is_chosen(i))
        {
            *range = range.max(1.0);
        }
    }

    /// How near to the minimum variable `i`, now at `x`, must be.
    #[inline]
    pub fn tolerance(&self, i: usize, x: f64) -> f64 {
        tolerance(x, self.range[i])
    }

    /// How far variable `i` has been from its start.
    pub fn range(&self, i: usize) -> f64 {
        self.range[i]
    }

    /// The magnitude of variable `i`, now at `x`; zero if it has never left zero.
    #[inline]
    pub fn magnitude(&self, i: usize, x: f64) -> f64 {
        larger(x.abs(), self.range[i])
    }

    /// The magnitude without any offset, which a variable has if it is far larger than its range.
    pub fn size(&self, i: usize, x: f64) -> f64 {
        match self.range[i] {
            0.0 => x.abs(),
            range => x.abs().clamp(range, 1e3 * range),
        }
    }

    /// The magnitude, or 1 where nothing is known.
    pub fn unit(&self, i: usize, x: f64) -> f64 {
        let magnitude = self.magnitude(i, x);
        if magnitude > 0.0 { magnitude } else { 1.0 }
    }

    /// Whether the difference between two values may be only rounding. Cancellation inside the
    /// objective can make that far more than a few units in the last place, but a difference is
    /// believed to be so large only across a tiny step.
    #[inline]
    pub fn may_be_noise(&self, from: &Point, to: &Point) -> bool {
        let change = (to.value - from.value).abs();
        if change <= rounding_in(from.value) {
            return true;
        }
        let span = from.value.abs() + (self.start_value - from.value).abs();
        change <= 1e-8 * span
            && (from.x.iter().zip(&to.x).enumerate())
                .all(|(i, (&from, to))| (to - from).abs() <= 1e-5 * self.unit(i, from))
    }
}

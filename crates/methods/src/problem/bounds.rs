//! A box that the variables must stay in.

use std::fmt;

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::Point;

/// Lower and upper limits on each variable. Either may be infinite, and they may be equal.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

/// A variable that ended on one of its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ActiveBound {
    /// The variable with this index is on its lower bound.
    Lower(usize),
    /// The variable with this index is on its upper bound.
    Upper(usize),
    /// The variable with this index is held by equal bounds.
    Fixed(usize),
}

impl ActiveBound {
    pub(crate) fn describe(self, name: impl Fn(usize) -> String) -> String {
        match self {
            Self::Lower(i) => name(i) + " lower",
            Self::Upper(i) => name(i) + " upper",
            Self::Fixed(i) => name(i) + " fixed",
        }
    }
}

impl fmt::Display for ActiveBound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(|i| format!("x[{i}]")))
    }
}

/// The one variable of `n` that is not fixed, if there is just one.
pub(crate) fn lone_variable(bounds: Option<&Bounds>, n: usize) -> Option<usize> {
    let mut free = (0..n).filter(|&j| !bounds.is_some_and(|bounds| bounds.fixes(j)));
    free.next().filter(|_| free.next().is_none())
}

/// The number nearest to `value` that is inside each limit by this `share` of the limit or of `unit`,
/// whichever is more, but of no more than the way to the other limit.
pub(crate) fn push_inside(value: f64, (lower, upper): (f64, f64), share: f64, unit: f64) -> f64 {
    let margin = |limit: f64| match limit.is_finite() {
        true => share * limit.abs().max(unit).min(upper - lower),
        false => 0.0,
    };
    value.max(lower + margin(lower)).min(upper - margin(upper))
}

impl Bounds {
    pub fn new(lower: &[f64], upper: &[f64]) -> Self {
        Self {
            lower: lower.to_vec(),
            upper: upper.to_vec(),
        }
    }

    /// Refuses a box of the wrong size, or one with no finite point in it.
    pub fn validate(&self, dimension: usize) -> Result<(), Error> {
        check::length("the lower bound", dimension, self.lower.len())?;
        check::length("the upper bound", dimension, self.upper.len())?;
        self.check_entries(["the lower bound", "the upper bound", "bounds"])
    }

    /// Refuses a pair with no finite number in it. `names` are those of the lower ends, the upper
    /// ends and a pair.
    pub fn check_entries(&self, names: [&'static str; 3]) -> Result<(), Error> {
        let (below, above) = (|x| x < f64::INFINITY, |x| x > f64::NEG_INFINITY);
        check::entries(names[0], &self.lower, "a number below +∞", below)?;
        check::entries(names[1], &self.upper, "a number above −∞", above)?;
        match (0..self.lower.len()).find(|&i| self.lower[i] > self.upper[i]) {
            None => Ok(()),
            Some(i) => Err(Error::invalid_setting(
                names[2],
                self.lower[i]..=self.upper[i],
                format!("in increasing order at index {i}"),
            )),
        }
    }

    pub fn unlimited(dimension: usize) -> Self {
        Self {
            lower: vec![f64::NEG_INFINITY; dimension],
            upper: vec![f64::INFINITY; dimension],
        }
    }

    /// A box in which only the variables with these `indices` are limited, to their `start`s, or
    /// `bounds` with those limits added.
    pub fn fixing(bounds: Option<Self>, indices: &[usize], start: &[f64]) -> Result<Self, Error> {
        let n = start.len();
        let mut bounds = bounds.unwrap_or_else(|| Self::unlimited(n));
        for &i in indices {
            let Some(&x) = start.get(i) else {
                let requirement = format!("below {n}, the number of parameters");
                return Err(Error::invalid_setting(
                    "the index of a fixed parameter",
                    i,
                    requirement,
                ));
            };
            if bounds.clamp(i, x) != x {
                let requirement = format!("within its bounds at index {i}");
                return Err(Error::invalid_setting("a fixed parameter", x, requirement));
            }
            (bounds.lower[i], bounds.upper[i]) = (x, x);
        }
        Ok(bounds)
    }

    /// Whether equal bounds hold variable `i`.
    pub fn fixes(&self, i: usize) -> bool {
        self.lower[i] == self.upper[i]
    }

    /// Whether every bound is infinite.
    pub fn is_unlimited(&self) -> bool {
        self.lower
            .iter()
            .chain(&self.upper)
            .all(|bound| bound.is_infinite())
    }

    /// Moves `x` to the nearest point of the box.
    pub fn project(&self, x: &mut [f64]) {
        for (i, x) in x.iter_mut().enumerate() {
            *x = self.clamp(i, *x);
        }
    }

    #[inline]
    pub fn clamp(&self, i: usize, x: f64) -> f64 {
        x.max(self.lower[i]).min(self.upper[i])
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        x.iter().enumerate().all(|(i, &x)| x == self.clamp(i, x))
    }

    /// Whether variable `i` is on or beyond either bound.
    #[inline]
    pub fn touches(&self, i: usize, x: f64) -> bool {
        x <= self.lower[i] || x >= self.upper[i]
    }

    /// Whether variable `i` sits on a bound that stops it from going downhill.
    #[inline]
    pub fn binds(&self, i: usize, x: f64, slope: f64) -> bool {
        let (on_lower, on_upper) = (x <= self.lower[i], x >= self.upper[i]);
        (on_lower && (on_upper || slope > 0.0)) || (on_upper && slope < 0.0)
    }

    /// Makes finite each infinite slope that presses its variable against a bound, as that of √x
    /// does at 0. The variable stays there whatever the slope's size.
    #[cold]
    pub fn limit_slopes(&self, point: &mut Point) {
        for (i, (&x, slope)) in point.x.iter().zip(&mut point.gradient).enumerate() {
            if slope.is_infinite() && self.binds(i, x, *slope) {
                *slope = 1e150_f64.copysign(*slope);
            }
        }
    }

    /// The bound that variable `i` meets when it moves with the sign of `velocity`.
    #[inline]
    pub fn ahead(&self, i: usize, velocity: f64) -> f64 {
        if velocity > 0.0 {
            self.upper[i]
        } else {
            self.lower[i]
        }
    }

    /// The longest step from `x` along `direction` that stays in the box. It is rounded up, so that
    /// after projection the variable that limits it is exactly on its bound.
    pub fn longest_step(&self, x: &[f64], direction: &[f64]) -> f64 {
        let room = |i: usize| match direction[i] {
            0.0 => f64::INFINITY,
            d => (self.ahead(i, d) - x[i]) / d,
        };
        (0..x.len()).map(room).fold(f64::INFINITY, f64::min) * (1.0 + 4.0 * f64::EPSILON)
    }

    /// The entries of `gradient` that no bound holds back.
    pub fn free_slopes<'a>(
        &'a self,
        x: &'a [f64],
        gradient: &'a [f64],
    ) -> impl Iterator<Item = f64> + 'a {
        (0..x.len())
            .filter(|&i| !self.binds(i, x[i], gradient[i]))
            .map(|i| gradient[i])
    }

    /// The bounds that `x` sits on.
    pub fn active<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = ActiveBound> + 'a {
        x.iter()
            .enumerate()
            .filter_map(|(i, &x)| match (x <= self.lower[i], x >= self.upper[i]) {
                (true, true) => Some(ActiveBound::Fixed(i)),
                (true, false) => Some(ActiveBound::Lower(i)),
                (false, true) => Some(ActiveBound::Upper(i)),
                (false, false) => None,
            })
    }
}

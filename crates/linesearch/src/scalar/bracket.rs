use talweg_ad::Error;

use super::ScalarStatus;
use super::budget::Budget;
use super::observe::{Observers, ScalarIterate};
use crate::Line;

/// Values place a smooth minimum to about √ε, and no better.
const RESOLUTION: f64 = 1.5e-8;

/// The width at which an interval is narrow enough: absolute + relative·min(|t|, cap).
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub absolute: f64,
    pub relative: f64,
    pub cap: f64,
}

impl Tolerance {
    pub const DEFAULT: Self = Self {
        absolute: 0.0,
        relative: RESOLUTION,
        cap: f64::INFINITY,
    };

    pub fn at(self, t: f64) -> f64 {
        self.absolute + self.relative * t.abs().min(self.cap)
    }

    /// The narrowest interval around `t` that still has distinct points inside.
    pub fn floor(t: f64) -> f64 {
        (8.0 * f64::EPSILON * t.abs()).max(f64::MIN_POSITIVE)
    }
}

/// An interval that holds a minimum, with the best point seen inside it.
///
/// A point outside the function's domain counts as infinitely high.
pub struct Bracket<'a> {
    line: &'a mut dyn Line,
    pub lower: f64,
    pub upper: f64,
    pub tolerance: Tolerance,
    /// NaN until a finite value is seen.
    pub best: f64,
    pub best_value: f64,
    /// The point nearest to the best one that was found to be outside the domain, or NaN.
    pub outside: f64,
    pub outside_value: f64,
    /// The lowest and the highest of all values seen.
    extremes: (f64, f64),
    has_seen_slope: bool,
    pub iterations: usize,
    pub evaluations: usize,
    pub budget: Budget,
    pub observers: Option<&'a mut dyn Observers>,
    /// The limit or the observer that ended the search, by way of [`Error::BudgetSpent`].
    pub interruption: Option<ScalarStatus>,
}

impl<'a> Bracket<'a> {
    pub fn new(line: &'a mut dyn Line, lower: f64, upper: f64) -> Self {
        Self {
            line,
            lower,
            upper,
            tolerance: Tolerance::DEFAULT,
            best: f64::NAN,
            best_value: f64::INFINITY,
            outside: f64::NAN,
            outside_value: f64::NAN,
            extremes: (f64::INFINITY, f64::NEG_INFINITY),
            has_seen_slope: false,
            iterations: 0,
            evaluations: 0,
            budget: Budget::default(),
            observers: None,
            interruption: None,
        }
    }

    pub fn width(&self) -> f64 {
        self.upper - self.lower
    }

    /// The point this share of the way from the lower end to the upper.
    pub fn at(&self, share: f64) -> f64 {
        (self.lower + share * self.width()).min(self.upper)
    }

    pub fn contains(&self, t: f64) -> bool {
        self.lower <= t && t <= self.upper
    }

    /// The width to reach.
    pub fn target(&self) -> f64 {
        let t = if self.best.is_nan() {
            0.0_f64.max(self.lower).min(self.upper)
        } else {
            self.best
        };
        self.tolerance.at(t).max(Tolerance::floor(t))
    }

    pub fn is_narrow(&self) -> bool {
        self.width() <= self.target()
    }

    /// The value at `t`, which becomes the best point if it is the lowest.
    pub fn value(&mut self, t: f64) -> Result<f64, Error> {
        let [value, ..] = self.evaluate(t, 0)?;
        if value < self.best_value {
            (self.best, self.best_value) = (t, value);
        }
        Ok(value)
    }

    /// The value and the first `order` derivatives at `t`. The others are NaN.
    pub fn evaluate(&mut self, t: f64, order: usize) -> Result<[f64; 3], Error> {
        if let Some(status) = self.budget.spent(self.evaluations) {
            return Err(self.interrupt(status));
        }
        self.evaluations += 1;
        let (value, slope, curvature) = match order {
            0 => (self.line.value(t)?, f64::NAN, f64::NAN),
            1 => self
                .line
                .slope(t)
                .map(|(value, slope)| (value, slope, f64::NAN))?,
            _ => self.line.curvature(t)?,
        };
        let height = if value.is_finite() {
            value
        } else {
            f64::INFINITY
        };
        self.extremes = (self.extremes.0.min(height), self.extremes.1.max(height));
        self.has_seen_slope |= slope.abs() > 0.0 || curvature.abs() > 0.0;
        if value.is_finite() {
            // The first finite value is the start.
            if self.best.is_nan() {
                self.show(t, value)?;
            }
            return Ok([value, slope, curvature]);
        }
        let was_nearer = (self.outside - self.best).abs() < (t - self.best).abs();
        if !was_nearer {
            (self.outside, self.outside_value) = (t, value);
        }
        Ok([f64::INFINITY, f64::NAN, f64::NAN])
    }

    /// Ends the search, with a point to report, unless the budget allows another iteration.
    pub fn begin_iteration(&mut self) -> Result<(), Error> {
        if self.budget.allows_iteration(self.iterations) {
            return Ok(());
        }
        self.anchor_at(0.5)?;
        Err(self.interrupt(ScalarStatus::OutOfIterations))
    }

    /// Counts an iteration, and shows it to the observers.
    pub fn end_iteration(&mut self) -> Result<(), Error> {
        self.iterations += 1;
        self.show(self.best, self.best_value)
    }

    /// Shows `x` to the observers, and ends the search there if one asks.
    fn show(&mut self, x: f64, value: f64) -> Result<(), Error> {
        let iterate = ScalarIterate {
            iteration: self.iterations,
            x,
            value,
            interval: (self.lower, self.upper),
            evaluations: self.evaluations,
        };
        if self
            .observers
            .as_mut()
            .is_some_and(|all| all.show(&iterate))
        {
            (self.best, self.best_value) = (x, value);
            return Err(self.interrupt(ScalarStatus::Stopped));
        }
        Ok(())
    }

    fn interrupt(&mut self, status: ScalarStatus) -> Error {
        self.interruption = Some(status);
        Error::BudgetSpent
    }

    /// As [`anchor`](Self::anchor), trying first this share of the way along.
    pub fn anchor_at(&mut self, share: f64) -> Result<(), Error> {
        if self.best.is_nan() {
            self.value(self.at(share))?;
        }
        self.anchor()
    }

    /// Makes sure of one finite point, by trying the ends and then ever finer grids.
    pub fn anchor(&mut self) -> Result<(), Error> {
        let mut shares = ever_finer_shares();
        while self.best.is_nan() {
            let Some(share) = shares.next() else {
                let requirement = "a range in which the function is finite";
                return Err(Error::invalid_setting(
                    "interval",
                    (self.lower, self.upper),
                    requirement,
                ));
            };
            self.value(self.at(share))?;
        }
        Ok(())
    }

    /// Whether the function has looked flat wherever it was tried. Two points may tie by symmetry.
    pub fn has_seen_only_ties(&self) -> bool {
        self.evaluations > 2 && self.extremes.0 == self.extremes.1 && !self.has_seen_slope
    }

    /// Looks over the `whole` interval for another value, and makes that the interval again if the
    /// value is lower. Returns `false` if there is none.
    pub fn leave_plateau(&mut self, whole: (f64, f64)) -> Result<bool, Error> {
        let level = self.best_value;
        for share in ever_finer_shares() {
            let value = self.value((whole.0 + share * (whole.1 - whole.0)).min(whole.1))?;
            if value < level {
                (self.lower, self.upper) = whole;
            }
            if value != level {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Drops the part beyond one of two points with known values, which ends an iteration, and says
    /// whether the upper part went. The best point is never dropped, so a second valley cannot lead
    /// the search uphill.
    pub fn cut(&mut self, left: (f64, f64), right: (f64, f64)) -> Result<bool, Error> {
        self.anchor()?;
        let keeps_left = self.best <= left.0 || (self.best < right.0 && left.1 <= right.1);
        if keeps_left {
            self.upper = right.0;
        } else {
            self.lower = left.0;
        }
        self.end_iteration()?;
        Ok(keeps_left)
    }

    /// Moves the end on that side of the best point in to `t`.
    pub fn close_in(&mut self, t: f64) {
        if t > self.best {
            self.upper = t;
        } else {
            self.lower = t;
        }
    }

    /// Tries `end`, if the interval never left it, so that a minimum there is found exactly.
    pub fn try_end(&mut self, end: f64) -> Result<(), Error> {
        if self.contains(end) && self.best != end {
            self.value(end)?;
        }
        Ok(())
    }
}

/// The ends of the unit interval, its middle, its quarters and so on.
fn ever_finer_shares() -> impl Iterator<Item = f64> {
    let grids = (1..=10).flat_map(|level| {
        let cells = 1 << level;
        (1..cells)
            .step_by(2)
            .map(move |cell| f64::from(cell) / f64::from(cells))
    });
    [0.0, 1.0].into_iter().chain(grids)
}

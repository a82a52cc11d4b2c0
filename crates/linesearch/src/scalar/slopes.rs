//! Methods that keep the part of the interval towards which the slope points down.

use talweg_ad::Error;

use super::{Bracket, Narrow};

/// A rise of this share of the values seen is real, whatever the slope says. It is generous, since
/// cancellation can leave values far less accurate than slopes.
const REAL_RISE: f64 = 1e-10;

/// Bisection on the slope: each value and slope halves the interval.
///
/// Unlike the methods that compare values, it can place a minimum to the last digit. Choose it when
/// that matters and the curvature is of no use, as at a kink.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Bisection;

impl Bisection {
    /// It has no settings.
    pub const fn new() -> Self {
        Self
    }
}

impl Narrow for Bisection {
    fn name(&self) -> &'static str {
        "bisection"
    }

    fn uses_slopes(&self) -> bool {
        true
    }

    fn narrow(&self, bracket: &mut Bracket) -> Result<(), Error> {
        let mut descent = Downhill::new(bracket, 1);
        while !descent.is_done(bracket)? {
            descent.visit(bracket, bracket.at(0.5))?;
        }
        Ok(())
    }
}

/// Newton's method in one variable, t ← t − φ′(t)/φ″(t), which bisects instead whenever that step
/// leaves the interval or fails to shrink.
///
/// Each step costs a value, a slope and a curvature. It converges quadratically, and lands on the
/// minimum of a quadratic in one step, which one more evaluation confirms. Choose it for smooth
/// functions.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ScalarNewton;

impl ScalarNewton {
    /// It has no settings.
    pub const fn new() -> Self {
        Self
    }
}

impl Narrow for ScalarNewton {
    fn name(&self) -> &'static str {
        "Newton"
    }

    fn uses_slopes(&self) -> bool {
        true
    }

    fn narrow(&self, bracket: &mut Bracket) -> Result<(), Error> {
        let mut descent = Downhill::new(bracket, 2);
        let first = if bracket.best.is_nan() {
            bracket.at(0.5)
        } else {
            bracket.best
        };
        descent.visit(bracket, first)?;
        let mut moves = [f64::INFINITY; 2];
        while !descent.is_done(bracket)? {
            let inward = if bracket.best < bracket.at(0.5) {
                1.0
            } else {
                -1.0
            };
            // A step too short to matter is lengthened, to close the interval from the other side.
            let length = (descent.slope / descent.curvature)
                .abs()
                .max(0.5 * bracket.target());
            let newton = bracket.best + inward * length;
            let is_sound = descent.curvature > 0.0 && length <= 0.5 * moves[1];
            let t = if is_sound && bracket.lower < newton && newton < bracket.upper {
                newton
            } else {
                bracket.at(0.5)
            };
            moves = [(t - bracket.best).abs(), moves[0]];
            descent.visit(bracket, t)?;
        }
        Ok(())
    }
}

/// The derivatives at a bracket's best point, and the rule that moves its ends.
struct Downhill {
    order: usize,
    slope: f64,
    curvature: f64,
    /// The size of the first finite value.
    size: f64,
    /// A level point that became the upper end, and the end that it replaced.
    level: Option<(f64, f64)>,
}

impl Downhill {
    fn new(bracket: &Bracket, order: usize) -> Self {
        let size = if bracket.best.is_nan() {
            f64::NAN
        } else {
            bracket.best_value.abs()
        };
        Self {
            order,
            slope: f64::NAN,
            curvature: f64::NAN,
            size,
            level: None,
        }
    }

    fn visit(&mut self, bracket: &mut Bracket, t: f64) -> Result<(), Error> {
        bracket.begin_iteration()?;
        let [value, slope, curvature] = bracket.evaluate(t, self.order)?;
        if self.size.is_nan() && value.is_finite() {
            self.size = value.abs();
        }
        let noise = REAL_RISE * self.size.max(bracket.best_value.abs());
        if value.is_infinite() || value > bracket.best_value + noise {
            bracket.anchor()?;
            bracket.close_in(t);
            return bracket.end_iteration();
        }
        if slope < 0.0 {
            bracket.lower = t;
        } else {
            let is_proven = slope > 0.0 || curvature > 0.0;
            self.level = (!is_proven).then_some((t, bracket.upper));
            bracket.upper = t;
        }
        // Where values tie, the flatter point is the nearer to the minimum.
        let is_old_better = bracket.contains(bracket.best)
            && bracket.best_value <= value + noise
            && self.slope.abs() < slope.abs();
        if !is_old_better {
            (bracket.best, bracket.best_value) = (t, value);
            (self.slope, self.curvature) = (slope, curvature);
        }
        bracket.end_iteration()
    }

    /// Whether the bracket is narrow, and not merely around a ledge on the way down.
    fn is_done(&mut self, bracket: &mut Bracket) -> Result<bool, Error> {
        if !bracket.is_narrow() {
            return Ok(false);
        }
        if let Some((level, upper)) = self.level.take() {
            let beyond = level + bracket.target();
            if bracket.upper == level && beyond < upper {
                let [value, slope, curvature] = bracket.evaluate(beyond, self.order)?;
                if slope < 0.0 {
                    (bracket.lower, bracket.upper) = (beyond, upper);
                    (bracket.best, bracket.best_value) = (beyond, value);
                    (self.slope, self.curvature) = (slope, curvature);
                }
            }
        }
        Ok(bracket.is_narrow())
    }
}

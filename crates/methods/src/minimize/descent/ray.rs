//! The function along a search direction.

use talweg_ad::Error;
use talweg_linalg::vector::dot;
use talweg_linesearch::Line;

use crate::problem::Point;
use crate::subproblem::Context;

/// φ(t) = f(x + t·d), held inside any bounds. Trials are made in `trial`, so that the accepted one
/// is seldom evaluated twice.
pub(crate) struct Ray<'a, 'b> {
    context: &'a mut Context<'b>,
    origin: &'a Point,
    direction: &'a [f64],
    trial: &'a mut Point,
    /// The step at which `trial` has its value and gradient.
    complete_at: f64,
    /// Whether its value and slope there are finite, and so its whole gradient.
    is_surely_finite: bool,
    /// φ′(0), if changes in f that may be noise are replaced by integrals of the slope. Values are
    /// then φ(t) − φ(0).
    integrates_from: Option<f64>,
}

impl<'a, 'b> Ray<'a, 'b> {
    #[inline]
    pub fn new(
        context: &'a mut Context<'b>,
        origin: &'a Point,
        direction: &'a [f64],
        trial: &'a mut Point,
        integrates_from: Option<f64>,
    ) -> Self {
        Self {
            context,
            origin,
            direction,
            trial,
            complete_at: f64::NAN,
            is_surely_finite: false,
            integrates_from,
        }
    }

    #[inline(always)]
    fn move_to(&mut self, step: f64) {
        self.complete_at = f64::NAN;
        (self.context).displace(&mut self.trial.x, &self.origin.x, step, self.direction);
    }

    /// Leaves the point at `step` in the trial, and tells whether its value and gradient are finite.
    #[inline(always)]
    pub fn settle(&mut self, step: f64) -> Result<bool, Error> {
        if step != self.complete_at {
            self.slope(step)?;
        }
        Ok(self.is_surely_finite || self.trial.is_finite())
    }

    /// Whether the trial is higher than the origin by more than noise.
    pub fn has_risen(&self) -> bool {
        self.context.scales.has_risen(self.origin, self.trial)
    }

    /// The value to show the search for the trial, which is at `step` and has this slope.
    #[inline]
    fn shown_value(&self, step: f64, slope: f64) -> f64 {
        match self.integrates_from {
            None => self.trial.value,
            Some(first) if self.context.scales.may_be_noise(self.origin, self.trial) => {
                0.5 * step * (first + slope)
            }
            Some(_) => self.trial.value - self.origin.value,
        }
    }
}

impl Line for Ray<'_, '_> {
    fn value(&mut self, step: f64) -> Result<f64, Error> {
        if self.integrates_from.is_some() {
            return Ok(self.slope(step)?.0);
        }
        self.move_to(step);
        self.context.function.value(&self.trial.x)
    }

    #[inline]
    fn slope(&mut self, step: f64) -> Result<(f64, f64), Error> {
        self.move_to(step);
        let trial = &mut *self.trial;
        trial.value = self
            .context
            .function
            .gradient(&trial.x, &mut trial.gradient)?;
        self.complete_at = step;
        let mut slope = dot(&self.trial.gradient, self.direction);
        if !slope.is_finite() && self.context.admits(self.trial) {
            slope = dot(&self.trial.gradient, self.direction);
        }
        self.is_surely_finite = slope.is_finite() && self.trial.value.is_finite();
        Ok((self.shown_value(step, slope), slope))
    }

    fn curvature(&mut self, step: f64) -> Result<(f64, f64, f64), Error> {
        self.move_to(step);
        let (value, slope, curvature) = self
            .context
            .function
            .curvature(&self.trial.x, self.direction)?;
        self.trial.value = value;
        Ok((self.shown_value(step, slope), slope, curvature))
    }
}

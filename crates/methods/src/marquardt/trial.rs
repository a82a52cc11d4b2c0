//! What the methods for residuals share: trying a step of the Gauss–Newton model, and the last digits.

use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;

use crate::problem::{Point, Tolerance};
use crate::subproblem::{BoxStep, Context};

/// A variable has dwindled at this share of its magnitude, and those within the second share are tried
/// at zero with it.
const DWINDLED: (f64, f64) = (1e-6, 1e-4);
/// A variable that converges to zero, and the residuals with it, shrink at least this fast.
const DWINDLING: f64 = 0.9;

/// One iteration from `current`, where the context's Gauss–Newton model is.
pub(crate) struct Trial<'t, 'c> {
    pub context: &'t mut Context<'c>,
    pub current: &'t Point,
    /// The point last tried; at first, the previous iterate.
    pub next: &'t mut Point,
    pub step: &'t mut BoxStep,
    /// Whether the next point tried will most likely be taken.
    pub is_promising: bool,
}

impl<'t, 'c> Trial<'t, 'c> {
    pub fn new(
        context: &'t mut Context<'c>,
        current: &'t Point,
        next: &'t mut Point,
        step: &'t mut BoxStep,
    ) -> Result<Self, Error> {
        context.linearise(current)?;
        Ok(Self {
            context,
            current,
            next,
            step,
            is_promising: false,
        })
    }

    /// Frees the variables that no bound stops, with no damping.
    pub fn begin_step(&mut self) {
        self.step
            .begin(self.context.gauss_newton, self.context.bounds);
    }

    /// Sets the step to the full Gauss–Newton step over those variables.
    pub fn solve_undamped(&mut self) -> Result<(), Error> {
        self.begin_step();
        self.context.function.meter().check_time()?;
        self.context.gauss_newton.factor()?;
        self.context.gauss_newton.solve_step(&mut self.step.u);
        Ok(())
    }

    fn is_within_tolerance(&self, gain: f64) -> bool {
        matches!(self.context.scales.tolerance, Tolerance::Decrement(share) if gain <= share * share)
    }

    /// Whether a step that promises `gain` is within the tolerance, or too small for values to judge.
    pub fn is_negligible(&mut self, gain: f64) -> bool {
        self.is_within_tolerance(gain) || self.context.gauss_newton.hides(gain)
    }

    /// Evaluates the residuals at `fraction` of the step, and returns the decrease. `None` if that
    /// does not move.
    pub fn try_step(&mut self, fraction: f64) -> Result<Option<f64>, Error> {
        let context = &mut *self.context;
        if !self.step.place(
            context.gauss_newton,
            context.bounds,
            fraction,
            &mut self.next.x,
        ) {
            return Ok(None);
        }
        if self.is_promising
            && all_finite(&self.next.x)
            && let Some(mut problem) = context.function.residuals()
        {
            problem.expect_jacobian(&self.next.x)?;
        }
        context.function.evaluate_value(self.next)?;
        Ok(Some(context.gauss_newton.decrease(self.current, self.next)))
    }

    /// Whether a `change` between the point and the one tried would be lost in rounding.
    pub fn hides(&mut self, change: f64) -> bool {
        let (model, old, new) = (
            &mut *self.context.gauss_newton,
            &self.current.residuals,
            &self.next.residuals,
        );
        if !self.next.value.is_finite() {
            return model.hides(change);
        }
        old == new || (model.hides(change) && change <= model.noise(|i| old[i] != new[i]))
    }

    /// Completes the point tried, and tells whether its Jacobian is finite.
    pub fn accept(&mut self) -> Result<bool, Error> {
        self.context.evaluate(self.next)
    }

    /// Near a minimum the sum of squares changes by the square of the distance, so it stops telling
    /// points apart with half the digits still wrong. The full step's length ‖Jv‖ does not, so this
    /// takes that step if it is under half of `last_length`, and tells whether it did.
    pub fn polish(&mut self, last_length: &mut f64) -> Result<bool, Error> {
        Ok(self.find_polishing_step(last_length)?.is_some() && self.take_polishing_step()?)
    }

    /// The first half of [`polish`](Self::polish). Returns the step's gain, if it is to be taken.
    pub fn find_polishing_step(&mut self, last_length: &mut f64) -> Result<Option<f64>, Error> {
        self.solve_undamped()?;
        let gain = self.step.predict(self.context.gauss_newton);
        let length = gain.sqrt() * self.context.gauss_newton.unit;
        let lengths = &self.context.gauss_newton.lengths;
        let is_rounding = |j: usize| {
            (self.step.u[j] * lengths[j]).abs() <= f64::EPSILON * self.current.x[j].abs()
        };
        let is_done = (0..lengths.len()).all(is_rounding) || self.is_within_tolerance(gain);
        if is_done
            || !(length < 0.5 * std::mem::replace(last_length, length))
            || !self.is_negligible(gain)
        {
            return Ok(None);
        }
        Ok(Some(gain))
    }

    /// The second half.
    pub fn take_polishing_step(&mut self) -> Result<bool, Error> {
        self.is_promising = true;
        let decrease = self.try_step(1.0)?;
        Ok(
            decrease.is_some_and(|decrease| self.context.gauss_newton.hides(-0.25 * decrease))
                && self.accept()?,
        )
    }

    /// Variables that converge to zero never run out of digits. Once some have dwindled, this tries
    /// zero itself, and tells whether that leaves no residual.
    pub fn snap_to_zero(&mut self) -> Result<bool, Error> {
        let (context, x, next) = (&mut *self.context, &self.current.x, &mut *self.next);
        let share = |j: usize| x[j].abs() / context.scales.unit(j, x[j]);
        let dwindles = |j: usize| {
            x[j] != 0.0 && share(j) < DWINDLED.0 && x[j].abs() < DWINDLING * next.x[j].abs()
        };
        if !(self.current.value < DWINDLING * DWINDLING * next.value && (0..x.len()).any(dwindles))
        {
            return Ok(false);
        }
        for (j, snapped) in next.x.iter_mut().enumerate() {
            *snapped = if share(j) < DWINDLED.1 {
                context.clamp(j, 0.0)
            } else {
                x[j]
            };
        }
        context.function.evaluate_value(next)?;
        Ok(next.value < self.current.value
            && context.gauss_newton.vanishes(next, |_| 0.0, 1.0)
            && self.accept()?)
    }
}

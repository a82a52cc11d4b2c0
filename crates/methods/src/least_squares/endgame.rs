//! The last digits, and the test for a stationary point.
//!
//! Near a minimum the sum of squares changes by the square of the distance, so it stops telling
//! points apart with half the digits still wrong. The length of the full step does not. From there
//! on, full steps are taken for as long as they shrink.

use talweg_ad::Error;

use super::newton::Solved;
use super::search::Search;

/// The damping that lets a singular JᵀJ precondition Newton's equations.
pub(crate) const FLOOR: f64 = 1e-10;

pub(crate) struct Endgame {
    /// While polishing, ‖Jv‖ for the last step v, in the user's units.
    last_size: Option<f64>,
    /// The norm of the residuals when the method was last restarted for stalling.
    stalled_at: f64,
    /// The greatest magnitude that each variable has had.
    peaks: Vec<f64>,
}

impl Endgame {
    pub fn new(x: &[f64]) -> Self {
        Self {
            last_size: None,
            stalled_at: f64::INFINITY,
            peaks: x.iter().map(|x| x.abs()).collect(),
        }
    }

    pub fn is_polishing(&self) -> bool {
        self.last_size.is_some()
    }

    pub fn begin_polishing(&mut self) {
        self.last_size = Some(f64::INFINITY);
    }

    pub fn stop_polishing(&mut self) {
        self.last_size = None;
    }

    /// Whether the method has been restarted with no real progress since.
    pub fn has_stalled_at(&self, norm: f64) -> bool {
        norm > (1.0 - 1e-7) * self.stalled_at
    }

    /// Whether to let the method try again, with a clean slate.
    pub fn grants_restart(&mut self, norm: f64) -> bool {
        let is_granted = !self.has_stalled_at(norm);
        if is_granted {
            (self.stalled_at, self.last_size) = (norm, None);
        }
        is_granted
    }
}

/// The evidence that a point is stationary.
#[derive(Clone, Copy)]
pub(crate) struct Settled {
    /// Whether the tolerance was met before precision ran out.
    pub within_tolerance: bool,
    /// Whether only Newton's step is short. Gauss–Newton's is not where J loses rank, which happens
    /// at some minima and on every plateau.
    pub singular: bool,
}

pub(crate) enum Polish {
    Moved,
    Settled(Settled),
    /// The full step promises more than rounding can explain.
    Unsettled,
}

impl Search<'_> {
    /// Whether `gain` is within the tolerance or lost in rounding.
    pub fn is_negligible(&mut self, gain: f64) -> bool {
        gain <= self.tolerance.powi(2) || self.model.hides(gain)
    }

    /// Takes one full step, unless the steps have stopped shrinking.
    pub fn polish(&mut self) -> Result<Polish, Error> {
        let last_size = self.endgame.last_size.unwrap_or(f64::INFINITY) / self.model.unit;
        self.solve_undamped()?;
        let mut gain = self.step.predict(&self.model);
        let singular = !self.is_negligible(gain);
        let is_slow = gain.sqrt() > 0.25 * last_size && gain.sqrt() > self.model.error_norm();
        let turns_to_newton = !self.needs_newton && (singular || is_slow);
        self.needs_newton |= turns_to_newton;
        let wants_newton = self.needs_newton && gain > self.tolerance.powi(2);
        match if wants_newton {
            self.solve_newton()?
        } else {
            None
        } {
            Some(newton_gain) if self.is_negligible(newton_gain) => gain = newton_gain,
            // Large residuals can spoil Gauss–Newton's direction while Newton's is still sound.
            Some(_) if singular && self.descends()? => return Ok(Polish::Moved),
            _ if singular => return Ok(Polish::Unsettled),
            _ if wants_newton => self.solve_undamped()?,
            _ => {}
        }

        let within_tolerance = gain <= self.tolerance.powi(2)
            && self
                .model
                .slopes_are_small(&self.step.u, 1e3 * self.tolerance);
        let shrinks = gain.sqrt() < 0.9 * last_size || turns_to_newton;
        let may_move = self.check_iterations().is_ok();
        if !within_tolerance && shrinks && may_move && !self.step_is_rounding() {
            self.endgame.last_size = Some(gain.sqrt() * self.model.unit);
            let is_no_worse = self
                .try_step(1.0)?
                .is_some_and(|decrease| self.model.hides(-0.25 * decrease));
            if is_no_worse && self.accept()? {
                return Ok(Polish::Moved);
            }
        }
        if within_tolerance
            || self
                .model
                .slopes_are_small(&self.step.u, 1e-6_f64.max(1e3 * self.tolerance))
        {
            return Ok(Polish::Settled(Settled {
                within_tolerance,
                singular,
            }));
        }
        Ok(Polish::Unsettled)
    }

    /// Takes the full step if it lowers the sum of squares measurably.
    fn descends(&mut self) -> Result<bool, Error> {
        let is_lower = self.check_iterations().is_ok()
            && self
                .try_step(1.0)?
                .is_some_and(|decrease| decrease > 0.0 && !self.model.hides(decrease));
        Ok(is_lower && self.accept()?)
    }

    /// Sets the step to Newton's, and returns its gain, if the Hessian is positive.
    fn solve_newton(&mut self) -> Result<Option<f64>, Error> {
        self.prepare_newton()?;
        let Self { model, newton, .. } = self;
        newton.rhs.clone_from(&model.descent);
        let solved = newton.solve(model, &mut self.evaluator, &self.point.x, 1e-6, None)?;
        let Solved::Minimum(gain) = solved else {
            return Ok(None);
        };
        self.step.u.copy_from_slice(&newton.step);
        Ok(Some(gain))
    }

    /// Readies a solve with the Hessian itself, over the variables that are not held.
    pub fn prepare_newton(&mut self) -> Result<(), Error> {
        let Self { model, newton, .. } = self;
        model
            .weights
            .iter_mut()
            .for_each(|weight| *weight = weight.max(FLOOR));
        newton.use_current_residuals(model);
        model.factor()
    }

    /// Whether the step would change no variable by more than its last digit.
    fn step_is_rounding(&self) -> bool {
        let changes = self
            .step
            .u
            .iter()
            .zip(&self.model.lengths)
            .map(|(u, length)| u * length);
        changes
            .zip(&self.point.x)
            .all(|(change, x)| change.abs() <= 0.5 * f64::EPSILON * x.abs())
    }

    /// Asks the function how accurate its residuals are, since cancellation inside it cannot be
    /// seen from outside. Says whether that was news.
    pub fn learn_errors(&mut self) -> Result<bool, Error> {
        if !self.model.known_errors.is_empty() {
            return Ok(false);
        }
        let residuals = self.point.raw_residuals();
        let errors = &mut self.model.known_errors;
        errors.resize(residuals.len(), 0.0);
        if !self.evaluator.rounding_errors(&self.point.x, errors)? {
            errors
                .iter_mut()
                .zip(residuals)
                .for_each(|(error, r)| *error = 1e-11 * r.abs());
        }
        self.model.forget_noise();
        self.endgame.begin_polishing();
        Ok(true)
    }

    pub fn forget_known_errors(&mut self) {
        if !self.model.known_errors.is_empty() {
            self.model.known_errors.clear();
            self.model.forget_noise();
        }
    }

    /// Variables that converge to zero never run out of digits. Once some have dwindled, this tries
    /// zero itself, and moves there if it leaves no residual.
    pub fn snap_to_zero(&mut self) -> Result<bool, Error> {
        let (x, peaks) = (&self.point.x, &mut self.endgame.peaks);
        peaks
            .iter_mut()
            .zip(x)
            .for_each(|(peak, x)| *peak = peak.max(x.abs()));
        let dwindles = |j: usize| {
            x[j] != 0.0 && x[j].abs() < 1e-6 * peaks[j] && x[j].abs() < 0.9 * self.trial.x[j].abs()
        };
        if !(self.point.norm < 0.9 * self.trial.norm && (0..x.len()).any(dwindles))
            || self.iterations >= self.max_iterations
        {
            return Ok(false);
        }
        for (j, snapped) in self.trial.x.iter_mut().enumerate() {
            let zero = self.evaluator.clamp(j, 0.0);
            *snapped = if x[j].abs() < 1e-4 * peaks[j] {
                zero
            } else {
                x[j]
            };
        }
        self.evaluator.evaluate(&mut self.trial)?;
        let unit = self.model.unit;
        let mut rows = self.trial.residuals.iter().zip(self.model.errors());
        let vanishes =
            self.trial.norm < self.point.norm && rows.all(|(r, error)| r.abs() <= error * unit);
        Ok(vanishes && self.accept()?)
    }
}

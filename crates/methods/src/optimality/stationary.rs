//! Whether the point is stationary. Newton's step p = −H⁻¹g estimates the way to the nearest
//! stationary point, in any units.

use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::vector::{dot, norm2};

use super::thresholds::{CLEAR, KANTOROVICH, LEAST, MODERATE, PROBE, SHORT, SOFT, WIDE};
use super::{Examination, Occasion, Refutation};
use crate::problem::{NEGLIGIBLE, Tolerance, rounding_in};
use crate::subproblem::norm;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stationarity {
    WithinTolerance,
    /// The step is short, and taking it would not shrink the next one.
    AtRounding,
    /// The method has stalled, but the step leads to a better point.
    Improvable(Refutation),
    Far,
}

impl Stationarity {
    pub fn holds(self) -> bool {
        matches!(self, Self::WithinTolerance | Self::AtRounding)
    }
}

impl Examination<'_, '_> {
    pub fn test_stationary(&mut self) -> Result<Stationarity, Error> {
        self.prepare_newton(false)?;
        self.choose_units()?;
        let stationarity = self.judge_step(0.0)?;
        if stationarity == Stationarity::Far && self.findings.is_flat && self.is_stalled() {
            // The step may be the gradient's error divided by a curvature that is an error too.
            let findings = std::mem::take(self.findings);
            let stiff = self.judge_step(SOFT)?;
            if stiff != Stationarity::Far {
                return Ok(stiff);
            }
            *self.findings = findings;
        }
        Ok(stationarity)
    }

    /// Newton's decrement gᵀH⁻¹g: twice the fall that the step promises.
    pub fn decrement(&self) -> f64 {
        -dot(&self.point.gradient, self.step)
    }

    fn tolerance(&self, i: usize) -> f64 {
        self.context.scales.tolerance(i, self.point.x[i])
    }

    /// The least step that is worth taking. A variable that is zero beside the others has their rounding.
    fn least_step(&self, i: usize) -> f64 {
        let borrowed = self.units[i] - self.context.scales.unit(i, self.point.x[i]);
        self.tolerance(i).max(LEAST * borrowed)
    }

    /// Whether each entry of the step is within its `limit`.
    fn step_is_within(&self, limit: impl Fn(usize) -> f64) -> bool {
        self.variables().all(|i| self.step[i].abs() <= limit(i))
    }

    /// Judges the step along the eigenvalues above `softest`.
    fn judge_step(&mut self, softest: f64) -> Result<Stationarity, Error> {
        if !self.find_step(softest)? {
            return Ok(Stationarity::Far);
        }
        let (scales, point, decrement) = (self.context.scales, self.point, self.decrement());
        let excess = |i: usize| self.step[i].abs() / self.tolerance(i).max(f64::MIN_POSITIVE);
        let shortfall = self.variables().map(excess).fold(0.0, f64::max);
        self.findings.distance = Some(norm2(self.step)).filter(|distance| distance.is_finite());
        self.findings.shortfall = Some(shortfall);

        // A variable passes for zero only if f has settled too, which a logarithm never does.
        let fall = scales.start_value - point.value;
        let is_settled = !(fall > 0.0 && decrement > SHORT * fall);
        if shortfall <= 1.0 && !is_settled && !self.step_is_within(|i| MODERATE * point.x[i].abs())
        {
            return Ok(Stationarity::Far);
        }
        let is_within = match scales.tolerance {
            Tolerance::Step(_) => {
                shortfall <= 1.0 && (is_settled || decrement <= rounding_in(point.value))
            }
            // gᵀH⁻¹g is 2‖Jp‖² for a sum of squares.
            Tolerance::Decrement(share) => {
                // Residuals on their way to zero never meet that, and are there once ε of the first.
                let has_vanished = !self.is_stalled()
                    && decrement > 0.5 * point.value
                    && point.value <= f64::EPSILON.powi(2) * scales.start_value;
                shortfall <= 1.0 && (has_vanished || decrement <= 2.0 * share * share * point.value)
            }
            Tolerance::Residual(_) => self.residuals_vanish(),
        };
        match is_within {
            true => Ok(Stationarity::WithinTolerance),
            false => self.judge_rounding(),
        }
    }

    /// Whether a step beyond the tolerance is only rounding.
    fn judge_rounding(&mut self) -> Result<Stationarity, Error> {
        if self.step_is_within(|i| self.context.scales.resolution(i, self.point.x[i])) {
            return Ok(Stationarity::AtRounding);
        }
        let is_short = self.is_short(self.step);
        if !is_short && !self.is_stalled() {
            return Ok(Stationarity::Far);
        }
        let improves = self.step_improves()?;
        if !is_short {
            self.findings.variables = self.leading_variables(self.step);
            self.findings.is_flat = self.decrement() <= self.noise()?;
        }
        // Units overstate a variable with an offset, or one that is tiny and not zero.
        let is_minute = self.step_is_within(|i| SHORT * self.span(i));
        let is_short = is_short || (self.findings.is_flat && !improves && self.step_may_be_error());
        Ok(match (improves, is_short) {
            (true, true) if self.is_stalled() => Stationarity::Improvable(Refutation::Refinement),
            (true, false) => Stationarity::Improvable(Refutation::Slope),
            (false, true) if is_minute || (self.is_stalled() && self.promises_nothing()?) => {
                Stationarity::AtRounding
            }
            _ => Stationarity::Far,
        })
    }

    /// Whether a step that promises nothing lies within the floor of a singular minimum. Differences are
    /// coarse near zero, so for them a variable under √ε may be zero.
    fn step_may_be_error(&self) -> bool {
        let may_be_zero = |i: usize| self.context.is_estimated() && self.point.x[i].abs() <= PROBE;
        self.step_is_within(|i| (WIDE * self.units[i]).max(f64::from(may_be_zero(i)) * PROBE))
    }

    /// Whether Newton's step promises no fall that values could show. If it does and yet fails, the
    /// cause is not rounding: the valley bends, or the Hessian is singular.
    pub fn promises_nothing(&mut self) -> Result<bool, Error> {
        Ok(self.context.is_estimated()
            || self.decrement() <= rounding_in(self.point.value)
            || self.decrement() <= self.noise()?)
    }

    /// Returns `false` if products did not find the step. Unless the method has stalled, they give up
    /// as soon as it is clearly too long.
    fn find_step(&mut self, softest: f64) -> Result<bool, Error> {
        self.newton.factor(self.context, softest)?;
        let mut radius = f64::INFINITY;
        if self.occasion == Occasion::Routine {
            (self.variables()).for_each(|i| self.scratch[i] = self.tolerance(i));
            radius = CLEAR * norm(&self.newton.weights, self.scratch).max(f64::MIN_POSITIVE);
        }
        let gradient = &self.point.gradient;
        if !self
            .newton
            .step(self.context, gradient, self.step, radius)?
        {
            return Ok(false);
        }
        // With a slope and no curvature, the step has no end.
        let negligible = rounding_in(self.point.value).max(NEGLIGIBLE) / SHORT;
        for (i, &slope) in gradient.iter().enumerate() {
            let is_sloping = slope.abs() * self.units[i] > negligible;
            if self.newton.weights[i] == 0.0 && is_sloping && !self.is_active(i) {
                self.step[i] = -self.units[i].copysign(slope);
            }
        }
        Ok(all_finite(self.step))
    }

    /// Takes the step, and tells whether it is real: f does not rise, and the next step by the same
    /// factor is shorter by half (Deuflhard's monotonicity test). A step that is rounding fails that.
    fn step_improves(&mut self) -> Result<bool, Error> {
        self.direction.copy_from_slice(self.step);
        let (is_finite, point) = (self.try_along(1.0)?, self.point);
        if !is_finite || self.context.scales.has_risen(point, self.trial) || self.trial.x == point.x
        {
            return Ok(false);
        }
        if self.length(self.step) > SHORT && self.trial.value < point.value - self.noise()? {
            return Ok(true);
        }
        let gradient = &self.trial.gradient;
        if !(self.newton).step(self.context, gradient, self.scratch, f64::INFINITY)? {
            return Ok(false);
        }
        let shrinks = self.length(self.scratch) <= KANTOROVICH * self.length(self.step);
        // One variable's rounding must not excuse another's real step, which is taken once.
        let mends_one = self.occasion != Occasion::Refined
            && !self.step_is_within(|i| self.least_step(i).max(CLEAR * self.scratch[i].abs()));
        let is_curved = |i: usize| self.step[i] == 0.0 || self.newton.weights[i] > 0.0;
        Ok(self.variables().all(is_curved) && (shrinks || mends_one))
    }
}

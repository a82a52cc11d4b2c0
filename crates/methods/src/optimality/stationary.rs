//! Whether the point is stationary. Newton's step p = −H⁻¹g estimates the way to the nearest
//! stationary point, in any units.

use talweg_ad::Error;
use talweg_linalg::vector::{dot, norm2};

use super::thresholds::{CLEAR, KANTOROVICH, SHORT, SOFT};
use super::{Check, Occasion, Refutation, root};
use crate::problem::{NEGLIGIBLE, Point, Tolerance, rounding_in};
use crate::subproblem::{Context, norm};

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

impl Check {
    pub(super) fn test_stationary(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Stationarity, Error> {
        self.newton.prepare(context, point)?;
        self.choose_units(context, point);
        self.hold_variables(context, point);
        let stationarity = self.judge_step(context, point, 0.0)?;
        if stationarity == Stationarity::Far && self.findings.is_flat && self.is_stalled() {
            // The step may be the gradient's error divided by a curvature that is an error too.
            let findings = std::mem::take(&mut self.findings);
            if let stiff @ (Stationarity::WithinTolerance | Stationarity::AtRounding) =
                self.judge_step(context, point, SOFT)?
            {
                return Ok(stiff);
            }
            self.findings = findings;
        }
        Ok(stationarity)
    }

    /// Judges the step along the eigenvalues above `softest`.
    fn judge_step(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        softest: f64,
    ) -> Result<Stationarity, Error> {
        if !self.find_step(context, point, softest)? {
            return Ok(Stationarity::Far);
        }
        let step = &self.step;
        let excess = |i: usize| {
            step[i].abs()
                / context
                    .scales
                    .tolerance(i, point.x[i])
                    .max(f64::MIN_POSITIVE)
        };
        let shortfall = (0..step.len()).map(excess).fold(0.0, f64::max);
        let decrement = -dot(&point.gradient, step);
        self.findings.distance = Some(norm2(step)).filter(|distance| distance.is_finite());
        self.findings.shortfall = Some(shortfall);
        let is_within = match context.scales.tolerance {
            Tolerance::Step(_) => shortfall <= 1.0,
            // gᵀH⁻¹g is 2‖Jp‖² for a sum of squares.
            Tolerance::Decrement(share) => {
                shortfall <= 1.0 && decrement <= 2.0 * share * share * point.value
            }
            Tolerance::Residual(_) => root::is_within_rounding(context, point),
        };
        if is_within {
            return Ok(Stationarity::WithinTolerance);
        }
        if (0..step.len()).all(|i| step[i].abs() <= context.scales.resolution(i, point.x[i])) {
            return Ok(Stationarity::AtRounding);
        }
        let is_short = self.is_short(point, 1.0, step);
        if !is_short && !self.is_stalled() {
            return Ok(Stationarity::Far);
        }
        let improves = self.step_improves(context, point)?;
        if !is_short {
            let step = self.step.clone();
            self.blame(&step);
            self.findings.is_flat = decrement <= self.noise(context, point)?;
        }
        Ok(match (improves, is_short) {
            (true, _) if !self.is_stalled() => Stationarity::Far,
            (true, true) => Stationarity::Improvable(Refutation::Refinement),
            (true, false) => Stationarity::Improvable(Refutation::Slope),
            (false, true) => Stationarity::AtRounding,
            (false, false) => Stationarity::Far,
        })
    }

    /// Returns `false` if products did not find the step. Unless the method has stalled, they give up
    /// as soon as it is clearly too long.
    fn find_step(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        softest: f64,
    ) -> Result<bool, Error> {
        self.newton.factor(context, softest)?;
        let mut radius = f64::INFINITY;
        if self.occasion == Occasion::Routine {
            for (i, allowed) in self.product.iter_mut().enumerate() {
                *allowed = context.scales.tolerance(i, point.x[i]);
            }
            radius = CLEAR * norm(&self.newton.weights, &self.product).max(f64::MIN_POSITIVE);
        }
        if !self
            .newton
            .step(context, &point.gradient, &mut self.step, radius)?
        {
            return Ok(false);
        }
        // With a slope and no curvature, the step has no end.
        let negligible = rounding_in(point.value).max(NEGLIGIBLE) / SHORT;
        for (i, &slope) in point.gradient.iter().enumerate() {
            if self.newton.weights[i] == 0.0
                && slope.abs() * self.units[i] > negligible
                && !self.is_active(context, point, i)
            {
                self.step[i] = -self.units[i].copysign(slope);
            }
        }
        Ok(talweg_ad::internal::check::all_finite(&self.step))
    }

    /// Takes the step, and tells whether it is real: f does not rise, and the next step by the same
    /// factor is shorter by half (Deuflhard's monotonicity test). A step that is rounding fails that.
    fn step_improves(&mut self, context: &mut Context<'_>, point: &Point) -> Result<bool, Error> {
        self.direction.copy_from_slice(&self.step);
        let is_finite = self.try_along(context, point, 1.0)?;
        let rises =
            self.trial.value > point.value && !context.scales.may_be_noise(point, &self.trial);
        if !is_finite || rises || self.trial.x == point.x {
            return Ok(false);
        }
        if self.length(&self.step) > SHORT
            && self.trial.value < point.value - self.noise(context, point)?
        {
            return Ok(true);
        }
        if !self.newton.step(
            context,
            &self.trial.gradient,
            &mut self.product,
            f64::INFINITY,
        )? {
            return Ok(false);
        }
        let (step, next) = (&self.step, &self.product);
        // One variable's rounding must not excuse another's real step, which is taken once.
        let is_mended = |i: usize| {
            step[i].abs()
                > context
                    .scales
                    .tolerance(i, point.x[i])
                    .max(CLEAR * next[i].abs())
        };
        let is_curved = |i: usize| step[i] == 0.0 || self.newton.weights[i] > 0.0;
        Ok((0..step.len()).all(is_curved)
            && (self.length(next) <= KANTOROVICH * self.length(step)
                || (self.occasion != Occasion::Refined && (0..step.len()).any(is_mended))))
    }
}

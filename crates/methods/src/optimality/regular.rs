//! The test for a regular minimum: the reduced Hessian is positive definite beyond its own error, and
//! the gradient changes as it predicts, over a region that holds Newton's step and the gradient's
//! rounding (Kantorovich's condition).

use std::ops::RangeInclusive;

use talweg_ad::Error;
use talweg_linalg::vector::{add_scaled, axpy, dot, scaled};

use super::thresholds::{ESTIMATED_PROBE, GROWTH, KANTOROVICH, NEWTON_STEPS, PROBE};
use super::thresholds::{SHORT, SOFT, STRETCH, THIRD_DERIVATIVE};
use super::{Examination, Outcome, Refutation};
use crate::subproblem::norm;

const ANY: RangeInclusive<f64> = 0.0..=f64::INFINITY;

/// What must agree between the change in the gradient and the Hessian's prediction of it.
#[derive(Clone, Copy, PartialEq)]
enum Agreement {
    /// Each entry. This finds any variable whose curvature is an artefact.
    EachVariable,
    /// The slope along the displacement.
    Slope,
}

impl Examination<'_, '_> {
    /// Passes, refutes the point as a saddle, or leaves it to the test for a singular one.
    pub fn test_regular(&mut self) -> Result<Outcome, Error> {
        if self.release_weak_bounds() {
            self.newton.factor(self.context, self.newton.shift)?;
        }
        self.least_curvature = self.newton.softest(self.context, self.softest)?;
        let (least, error) = (
            self.least_curvature.unwrap_or(f64::NAN),
            self.curvature_error(),
        );
        if least < -error && self.is_saddle(error)? {
            return Ok(Outcome::Refuted(Refutation::Saddle));
        }
        let is_definite = (least > error || self.exceeds_each_error(least)?)
            && self.newton.shift <= self.newton.rounding()
            && (self.variables()).all(|i| self.is_curved(i) || self.is_active(i));
        Ok(match is_definite && self.model_holds()? {
            true => Outcome::Passed,
            false => Outcome::NOT_EXAMINED,
        })
    }

    /// Whether it is rounding that spoils Newton's step at a regular point, and not a valley's bend.
    pub fn test_rounding(&mut self) -> Result<Outcome, Error> {
        if !self.promises_nothing()? {
            return Ok(Outcome::NOT_EXAMINED);
        }
        if self.length(self.step) <= PROBE {
            return Ok(Outcome::Passed);
        }
        self.measure_rounding()?;
        let downhill = self.soft_slope()?;
        Ok(self
            .follow_slope(&downhill)?
            .map_or(Outcome::Passed, Outcome::Refuted))
    }

    /// The share of a variable over which a difference of gradients is most accurate.
    pub fn probe(&self) -> f64 {
        if self.context.is_estimated() {
            ESTIMATED_PROBE
        } else {
            PROBE
        }
    }

    /// Whether variable `i` has curvature. Differences widen their step until values change, so an
    /// estimate that values could not show over a short way belongs to some other point.
    pub fn is_curved(&self, i: usize) -> bool {
        let error = self.rounding.errors.first().unwrap_or(&0.0);
        let least =
            f64::from(self.is_from_values()) * error.max(f64::EPSILON * self.point.value.abs());
        self.weight(i) > 0.0 && self.weight(i) * (SHORT * self.units[i]).powi(2) >= least
    }

    /// How far an eigenvalue here may be from its value at the stationary point.
    fn curvature_error(&self) -> f64 {
        let free = self.variables().filter(|&i| !self.context.hessian.held[i]);
        let sizes = free.map(|i| self.units[i] * self.newton.weights[i].sqrt());
        let (slope, size) = (self.scaled_slope(), sizes.fold(f64::INFINITY, f64::min));
        // A loose tolerance, or differences, leave a slope that would put in doubt what the probes settle.
        let is_loose = self.findings.shortfall <= Some(1.0) || self.context.is_estimated();
        let most = if is_loose {
            ESTIMATED_PROBE
        } else {
            f64::INFINITY
        };
        self.newton.rounding() + (THIRD_DERIVATIVE * slope / size).min(most)
    }

    /// Whether H − E is positive definite, where the diagonal E has each variable's own share of
    /// [`curvature_error`](Self::curvature_error). Among thousands of variables some are near zero by chance,
    /// and their large errors do not concern a soft direction that is spread over the others.
    fn exceeds_each_error(&mut self, least: f64) -> Result<bool, Error> {
        if !(least > self.newton.rounding() && self.context.gauss_newton.matrix.is_sparse()) {
            return Ok(false);
        }
        let change = THIRD_DERIVATIVE * self.scaled_slope();
        let error = |i: usize| match self.newton.weights[i] {
            weight if self.context.hessian.held[i] || weight == 0.0 => 0.0,
            weight => weight * self.newton.rounding() + change * weight.sqrt() / self.units[i],
        };
        let errors: Vec<f64> = self.variables().map(error).collect();
        // Inverse iteration finds the least vᵀHv/vᵀEv.
        self.aim_at_random(|_, i| errors[i].sqrt());
        if !(self.newton).solve(self.context, self.direction, f64::INFINITY)? {
            return Ok(false);
        }
        (self.newton).multiply(self.context, self.direction, self.scratch)?;
        Ok(dot(self.direction, self.scratch) > norm(&errors, self.direction).powi(2))
    }

    /// The largest slope of a free variable, over the root of its curvature.
    fn scaled_slope(&self) -> f64 {
        let free = self.variables().filter(|&i| !self.context.hessian.held[i]);
        let slope = |i: usize| self.point.gradient[i].abs() / self.newton.weights[i].sqrt();
        free.map(slope).fold(0.0, f64::max)
    }

    /// Four gradients: all variables at random, the softest direction both ways, and Newton's step.
    /// Two more if that step is beyond the tolerance, or the least curvature is soft.
    fn model_holds(&mut self) -> Result<bool, Error> {
        self.aim_at_random(|e, i| f64::from(!e.context.hessian.held[i]) * e.share_of(i, e.probe()));
        if self
            .agreeing_factor(ANY, Agreement::EachVariable)?
            .is_none()
        {
            return Ok(false);
        }
        let mut longest = 0.0_f64;
        for sign in [1.0, -1.0] {
            scaled(self.direction, sign, self.softest);
            match self.agreeing_factor(ANY, Agreement::Slope)? {
                Some(factor) => longest = longest.max(factor),
                None => return Ok(false),
            }
        }
        self.direction.copy_from_slice(self.step);
        let beyond = NEWTON_STEPS..=f64::INFINITY;
        let is_clear = self.findings.shortfall <= Some(1.0) && self.least_curvature > Some(SOFT);
        Ok(self.agreeing_factor(beyond, Agreement::Slope)?.is_some()
            && (is_clear || self.keeps_least_curvature(STRETCH * longest)?))
    }

    /// Whether the curvature along the softest direction, over at least ± `factor` times it, is the same after
    /// Newton's step. Beside the floor of a valley that bends, it is an artefact of being off the floor.
    fn keeps_least_curvature(&mut self, factor: f64) -> Result<bool, Error> {
        let Some(least) = self.least_curvature.filter(|_| factor > 0.0) else {
            return Ok(true);
        };
        let factor = factor.max(NEWTON_STEPS * self.length(self.step) / self.length(self.softest));
        let mut change = 0.0;
        for sign in [1.0, -1.0] {
            add_scaled(self.direction, self.step, sign * factor, self.softest);
            if !self.try_along(1.0)? {
                return Ok(false);
            }
            change += sign * dot(&self.trial.gradient, self.softest);
        }
        let predicted = 2.0 * factor * least * norm(&self.newton.weights, self.softest).powi(2);
        Ok((change - predicted).abs() < KANTOROVICH / NEWTON_STEPS * predicted)
    }

    /// The first multiple of the direction, beginning within `first`, over which the gradient changes
    /// as the Hessian predicts: zero if the direction leads nowhere, and `None` if no short one does.
    /// The shortest may fail by rounding alone.
    fn agreeing_factor(
        &mut self,
        first: RangeInclusive<f64>,
        agreement: Agreement,
    ) -> Result<Option<f64>, Error> {
        let share = |i: usize| self.direction[i].abs() / self.share_of(i, self.probe());
        let probing = self.variables().map(share).fold(0.0, f64::max).recip();
        let mut factor = probing.clamp(*first.start(), *first.end());
        loop {
            self.place_trial(factor);
            if !probing.is_finite() || self.trial.x == self.point.x {
                return Ok(Some(0.0));
            }
            if !self.context.evaluate(self.trial)? {
                return Ok(None);
            }
            if self.agrees(agreement)? {
                return Ok(Some(factor));
            }
            factor *= GROWTH;
            // A variable that may be only the rounding of zero is judged against 1.
            let is_short = |i: usize| {
                let unit = self.units[i].max(f64::from(self.point.x[i].abs() <= SHORT));
                (factor * self.direction[i]).abs() <= SHORT * unit
            };
            if !self.variables().all(is_short) {
                return Ok(None);
            }
        }
    }

    /// Turns the trial's point and gradient into their changes, with the prediction in the scratch.
    fn agrees(&mut self, agreement: Agreement) -> Result<bool, Error> {
        let (moved, changed) = (&mut self.trial.x, &mut self.trial.gradient);
        axpy(moved, -1.0, &self.point.x);
        axpy(changed, -1.0, &self.point.gradient);
        self.newton.multiply(self.context, moved, self.scratch)?;
        self.context.hessian.mask(changed);
        self.context.hessian.mask(self.scratch);
        let is_near = |found: f64, predicted: f64, size: f64| {
            (found - predicted).abs() < KANTOROVICH * size.max(predicted.abs())
        };
        Ok(match agreement {
            Agreement::Slope => is_near(dot(moved, changed), dot(moved, self.scratch), 0.0),
            Agreement::EachVariable => (0..moved.len()).all(|i| {
                let own = self.newton.own_curvature(self.context, i) * moved[i].abs();
                // A slope that has not changed at all is rounded, whatever was predicted.
                moved[i] == 0.0 || (changed[i] != 0.0 && is_near(changed[i], self.scratch[i], own))
            }),
        })
    }

    /// Follows negative curvature, if gradients confirm it. At a corner of the box it may leave the
    /// box, and then only the part of the Hessian that can lower f inside the box counts.
    fn is_saddle(&mut self, error: f64) -> Result<bool, Error> {
        if self.follows_negative_curvature()? {
            return Ok(true);
        }
        let sign = |i: usize| f64::from(!self.context.hessian.held[i]) * self.inward(i);
        let signs: Vec<f64> = self.variables().map(sign).collect();
        if signs.iter().all(|&sign| sign == 0.0) {
            return Ok(false);
        }
        self.context.hessian.drop_positive_couplings(|i| signs[i]);
        self.newton.factor(self.context, 0.0)?;
        // Whether a matrix is copositive is NP-hard to decide, so this sufficient test is the limit.
        let least = self.newton.softest(self.context, self.softest)?;
        self.least_curvature = least.filter(|&least| least >= -error);
        Ok(self.least_curvature.is_none() && self.follows_negative_curvature()?)
    }

    fn follows_negative_curvature(&mut self) -> Result<bool, Error> {
        let downhill = -dot(&self.point.gradient, self.softest).signum();
        // Units overstate a variable's scale where another has a large offset. The length over which
        // the curvature would change f by itself does not.
        let own = PROBE * self.point.value.abs().sqrt() / norm(&self.newton.weights, self.softest);
        for (sign, most) in [
            (1.0, f64::INFINITY),
            (-1.0, f64::INFINITY),
            (1.0, own.max(0.0)),
        ] {
            scaled(self.direction, sign * downhill, self.softest);
            if let Some(factor) = self.agreeing_factor(0.0..=most, Agreement::Slope)?
                && factor > 0.0
                && dot(&self.trial.x, self.scratch) < 0.0
                && self.try_along(factor)?
            {
                self.extrapolate()?;
                return Ok(true);
            }
        }
        Ok(false)
    }
}

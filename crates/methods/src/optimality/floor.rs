//! Newton's method from the trial, down to the floor of the valley that it is in.

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, difference, dot, norm_max, scale, scaled};

use super::rounding::rise_by_rounding;
use super::thresholds::{
    BEYOND, CLEAR, COARSE, GROWTH, MEASURABLE, MODERATE, MOST_HALVINGS, MOST_STEPS, RETURN, SHORT,
    SOFT, STRETCH,
};
use super::{Examination, Refutation};
use crate::problem::Point;

/// Where a descent ended, beside the point examined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Floor {
    Lower(Refutation),
    Level,
    /// Higher, by less than the Hessian resolves over that distance.
    Faint,
    Higher,
    NotFound,
    /// The function is not finite where the descent would begin.
    Outside,
}

impl Examination<'_, '_> {
    /// Descends on the hyperplane with this `normal`. A rise counts only if a free descent from there
    /// comes back towards the point, which one that is only off the floor does not.
    pub fn find_floor(&mut self, normal: &[f64]) -> Result<Floor, Error> {
        let floor = self.descend(normal)?;
        if floor != Floor::Higher {
            return Ok(floor);
        }
        let (higher, before) = (self.trial.clone(), self.advance_along(normal));
        let free = self.descend(&[])?;
        let comes_back = self.advance_along(normal) < RETURN * before;
        Ok(match free {
            Floor::Lower(_) => free,
            _ if comes_back => {
                *self.trial = higher;
                floor
            }
            Floor::Level => free,
            _ => Floor::NotFound,
        })
    }

    fn advance_along(&mut self, normal: &[f64]) -> f64 {
        difference(self.scratch, &self.trial.x, &self.point.x);
        dot(self.scratch, normal)
    }

    /// Descends on the hyperplane with this `normal`, or freely if that is empty.
    pub fn descend(&mut self, normal: &[f64]) -> Result<Floor, Error> {
        let (mut next, mut step) = (self.trial.clone(), self.trial.x.clone());
        let mut decrement = f64::INFINITY;
        self.descend_by_chords(normal, &mut step, &mut next)?;
        for _ in 0..MOST_STEPS {
            let (rise, noise) = self.rise();
            if rise <= noise {
                return self.judge_fall(-rise, noise);
            }
            decrement = self.newton_step(normal, &mut step)?;
            if !(decrement > rise / CLEAR) || !self.move_down(&step, &mut next)? {
                break;
            }
        }
        let (rise, noise) = self.rise();
        // Far along a floor, the variables' rounding may cost much more than it does at the point.
        let rounding = |i: usize| rise_by_rounding(self.newton.weights[i], self.trial.x[i]);
        let noise = self
            .variables()
            .map(rounding)
            .sum::<f64>()
            .min(COARSE * self.gain())
            .max(noise);
        difference(&mut step, &self.trial.x, &self.point.x);
        let stiffness: f64 = self
            .variables()
            .map(|i| self.weight(i) * step[i] * step[i])
            .sum();
        let resolved = if self.context.is_estimated() {
            SOFT
        } else {
            CLEAR * self.newton.rounding()
        };
        Ok(match rise {
            _ if rise <= MEASURABLE * noise => Floor::Level,
            _ if !(MEASURABLE * decrement <= rise) => Floor::NotFound,
            _ if rise < resolved * stiffness => Floor::Faint,
            _ => Floor::Higher,
        })
    }

    /// Takes steps with the last factor, for as long as each removes nearly all of the rise. Near a
    /// redundant minimum that reaches the floor with no new Hessian.
    fn descend_by_chords(
        &mut self,
        normal: &[f64],
        step: &mut [f64],
        next: &mut Point,
    ) -> Result<(), Error> {
        let (mut rise, noise) = self.rise();
        while rise > noise && self.context.hessian.is_matrix() && !self.context.is_estimated() {
            let is_solved = !self.step_by_factor(normal, step, 0.0)?.is_nan();
            (self.context).displace(&mut next.x, &self.trial.x, 1.0, step);
            if !is_solved || !self.context.evaluate(next)? {
                break;
            }
            let left = self.rounding.change(self.point, next).0;
            if !(left < rise / (STRETCH * STRETCH)) {
                break;
            }
            std::mem::swap(self.trial, next);
            rise = left;
        }
        Ok(())
    }

    /// How much higher the trial is than the point, and the least such change that can be measured.
    /// The errors are those at the point, and may be larger far from it.
    pub fn rise(&self) -> (f64, f64) {
        let (rise, noise) = self.rounding.change(self.point, self.trial);
        let distance = self.distance();
        (
            rise,
            noise * (GROWTH * distance).clamp(1.0, GROWTH) * (distance / BEYOND).max(1.0),
        )
    }

    /// A fall near by that the point's own gradient explains, as convexity would, is the error that
    /// the tolerance allows it, or that remains on the way to f = 0. Any other refutes it.
    fn judge_fall(&mut self, fall: f64, noise: f64) -> Result<Floor, Error> {
        difference(self.scratch, &self.trial.x, &self.point.x);
        let (allowed, distance) = (noise + 2.0 * self.decrement().abs(), self.distance());
        let is_convex = fall <= allowed + 2.0 * dot(&self.point.gradient, self.scratch).abs();
        let lost = f64::EPSILON * self.context.scales.start_value;
        let zero = (CLEAR * fall).min(lost).max(f64::EPSILON * lost);
        let is_excused = self.findings.shortfall <= Some(1.0) || self.point.value.abs() <= zero;
        if fall <= noise || (is_excused && (fall <= allowed || (is_convex && distance <= SHORT))) {
            return Ok(Floor::Level);
        }
        let is_near =
            distance <= MODERATE || self.least_curvature.is_some_and(|least| least < -SHORT);
        self.extrapolate()?;
        Ok(Floor::Lower(match is_convex {
            true if self.distance() <= MODERATE => Refutation::Refinement,
            true => Refutation::Slope,
            false if is_near => Refutation::Saddle,
            false => Refutation::Plateau,
        }))
    }

    /// Sets `step` to −H⁻¹(g − λ·normal), for the λ that keeps it on the hyperplane and the Hessian at the
    /// trial, shifted to be positive definite. Returns its decrement, or NaN if it was not found.
    fn newton_step(&mut self, normal: &[f64], step: &mut [f64]) -> Result<f64, Error> {
        self.prepare_newton(true)?;
        let least = f64::from(self.context.is_estimated()) * SOFT;
        match self.newton.factor(self.context, least) {
            Err(Error::Incompatible { .. }) => return Ok(f64::NAN),
            outcome => outcome?,
        }
        self.step_by_factor(normal, step, least)
    }

    /// The same with the factor at hand, which was shifted by at least `least`.
    fn step_by_factor(
        &mut self,
        normal: &[f64],
        step: &mut [f64],
        least: f64,
    ) -> Result<f64, Error> {
        let mut is_solved = if self.newton.shift > GROWTH * least.max(self.newton.rounding()) {
            // Leaving out the soft part would reverse the step along negative curvature.
            scaled(step, -1.0, &self.trial.gradient);
            self.newton.solve(self.context, step, f64::INFINITY)?
        } else {
            (self.newton).step(self.context, &self.trial.gradient, step, f64::INFINITY)?
        };
        // A variable with no curvature can keep the trial on the hyperplane at no cost.
        let is_idle = |i: usize| self.newton.weights[i] == 0.0 && self.trial.gradient[i] == 0.0;
        if !normal.is_empty() && !self.variables().any(|i| normal[i] != 0.0 && is_idle(i)) {
            scaled(self.scratch, norm_max(normal).recip(), normal);
            is_solved &= self
                .newton
                .solve(self.context, self.scratch, f64::INFINITY)?;
            let multiplier = dot(normal, step) / dot(normal, self.scratch);
            axpy(
                step,
                if multiplier.is_finite() {
                    -multiplier
                } else {
                    0.0
                },
                self.scratch,
            );
        }
        let decrement = dot(&self.trial.gradient, step).abs();
        scale(step, (2.0 * self.distance() / self.length(step)).min(1.0));
        Ok(if is_solved { decrement } else { f64::NAN })
    }

    /// Moves the trial by the first halving of `step` that lowers f.
    fn move_down(&mut self, step: &[f64], next: &mut Point) -> Result<bool, Error> {
        for share in (0..MOST_HALVINGS).map(|halvings| 0.5_f64.powi(halvings)) {
            (self.context).displace(&mut next.x, &self.trial.x, share, step);
            if self.context.evaluate(next)? && self.rounding.change(self.trial, next).0 < 0.0 {
                std::mem::swap(self.trial, next);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Doubles the way from the point to the trial for as long as f falls, by its values or else by its
    /// slope, so that a method goes on from well clear.
    pub fn extrapolate(&mut self) -> Result<(), Error> {
        self.measure_rounding()?;
        let (mut next, way) = (self.trial.clone(), &mut *self.scratch);
        for _ in 0..f64::MANTISSA_DIGITS {
            difference(way, &self.trial.x, &self.point.x);
            self.context.displace(&mut next.x, &self.trial.x, 1.0, way);
            if next.x == self.trial.x || !self.context.evaluate(&mut next)? {
                break;
            }
            let (rise, noise) = self.rounding.change(self.trial, &next);
            if !(rise < -noise || (rise <= noise && dot(&next.gradient, way) < 0.0)) {
                break;
            }
            std::mem::swap(self.trial, &mut next);
        }
        Ok(())
    }
}

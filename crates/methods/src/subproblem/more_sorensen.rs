//! The trust-region subproblem by factorisations, after Moré and Sorensen (1983).

use fastrand::Rng;
use talweg_ad::Error;
use talweg_linalg::vector::{axpy, dot, scale, scaled};

use super::{Hessian, Region};
use crate::problem::refill;

const MOST_FACTORISATIONS: usize = 80;
/// A shift that lifts a Hessian singular to rounding, as a share of its diagonal.
const LIFT: f64 = 1e-13;

/// Minimises gᵀp + ½pᵀHp subject to pᵀWp ≤ Δ², over the variables that are not held.
///
/// The answer solves (H + λW)p = −g for a λ ≥ 0 that makes H + λW positive semidefinite, with p on
/// the edge unless λ = 0. In the hard case no such λ reaches the edge, and a direction of least
/// curvature makes up the distance.
#[derive(Default)]
pub(crate) struct MoreSorensen {
    /// A direction of least curvature.
    soft: Vec<f64>,
    scratch: Vec<f64>,
    /// The last λ, where the next search starts.
    shift: f64,
}

fn inner(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    weights
        .iter()
        .zip(a)
        .zip(b)
        .map(|((w, a), b)| w * a * b)
        .sum()
}

pub(crate) fn norm(weights: &[f64], v: &[f64]) -> f64 {
    inner(weights, v, v).sqrt()
}

impl MoreSorensen {
    pub fn reset(&mut self) {
        self.shift = 0.0;
    }

    /// Sets `step` to the Newton step, and tells whether the Hessian is convex enough to have one.
    pub fn newton(
        hessian: &mut Hessian,
        gradient: &[f64],
        step: &mut [f64],
    ) -> Result<bool, Error> {
        let free = (0..step.len()).filter(|&i| !hessian.held[i]);
        if free.into_iter().any(|i| hessian.diagonal[i] <= 0.0) {
            return Ok(false);
        }
        let convex = hessian.factor(0.0, &[])? || hessian.factor_by_scaling(LIFT)?;
        if convex {
            scaled(step, -1.0, gradient);
            hessian.solve(step);
        }
        Ok(convex)
    }

    /// Solves to this relative `accuracy` in the step's length or, in the hard case, in its value.
    pub fn solve(
        &mut self,
        hessian: &mut Hessian,
        gradient: &[f64],
        region: Region<'_>,
        accuracy: f64,
        step: &mut [f64],
    ) -> Result<(), Error> {
        let Region { weights, radius } = region;
        refill(&mut self.scratch, step.len(), 0.0);
        let (mut lower, mut upper, mut pull) = (0.0_f64, f64::INFINITY, 0.0);
        let mut stiffest = 0.0_f64;
        for i in (0..step.len()).filter(|&i| !hessian.held[i]) {
            lower = lower.max(-hessian.diagonal[i] / weights[i]);
            stiffest = stiffest.max(hessian.scaling[i] / weights[i]);
            pull += gradient[i] / weights[i] * gradient[i];
        }
        // At this shift a Hessian of zero would reach the edge.
        let pull = pull.sqrt() / radius;

        let convex = Self::newton(hessian, gradient, step)?;
        let mut shift = self.shift.max(1.1 * lower);
        if convex {
            let length = norm(weights, step);
            if length <= radius * (1.0 + accuracy) {
                return Ok(());
            }
            (shift, upper) = (self.correction(hessian, region, step, length), pull);
        } else {
            step.fill(0.0);
        }
        self.soft.clear();

        for _ in 0..MOST_FACTORISATIONS {
            if !(lower < shift && shift <= upper) {
                shift = match upper.is_finite() {
                    true => (lower.sqrt() * upper.sqrt()).max(lower + 1e-3 * (upper - lower)),
                    false => (4.0 * lower).max(pull).max(LIFT * stiffest),
                };
            }
            if !hessian.factor(shift, weights)? {
                lower = shift;
                continue;
            }
            self.shift = shift;
            scaled(step, -1.0, gradient);
            hessian.solve(step);
            let length = norm(weights, step);
            if (length - radius).abs() <= accuracy * radius {
                return Ok(());
            }
            let next = shift + self.correction(hessian, region, step, length);
            if !(length < radius) {
                (lower, shift) = (shift, next);
                continue;
            }
            upper = shift;
            if !convex {
                let curvature = self.find_soft_direction(hessian, weights);
                lower = lower.max(shift - curvature);
                let reach = reach_edge(region, step, &self.soft, length);
                let value = shift * radius * radius - dot(gradient, step);
                if reach * reach * curvature <= accuracy * value || upper - lower <= 1e-15 * upper {
                    axpy(step, reach, &self.soft);
                    return Ok(());
                }
                // A Hessian that is only singular gives no reason to go to the edge.
                if lower <= 0.0 && shift * radius * radius <= -accuracy * dot(gradient, step) {
                    return Ok(());
                }
            }
            shift = next.max(lower + 0.02 * (upper - lower));
        }
        let length = norm(weights, step);
        if length > radius {
            scale(step, radius / length);
        }
        Ok(())
    }

    /// Newton's step in λ for 1/‖p(λ)‖ = 1/Δ, which is nearly linear in λ.
    fn correction(
        &mut self,
        hessian: &mut Hessian,
        region: Region<'_>,
        step: &[f64],
        length: f64,
    ) -> f64 {
        for ((scratch, weight), step) in self.scratch.iter_mut().zip(region.weights).zip(step) {
            *scratch = weight * (step / length);
        }
        hessian.solve(&mut self.scratch);
        length / inner(region.weights, step, &self.scratch) * (length / region.radius - 1.0)
    }

    /// Improves the soft direction z by inverse iteration, and returns zᵀ(H + λW)z for ‖z‖ = 1.
    fn find_soft_direction(&mut self, hessian: &mut Hessian, weights: &[f64]) -> f64 {
        if self.soft.is_empty() {
            let mut rng = Rng::with_seed(1983);
            (self.soft).extend(
                weights
                    .iter()
                    .map(|weight| (rng.f64() + 0.1).copysign(rng.f64() - 0.5) / weight.sqrt()),
            );
        }
        let mut curvature = f64::INFINITY;
        for _ in 0..3 {
            for ((scratch, weight), soft) in self.scratch.iter_mut().zip(weights).zip(&self.soft) {
                *scratch = weight * soft;
            }
            hessian.solve(&mut self.scratch);
            let length = norm(weights, &self.scratch);
            curvature = inner(weights, &self.scratch, &self.soft) / length / length;
            scaled(&mut self.soft, 1.0 / length, &self.scratch);
        }
        curvature
    }
}

/// The shorter τ for which `step + τ·unit` is on the edge.
fn reach_edge(region: Region<'_>, step: &[f64], unit: &[f64], length: f64) -> f64 {
    let along = inner(region.weights, step, unit);
    let room = (region.radius - length) * (region.radius + length);
    room / (along + (along * along + room).sqrt().copysign(along))
}

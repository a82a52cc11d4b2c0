//! Newton's step, for where the Gauss–Newton model is not enough.
//!
//! The Hessian is JᵀJ + Σ rᵢ∇²rᵢ. Conjugate gradients, preconditioned by the factor of JᵀJ that is
//! already at hand, need one product with the second term for each direction in which it matters,
//! so that term is never formed.

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, blend, dot, scaled};

use super::evaluator::Evaluator;
use super::local::LocalModel;

const MAX_PRODUCTS: usize = 30;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Solved {
    /// The step minimises the damped model, and lowers it by this much.
    Minimum(f64),
    /// The step lowers the model by this much, but ran out of products or of room.
    Partly(f64),
    /// The model has this curvature, which is not positive, along `direction`.
    Concave(f64),
    /// There are no second derivatives here.
    Unavailable,
}

/// The region ‖d∘u‖ ≤ radius.
#[derive(Clone, Copy)]
pub(crate) struct Region<'a> {
    pub scales: &'a [f64],
    pub radius: f64,
}

impl Region<'_> {
    /// The multiple of `p` that takes `u` to the edge.
    fn reach(&self, u: &[f64], p: &[f64]) -> f64 {
        let (mut uu, mut up, mut pp) = (0.0, 0.0, 0.0);
        for ((d, u), p) in self.scales.iter().zip(u).zip(p) {
            let (u, p) = (d * u / self.radius, d * p / self.radius);
            (uu, up, pp) = (uu + u * u, up + u * p, pp + p * p);
        }
        ((up * up + pp * (1.0 - uu).max(0.0)).sqrt() - up) / pp
    }
}

/// Buffers that are allocated when they are first needed.
#[derive(Default)]
pub(crate) struct Newton {
    /// The residuals that weigh the second derivatives. Set by the caller.
    pub residuals: Vec<f64>,
    /// The right-hand side. Set by the caller, and overwritten.
    pub rhs: Vec<f64>,
    pub step: Vec<f64>,
    pub direction: Vec<f64>,
    product: Vec<f64>,
    image: Vec<f64>,
}

impl Newton {
    /// Weighs the second derivatives by the residuals as they are, which gives the Hessian itself.
    pub fn use_current_residuals(&mut self, model: &LocalModel) {
        self.residuals.resize(model.target.len(), 0.0);
        scaled(&mut self.residuals, -1.0, &model.target);
    }

    /// Solves with the damping that `model` has factorised, until what is left to gain is under
    /// `tolerance` times what has been gained. Within a `region`, negative curvature leads to its
    /// edge.
    pub fn solve(
        &mut self,
        model: &mut LocalModel,
        evaluator: &mut Evaluator<'_>,
        x: &[f64],
        tolerance: f64,
        region: Option<Region<'_>>,
    ) -> Result<Solved, Error> {
        for buffer in [&mut self.step, &mut self.direction] {
            buffer.clear();
            buffer.resize(x.len(), 0.0);
        }
        self.image.resize(self.residuals.len(), 0.0);
        for (rhs, weight) in self.rhs.iter_mut().zip(&model.weights) {
            *rhs = if weight.is_finite() { *rhs } else { 0.0 };
        }
        let (mut previous, mut decrease) = (f64::INFINITY, 0.0);
        for _ in 0..MAX_PRODUCTS {
            self.product.clone_from(&self.rhs);
            model.precondition(&mut self.product);
            let remaining = dot(&self.rhs, &self.product);
            if remaining <= tolerance * decrease {
                return Ok(Solved::Minimum(decrease));
            }
            blend(
                &mut self.direction,
                1.0,
                &self.product,
                remaining / previous,
            );
            let outputs = (&mut self.image[..], &mut self.product[..]);
            if !model.hessian_vector(evaluator, x, &self.residuals, &self.direction, outputs)? {
                return Ok(Solved::Unavailable);
            }
            for (j, weight) in model
                .weights
                .iter()
                .enumerate()
                .filter(|(_, w)| w.is_finite())
            {
                self.product[j] += weight * self.direction[j];
            }
            let curvature = dot(&self.direction, &self.product);
            let slope = dot(&self.rhs, &self.direction);
            let best = if curvature > 0.0 {
                slope / curvature
            } else {
                f64::INFINITY
            };
            let length = region.map_or(best, |region| {
                best.min(region.reach(&self.step, &self.direction))
            });
            if !length.is_finite() {
                return Ok(Solved::Concave(curvature));
            }
            axpy(&mut self.step, length, &self.direction);
            decrease += length * (2.0 * slope - length * curvature);
            if length < best {
                break;
            }
            axpy(&mut self.rhs, -length, &self.product);
            previous = remaining;
        }
        Ok(Solved::Partly(decrease))
    }
}

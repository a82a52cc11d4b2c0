//! Solves H·p = b from products with H alone.

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, blend, dot, norm2, scale};

use crate::problem::refill;

/// A symmetric matrix H, known by its products, and a positive definite approximation M of it.
/// Both give zero for a variable that is held.
pub(crate) trait Operator {
    /// out = H·v.
    fn multiply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Error>;

    /// Overwrites `v` with M⁻¹·v.
    fn precondition(&mut self, v: &mut [f64]);
}

/// The region pᵀ·diag(weights)·p ≤ radius². Empty weights stand for the identity.
#[derive(Clone, Copy)]
pub(crate) struct Region<'a> {
    pub weights: &'a [f64],
    pub radius: f64,
}

impl Region<'_> {
    pub const WHOLE_SPACE: Self = Self::ball(f64::INFINITY);

    pub const fn ball(radius: f64) -> Self {
        Self {
            weights: &[],
            radius,
        }
    }

    /// The τ ≥ 0 that takes p + τ·d to the edge.
    fn reach(&self, p: &[f64], d: &[f64]) -> f64 {
        if self.radius.is_infinite() {
            return f64::INFINITY;
        }
        let (mut pp, mut pd, mut dd) = (0.0, 0.0, 0.0);
        let (per_radius, per_length) = (self.radius.recip(), norm2(d).recip());
        for (i, (p, d)) in p.iter().zip(d).enumerate() {
            let (weight, p, d) = (
                self.weights.get(i).unwrap_or(&1.0),
                p * per_radius,
                d * per_length,
            );
            (pp, pd, dd) = (
                pp + weight * p * p,
                pd + weight * p * d,
                dd + weight * d * d,
            );
        }
        ((pd * pd + dd * (1.0 - pp).max(0.0)).sqrt() - pd) / dd * self.radius * per_length
    }
}

/// When to end: once √(rᵀM⁻¹r) has shrunk by `tolerance`, or after so many `iterations`.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub tolerance: f64,
    pub iterations: usize,
}

impl Effort {
    /// For a truncated Newton step: rough while the gradient is near its first size, and tighter as
    /// it shrinks (Nocedal and Wright, algorithm 7.1).
    pub fn truncated(gradient: &[f64], first_size: f64) -> Self {
        Self {
            tolerance: (norm2(gradient) / first_size).sqrt().clamp(1e-4, 0.1),
            iterations: 10 + 2 * gradient.len().min(2_500),
        }
    }
}

/// Why the iteration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Solved,
    OutOfIterations,
    /// The solution reached the edge of the region.
    Edge,
    /// The curvature along the last direction is negative, lost in rounding, or not finite.
    NotConvex,
}

/// Preconditioned conjugate gradients from p = 0, cut short at a region's edge (Steihaug, 1983).
#[derive(Default)]
pub(crate) struct ConjugateGradients {
    residual: Vec<f64>,
    product: Vec<f64>,
    /// The last search direction.
    pub direction: Vec<f64>,
    /// 2bᵀp − pᵀHp, for the last solution p.
    pub decrease: f64,
}

impl ConjugateGradients {
    /// Overwrites `rhs` with the solution. Without positive curvature it goes on to the edge of a
    /// finite region, and otherwise stops where it is.
    pub fn solve(
        &mut self,
        operator: &mut dyn Operator,
        rhs: &mut [f64],
        effort: Effort,
        region: Region<'_>,
    ) -> Result<Halt, Error> {
        self.decrease = 0.0;
        let size = norm2(rhs);
        if !size.is_normal() {
            return Ok(Halt::Solved);
        }
        // A unit right-hand side keeps the squares in range whatever the scale of f.
        rhs.clone_into(&mut self.residual);
        scale(&mut self.residual, size.recip());
        refill(&mut self.direction, rhs.len(), 0.0);
        rhs.fill(0.0);

        let (mut first, mut previous, mut stiffest) = (None, f64::INFINITY, 0.0_f64);
        // dᵀMd, which follows a recurrence since each residual is orthogonal to the last direction.
        let mut length = 0.0;
        for _ in 0..effort.iterations {
            self.product.clone_from(&self.residual);
            operator.precondition(&mut self.product);
            let remaining = dot(&self.residual, &self.product);
            if remaining <= effort.tolerance.powi(2) * *first.get_or_insert(remaining) {
                return Ok(Halt::Solved);
            }
            let beta = remaining / std::mem::replace(&mut previous, remaining);
            blend(&mut self.direction, 1.0, &self.product, beta);
            length = remaining + beta * beta * length;
            operator.multiply(&self.direction, &mut self.product)?;

            let curvature = dot(&self.direction, &self.product);
            stiffest = stiffest.max((curvature / length).abs());
            let is_convex =
                curvature / length > 4.0 * f64::EPSILON * stiffest && curvature.is_finite();
            let best = if is_convex {
                remaining / curvature
            } else {
                f64::INFINITY
            };
            let step = best.min(region.reach(rhs, &self.direction) / size);
            if step.is_finite() {
                axpy(rhs, step * size, &self.direction);
                self.decrease += step * size * size * (2.0 * remaining - step * curvature);
            }
            if !is_convex || step < best {
                return Ok(if is_convex {
                    Halt::Edge
                } else {
                    Halt::NotConvex
                });
            }
            axpy(&mut self.residual, -step, &self.product);
        }
        Ok(Halt::OutOfIterations)
    }
}

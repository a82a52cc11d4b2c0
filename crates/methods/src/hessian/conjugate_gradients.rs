//! Solves H·p = b from products with H alone.

use talweg_ad::{Differentiable, Error};
use talweg_linalg::vector::{axpy, blend, dot, norm2, scale};

use super::{Hessian, refill};

/// Conjugate gradients from p = 0, cut short at a trust region's edge as Steihaug (1983) does.
#[derive(Default)]
pub(crate) struct ConjugateGradients {
    residual: Vec<f64>,
    /// The last search direction.
    pub direction: Vec<f64>,
    product: Vec<f64>,
    /// A diagonal that is added to H, unless it is empty.
    pub damping: Vec<f64>,
    /// The unit in which each variable is measured, unless it is empty.
    units: Vec<f64>,
    stretched: Vec<f64>,
}

/// Why the iteration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Solved,
    OutOfIterations,
    /// The solution reached the radius.
    Edge,
    /// The curvature along the last direction is negative beyond rounding.
    Negative,
    /// The curvature along the last direction is zero to rounding, or not finite.
    Flat,
}

impl ConjugateGradients {
    /// A solver that works in these units. Right-hand sides and solutions stay in the user's.
    pub fn in_units(units: Vec<f64>) -> Self {
        Self {
            units,
            ..Self::default()
        }
    }

    /// The tolerance and the most iterations for a truncated Newton step: rough while the gradient
    /// `rhs` is near its first size, and tighter as it shrinks.
    pub fn effort(rhs: &[f64], first_size: f64) -> (f64, usize) {
        let tolerance = (norm2(rhs) / first_size).sqrt().clamp(1e-4, 0.1);
        (tolerance, 10 + 2 * rhs.len().min(2_500))
    }

    /// Overwrites `rhs` with the solution over the variables that are not held. It ends when the
    /// residual has shrunk by `tolerance`. Without positive curvature it goes on to the edge if
    /// `radius` is finite, and otherwise stops where it is.
    pub fn solve(
        &mut self,
        hessian: &Hessian,
        function: &mut dyn Differentiable,
        rhs: &mut [f64],
        effort: (f64, usize),
        radius: f64,
    ) -> Result<Halt, Error> {
        stretch(rhs, &self.units);
        let halt = self.iterate(hessian, function, rhs, effort, radius);
        stretch(rhs, &self.units);
        halt
    }

    fn iterate(
        &mut self,
        hessian: &Hessian,
        function: &mut dyn Differentiable,
        rhs: &mut [f64],
        (tolerance, iterations): (f64, usize),
        radius: f64,
    ) -> Result<Halt, Error> {
        hessian.mask(rhs);
        let size = norm2(rhs);
        if !size.is_normal() {
            return Ok(Halt::Solved);
        }
        // A unit right-hand side keeps the squares in range whatever the scale of f.
        self.residual.clear();
        self.residual.extend(rhs.iter().map(|entry| entry / size));
        self.direction.clone_from(&self.residual);
        refill(&mut self.product, rhs.len(), 0.0);
        rhs.fill(0.0);

        let (mut squares, mut stiffest) = (1.0, 0.0_f64);
        for _ in 0..iterations {
            self.multiply(hessian, function)?;
            let curvature = dot(&self.direction, &self.product);
            let rayleigh = curvature / dot(&self.direction, &self.direction);
            stiffest = stiffest.max(rayleigh.abs());
            if !(rayleigh > 1e-15 * stiffest && rayleigh.is_finite()) {
                if radius.is_finite() {
                    self.go_to_edge(rhs, radius);
                }
                let negative = rayleigh < -1e-9 * stiffest;
                return Ok(if negative { Halt::Negative } else { Halt::Flat });
            }
            let step = squares / curvature;
            axpy(rhs, step * size, &self.direction);
            if radius.is_finite() && norm2(rhs) >= radius {
                self.go_back_to_edge(rhs, step * size, radius);
                return Ok(Halt::Edge);
            }
            axpy(&mut self.residual, -step, &self.product);
            let before = std::mem::replace(&mut squares, dot(&self.residual, &self.residual));
            if squares <= tolerance * tolerance {
                return Ok(Halt::Solved);
            }
            blend(&mut self.direction, 1.0, &self.residual, squares / before);
        }
        Ok(Halt::OutOfIterations)
    }

    /// Sets the product to the damped matrix times the direction.
    fn multiply(
        &mut self,
        hessian: &Hessian,
        function: &mut dyn Differentiable,
    ) -> Result<(), Error> {
        if self.units.is_empty() {
            hessian.multiply(function, &self.direction, &mut self.product)?;
        } else {
            self.stretched.clone_from(&self.direction);
            stretch(&mut self.stretched, &self.units);
            hessian.multiply(function, &self.stretched, &mut self.product)?;
            stretch(&mut self.product, &self.units);
        }
        let added = self.damping.iter().zip(&self.direction);
        for (product, (damping, direction)) in self.product.iter_mut().zip(added) {
            *product += damping * direction;
        }
        hessian.mask(&mut self.product);
        Ok(())
    }

    /// The last solve's residual, as a share of its right-hand side.
    pub fn remaining(&self) -> f64 {
        norm2(&self.residual)
    }

    fn go_back_to_edge(&mut self, p: &mut [f64], last_step: f64, radius: f64) {
        axpy(p, -last_step, &self.direction);
        // Taking back a step far longer than the radius leaves only rounding.
        if !(norm2(p) < radius) {
            p.fill(0.0);
        }
        self.go_to_edge(p, radius);
    }

    /// Moves `p` forward along the direction until ‖p‖ = radius.
    fn go_to_edge(&mut self, p: &mut [f64], radius: f64) {
        let length = norm2(&self.direction);
        scale(&mut self.direction, 1.0 / length);
        let along = dot(p, &self.direction) / radius;
        let room = (1.0 - (norm2(p) / radius).powi(2)).max(0.0);
        let step = (along * along + room).sqrt() - along;
        axpy(p, step * radius, &self.direction);
    }
}

fn stretch(v: &mut [f64], units: &[f64]) {
    v.iter_mut().zip(units).for_each(|(v, unit)| *v *= unit);
}

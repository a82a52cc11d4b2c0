//! What kind of matrix the Hessian is, and where it is softest.

use fastrand::Rng;
use talweg_ad::Error;
use talweg_linalg::vector::{dot, norm_max, scale, scaled};

use super::Judge;
use crate::hessian::Halt;
use crate::{Context, Point};

/// Eigenvalues of the Hessian scaled to a unit diagonal count as zero below this.
const SINGULAR: f64 = 1e-13;
/// Shifts that are tried in turn until the scaled Hessian is positive definite.
const SHIFTS: [f64; 11] = [
    1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.5, 10.0, 1e3, 1e9,
];
/// A negative eigenvalue smaller than this may come from the point's error or from differencing,
/// so values of f have the last word.
const FAINT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Regular,
    Singular,
    /// Singular, or indefinite by a hair.
    Faint,
    Indefinite,
}

impl Shape {
    pub fn is_convex(self) -> bool {
        self != Self::Indefinite
    }
}

impl Judge {
    /// Sets each variable's weight: its curvature, or zero where that is unknown or nil.
    pub(super) fn find_weights(
        &mut self,
        context: &mut Context<'_>,
        rng: &mut Rng,
    ) -> Result<(), Error> {
        let hessian = &mut *context.hessian;
        self.weights.clear();
        if hessian.is_matrix() {
            let rows = hessian.scaling.iter().zip(&hessian.broken);
            (self.weights).extend(rows.map(|(&weight, &broken)| if broken { 0.0 } else { weight }));
            return Ok(());
        }
        self.direction.fill_with(|| 2.0 * rng.f64() - 1.0);
        hessian.multiply(context.function, &self.direction, &mut self.scratch)?;
        let size = |entry: &f64| if entry.is_finite() { entry.abs() } else { 0.0 };
        self.weights.extend(self.scratch.iter().map(size));
        Ok(())
    }

    /// Finds the Hessian's shape and the Newton step, which is damped along soft directions.
    pub(super) fn classify(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        rng: &mut Rng,
    ) -> Result<Shape, Error> {
        let shape = if context.hessian.is_matrix() {
            self.classify_matrix(context)?
        } else {
            self.classify_by_products(context, rng)?
        };
        let mut step = std::mem::take(&mut self.step);
        scaled(&mut step, -1.0, &point.gradient);
        let solved = self.solve(context, &mut step);
        self.step = step;
        solved.map(|()| shape)
    }

    fn classify_matrix(&mut self, context: &mut Context<'_>) -> Result<Shape, Error> {
        // Taking the margin off overstates the step, which errs on the safe side.
        if context.hessian.factor(-SINGULAR, &self.weights)? {
            return Ok(Shape::Regular);
        }
        for shift in SHIFTS {
            if context.hessian.factor(shift, &self.weights)? {
                return Ok(match shift {
                    _ if shift == SHIFTS[0] => Shape::Singular,
                    ..=FAINT => Shape::Faint,
                    _ => Shape::Indefinite,
                });
            }
        }
        Err(Error::incompatible(
            "the Hessian",
            "its entries are too large to factorise; rescale the function",
        ))
    }

    /// Conjugate gradients on a random right-hand side meet any marked negative curvature early.
    fn classify_by_products(
        &mut self,
        context: &mut Context<'_>,
        rng: &mut Rng,
    ) -> Result<Shape, Error> {
        self.scratch.fill_with(|| 2.0 * rng.f64() - 1.0);
        let halt = self.products.solve(
            context.hessian,
            context.function,
            &mut self.scratch,
            (1e-6, 60),
            f64::INFINITY,
        )?;
        Ok(match halt {
            Halt::Negative | Halt::Flat => {
                self.direction.copy_from_slice(&self.products.direction);
                if halt == Halt::Flat {
                    Shape::Singular
                } else {
                    Shape::Faint
                }
            }
            _ => Shape::Regular,
        })
    }

    /// Overwrites `rhs` with H⁻¹·rhs, damped as the Newton step is.
    pub(super) fn solve(
        &mut self,
        context: &mut Context<'_>,
        rhs: &mut [f64],
    ) -> Result<(), Error> {
        if context.hessian.is_matrix() {
            context.hessian.solve(rhs);
            return Ok(());
        }
        context.hessian.mask(rhs);
        let size = norm_max(rhs);
        // The effort is in proportion to the run's own.
        let effort = (1e-4, context.iteration.max(200));
        let (hessian, function) = (&*context.hessian, &mut *context.function);
        let halt = self
            .products
            .solve(hessian, function, rhs, effort, f64::INFINITY)?;
        if halt != Halt::Solved && norm_max(rhs) == 0.0 {
            // There is no positive curvature even along the gradient: use the typical size of H.
            let direction = &self.products.direction;
            let stiffness = norm_max(&self.weights);
            scaled(rhs, size / norm_max(direction) / stiffness, direction);
        }
        Ok(())
    }

    /// Sets the direction to a random one of least curvature, by inverse iteration.
    pub(super) fn find_soft_direction(
        &mut self,
        context: &mut Context<'_>,
        shape: Shape,
        rng: &mut Rng,
    ) -> Result<(), Error> {
        if !context.hessian.is_matrix() {
            return Ok(());
        }
        for (entry, &weight) in self.direction.iter_mut().zip(&self.weights) {
            let random = 2.0 * rng.f64() - 1.0;
            *entry = if weight > 0.0 {
                random / weight.sqrt()
            } else {
                0.0
            };
        }
        for round in 1..=40 {
            for (entry, weight) in self.direction.iter_mut().zip(&self.weights) {
                *entry *= weight;
            }
            context.hessian.solve(&mut self.direction);
            let size = norm_max(&self.direction);
            scale(&mut self.direction, 1.0 / size);
            if round < 3 {
                continue;
            }
            (context.hessian).multiply(context.function, &self.direction, &mut self.scratch)?;
            if shape == Shape::Singular || dot(&self.direction, &self.scratch) < 0.0 {
                break;
            }
        }
        Ok(())
    }
}

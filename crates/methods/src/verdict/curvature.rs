//! What kind of matrix the Hessian is, and where it is softest.

use fastrand::Rng;
use talweg_ad::Error;
use talweg_linalg::vector::{dot, norm_max, norm2, scale, scaled};

use super::{Judge, Urgency};
use crate::hessian::Halt;
use crate::random::about_one;
use crate::{Context, Point};

/// Eigenvalues of the Hessian scaled to a unit diagonal count as zero below this.
const SINGULAR: f64 = 1e-13;
/// Conjugate gradients cannot resolve eigenvalues below this, and stray along their vectors once
/// the gradient is down to rounding.
const PRODUCT_DAMPING: f64 = 1e-8;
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
        // Each row's size stands in for its diagonal entry.
        self.weights.resize(self.direction.len(), 0.0);
        for _ in 0..3 {
            self.direction.fill_with(|| about_one(rng));
            hessian.multiply(context.function, &self.direction, &mut self.scratch)?;
            for (weight, entry) in self
                .weights
                .iter_mut()
                .zip(&self.scratch)
                .filter(|(_, entry)| entry.is_finite())
            {
                *weight = weight.max(entry.abs());
            }
        }
        Ok(())
    }

    /// Finds the Hessian's shape and the Newton step, which is damped along soft directions. `None`
    /// if the step is not known to be short.
    pub(super) fn classify(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        urgency: Urgency,
        rng: &mut Rng,
    ) -> Result<Option<Shape>, Error> {
        scaled(&mut self.step, -1.0, &point.gradient);
        if context.hessian.is_matrix() {
            let shape = self.classify_matrix(context)?;
            context.hessian.solve(&mut self.step);
            return Ok(Some(shape));
        }
        if !self.find_step_by_products(context, point, urgency)? {
            return Ok(None);
        }
        self.classify_by_products(context, 60, rng).map(Some)
    }

    /// Products are dear, so unless the run can go no further, this gives up once the step is clearly
    /// too long.
    fn find_step_by_products(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        urgency: Urgency,
    ) -> Result<bool, Error> {
        self.products.damping.clear();
        if urgency != Urgency::Routine {
            self.products
                .damping
                .extend(self.weights.iter().map(|weight| PRODUCT_DAMPING * weight));
        }
        for (i, allowed) in self.scratch.iter_mut().enumerate() {
            *allowed = context.scales.tolerance(i, point.x[i]);
        }
        let radius = match urgency {
            Urgency::Routine | Urgency::Level => {
                100.0 * norm2(&self.scratch).max(f64::MIN_POSITIVE)
            }
            Urgency::Pressing | Urgency::DeadEnd => f64::INFINITY,
        };
        let mut step = std::mem::take(&mut self.step);
        let halt = self.solve(context, &mut step, radius);
        // A variable that is far softer than the rest is lost in the solve's residual.
        for i in (0..step.len()).filter(|&i| !context.hessian.held[i]) {
            let alone = -point.gradient[i] / self.weights[i];
            step[i] = if alone.abs() > 10.0 * step[i].abs() {
                alone
            } else {
                step[i]
            };
        }
        self.step = step;
        Ok(match halt? {
            Halt::Edge => false,
            Halt::OutOfIterations => self.products.remaining() < 1e-2,
            _ => true,
        })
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

    /// Takes a longer look at a Hessian that a few products left open. An eigenvalue shows after some
    /// √(the spectrum's width / itself) of them.
    pub(super) fn settle_shape(
        &mut self,
        context: &mut Context<'_>,
        shape: Shape,
        rng: &mut Rng,
    ) -> Result<Shape, Error> {
        if !self.is_shape_open {
            return Ok(shape);
        }
        let most_products = context.iteration.clamp(400, 2_000);
        self.classify_by_products(context, most_products, rng)
    }

    /// Conjugate gradients on a random right-hand side cannot finish without meeting any negative
    /// curvature that there is.
    fn classify_by_products(
        &mut self,
        context: &mut Context<'_>,
        most_products: usize,
        rng: &mut Rng,
    ) -> Result<Shape, Error> {
        self.scratch.fill_with(|| 2.0 * rng.f64() - 1.0);

        let halt = self.products.solve(
            context.hessian,
            context.function,
            &mut self.scratch,
            (1e-6, most_products),
            f64::INFINITY,
        )?;
        self.is_shape_open = halt == Halt::OutOfIterations;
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

    /// Overwrites `rhs` with H⁻¹·rhs, damped as the Newton step is. A solve by products stops at `radius`.
    pub(super) fn solve(
        &mut self,
        context: &mut Context<'_>,
        rhs: &mut [f64],
        radius: f64,
    ) -> Result<Halt, Error> {
        if context.hessian.is_matrix() {
            context.hessian.solve(rhs);
            return Ok(Halt::Solved);
        }
        context.hessian.mask(rhs);
        let size = norm_max(rhs);
        // The effort is in proportion to the run's own.
        let effort = (1e-8, context.iteration.max(200));
        let (hessian, function) = (&*context.hessian, &mut *context.function);
        let halt = self
            .products
            .solve(hessian, function, rhs, effort, radius)?;
        if halt != Halt::Solved && norm_max(rhs) == 0.0 {
            // There is no positive curvature even along the gradient: use the typical size of H.
            let direction = &self.products.direction;
            let stiffness = norm_max(&self.weights);
            scaled(rhs, size / norm_max(direction) / stiffness, direction);
        }
        Ok(halt)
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

use talweg_ad::Error;
use talweg_linalg::vector::{add_scaled, blend, dot, norm2, scaled};

use crate::problem::Point;
use crate::run::{Method, Step, Stepper};
use crate::subproblem::Context;

const NAME: &str = "linear CG";

/// The conjugate gradient method of Hestenes and Stiefel (1952) for a quadratic with Hessian Q:
/// d = −g + (gᵀg/g₋ᵀg₋)·d₋, and the step is −gᵀd/dᵀQd.
///
/// An iteration costs a gradient and a Hessian-vector product, and in exact arithmetic it ends within
/// as many iterations as Q has distinct eigenvalues. It takes no step rule, since its step is exact.
/// Choose it for a strictly convex quadratic; for any other function use
/// [`ConjugateGradient`](crate::ConjugateGradient).
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct LinearCg;

impl LinearCg {
    /// It has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Method for LinearCg {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let zeros = || vec![0.0; start.len()];
        Ok(Box::new(Recurrence {
            direction: zeros(),
            product: zeros(),
            is_fresh: true,
        }))
    }
}

struct Recurrence {
    direction: Vec<f64>,
    product: Vec<f64>,
    is_fresh: bool,
}

impl Stepper for Recurrence {
    fn describe(&self) -> String {
        NAME.to_owned()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        if self.is_fresh {
            scaled(&mut self.direction, -1.0, &current.gradient);
        }
        context
            .function
            .hessian_vector(&current.x, &self.direction, &mut self.product)?;
        let curvature = dot(&self.direction, &self.product);
        let step = -dot(&current.gradient, &self.direction) / curvature;
        add_scaled(&mut next.x, &current.x, step, &self.direction);
        if !(curvature > 0.0 && step.is_finite()) || next.x == current.x {
            self.is_fresh = true;
            return Ok(Step::Stalled);
        }
        if !next.evaluate(context.function)? {
            return Ok(Step::LeftDomain);
        }
        let beta = (norm2(&next.gradient) / norm2(&current.gradient)).powi(2);
        blend(&mut self.direction, -1.0, &next.gradient, beta);
        self.is_fresh = false;
        Ok(Step::Moved)
    }

    fn reset(&mut self) {
        self.is_fresh = true;
    }
}

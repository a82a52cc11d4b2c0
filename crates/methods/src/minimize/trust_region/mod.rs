//! Trust-region Newton.

mod faces;
mod stepper;

use talweg_ad::Error;
use talweg_ad::internal::check;

use crate::run::{Method, Stepper};
use crate::subproblem::{Context, Need};
pub(crate) use stepper::TrustStepper;

/// Newton's method in a trust region: each step minimises the model gᵀp + ½pᵀHp within a radius
/// that grows and shrinks with the model's success.
///
/// Where the Hessian can be factorised, dense or sparse, the step is nearly exact, the hard case
/// included (Moré and Sorensen 1983), and the region is shaped to the variables' magnitudes so that
/// their units do not matter. Otherwise the step comes from Hessian-vector products by Steihaug's
/// conjugate gradients. Under bounds, steps are projected and then continued in the variables that
/// are still free.
///
/// An iteration costs one Hessian and a few factorisations. It converges quadratically and leaves
/// saddles. Choose it when the problem is badly conditioned or not convex.
#[derive(Clone, Copy, Debug)]
pub struct TrustRegion {
    radius: Option<f64>,
    accuracy: f64,
    need: Need,
}

impl Default for TrustRegion {
    fn default() -> Self {
        Self {
            radius: None,
            accuracy: 0.05,
            need: Need::Cheapest,
        }
    }
}

impl TrustRegion {
    /// The method with a region that adapts to the problem.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the region a ball in the variables' own units, as in the textbooks, with this radius at
    /// first.
    #[must_use]
    pub fn radius(mut self, radius: f64) -> Self {
        self.radius = Some(radius);
        self
    }

    /// Solves each factorised subproblem to this relative accuracy. The default is 0.05.
    #[must_use]
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.accuracy = accuracy;
        self
    }

    /// Uses Steihaug's conjugate gradients even where the Hessian could be factorised.
    #[must_use]
    pub fn matrix_free(mut self) -> Self {
        self.need = Need::Products;
        self
    }
}

impl Method for TrustRegion {
    fn name(&self) -> &str {
        "trust-region Newton"
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        self.radius
            .map_or(Ok(()), |radius| check::positive("radius", radius))?;
        check::fraction("accuracy", self.accuracy)?;
        context
            .hessian
            .prepare(context.function, start, self.need)?;
        Ok(Box::new(TrustStepper::new(*self, context.hessian.form())))
    }

    fn honours_bounds(&self) -> bool {
        true
    }
}

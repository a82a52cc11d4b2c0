use talweg_ad::Error;
use talweg_linalg::vector::{norm_max, norm2, scaled};

use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::{ConjugateGradients, Context, Effort, Need, Region, Shifted};

const NAME: &str = "Newton-CG";

/// Truncated Newton (Dembo and Steihaug 1983): conjugate gradients solve ∇²f·d = −∇f roughly, and
/// ever more exactly as the gradient shrinks. They stop early at negative curvature.
///
/// Each inner iteration costs one Hessian-vector product, and the memory is O(n). Choose it when the
/// Hessian is too dense to form and [`Lbfgs`](crate::Lbfgs) converges slowly.
#[derive(Clone, Debug, Default)]
pub struct NewtonCg {
    search: Search,
}

impl NewtonCg {
    /// The method with its usual settings.
    pub fn new() -> Self {
        Self::default()
    }

    line_search_method!();
}

impl Method for NewtonCg {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        DescentStepper::boxed(Truncated::default(), &self.search, start.len())
    }
}

#[derive(Default)]
struct Truncated {
    solver: ConjugateGradients,
    first_slope: Option<f64>,
}

impl Direction for Truncated {
    fn name(&self) -> &str {
        NAME
    }

    fn direction(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        context
            .hessian
            .update(context.function, &point.x, Need::Products)?;
        scaled(direction, -1.0, &point.gradient);
        let first_slope = *self.first_slope.get_or_insert_with(|| norm2(direction));
        let effort = Effort::truncated(direction, first_slope);
        let mut operator = Shifted::plain(context.hessian, context.function);
        (self.solver).solve(&mut operator, direction, effort, Region::WHOLE_SPACE)?;
        if norm_max(direction) > 0.0 {
            return Ok(Length::Natural);
        }
        scaled(direction, -1.0, &point.gradient);
        Ok(Length::Arbitrary)
    }

    fn reset(&mut self) -> bool {
        self.first_slope = None;
        false
    }
}

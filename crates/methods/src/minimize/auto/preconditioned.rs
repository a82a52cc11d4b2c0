//! The direction that reuses a Hessian.

use talweg_ad::Error;
use talweg_linalg::SecantHistory;

use crate::minimize::descent::{DescentStepper, Direction, Length, Search};
use crate::problem::Point;
use crate::subproblem::Context;

/// L-BFGS whose first matrix is the inverse of the Hessian last factorised, with the trust region's
/// shift. The secant pairs mend what has changed since.
pub(super) struct Preconditioned(SecantHistory);

impl Preconditioned {
    pub fn stepper(variables: usize, memory: usize) -> Result<DescentStepper<Self>, Error> {
        let rule = Self(SecantHistory::new(variables, memory));
        DescentStepper::new(rule, &Search::default(), variables)
    }
}

impl Direction for Preconditioned {
    fn name(&self) -> &str {
        "preconditioned L-BFGS"
    }

    fn direction(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        (self.0).direction_from(|q| context.hessian.solve(q), &point.gradient, direction);
        Ok(Length::Natural)
    }

    fn update(&mut self, from: &Point, to: &Point) {
        self.0.update(from, to);
    }

    /// A failed search calls for a new Hessian, and not for a second try with this one.
    fn reset(&mut self) -> bool {
        self.0.clear();
        false
    }
}

use talweg_ad::Error;
use talweg_linalg::vector::scaled;
use talweg_linesearch::LineSearch;

use super::{DescentStepper, Direction, Length, Search};
use crate::{Context, Method, Point, Stepper};

/// Steepest descent: d = −∇f.
///
/// It costs O(n) an iteration and converges linearly, at a rate set by the Hessian's condition
/// number. Choose it for teaching and as a baseline; [`Lbfgs`](crate::Lbfgs) is nearly always faster.
#[derive(Clone, Debug, Default)]
pub struct GradientDescent {
    search: Search,
}

impl GradientDescent {
    /// The plain method.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this step rule in place of [`MoreThuente`](talweg_linesearch::MoreThuente).
    #[must_use]
    pub fn line_search(mut self, search: impl LineSearch + 'static) -> Self {
        self.search = Search::new(search);
        self
    }
}

impl Method for GradientDescent {
    fn name(&self) -> &str {
        Steepest.name()
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        DescentStepper::boxed(Steepest, &self.search, start.len())
    }
}

struct Steepest;

impl Direction for Steepest {
    fn name(&self) -> &str {
        "gradient descent"
    }

    fn direction(
        &mut self,
        _: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        scaled(direction, -1.0, &point.gradient);
        Ok(Length::Arbitrary)
    }
}

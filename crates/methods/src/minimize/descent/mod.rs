//! Line-search methods: a rule for the direction times a rule for the step.

mod block;
mod conjugate_directions;
mod conjugate_gradient;
mod coordinate;
mod gradient;
mod heavy_ball;
mod lbfgs;
mod lbfgs_box;
mod linear_cg;
mod nesterov;
mod newton;
mod newton_cg;
mod quasi_newton;
mod ray;
mod stepper;

use std::fmt;
use std::sync::Arc;

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_linesearch::{ConstantStep, LineSearch, MoreThuente};

use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::Context;
pub use block::BlockDescent;
pub use conjugate_directions::ConjugateDirections;
pub use conjugate_gradient::ConjugateGradient;
pub use coordinate::CoordinateDescent;
pub use gradient::GradientDescent;
pub use heavy_ball::HeavyBall;
pub use lbfgs::Lbfgs;
pub use linear_cg::LinearCg;
pub use nesterov::Nesterov;
pub use newton::Newton;
pub(crate) use newton::{Remedy, newton_stepper};
pub use newton_cg::NewtonCg;
pub use quasi_newton::{Bfgs, Broyden, Dfp};
pub(crate) use stepper::{DescentStepper, is_level};

/// The builder method that sets the step rule, for a method with a field `search`.
macro_rules! line_search_method {
    ($default:literal) => {
        #[doc = concat!("Uses this step rule in place of ", $default, ".")]
        #[must_use]
        pub fn line_search(mut self, search: impl talweg_linesearch::LineSearch + 'static) -> Self {
            self.search = $crate::minimize::descent::Search::new(search);
            self
        }
    };
    () => {
        line_search_method!("[`MoreThuente`](talweg_linesearch::MoreThuente)");
    };
}
pub(crate) use line_search_method;

/// A rule for which way to go. [`Descent`] joins it to a line search to make a [`Method`].
///
/// The value holds whatever the rule remembers between iterations; each run works on a clone.
pub trait Direction {
    /// The name shown in reports.
    fn name(&self) -> &str;

    /// Writes the way to go from `point` to `direction`, and says what its length means.
    fn direction(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error>;

    /// Learns from a step that was taken.
    #[allow(unused_variables)]
    fn update(&mut self, from: &Point, to: &Point) {}

    /// Forgets what it has learnt, after a failed search or a restart, and tells whether that will
    /// change the next direction.
    fn reset(&mut self) -> bool {
        false
    }

    /// The η in |φ′(t)| ≤ η·|φ′(0)| that suits the rule: smaller asks for a more exact search.
    fn curvature(&self) -> f64 {
        0.9
    }

    /// The rule's current estimate of the inverse Hessian, if it keeps one.
    fn inverse_hessian(&self) -> Option<DMatrix<f64>> {
        None
    }
}

/// What the length of a direction means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Length {
    /// A unit step is the best guess, as for Newton's method.
    Natural,
    /// Nothing, as for the gradient. The first trial is guessed from the last step.
    Arbitrary,
}

/// A line-search method made from your own [`Direction`].
#[derive(Clone, Debug)]
pub struct Descent<D> {
    direction: D,
    search: Search,
}

impl<D: Direction> Descent<D> {
    /// Searches along `direction` by [`MoreThuente`].
    pub fn new(direction: D) -> Self {
        Self {
            direction,
            search: Search::default(),
        }
    }

    line_search_method!();
}

impl<D: Direction + Clone + Send + Sync + 'static> Method for Descent<D> {
    fn name(&self) -> &str {
        self.direction.name()
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        DescentStepper::boxed(self.direction.clone(), &self.search, start.len())
    }
}

/// A method's step rule: the user's choice, or else Moré–Thuente, which needs no allocation.
#[derive(Clone, Default)]
pub(crate) struct Search(Option<Arc<dyn LineSearch>>);

impl Search {
    pub fn new(search: impl LineSearch + 'static) -> Self {
        Self(Some(Arc::new(search)))
    }

    pub fn full_step() -> Self {
        Self::new(ConstantStep::new(1.0))
    }

    #[inline]
    pub fn get(&self) -> &dyn LineSearch {
        static DEFAULT: MoreThuente = MoreThuente::new();
        self.0.as_deref().unwrap_or(&DEFAULT)
    }
}

impl fmt::Debug for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.get().name())
    }
}

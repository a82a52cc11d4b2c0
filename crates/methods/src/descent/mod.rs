//! Line-search methods: a rule for the direction times a rule for the step.

mod bfgs;
mod gradient;
mod lbfgs;
mod newton;
mod newton_cg;
mod ray;
mod stepper;

use std::fmt;
use std::sync::Arc;

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_linesearch::{LineSearch, MoreThuente};

use crate::{Context, Method, Point, Stepper};
pub use bfgs::Bfgs;
pub use gradient::GradientDescent;
pub use lbfgs::Lbfgs;
pub use newton::Newton;
pub use newton_cg::NewtonCg;
pub(crate) use stepper::DescentStepper;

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

    /// Uses this step rule.
    #[must_use]
    pub fn line_search(mut self, search: impl LineSearch + 'static) -> Self {
        self.search = Search::new(search);
        self
    }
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

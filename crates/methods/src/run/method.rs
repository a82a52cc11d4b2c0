//! What the driver asks of a method.

use nalgebra::DMatrix;
use talweg_ad::Error;

use super::MakeStepper;
use crate::problem::Point;
use crate::subproblem::Context;

/// The settings of a minimisation method. One value serves any number of runs.
///
/// For a method that picks a direction and searches along it, implement the smaller
/// [`Direction`](crate::Direction) instead.
pub trait Method: Send + Sync {
    /// The method's name, as shown in errors and tables.
    fn name(&self) -> &str;

    /// Checks the settings and makes the state of one run that begins at `start`.
    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error>;

    /// Whether it keeps every evaluation inside [`Context::bounds`]. If not, bounds are refused.
    fn honours_bounds(&self) -> bool {
        false
    }

    /// Whether it needs the gradient at every iterate.
    fn uses_gradient(&self) -> bool {
        true
    }

    /// The stepper that serves under constraints, and on kinks. Without one, constraints are refused.
    #[doc(hidden)]
    fn under_constraints(&self) -> Option<MakeStepper> {
        None
    }
}

/// The state of one run of a [`Method`]. The driver owns the loop, the budgets and the verdict.
pub trait Stepper {
    /// What the report calls the method, such as `BFGS, Armijo search`.
    fn describe(&self) -> String;

    /// Takes one iteration from `current`, and fills in `next` if it moves.
    ///
    /// Pass on any error from the function with `?`. The same step may be asked for again.
    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error>;

    /// Forgets all earlier steps, since the next one begins at an unrelated point.
    fn reset(&mut self);

    /// Whether to go on from a lower point that the optimality check finds beside a saddle or a plateau.
    /// If not, the run ends there and says so.
    fn leaves_saddles(&self) -> bool {
        false
    }

    /// The method's current estimate of the inverse Hessian, if it keeps one.
    fn inverse_hessian(&self) -> Option<DMatrix<f64>> {
        None
    }

    /// Whether the method ends by its own test, with [`Step::Converged`], in place of the default
    /// rule, which needs derivatives. The optimality check can still overrule it, by a better point
    /// or a plateau.
    fn has_own_test(&self) -> bool {
        false
    }
}

/// What one iteration did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// `next` holds the new iterate.
    Moved,
    /// The iteration counts, but the iterate stays, as when a simplex keeps its best vertex.
    Stayed,
    /// No better point can be found.
    Stalled,
    /// The step landed where the function or its gradient is not finite, and cannot be shortened.
    LeftDomain,
    /// The current point passes the method's [own test](Stepper::has_own_test), described here. The
    /// iteration counts.
    Converged(&'static str),
}

impl Step {
    pub(crate) fn moved_if(has_moved: bool) -> Self {
        if has_moved {
            Self::Moved
        } else {
            Self::Stalled
        }
    }
}

macro_rules! forward_method {
    ($($pointer:ty),*) => {$(
        impl<M: Method + ?Sized> Method for $pointer {
            fn name(&self) -> &str {
                (**self).name()
            }

            fn start(
                &self,
                context: &mut Context<'_>,
                start: &[f64],
            ) -> Result<Box<dyn Stepper>, Error> {
                (**self).start(context, start)
            }

            fn honours_bounds(&self) -> bool {
                (**self).honours_bounds()
            }

            fn uses_gradient(&self) -> bool {
                (**self).uses_gradient()
            }

            fn under_constraints(&self) -> Option<MakeStepper> {
                (**self).under_constraints()
            }
        }
    )*};
}

forward_method!(&M, Box<M>);

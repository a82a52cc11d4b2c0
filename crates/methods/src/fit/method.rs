//! The methods that a fit accepts.

/// A method for [`least_squares`](crate::least_squares) and [`curve_fit`](crate::curve_fit):
/// [`LevenbergMarquardt`](crate::LevenbergMarquardt) or [`GaussNewton`](crate::GaussNewton).
pub trait FitMethod: sealed::Sealed {}

pub(super) mod sealed {
    use talweg_ad::Error;

    use crate::run::{Method, Stepper};
    use crate::subproblem::Context;

    /// Makes the stepper for this many variables.
    type Start = dyn Fn(usize) -> Result<Box<dyn Stepper>, Error> + Send + Sync;

    /// A method whose stepper works on residuals.
    pub struct OnResiduals(pub(crate) Box<Start>);

    pub trait Sealed {
        fn on_residuals(self) -> OnResiduals;
    }

    impl Method for OnResiduals {
        fn name(&self) -> &str {
            "a method for residuals"
        }

        fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
            (self.0)(start.len())
        }

        fn honours_bounds(&self) -> bool {
            true
        }
    }
}

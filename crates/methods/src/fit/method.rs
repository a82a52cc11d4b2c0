//! The methods that a fit accepts.

use talweg_ad::Error;

use crate::interior::InteriorPoint;
use crate::marquardt::Marquardt;
use crate::minimize::LevenbergMarquardt;
use crate::run::{MakeStepper, Method, Stepper};
use crate::subproblem::Context;

/// A method for [`least_squares`](crate::least_squares) and [`curve_fit`](crate::curve_fit):
/// [`LevenbergMarquardt`](crate::LevenbergMarquardt) or [`GaussNewton`](crate::GaussNewton).
pub trait FitMethod: sealed::Sealed {}

impl FitMethod for LevenbergMarquardt {}

impl sealed::Sealed for LevenbergMarquardt {
    fn on_residuals(self) -> sealed::OnResiduals {
        sealed::OnResiduals(
            "Levenberg–Marquardt",
            Box::new(move |_| {
                self.validate_for_residuals()?;
                Ok(Box::new(Marquardt::new(self.accelerates)))
            }),
        )
    }
}

pub(super) mod sealed {
    use talweg_ad::Error;

    use crate::run::{Method, Stepper};
    use crate::subproblem::Context;

    /// Makes the stepper for this many variables.
    type Start = dyn Fn(usize) -> Result<Box<dyn Stepper>, Error> + Send + Sync;

    /// A method whose stepper works on residuals, and its name.
    pub struct OnResiduals(pub(crate) &'static str, pub(crate) Box<Start>);

    pub trait Sealed {
        fn on_residuals(self) -> OnResiduals;
    }

    impl Method for OnResiduals {
        fn name(&self) -> &str {
            self.0
        }

        fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
            (self.1)(start.len())
        }

        fn honours_bounds(&self) -> bool {
            true
        }
    }
}

/// The default: Levenberg–Marquardt, or the interior-point method under constraints and on kinks.
pub(super) struct DefaultMethod;

impl Method for DefaultMethod {
    fn name(&self) -> &str {
        "default"
    }

    fn start(&self, _: &mut Context<'_>, _: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        Ok(Box::new(Marquardt::new(true)))
    }

    fn honours_bounds(&self) -> bool {
        true
    }

    fn under_constraints(&self) -> Option<MakeStepper> {
        Some(InteriorPoint::stepper)
    }
}

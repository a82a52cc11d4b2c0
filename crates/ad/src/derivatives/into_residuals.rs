use super::into_differentiable::{Automatic, ByHand};
use super::residuals::Jacobians;
use crate::check;
use crate::differentiable::DifferentiableResiduals;
use crate::error::Error;
use crate::function::Residuals;
use crate::mode::{Mode, Options};

/// Anything whose sum of squares can be minimised, or whose root can be sought: [`Residuals`] or
/// [`DifferentiableResiduals`].
///
/// The compiler infers `Marker`, which only keeps the two apart.
#[diagnostic::on_unimplemented(
    message = "`{Self}` implements neither `Residuals` nor `DifferentiableResiduals`",
    label = "expected `residuals!(..)`, or a type that implements one of those traits",
    note = "wrap a closure or a generic `fn f<S: Scalar>(x: &[S], r: &mut [S])` in `residuals!(count, ..)`"
)]
pub trait IntoResiduals<Marker> {
    #[doc(hidden)]
    type Function: DifferentiableResiduals;

    /// Checks `start` and the options. Finite differences are left to the solver.
    #[doc(hidden)]
    fn into_residuals(self, start: &[f64], options: Options) -> Result<Self::Function, Error>;
}

#[diagnostic::do_not_recommend]
impl<R: Residuals> IntoResiduals<Automatic> for R {
    type Function = Jacobians<R>;

    fn into_residuals(self, start: &[f64], mut options: Options) -> Result<Jacobians<R>, Error> {
        options.mode = options.mode.filter(|&mode| mode != Mode::FiniteDifferences);
        let mut jacobians = Jacobians::with_options(self, start, options)?;
        jacobians.0.decline_small_sparse_jacobian();
        Ok(jacobians)
    }
}

#[diagnostic::do_not_recommend]
impl<D: DifferentiableResiduals> IntoResiduals<ByHand> for D {
    type Function = D;

    fn into_residuals(self, start: &[f64], options: Options) -> Result<D, Error> {
        check::start(start, self.dimension())?;
        check::not_empty("the vector of residuals", self.count())?;
        match options.mode {
            Some(mode) if mode != Mode::FiniteDifferences && mode != self.mode().mode => {
                Err(Error::incompatible(
                    format!("`Mode::{mode:?}`"),
                    "`DifferentiableResiduals` bring their own derivatives; pass `Residuals`",
                ))
            }
            _ => Ok(self),
        }
    }
}

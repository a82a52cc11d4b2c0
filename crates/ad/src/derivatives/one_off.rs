//! Derivatives at one point, for callers who need no workspace.

use nalgebra::DMatrix;

use super::objective::Derivatives;
use super::residuals::Jacobians;
use crate::differentiable::{Differentiable, DifferentiableResiduals};
use crate::error::Error;
use crate::function::{Objective, Residuals};
use crate::memory::ensure_fits;
use crate::mode::Options;

fn unplanned<O: Objective>(objective: O, x: &[f64]) -> Result<Derivatives<O>, Error> {
    let mut derivatives = Derivatives::deferred(objective, x, Options::default())?;
    derivatives.0.decline_plan();
    Ok(derivatives)
}

/// The exact gradient of `objective` at `x`. For repeated calls, keep a [`Derivatives`].
///
/// ```
/// # use talweg_ad::{gradient, objective};
/// assert_eq!(gradient(objective!(|x| x[0] * x[1]), &[2.0, 3.0])?, [3.0, 2.0]);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub fn gradient(objective: impl Objective, x: &[f64]) -> Result<Vec<f64>, Error> {
    let mut gradient = vec![0.0; x.len()];
    unplanned(objective, x)?.gradient(x, &mut gradient)?;
    Ok(gradient)
}

/// The exact Hessian of `objective` at `x`. For repeated calls, keep a [`Derivatives`].
pub fn hessian(objective: impl Objective, x: &[f64]) -> Result<DMatrix<f64>, Error> {
    let mut derivatives = unplanned(objective, x)?;
    let advice = "use `sparse_hessian` or `hessian_vector` of `Derivatives`";
    ensure_fits("a dense Hessian", x.len(), x.len(), advice)?;
    let mut hessian = DMatrix::zeros(x.len(), x.len());
    derivatives.hessian(x, &mut hessian)?;
    Ok(hessian)
}

/// The exact Jacobian of `residuals` at `x`, with a row for each residual. For repeated calls or a
/// sparse result, keep a [`Jacobians`].
pub fn jacobian(residuals: impl Residuals, x: &[f64]) -> Result<DMatrix<f64>, Error> {
    let mut jacobians = Jacobians::new(residuals, x)?;
    let rows = jacobians.count();
    let advice = "use `sparse_jacobian` of `Jacobians`";
    ensure_fits("a dense Jacobian", rows, x.len() + 1, advice)?;
    let mut jacobian = DMatrix::zeros(rows, x.len());
    jacobians.jacobian(x, &mut vec![0.0; rows], &mut jacobian)?;
    Ok(jacobian)
}

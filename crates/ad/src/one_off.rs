//! Derivatives at one point, for callers who need no workspace.

use nalgebra::DMatrix;

use crate::memory::ensure_fits;
use crate::{Derivatives, Differentiable, Error, Objective};

/// The exact gradient of `objective` at `x`. For repeated calls, keep a [`Derivatives`].
///
/// ```
/// # use talweg_ad::{gradient, objective};
/// assert_eq!(gradient(objective!(|x| x[0] * x[1]), &[2.0, 3.0])?, [3.0, 2.0]);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub fn gradient(objective: impl Objective, x: &[f64]) -> Result<Vec<f64>, Error> {
    let mut gradient = vec![0.0; x.len()];
    Derivatives::unplanned(objective, x)?.gradient(x, &mut gradient)?;
    Ok(gradient)
}

/// The exact Hessian of `objective` at `x`. For repeated calls, keep a [`Derivatives`].
pub fn hessian(objective: impl Objective, x: &[f64]) -> Result<DMatrix<f64>, Error> {
    let mut derivatives = Derivatives::unplanned(objective, x)?;
    let advice = "use `sparse_hessian` or `hessian_vector` of `Derivatives`";
    ensure_fits("a dense Hessian", x.len(), x.len(), advice)?;
    let mut hessian = DMatrix::zeros(x.len(), x.len());
    derivatives.hessian(x, &mut hessian)?;
    Ok(hessian)
}

use nalgebra::DMatrix;
use talweg_ad::{Differentiable, Error, IntoDifferentiable};
use talweg_linalg::Triplets;
use talweg_linalg::least_squares::PivotedQr;

use super::{Balanced, finite_hessian, prepare};
use crate::fit::{Covariance, Inverse, Normals, factor_root};

/// The covariance of a maximum-likelihood estimate `x`: the inverse of the exact Hessian of a
/// negative log-likelihood. The standard errors are the square roots of its diagonal.
///
/// A log-likelihood that was maximised serves as well, since the sign is taken from the Hessian. For
/// an objective that is twice the negative log-likelihood, such as χ², double the result. For bounds,
/// fixed variables, intervals and a table, end the run with [`analysis`](crate::Minimize::analysis).
///
/// ```
/// # use talweg_ad::objective;
/// # use talweg_methods::covariance;
/// // The mean of four observations with σ = 1 has a variance of ¼.
/// let data = [1.0, 2.0, 4.0, 5.0];
/// let misfit = objective!(|x| data.iter().map(|y| 0.5 * (x[0] - y).powi(2)).sum());
/// assert_eq!(covariance(misfit, &[3.0])?[(0, 0)], 0.25);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
///
/// # Errors
/// If the Hessian is not finite, is indefinite, or is singular; the error then names a variable that
/// is undetermined.
pub fn covariance<F: IntoDifferentiable<Kind>, Kind>(
    function: F,
    x: &[f64],
) -> Result<DMatrix<f64>, Error> {
    invert(&mut prepare(function, x)?, x)
}

fn invert(function: &mut dyn Differentiable, x: &[f64]) -> Result<DMatrix<f64>, Error> {
    let mut hessian = finite_hessian(function, x)?;
    if hessian.trace() < 0.0 {
        hessian.neg_mut();
    }
    let refuse = |reason: String| Err(Error::incompatible("`covariance`", reason));
    let (is_fixed, normals) = (vec![false; x.len()], Triplets::default());
    let Some(inverse) = invert_hessian(&hessian, function, &is_fixed, &normals, 0.0)? else {
        return refuse("the Hessian is indefinite, so the point is not an optimum".to_owned());
    };
    match inverse.undetermined().first() {
        None => Ok(inverse.covariance(&inverse.all(), 1.0)),
        Some(j) => refuse(format!(
            "the Hessian is singular, and x[{j}] is undetermined; fix or remove it"
        )),
    }
}

/// The inverse of a `hessian` of `function`, unless it has a negative eigenvalue. The rows and columns
/// of fixed variables must be zero. `error` is the relative error of its entries, beyond rounding.
/// The variables keep to the planes with these `normals`.
pub(crate) fn invert_hessian(
    hessian: &DMatrix<f64>,
    function: &dyn Differentiable,
    is_fixed: &[bool],
    normals: &Triplets,
    error: f64,
) -> Result<Option<Inverse>, Error> {
    let balanced = Balanced::new(hessian, function)?;
    let (n, zero) = (is_fixed.len(), balanced.zero.max(error));
    if balanced.extremes().0 < -zero {
        return Ok(None);
    }
    let mut qr = PivotedQr::default();
    factor_root(
        &mut qr,
        &balanced.eigen,
        zero,
        PivotedQr::rank_tolerance(n, n),
    );
    let mut norms: Vec<f64> = (0..n)
        .map(|j| f64::from(hessian[(j, j)] != 0.0) / balanced.units[j])
        .collect();
    let normals = Normals::new(normals, &mut norms, is_fixed);
    Ok(Some(
        Inverse::new(&qr, zero, &norms, is_fixed).restricted(&normals),
    ))
}

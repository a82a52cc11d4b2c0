use nalgebra::DMatrix;
use talweg_ad::{Differentiable, Error, IntoDifferentiable};

use super::{Balanced, finite_hessian, prepare};

/// The covariance of a maximum-likelihood estimate `x`: the inverse of the exact Hessian of a
/// negative log-likelihood. The standard errors are the square roots of its diagonal.
///
/// A log-likelihood that was maximised serves as well, since the sign is taken from the Hessian. For
/// an objective that is twice the negative log-likelihood, such as χ², double the result.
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
    let balanced = Balanced::new(&finite_hessian(function, x)?, function)?;
    let (least, greatest) = balanced.extremes();
    let Balanced { eigen, units, zero } = balanced;
    let refuse = |reason: String| Err(Error::incompatible("`covariance`", reason));
    if least < -zero && greatest > zero {
        return refuse("the Hessian is indefinite, so the point is not an optimum".to_owned());
    }
    let n = x.len();
    if let Some(k) = eigen.values().iter().position(|value| value.abs() <= zero) {
        let share = |i: usize| eigen.vector(k)[i].abs();
        let leading = (0..n).fold(0, |best, i| if share(i) > share(best) { i } else { best });
        return refuse(format!(
            "the Hessian is singular, and x[{leading}] is undetermined; fix or remove it"
        ));
    }
    let root = DMatrix::from_fn(n, n, |i, k| {
        units[i] * eigen.vector(k)[i] / eigen.values()[k].abs().sqrt()
    });
    Ok(&root * root.transpose())
}

//! What the Hessian says about a point, and a history about a run.

mod convergence;
mod covariance;
mod lanczos;
mod point;

use nalgebra::DMatrix;
use talweg_ad::internal::{Options, check, ensure_fits};
use talweg_ad::{Differentiable, Error, FiniteDifferences, IntoDifferentiable};
use talweg_linalg::SymmetricEigen;

pub use convergence::Convergence;
pub use covariance::covariance;
pub(crate) use covariance::invert_hessian;
pub use point::{Diagnosis, PointKind, diagnose};

/// The function with every derivative available.
fn prepare<F: IntoDifferentiable<Kind>, Kind>(
    function: F,
    x: &[f64],
) -> Result<FiniteDifferences<F::Function>, Error> {
    check::point("the point", x)?;
    Ok(FiniteDifferences::new(
        function.into_differentiable(x, Options::default())?,
    ))
}

pub(crate) fn dense_hessian(
    function: &mut dyn Differentiable,
    x: &[f64],
) -> Result<DMatrix<f64>, Error> {
    let n = x.len();
    // The matrix, a scaled copy, and the workspace of its eigenvectors.
    ensure_fits(
        "a dense Hessian",
        n,
        n.saturating_mul(9),
        "use `Derivatives::sparse_hessian`",
    )?;
    let mut hessian = DMatrix::zeros(n, n);
    function.hessian(x, &mut hessian)?;
    check::square("the Hessian", n, &hessian)?;
    Ok(hessian)
}

fn finite_hessian(function: &mut dyn Differentiable, x: &[f64]) -> Result<DMatrix<f64>, Error> {
    let hessian = dense_hessian(function, x)?;
    check::entries("the Hessian", hessian.as_slice(), "finite", f64::is_finite)?;
    Ok(hessian)
}

fn decompose(matrix: &DMatrix<f64>) -> Result<SymmetricEigen, Error> {
    let mut eigen = SymmetricEigen::new(matrix.nrows());
    eigen
        .decompose(matrix)
        .map_err(|error| Error::incompatible("the Hessian", error.to_string()))?;
    Ok(eigen)
}

/// A Hessian in the units that make its diagonal ±1, where the signs of its eigenvalues show
/// however badly the variables are scaled.
struct Balanced {
    eigen: SymmetricEigen,
    /// Each variable's unit.
    units: Vec<f64>,
    /// Eigenvalues no larger than this in magnitude are rounding.
    zero: f64,
}

impl Balanced {
    fn new(hessian: &DMatrix<f64>, function: &dyn Differentiable) -> Result<Self, Error> {
        let unit = |i: usize| {
            let implied = hessian
                .column(i)
                .iter()
                .enumerate()
                .map(|(j, entry)| match hessian[(j, j)].abs() {
                    0.0 => entry.abs(),
                    // More than the diagonal entry only if the matrix is indefinite.
                    other => (entry * (entry / other)).min(if hessian[(i, i)].abs() < other {
                        f64::MAX
                    } else {
                        0.0
                    }),
                })
                .fold(hessian[(i, i)].abs(), f64::max);
            if implied.is_normal() {
                implied.sqrt().recip()
            } else {
                1.0
            }
        };
        let n = hessian.nrows();
        let units: Vec<f64> = (0..n).map(unit).collect();
        let eigen = decompose(&DMatrix::from_fn(n, n, |i, j| {
            units[i] * hessian[(i, j)] * units[j]
        }))?;
        let is_estimated = function.mode().mode == talweg_ad::Mode::FiniteDifferences;
        let zero = if is_estimated {
            1e-6
        } else {
            64.0 * f64::EPSILON * n as f64
        };
        Ok(Self { eigen, units, zero })
    }

    fn extremes(&self) -> (f64, f64) {
        (
            self.eigen.values()[0],
            self.eigen.values()[self.units.len() - 1],
        )
    }
}

//! Tunes a Gaussian process by its marginal likelihood, with a Cholesky factorisation inside the
//! objective. An eigendecomposition, minimised without derivatives, checks the answer.

use talweg::matrix;
use talweg::nalgebra::{DMatrix, DVector};
use talweg::prelude::*;

/// The parameters are the logarithms of the signal's variance, the length scale and the noise's variance.
fn kernel<S: Scalar>(p: &[S], t: &[f64]) -> DMatrix<S> {
    let (signal, length, noise) = (p[0].exp(), p[1].exp(), p[2].exp());
    DMatrix::from_fn(t.len(), t.len(), |i, j| {
        signal * (-0.5 * ((t[i] - t[j]) / length).powi(2)).exp() + noise * f64::from(i == j)
    })
}

/// yᵀK⁻¹y + ln det K.
fn deviance<S: Scalar>(p: &[S], t: &[f64], y: &DVector<f64>) -> S {
    // Where K is not positive definite the result is NaN, which a solver takes for outside the domain.
    let factor = matrix::cholesky(kernel(p, t));
    matrix::dot(y, &factor.solve(y)) + factor.ln_determinant()
}

fn main() -> Result<(), Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let t: Vec<f64> = (0..30).map(|_| 10.0 * random.f64()).collect();
    let y = DVector::from_fn(t.len(), |i, _| t[i].sin() + 0.4 * (random.f64() - 0.5));

    let report = minimize(objective!(|p| deviance(p, &t, &y)), &[0.0, 0.0, -1.0]).run()?;

    let by_eigenvalues = BlackBox(|p: &[f64]| {
        let eigen = kernel(p, &t).symmetric_eigen();
        let along = eigen.eigenvectors.transpose() * &y;
        along
            .zip_map(&eigen.eigenvalues, |along, value| {
                along * along / value + value.ln()
            })
            .sum()
    });
    let check = minimize(by_eigenvalues, &[0.0, 0.0, -1.0])
        .method(NelderMead::new())
        .run()?;
    println!(
        "{report}\nNelder–Mead on the eigenvalues gives {:.6?}.",
        check.x
    );
    assert!(report.converged() && (0..3).all(|k| (report.x[k] - check.x[k]).abs() < 1e-5));
    Ok(())
}

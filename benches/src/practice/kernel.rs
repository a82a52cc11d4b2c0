//! An objective that factorises a dense matrix.

use fastrand::Rng;
use talweg::nalgebra::{DMatrix, DVector};
use talweg::{Compat, Objective, Scalar, matrix};

use super::{Workload, features};
use crate::random::normal;

/// The marginal likelihood of a Gaussian process on 150 points in 4 dimensions. The variables are
/// the logarithms of 4 lengths, and of the signal's and noise's variances.
pub struct GaussianProcess {
    x: Vec<Vec<f64>>,
    y: DVector<f64>,
}

impl GaussianProcess {
    fn covariance<S: Scalar>(&self, p: &[S]) -> DMatrix<S> {
        let lengths: Vec<S> = p[..4].iter().map(|p| p.exp()).collect();
        let (signal, noise) = (p[4].exp(), p[5].exp());
        DMatrix::from_fn(self.x.len(), self.x.len(), |i, j| {
            let scaled = (0..4).map(|k| ((self.x[i][k] - self.x[j][k]) / lengths[k]).powi(2));
            let entry = signal * (-0.5 * scaled.sum::<S>()).exp();
            if i == j { entry + noise } else { entry }
        })
    }
}

impl Workload for GaussianProcess {
    const NAME: &str = "gp";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let x = features(rng, 150, 4);
        let y = DVector::from_fn(x.len(), |i, _| {
            let x = &x[i];
            (1.5 * x[0]).sin() + 0.5 * x[1] * x[2].cos() + 0.3 * x[3].tanh() + 0.1 * normal(rng)
        });
        (Self { x, y }, vec![0.0, 0.0, 0.0, 0.0, 0.0, -2.0])
    }
}

impl Objective for GaussianProcess {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let factor = matrix::cholesky(self.covariance(p));
        0.5 * (matrix::dot(&self.y, &factor.solve(&self.y)) + factor.ln_determinant())
    }
}

/// The same function, by nalgebra's Cholesky factorisation on `Compat`.
pub struct CompatGaussianProcess(GaussianProcess);

impl Workload for CompatGaussianProcess {
    const NAME: &str = "gp-compat";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let (process, start) = GaussianProcess::new(rng);
        (Self(process), start)
    }
}

impl Objective for CompatGaussianProcess {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let Some(factor) = self.0.covariance(p).map(Compat).cholesky() else {
            return S::from(f64::NAN);
        };
        let y = self.0.y.map(Compat::from);
        0.5 * (y.dot(&factor.solve(&y)) + factor.ln_determinant()).0
    }
}

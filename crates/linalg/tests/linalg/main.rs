//! The kernels and factorisations, against plain nalgebra arithmetic.

mod bordered;
mod dense;
mod normal;
mod saddle_point;
mod secant;
mod sparse;
mod vector;

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

fn random_vector(rng: &mut Rng, n: usize) -> DVector<f64> {
    DVector::from_fn(n, |_, _| 2.0 * rng.f64() - 1.0)
}

fn random_matrix(rng: &mut Rng, n: usize) -> DMatrix<f64> {
    DMatrix::from_fn(n, n, |_, _| 2.0 * rng.f64() - 1.0)
}

#[track_caller]
fn assert_close(found: &DVector<f64>, expected: &DVector<f64>, tolerance: f64) {
    let error = (found - expected).norm();
    assert!(
        error <= tolerance * expected.norm(),
        "off by {error:e} at n = {}",
        found.len()
    );
}

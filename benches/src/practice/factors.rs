//! An objective whose sparse Hessian has a dense factor.

use fastrand::Rng;
use talweg::{Objective, Scalar};

use super::{Workload, dot, features, normals};
use crate::random::normal;

const SHAPE: (usize, usize) = (300, 200);
const RANK: usize = 5;
const SEEN: usize = 12_000;

/// The completion of a 300 × 200 matrix of rank 5 from 12,000 noisy entries, with a ridge penalty.
/// The variables are the rows of both factors. Rotating both leaves f the same.
pub struct LowRank {
    entries: Vec<(usize, usize, f64)>,
}

impl Workload for LowRank {
    const NAME: &str = "low-rank";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let (rows, columns) = SHAPE;
        let (u, v) = (features(rng, rows, RANK), features(rng, columns, RANK));
        let mut places: Vec<usize> = (0..rows * columns).collect();
        rng.shuffle(&mut places);
        places[..SEEN].sort_unstable();
        let observe = |place: &usize| {
            let (i, j) = (place / columns, place % columns);
            (i, j, dot(&u[i], &v[j]) + 0.1 * normal(rng))
        };
        let entries = places[..SEEN].iter().map(observe).collect();
        (Self { entries }, normals(rng, (rows + columns) * RANK, 0.3))
    }
}

impl Objective for LowRank {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let (u, v) = p.split_at(SHAPE.0 * RANK);
        let mut total = S::zero();
        for &(i, j, y) in &self.entries {
            let prediction: S = (0..RANK).map(|k| u[i * RANK + k] * v[j * RANK + k]).sum();
            total += (prediction - y).powi(2);
        }
        total + 0.1 * p.iter().map(|&p| p * p).sum::<S>()
    }
}

//! Objectives as scientists write them: ordinary loops, `if`, `Vec<S>`, and data as `Vec<Vec<f64>>`.
//! Their data are synthetic and seeded.

mod branches;
mod factors;
mod kernel;
mod recurrences;
mod sums;

use fastrand::Rng;
use talweg::Objective;

pub use branches::{CutOff, Huber};
pub use factors::LowRank;
pub use kernel::{CompatGaussianProcess, GaussianProcess};
pub use recurrences::{Cox, Garch, HiddenMarkov, Kalman, Shooting};
pub use sums::{Network, Pharmacokinetics, Softmax};

use crate::random::normal;

/// An objective with its data.
pub trait Workload: Objective {
    /// What it is called in tables and filters.
    const NAME: &str;

    /// Draws the data, and returns the objective with its start.
    fn new(rng: &mut Rng) -> (Self, Vec<f64>)
    where
        Self: Sized;
}

fn normals(rng: &mut Rng, count: usize, deviation: f64) -> Vec<f64> {
    (0..count).map(|_| deviation * normal(rng)).collect()
}

/// Standard normal features.
fn features(rng: &mut Rng, rows: usize, columns: usize) -> Vec<Vec<f64>> {
    (0..rows).map(|_| normals(rng, columns, 1.0)).collect()
}

fn dot<S: talweg::Scalar>(weights: &[S], row: &[f64]) -> S {
    weights.iter().zip(row).map(|(&w, &x)| w * x).sum()
}

//! Seeded tables, a process's share of one, and comparisons.

use std::fmt::Debug;

use talweg::mpi::topology::SimpleCommunicator;
use talweg::mpi::traits::{Communicator, Root};
use talweg::prelude::*;

pub type World = SimpleCommunicator;

/// A decay and a peak on a background, with `TRUTH` for parameters.
pub fn spectrum<S: Scalar>(t: f64, p: &[S]) -> S {
    p[0] * (-p[1] * t).exp() + p[2] * (-((t - p[3]) / p[4]).powi(2)).exp() + p[5]
}

pub const TRUTH: [f64; 6] = [5.0, 0.7, 2.0, 6.0, 0.8, 0.5];
pub const START: [f64; 6] = [3.0, 1.0, 1.0, 5.5, 1.2, 0.0];

/// `rows` times from 0 to 10, and `curve` at each with uniform noise of this width.
pub fn table(rows: usize, noise: f64, curve: impl Fn(f64) -> f64) -> (Vec<f64>, Vec<f64>) {
    let mut rng = fastrand::Rng::with_seed(1);
    let row = |i: usize| {
        let t = 10.0 * i as f64 / rows as f64;
        (t, curve(t) + noise * (rng.f64() - 0.5))
    };
    (0..rows).map(row).unzip()
}

/// A logistic regression's rows, each with `n` features and then a label of ±1.
pub fn labelled(rows: usize, n: usize) -> Vec<Vec<f64>> {
    let mut rng = fastrand::Rng::with_seed(2);
    let row = |_| {
        let mut row = Vec::from_iter((0..n).map(|_| rng.f64() - 0.5));
        let score = row.iter().sum::<f64>() / (n as f64).sqrt();
        row.push((score + 2.0 * (rng.f64() - 0.5)).signum());
        row
    };
    (0..rows).map(row).collect()
}

pub fn logistic_loss<S: Scalar>(x: &[S], rows: &[Vec<f64>]) -> S {
    let loss = |row: &Vec<f64>| {
        let score: S = x.iter().zip(row).map(|(&x, &feature)| x * feature).sum();
        (score * -row[x.len()]).exp().ln_1p()
    };
    rows.iter().map(loss).sum()
}

/// This process's rows: a run of them, so that no process alone could find the answer.
pub fn share<'a, T>(world: &World, rows: &'a [T]) -> &'a [T] {
    let end = |rank: i32| rows.len() * rank as usize / world.size() as usize;
    &rows[end(world.rank())..end(world.rank() + 1)]
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs();
    let agrees = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(agrees, "{found:?} is not {expected:?}");
}

/// Every process has the same `result`, to the last digit.
#[track_caller]
pub fn assert_shared(world: &World, result: &impl Debug) {
    let (own, root) = (format!("{result:?}"), world.process_at_rank(0));
    let (mut first, mut length) = (own.clone().into_bytes(), own.len() as u64);
    root.broadcast_into(&mut length);
    first.resize(length as usize, 0);
    root.broadcast_into(&mut first[..]);
    assert_eq!(own, String::from_utf8_lossy(&first));
}

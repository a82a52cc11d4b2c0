//! A plan's Hessian of terms that all read many of the same variables, against the trace's.

use fastrand::Rng;
use talweg::nalgebra::DMatrix;
use talweg::prelude::*;

use crate::support::uniform;

const FEATURES: usize = 9;
const VARIABLES: usize = 3 * FEATURES + 2;

#[derive(Clone, Copy, Debug)]
enum Link {
    Softmax,
    Network,
    /// Two of the linear combinations share variables.
    Overlapping,
    /// A branch that is not taken has no finite derivative.
    Piecewise,
    /// The terms share an input, and their sum is not the result.
    Nested,
}

struct Regression(Link, Vec<f64>);

impl Objective for Regression {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let (weights, &[a, b]) = p.split_last_chunk().unwrap();
        let scale = a.exp();
        let term = |row: &[f64]| {
            let dot = |w: &[S]| w.iter().zip(row).map(|(&w, &x)| w * x).sum();
            let z: Vec<S> = weights.chunks(FEATURES).map(dot).collect();
            match self.0 {
                Link::Softmax => S::log_sum_exp(&z),
                Link::Network => (a * z[0].tanh() + b * z[1].tanh() - z[2] / 3.0).powi(2),
                Link::Overlapping => (z[0] - 2.0 * z[1]).sin() * (a - z[0]).cosh() * z[2].cos(),
                Link::Piecewise => S::select(z[0], (z[0] + 1.0).ln() * z[1], z[2].powi(2)),
                Link::Nested => (scale * (z[0] + z[1]) + z[2]).softplus(),
            }
        };
        let total: S = self.1.chunks(FEATURES).map(term).sum();
        match self.0 {
            Link::Nested => total.ln(),
            _ => total,
        }
    }
}

#[test]
fn the_plan_agrees_with_the_trace() {
    use Link::*;
    let mut rng = Rng::with_seed(5);
    for link in [Softmax, Network, Overlapping, Piecewise, Nested] {
        for rows in [70, 613] {
            let f = Regression(link, uniform(&mut rng, rows * FEATURES, 1.0));
            let start = uniform(&mut rng, VARIABLES, 1.0);
            let [mut plan, mut tape] =
                [Mode::Plan, Mode::Tape].map(|m| Derivatives::with_mode(&f, &start, m).unwrap());
            assert_eq!(plan.mode().mode, Mode::Plan);
            for x in [start.clone(), uniform(&mut rng, VARIABLES, 1.0)] {
                let [mut found, mut expected] = [(); 2].map(|()| DMatrix::zeros(x.len(), x.len()));
                plan.hessian(&x, &mut found).unwrap();
                tape.hessian(&x, &mut expected).unwrap();
                let error = (found - &expected).norm() / expected.norm();
                assert!(error < 1e-13, "{link:?}, {rows} rows: {error:e}");
            }
        }
    }
}

//! Plans of blocks, against dual numbers.

use fastrand::Rng;
use nalgebra::DMatrix;
use talweg::prelude::*;
use talweg::{DifferentiableResiduals, Jacobians, SparseMatrix};

const N: usize = 120;
const BLOCKS: usize = 3000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    /// Two residuals that share their work, with branches.
    Branching,
    /// The same, on values that are computed first, for all blocks.
    Prepared,
    /// A branch on a value that is read.
    Reading,
    /// Residuals that are a variable, a constant, unwritten, or another residual.
    Trivial,
    /// More residuals than variables in each block.
    Curves,
    /// Each block goes on from the last.
    Recurrent,
}

impl Residuals for Style {
    fn count(&self) -> usize {
        4 * BLOCKS
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let gain = x[0].exp();
        let prepared = Vec::from_iter(x.iter().map(|&v| gain * v.sin()));
        let (inputs, mut state) = (
            if *self == Self::Prepared {
                &prepared[..]
            } else {
                x
            },
            x[1],
        );
        // The rows are written last to first, and a block may use one variable twice.
        for (k, r) in out.chunks_mut(4).rev().enumerate() {
            let (a, b, t) = (inputs[k % N], inputs[(k * k + 7) % N], 0.001 * k as f64);
            let shared = (a * b + t).cos() * (a - t * b).tanh();
            match self {
                Self::Branching | Self::Prepared => {
                    r[0] = if shared > 0.1 {
                        shared * a
                    } else {
                        shared / (2.0 + b * b)
                    };
                    r[3] = shared.max(b) + if a < b { a * a } else { S::zero() };
                }
                Self::Reading => {
                    r[1] = if a.value() > 0.0 {
                        shared
                    } else {
                        shared * shared
                    }
                }
                Self::Trivial => r.copy_from_slice(&[a, S::one() * t, shared, shared]),
                Self::Curves => (r.iter_mut().zip(1..)).for_each(|(r, i)| *r = shared.powi(i) - t),
                Self::Recurrent => {
                    state = 0.5 * state.sin() + x[2];
                    r[2] = state * shared;
                }
            }
        }
    }
}

#[test]
fn blocks_have_the_derivatives_of_dual_numbers() {
    use Style::*;
    let mut rng = Rng::with_seed(1);
    let mut random = |n: usize| Vec::from_iter((0..n).map(|_| 2.0 * rng.f64() - 1.0));
    for style in [Branching, Prepared, Reading, Trivial, Curves, Recurrent] {
        let (mut x, m) = (random(N), style.count());
        let mut planned = Jacobians::new(style, &x).unwrap();
        let mut duals = Jacobians::with_mode(style, &x, Mode::Forward).unwrap();
        let (mut sparse, mut dense) = (SparseMatrix::default(), DMatrix::zeros(m, N));
        // The small move keeps the branches, and the large one changes them.
        for size in [0.0, 1e-9, 0.3] {
            (x.iter_mut().zip(random(N))).for_each(|(x, change)| *x += size * change);
            let [mut found, mut expected] = [(); 2].map(|()| vec![0.0; m]);
            assert!(
                planned
                    .sparse_jacobian(&x, &mut found, &mut sparse)
                    .unwrap()
            );
            duals.jacobian(&x, &mut expected, &mut dense).unwrap();
            assert_eq!(found, expected);
            assert_eq!(
                planned.mode().reason.contains("blocks"),
                style != Recurrent,
                "{style:?}"
            );
            let is_sorted =
                |row: &[usize]| sparse.column_indices()[row[0]..row[1]].is_sorted_by(|a, b| a < b);
            assert!(sparse.row_starts().windows(2).all(is_sorted));
            (sparse.triplets()).for_each(|(i, j, entry)| dense[(i, j)] -= entry);
            assert!(dense.amax() < 1e-12, "{style:?}: {:e}", dense.amax());

            // At another point, as the check of a minimum may ask.
            let (weights, v, y) = (random(m), random(N), random(N));
            let [mut found, mut expected] = [(); 2].map(|()| vec![0.0; N]);
            for x in [&y, &x] {
                planned.hessian_vector(x, &weights, &v, &mut found).unwrap();
                duals
                    .hessian_vector(x, &weights, &v, &mut expected)
                    .unwrap();
                let mut pairs = found.iter().zip(&expected);
                assert!(
                    pairs.all(|(a, b)| (a - b).abs() < 1e-10 * (1.0 + b.abs())),
                    "{style:?}"
                );
            }
        }
    }
}

#[test]
fn a_zero_that_meets_an_infinite_slope_follows_the_conventions() {
    let norms = residuals!(6000, |x, r| {
        for (k, r) in r.iter_mut().enumerate() {
            *r = (x[k % N].powi(4) + x[(k + 1) % N].powi(4)).sqrt();
        }
    });
    let (mut r, mut jacobian) = (vec![0.0; 6000], SparseMatrix::default());
    let mut planned = Jacobians::new(norms, &[0.0; N]).unwrap();
    assert!(
        planned
            .sparse_jacobian(&[0.0; N], &mut r, &mut jacobian)
            .unwrap()
    );
    assert!(jacobian.values().iter().all(|&entry| entry == 0.0));
}

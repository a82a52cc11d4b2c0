//! A square system of equations, dense or sparse.

use nalgebra::DMatrix;
use talweg_ad::{Error, SparseMatrix};

use crate::problem::Jacobian;
use crate::subproblem::SquareSolver;

/// Each pass of Ruiz's scaling halves the logarithm of the imbalance, which starts below 2¹⁰ bits.
const SCALING_PASSES: usize = 10;

/// A matrix's entries by row and column. Those in one place add up.
pub(super) type Entries = Vec<(usize, usize, f64)>;

/// The LU factors of a matrix whose rows and columns are scaled, so that units do not pass for
/// singularity.
#[derive(Default)]
pub(super) struct System {
    solver: SquareSolver,
    /// The factors of the rows, and of the columns.
    scales: [Vec<f64>; 2],
}

impl System {
    /// Nothing if the matrix is singular. Its entries must be finite.
    pub fn factor(n: usize, mut entries: Entries) -> Result<Option<Self>, Error> {
        if n == 0 {
            return Ok(Some(Self::default()));
        }
        let mut scales = [vec![1.0; n], vec![1.0; n]];
        for _ in 0..SCALING_PASSES {
            let [mut across, mut down] = [vec![0.0_f64; n], vec![0.0_f64; n]];
            for &(i, j, entry) in &entries {
                (across[i], down[j]) = (across[i].max(entry.abs()), down[j].max(entry.abs()));
            }
            for (scales, sizes) in scales.iter_mut().zip([&mut across, &mut down]) {
                for (scale, size) in scales.iter_mut().zip(sizes) {
                    *size = if *size > 0.0 {
                        size.sqrt().recip()
                    } else {
                        1.0
                    };
                    *scale *= *size;
                }
            }
            (entries.iter_mut()).for_each(|(i, j, entry)| *entry = *entry * across[*i] * down[*j]);
        }
        // Beyond a quarter full, the sparse factors would be dense.
        let matrix = if entries.len() > n.saturating_mul(n) / 4 {
            let mut dense = DMatrix::zeros(n, n);
            entries
                .iter()
                .for_each(|&(i, j, entry)| dense[(i, j)] += entry);
            Jacobian::Dense(dense)
        } else {
            Jacobian::Sparse(SparseMatrix::from_triplets(n, n, entries)?)
        };
        let mut solver = SquareSolver::default();
        if !solver.factor(&matrix)? || solver.is_singular(&matrix) {
            return Ok(None);
        }
        Ok(Some(Self { solver, scales }))
    }

    pub fn solve(&mut self, mut side: Vec<f64>) -> Vec<f64> {
        if side.is_empty() {
            return side;
        }
        let scale = |v: &mut [f64], by: &[f64]| v.iter_mut().zip(by).for_each(|(v, by)| *v *= by);
        scale(&mut side, &self.scales[0]);
        self.solver.back_substitute(&mut side);
        scale(&mut side, &self.scales[1]);
        side
    }
}

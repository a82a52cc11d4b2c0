//! Damped linear least squares, dense or sparse as the Jacobian is.

use talweg_ad::Error;
use talweg_ad::internal::{ensure_fits, share_work};
use talweg_linalg::least_squares::{DenseLeastSquares, SparseLeastSquares};

use crate::problem::{Jacobian, SPARSE_ADVICE, rows};

/// Minimises ‖Ju − b‖² + Σ wⱼuⱼ² for a [`Jacobian`] of unit columns. Every call must be given the
/// matrix that was last set.
#[derive(Default)]
pub(crate) struct LinearSolver {
    dense: Option<DenseLeastSquares>,
    sparse: SparseLeastSquares,
    /// The entries of the last sparse matrix and its factor, which are known to fit.
    checked: (usize, usize),
    /// The most threads to use; 0 for all.
    pub threads: usize,
    /// Whether a few digits of a sparse solution are enough.
    pub is_rough: bool,
}

fn unfactorised(error: talweg_linalg::FactorError) -> Error {
    Error::incompatible(
        "the sparse normal equations",
        format!("{error}; {SPARSE_ADVICE}"),
    )
}

impl LinearSolver {
    /// `accuracy` is the error in a column of `matrix`, which `is_near` if it hardly differs from the last.
    pub fn set_matrix(
        &mut self,
        matrix: &Jacobian,
        accuracy: f64,
        is_near: bool,
    ) -> Result<(), Error> {
        match matrix {
            Jacobian::Dense(matrix) => {
                let new = || DenseLeastSquares::new(matrix.ncols(), accuracy);
                self.dense.get_or_insert_with(new).set_matrix(matrix);
            }
            Jacobian::Sparse(matrix) => {
                if matrix.values().len() > self.checked.0 {
                    let entries = rows(matrix).normal_entries();
                    ensure_fits("the sparse normal equations", entries, 4, SPARSE_ADVICE)?;
                    self.checked.0 = matrix.values().len();
                }
                let cost = self
                    .sparse
                    .set_matrix(rows(matrix), is_near)
                    .map_err(unfactorised)?;
                if cost.entries > self.checked.1 {
                    ensure_fits("the sparse factor", cost.entries, 2, SPARSE_ADVICE)?;
                    self.checked.1 = cost.entries;
                }
            }
        }
        Ok(())
    }

    /// An infinite weight holds its variable at zero.
    pub fn factor(&mut self, matrix: &Jacobian, weights: &[f64]) -> Result<(), Error> {
        match (matrix, &mut self.dense) {
            (Jacobian::Dense(matrix), Some(dense)) => dense.factor(matrix, weights),
            (Jacobian::Dense(_), None) => {}
            (Jacobian::Sparse(matrix), _) => {
                let team = |work: &(dyn Fn() + Sync)| share_work(self.threads, work);
                (self.sparse.factor(rows(matrix), weights, &team)).map_err(unfactorised)?;
            }
        }
        Ok(())
    }

    /// Overwrites `u`, which holds Jᵀb, with the solution.
    pub fn solve(&mut self, matrix: &Jacobian, b: &[f64], u: &mut [f64]) {
        match (matrix, &mut self.dense) {
            (Jacobian::Sparse(matrix), _) if self.is_rough => {
                self.sparse.solve_roughly(rows(matrix), b, u)
            }
            (Jacobian::Sparse(matrix), _) => self.sparse.solve(rows(matrix), b, u),
            (_, Some(dense)) => dense.solve(b, u),
            (_, None) => u.fill(f64::NAN),
        }
    }

    /// Overwrites `u` with (JᵀJ + W)⁻¹u, or an approximation that serves as a preconditioner.
    pub fn precondition(&mut self, matrix: &Jacobian, u: &mut [f64]) {
        match (matrix, &mut self.dense) {
            (Jacobian::Dense(_), Some(dense)) => dense.solve_normal(u),
            _ => self.sparse.solve_normal(u),
        }
    }
}

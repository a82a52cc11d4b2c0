//! Newton's equations with a Hessian that need not be positive definite.

use nalgebra::DMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_ad::{Error, SparseMatrix};
use talweg_linalg::{Lu, SparseLu};

use super::Hessian;
use super::storage::{Storage, USE_LESS_MEMORY};
use crate::problem::refill;

/// The workspace of an LU factorisation, allocated when Cholesky's first fails.
#[derive(Default)]
pub(crate) struct Indefinite {
    dense: Option<(DMatrix<f64>, Lu)>,
    sparse: SparseLu,
    /// Both triangles of a sparse Hessian.
    row_starts: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
    cursors: Vec<usize>,
}

impl Indefinite {
    /// Overwrites `rhs` with (H + shift·I)⁻¹·rhs, unless that matrix is singular.
    pub fn solve(
        &mut self,
        hessian: &mut Hessian,
        shift: f64,
        rhs: &mut [f64],
    ) -> Result<bool, Error> {
        if hessian.factor(shift, &[])? {
            hessian.solve(rhs);
            return Ok(true);
        }
        let n = rhs.len();
        match &hessian.storage {
            Storage::Dense(matrix, _) => {
                if self.dense.is_none() {
                    ensure_fits("an LU factorisation", n, 2 * n, USE_LESS_MEMORY)?;
                }
                let (shifted, lu) = self
                    .dense
                    .get_or_insert_with(|| (DMatrix::zeros(n, n), Lu::new(n)));
                shifted.copy_from(matrix);
                (0..n).for_each(|i| shifted[(i, i)] += shift);
                Ok(lu.factor(shifted).map(|()| lu.solve(rhs)).is_ok())
            }
            Storage::Sparse(lower, _) => {
                self.mirror(lower, shift);
                let factored = self
                    .sparse
                    .factor(&self.row_starts, &self.columns, &self.values);
                Ok(factored.map(|()| self.sparse.solve(rhs)).is_ok())
            }
            Storage::Undecided | Storage::Products => Ok(false),
        }
    }

    fn mirror(&mut self, lower: &SparseMatrix, shift: f64) {
        let n = lower.shape().0;
        refill(&mut self.row_starts, n + 1, 0);
        for (row, column, _) in lower.triplets() {
            self.row_starts[row + 1] += 1;
            self.row_starts[column + 1] += usize::from(row != column);
        }
        (0..n).for_each(|row| self.row_starts[row + 1] += self.row_starts[row]);
        refill(&mut self.columns, self.row_starts[n], 0);
        refill(&mut self.values, self.row_starts[n], 0.0);
        self.cursors.clone_from(&self.row_starts);
        let mut put = |row: usize, column: usize, value: f64| {
            (
                self.columns[self.cursors[row]],
                self.values[self.cursors[row]],
            ) = (column, value);
            self.cursors[row] += 1;
        };
        for (row, column, value) in lower.triplets() {
            if row == column {
                put(row, row, value + shift);
            } else {
                put(row, column, value);
                put(column, row, value);
            }
        }
    }
}

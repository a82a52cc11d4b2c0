use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{MatMut, MatRef, Par};
use nalgebra::DMatrix;

use crate::FactorError;
use crate::vector::{axpy, norm_max};

/// The factorisation PA = LU of a dense square matrix by partial pivoting, in 2n³/3 operations.
pub struct Lu {
    n: usize,
    /// U, and L below it without its unit diagonal, column by column.
    factors: Vec<f64>,
    /// The row of A that each row of PA is, followed by the inverse permutation.
    rows: Vec<usize>,
    permuted: Vec<f64>,
    scratch: MemBuffer,
}

impl Lu {
    /// Space for matrices of n × n.
    pub fn new(n: usize) -> Self {
        Self::holding(vec![0.0; n * n], n)
    }

    /// Factorises the n × n matrix whose columns are `entries`, in their memory.
    pub fn of(entries: Vec<f64>, n: usize) -> Result<Self, FactorError> {
        let mut lu = Self::holding(entries, n);
        lu.factor_in_place().map(|()| lu)
    }

    fn holding(factors: Vec<f64>, n: usize) -> Self {
        let needs = lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default());
        Self {
            n,
            factors,
            rows: vec![0; 2 * n],
            permuted: vec![0.0; n],
            scratch: MemBuffer::new(needs),
        }
    }

    /// Factorises A. A nearly singular matrix passes, and gives a long solution.
    pub fn factor(&mut self, a: &DMatrix<f64>) -> Result<(), FactorError> {
        self.factors.copy_from_slice(a.as_slice());
        self.factor_in_place()
    }

    fn factor_in_place(&mut self) -> Result<(), FactorError> {
        let n = self.n;
        let (forward, inverse) = self.rows.split_at_mut(n);
        lu_in_place(
            MatMut::from_column_major_slice_mut(&mut self.factors, n, n),
            forward,
            inverse,
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        let has_pivots = self
            .factors
            .iter()
            .step_by(n + 1)
            .all(|&pivot| pivot != 0.0);
        if has_pivots && norm_max(&self.factors).is_finite() {
            Ok(())
        } else {
            Err(FactorError::Singular)
        }
    }

    /// Overwrites `rhs` with the solution, for the matrix last factorised with success.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        let (n, x) = (self.n, &mut self.permuted);
        for (x, &row) in x.iter_mut().zip(&self.rows) {
            *x = rhs[row];
        }
        for j in 0..n {
            let solved = x[j];
            axpy(&mut x[j + 1..], -solved, &self.factors[j * n..][j + 1..n]);
        }
        for j in (0..n).rev() {
            let column = &self.factors[j * n..][..=j];
            rhs[j] = x[j] / column[j];
            axpy(&mut x[..j], -rhs[j], &column[..j]);
        }
    }

    /// Overwrites each column of `rhs` with its solution. n must not be zero.
    pub fn solve_columns(&self, rhs: &mut [f64]) {
        let (n, columns) = (self.n, rhs.len() / self.n);
        let mut original = vec![0.0; n];
        for column in rhs.chunks_exact_mut(n) {
            original.copy_from_slice(column);
            for (entry, &row) in column.iter_mut().zip(self.rows()) {
                *entry = original[row];
            }
        }
        let factors = MatRef::from_column_major_slice(&self.factors, n, n);
        let mut rhs = MatMut::from_column_major_slice_mut(rhs, n, columns);
        solve_unit_lower_triangular_in_place(factors, rhs.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(factors, rhs, Par::Seq);
    }

    /// U, and L below it without its unit diagonal, column by column.
    pub fn factors(&self) -> &[f64] {
        &self.factors
    }

    /// The row of A that each row of PA is.
    pub fn rows(&self) -> &[usize] {
        &self.rows[..self.n]
    }

    /// A⁻¹, column by column, in 2n³ operations. n must not be zero.
    pub fn inverse(&self) -> Vec<f64> {
        let mut entries = vec![0.0; self.factors.len()];
        for one in entries.iter_mut().step_by(self.n + 1) {
            *one = 1.0;
        }
        self.solve_columns(&mut entries);
        entries
    }
}

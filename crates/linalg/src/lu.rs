use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::{MatMut, Par};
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
        let needs = lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default());
        Self {
            n,
            factors: vec![0.0; n * n],
            rows: vec![0; 2 * n],
            permuted: vec![0.0; n],
            scratch: MemBuffer::new(needs),
        }
    }

    /// Factorises A. A nearly singular matrix passes, and gives a long solution.
    pub fn factor(&mut self, a: &DMatrix<f64>) -> Result<(), FactorError> {
        let n = self.n;
        self.factors.copy_from_slice(a.as_slice());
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
}

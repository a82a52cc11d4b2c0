//! A Jacobian in either form, and the linear solver that goes with it.

use nalgebra::DMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_ad::{Error, SparseMatrix};
use talweg_linalg::least_squares::{DenseLeastSquares, SparseLeastSquares, SparseRows};
use talweg_linalg::vector::{axpy, dot, norm2, scale};

pub(crate) const SPARSE_ADVICE: &str =
    "let each residual depend on few parameters, or use `minimize(SumOfSquares(..))` with `Lbfgs`";

#[derive(Clone, Debug)]
pub(crate) enum Matrix {
    Dense(DMatrix<f64>),
    Sparse(SparseMatrix),
}

impl Default for Matrix {
    fn default() -> Self {
        Self::Dense(DMatrix::zeros(0, 0))
    }
}

fn rows(matrix: &SparseMatrix) -> SparseRows<'_> {
    SparseRows {
        columns: matrix.shape().1,
        row_starts: matrix.row_starts(),
        column_indices: matrix.column_indices(),
        values: matrix.values(),
    }
}

fn columns(matrix: &DMatrix<f64>) -> impl Iterator<Item = &[f64]> {
    matrix.as_slice().chunks_exact(matrix.nrows())
}

impl Matrix {
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Dense(matrix) => matrix.shape(),
            Self::Sparse(matrix) => matrix.shape(),
        }
    }

    pub fn is_sparse(&self) -> bool {
        matches!(self, Self::Sparse(_))
    }

    /// Calls `visit` with the row, column and value of each stored entry.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        match self {
            Self::Dense(matrix) => {
                for (j, column) in columns(matrix).enumerate() {
                    column
                        .iter()
                        .enumerate()
                        .for_each(|(i, &value)| visit(i, j, value));
                }
            }
            Self::Sparse(matrix) => {
                for (i, row) in matrix.row_starts().windows(2).enumerate() {
                    for place in row[0]..row[1] {
                        visit(i, matrix.column_indices()[place], matrix.values()[place]);
                    }
                }
            }
        }
    }

    /// The row, column and value of the first entry that is not finite, in a column that matters.
    pub fn first_non_finite(&self, matters: impl Fn(usize) -> bool) -> Option<(usize, usize, f64)> {
        let mut first = None;
        self.for_each(|i, j, value| {
            if !value.is_finite() && first.is_none() && matters(j) {
                first = Some((i, j, value));
            }
        });
        first
    }

    /// out = J·v.
    pub fn multiply(&self, v: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(matrix) => {
                out.fill(0.0);
                columns(matrix)
                    .zip(v)
                    .for_each(|(column, &v)| axpy(out, v, column));
            }
            Self::Sparse(matrix) => rows(matrix).multiply(v, out),
        }
    }

    /// out = Jᵀ·w.
    pub fn multiply_transpose(&self, w: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(matrix) => {
                columns(matrix)
                    .zip(out)
                    .for_each(|(column, out)| *out = dot(column, w));
            }
            Self::Sparse(matrix) => rows(matrix).multiply_transpose(w, out),
        }
    }

    /// out = |J|·|v|, entry by entry.
    pub fn multiply_magnitudes(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        match self {
            Self::Dense(matrix) => {
                for (column, v) in columns(matrix).zip(v) {
                    out.iter_mut()
                        .zip(column)
                        .for_each(|(out, entry)| *out += (entry * v).abs());
                }
            }
            Self::Sparse(_) => self.for_each(|i, j, entry| out[i] += (entry * v[j]).abs()),
        }
    }

    /// Each column's 2-norm, right even where its square is out of range. `scratch` is as long.
    pub fn column_norms(&self, norms: &mut [f64], scratch: &mut [f64]) {
        if let Self::Dense(matrix) = self {
            return columns(matrix)
                .zip(norms)
                .for_each(|(column, norm)| *norm = norm2(column));
        }
        scratch.fill(f64::MIN_POSITIVE);
        self.for_each(|_, j, entry| scratch[j] = scratch[j].max(entry.abs()));
        norms.fill(0.0);
        self.for_each(|_, j, entry| norms[j] += (entry / scratch[j]).powi(2));
        norms
            .iter_mut()
            .zip(scratch)
            .for_each(|(norm, largest)| *norm = norm.sqrt() * *largest);
    }

    /// Divides each column by its norm. A norm of zero clears the column, whatever it holds.
    pub fn normalise_columns(&mut self, norms: &[f64]) {
        match self {
            Self::Dense(matrix) => {
                let m = matrix.nrows();
                for (column, &norm) in matrix.as_mut_slice().chunks_exact_mut(m).zip(norms) {
                    if norm == 0.0 {
                        column.fill(0.0)
                    } else {
                        scale(column, norm.recip())
                    }
                }
            }
            Self::Sparse(matrix) => {
                for place in 0..matrix.values().len() {
                    let norm = norms[matrix.column_indices()[place]];
                    let entry = &mut matrix.values_mut()[place];
                    *entry = if norm == 0.0 { 0.0 } else { *entry / norm };
                }
            }
        }
    }

    pub fn scale_rows(&mut self, factors: &[f64]) {
        match self {
            Self::Dense(matrix) => {
                for column in matrix.as_mut_slice().chunks_exact_mut(factors.len()) {
                    column
                        .iter_mut()
                        .zip(factors)
                        .for_each(|(entry, factor)| *entry *= factor);
                }
            }
            Self::Sparse(matrix) => {
                for (i, &factor) in factors.iter().enumerate() {
                    let row = matrix.row_starts()[i]..matrix.row_starts()[i + 1];
                    scale(&mut matrix.values_mut()[row], factor);
                }
            }
        }
    }
}

/// Minimises ‖Ju − b‖² + Σ wⱼuⱼ² for a [`Matrix`] of unit columns. Every call must be given the
/// matrix that was last set.
#[derive(Default)]
pub(crate) struct LinearSolver {
    dense: Option<DenseLeastSquares>,
    sparse: SparseLeastSquares,
    /// The entries of the last sparse matrix and its factor, which are known to fit.
    checked: (usize, usize),
}

fn unfactorised(error: talweg_linalg::FactorError) -> Error {
    Error::incompatible(
        "the sparse normal equations",
        format!("{error}; {SPARSE_ADVICE}"),
    )
}

impl LinearSolver {
    /// `accuracy` is the error in a column of `matrix`.
    pub fn set_matrix(&mut self, matrix: &Matrix, accuracy: f64) -> Result<(), Error> {
        match matrix {
            Matrix::Dense(matrix) => {
                let new = || DenseLeastSquares::new(matrix.ncols(), accuracy);
                self.dense.get_or_insert_with(new).set_matrix(matrix);
            }
            Matrix::Sparse(matrix) => {
                if matrix.values().len() > self.checked.0 {
                    let entries = rows(matrix).normal_entries();
                    ensure_fits("the sparse normal equations", entries, 4, SPARSE_ADVICE)?;
                    self.checked.0 = matrix.values().len();
                }
                let cost = self.sparse.set_matrix(rows(matrix)).map_err(unfactorised)?;
                if cost.entries > self.checked.1 {
                    ensure_fits("the sparse factor", cost.entries, 2, SPARSE_ADVICE)?;
                    self.checked.1 = cost.entries;
                }
            }
        }
        Ok(())
    }

    /// An infinite weight holds its variable at zero.
    pub fn factor(&mut self, matrix: &Matrix, weights: &[f64]) -> Result<(), Error> {
        match (matrix, &mut self.dense) {
            (Matrix::Dense(matrix), Some(dense)) => dense.factor(matrix, weights),
            _ => self.sparse.factor(weights).map_err(unfactorised)?,
        }
        Ok(())
    }

    /// Overwrites `u`, which holds Jᵀb, with the solution.
    pub fn solve(&mut self, matrix: &Matrix, b: &[f64], u: &mut [f64]) {
        match (matrix, &mut self.dense) {
            (Matrix::Sparse(matrix), _) => self.sparse.solve(rows(matrix), b, u),
            (_, Some(dense)) => dense.solve(b, u),
            (_, None) => u.fill(f64::NAN),
        }
    }

    /// Overwrites `u` with (JᵀJ + W)⁻¹u, or an approximation that serves as a preconditioner.
    pub fn precondition(&mut self, matrix: &Matrix, u: &mut [f64]) {
        match (matrix, &mut self.dense) {
            (Matrix::Dense(_), Some(dense)) => dense.solve_normal(u),
            _ => self.sparse.solve_normal(u),
        }
    }
}

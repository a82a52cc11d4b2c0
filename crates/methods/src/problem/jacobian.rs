//! A Jacobian in either form.

use nalgebra::DMatrix;
use talweg_ad::SparseMatrix;
use talweg_linalg::least_squares::SparseRows;
use talweg_linalg::vector::{axpy, dot, norm2, scale};

pub(crate) const SPARSE_ADVICE: &str =
    "let each residual depend on few parameters, or use `minimize(SumOfSquares(..))` with `Lbfgs`";

#[derive(Clone, Debug)]
pub(crate) enum Jacobian {
    Dense(DMatrix<f64>),
    Sparse(SparseMatrix),
}

impl Default for Jacobian {
    fn default() -> Self {
        Self::Dense(DMatrix::zeros(0, 0))
    }
}

pub(crate) fn rows(matrix: &SparseMatrix) -> SparseRows<'_> {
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

impl Jacobian {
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

    /// The row and value of the first entry of `column` that is not finite.
    pub fn first_non_finite(&self, column: usize) -> Option<(usize, f64)> {
        let mut first = None;
        self.for_each(|i, j, value| {
            if !value.is_finite() && first.is_none() && j == column {
                first = Some((i, value));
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
        let matrix = match self {
            Self::Dense(matrix) => {
                return columns(matrix)
                    .zip(norms)
                    .for_each(|(column, norm)| *norm = norm2(column));
            }
            Self::Sparse(matrix) => matrix,
        };
        norms.fill(0.0);
        for (&j, &entry) in matrix.column_indices().iter().zip(matrix.values()) {
            norms[j] += entry * entry;
        }
        if norms.iter().all(|square| (1e-280..1e280).contains(square)) {
            return norms.iter_mut().for_each(|norm| *norm = norm.sqrt());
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
                let (columns, values) = matrix.entries_mut();
                for (entry, &j) in values.iter_mut().zip(columns) {
                    *entry = if norms[j] == 0.0 {
                        0.0
                    } else {
                        *entry / norms[j]
                    };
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

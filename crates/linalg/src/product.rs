//! Products of dense matrices that are stored column by column.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::vector::dot;

/// A borrowed matrix, or its transpose.
#[derive(Clone, Copy)]
pub struct View<'a>(MatRef<'a, f64>);

impl<'a> View<'a> {
    /// The matrix whose columns are `entries`.
    pub fn new(entries: &'a [f64], rows: usize, columns: usize) -> Self {
        Self(MatRef::from_column_major_slice(entries, rows, columns))
    }

    /// Its transpose.
    pub fn transpose(self) -> Self {
        Self(self.0.transpose())
    }
}

/// out += A·B.
pub fn add_product(out: &mut [f64], View(a): View, View(b): View) {
    // faer has no kernel for a row times a column.
    if let ([sum], Some(row), Some(column)) = (&mut *out, contiguous(a.transpose()), contiguous(b))
    {
        return *sum += dot(row, column);
    }
    let out = MatMut::from_column_major_slice_mut(out, a.nrows(), b.ncols());
    matmul(out, Accum::Add, a, b, 1.0, Par::Seq);
}

/// The entries of a matrix of one column, if they have no gaps.
fn contiguous(matrix: MatRef<'_, f64>) -> Option<&[f64]> {
    let column = (matrix.ncols() == 1).then(|| matrix.col(0))?;
    Some(column.try_as_col_major()?.as_slice())
}

//! Products of dense matrices that are stored column by column.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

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
    let out = MatMut::from_column_major_slice_mut(out, a.nrows(), b.ncols());
    matmul(out, Accum::Add, a, b, 1.0, Par::Seq);
}

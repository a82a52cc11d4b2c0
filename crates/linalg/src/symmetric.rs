//! Products and updates of symmetric matrices. Dense ones hold both triangles.

use nalgebra::DMatrix;

use crate::vector::{add_two, dot};

/// out = H·x.
#[inline(always)]
pub fn multiply(out: &mut [f64], h: &DMatrix<f64>, x: &[f64]) {
    debug_assert_eq!(h.shape(), (x.len(), out.len()));
    let (n, entries) = (x.len(), h.as_slice());
    for (j, out) in out.iter_mut().enumerate() {
        *out = dot(&entries[j * n..][..n], x);
    }
}

/// H += a·uuᵀ + b·(uvᵀ + vuᵀ) + c·vvᵀ. The triangles stay equal up to rounding.
#[inline(always)]
pub fn rank_two_update(h: &mut DMatrix<f64>, a: f64, u: &[f64], b: f64, v: &[f64], c: f64) {
    debug_assert_eq!(h.shape(), (u.len(), v.len()));
    let (n, entries) = (u.len(), h.as_mut_slice());
    for (j, (&uj, &vj)) in u.iter().zip(v).enumerate() {
        let column = &mut entries[j * n..][..n];
        add_two(column, a * uj + b * vj, u, b * uj + c * vj, v);
    }
}

/// out = A·x, for the lower triangle of A in compressed sparse row form.
pub fn multiply_sparse(
    out: &mut [f64],
    row_starts: &[usize],
    column_indices: &[usize],
    values: &[f64],
    x: &[f64],
) {
    for (i, row) in row_starts.windows(2).enumerate() {
        let entries = row[0]..row[1];
        let mut sum = 0.0;
        for (&j, &value) in column_indices[entries.clone()].iter().zip(&values[entries]) {
            sum += value * x[j];
            if j < i {
                out[j] += value * x[i];
            }
        }
        out[i] = sum;
    }
}

//! The gradients of a fit's active constraints.

use std::borrow::Cow;

use talweg_ad::SparseMatrix;
use talweg_linalg::Triplets;

use crate::problem::Jacobian;

/// Each is a list of columns and entries, the largest of which is 1.
#[derive(Clone, Default)]
pub(crate) struct Normals(Vec<Vec<(usize, f64)>>);

impl Normals {
    /// Divides each column of the `gradients` by its norm. A parameter that only they use gets a norm.
    pub fn new(gradients: &Triplets, norms: &mut [f64], is_fixed: &[bool]) -> Self {
        let mut rows: Vec<Vec<(usize, f64)>> = Vec::new();
        for (i, j, entry) in gradients
            .iter()
            .filter(|&(_, j, entry)| !is_fixed[j] && entry != 0.0)
        {
            if norms[j] == 0.0 {
                norms[j] = entry.abs();
            }
            rows.resize(rows.len().max(i + 1), Vec::new());
            rows[i].push((j, entry / norms[j]));
        }
        rows.retain(|row| !row.is_empty());
        for row in &mut rows {
            let largest = row.iter().map(|entry| entry.1.abs()).fold(0.0, f64::max);
            row.iter_mut().for_each(|entry| entry.1 /= largest);
        }
        Self(rows)
    }

    pub fn rows(&self) -> &[Vec<(usize, f64)>] {
        &self.0
    }

    /// `matrix` with these as further rows, unless that cannot fit.
    pub fn stacked_under<'m>(&self, matrix: &'m Jacobian) -> Option<Cow<'m, Jacobian>> {
        if self.0.is_empty() {
            return Some(Cow::Borrowed(matrix));
        }
        let (m, n) = matrix.shape();
        let rows = self.0.iter().enumerate();
        let entries =
            rows.flat_map(|(i, row)| row.iter().map(move |&(j, entry)| (m + i, j, entry)));
        Some(Cow::Owned(match matrix {
            Jacobian::Sparse(sparse) => {
                let entries = sparse.triplets().chain(entries);
                Jacobian::Sparse(SparseMatrix::from_triplets(m + self.0.len(), n, entries).ok()?)
            }
            Jacobian::Dense(dense) => {
                let mut stacked = dense.clone().resize_vertically(m + self.0.len(), 0.0);
                entries.for_each(|(i, j, entry)| stacked[(i, j)] += entry);
                Jacobian::Dense(stacked)
            }
        }))
    }
}

//! Column stretching (Grcar, 1990).
//!
//! Pivoting can make the rows that share a column fill in completely. So the unknown x of a long
//! column becomes copies x₁, …, xₖ, each of which serves a few rows, and new equations
//! xᵢ − xᵢ₊₁ = 0 tie them together. The larger matrix is singular only if the first is.

use super::Pattern;
use super::fill::Fill;
use crate::FactorError;

/// The rows that one copy serves.
const PIECE: usize = 8;

/// A column is long if it has this many times the mean number of entries.
const LONG: usize = 10;

/// A matrix whose long columns are stretched. The copies of a column are adjacent and the new rows
/// come last, so the first matrix's entries keep their order.
pub(super) struct Stretched {
    pub pattern: Pattern,
    /// The first copy of each column, and then the number of columns.
    first_copy: Vec<usize>,
    values: Vec<f64>,
    solution: Vec<f64>,
}

impl Stretched {
    /// `None` if no column is long.
    pub fn new(pattern: &Pattern) -> Result<Option<Self>, FactorError> {
        let (n, entries) = (pattern.order(), pattern.column_indices.len());
        let mut lengths = vec![0_usize; n];
        for &j in &pattern.column_indices {
            lengths[j] += 1;
        }
        let is_long = |j: usize| lengths[j] > LONG * entries.div_ceil(n);
        if !(0..n).any(is_long) {
            return Ok(None);
        }
        let mut first_copy = vec![0; n + 1];
        for j in 0..n {
            let copies = if is_long(j) {
                lengths[j].div_ceil(PIECE)
            } else {
                1
            };
            first_copy[j + 1] = first_copy[j] + copies;
        }

        // Rows are dealt to copies in a postorder of the elimination tree of the short columns. Each
        // subtree is then a run of rows, which a chain of copies enters and leaves only once.
        let short = pattern.keeping_columns(|j| !is_long(j));
        let (mut stretched, mut dealt) = (pattern.clone(), vec![0; n]);
        for i in Fill::new(&short)?.postorder {
            for column in &mut stretched.column_indices[pattern.row(i)] {
                let j = *column;
                *column = first_copy[j] + dealt[j] / PIECE;
                dealt[j] += usize::from(is_long(j));
            }
        }

        let mut values = vec![0.0; entries];
        for copy in first_copy
            .windows(2)
            .flat_map(|copies| copies[0] + 1..copies[1])
        {
            stretched.column_indices.extend([copy - 1, copy]);
            stretched.row_starts.push(stretched.column_indices.len());
            values.extend([1.0, -1.0]);
        }
        Ok(Some(Self {
            pattern: stretched,
            first_copy,
            values,
            solution: Vec::new(),
        }))
    }

    /// The stretched form of the matrix with these entries.
    pub fn matrix(&mut self, values: &[f64]) -> (&Pattern, &[f64]) {
        self.values[..values.len()].copy_from_slice(values);
        (&self.pattern, &self.values)
    }

    /// Overwrites `rhs` with the solution, given a way to do so for the stretched matrix.
    pub fn solve(&mut self, rhs: &mut [f64], solve_stretched: impl FnOnce(&mut [f64])) {
        (*rhs).clone_into(&mut self.solution);
        self.solution.resize(self.pattern.order(), 0.0);
        solve_stretched(&mut self.solution);
        for (x, &copy) in rhs.iter_mut().zip(&self.first_copy) {
            *x = self.solution[copy];
        }
    }
}

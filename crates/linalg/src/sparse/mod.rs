//! Factorisations of matrices in compressed sparse row form, with sorted columns in each row.

mod cholesky;
mod envelope;
mod fill;
mod ldlt;
mod lu;
mod reordered;
mod stretch;

pub use cholesky::SparseCholesky;
pub(crate) use ldlt::SparseLdlt;
pub use lu::SparseLu;

use faer::dyn_stack::{MemBuffer, StackReq};
use faer::sparse::SymbolicSparseColMatRef;

use crate::FactorError;

/// What a sparse factorisation will take, known before its memory is allocated.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FactorCost {
    /// The entries of a Cholesky factor, or slightly more; for LU, a bound on those of the factors
    /// and the work space. Allow two doubles of memory for each.
    pub entries: usize,
    /// The multiplications and additions of one factorisation.
    pub flops: f64,
}

/// The pattern that an analysis holds for.
#[derive(Clone, Default)]
struct Pattern {
    row_starts: Vec<usize>,
    column_indices: Vec<usize>,
}

impl Pattern {
    /// Takes the given pattern, and says whether it is a new one.
    fn update(&mut self, row_starts: &[usize], column_indices: &[usize]) -> bool {
        let is_new = self.row_starts != row_starts || self.column_indices != column_indices;
        if is_new {
            row_starts.clone_into(&mut self.row_starts);
            column_indices.clone_into(&mut self.column_indices);
        }
        is_new
    }

    fn order(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// The place of row `i` among the entries.
    fn row(&self, i: usize) -> std::ops::Range<usize> {
        self.row_starts[i]..self.row_starts[i + 1]
    }

    /// The same pattern, with the other columns emptied.
    fn keeping_columns(&self, keeps: impl Fn(usize) -> bool) -> Self {
        let (mut row_starts, mut column_indices) = (vec![0], Vec::new());
        for row in self.rows() {
            column_indices.extend(self.column_indices[row].iter().filter(|&&j| keeps(j)));
            row_starts.push(column_indices.len());
        }
        Self {
            row_starts,
            column_indices,
        }
    }

    /// Each row's place among the entries.
    fn rows(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.row_starts.windows(2).map(|row| row[0]..row[1])
    }

    /// faer stores columns, so it sees the transpose.
    fn transposed(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let n = self.order();
        SymbolicSparseColMatRef::new_checked(n, n, &self.row_starts, None, &self.column_indices)
    }
}

pub(crate) fn scratch(needs: StackReq) -> Result<MemBuffer, FactorError> {
    MemBuffer::try_new(needs).map_err(|_| FactorError::TooLarge)
}

pub(crate) fn zeros(len: usize) -> Result<Vec<f64>, FactorError> {
    let mut zeros = Vec::new();
    zeros
        .try_reserve_exact(len)
        .map_err(|_| FactorError::TooLarge)?;
    zeros.resize(len, 0.0);
    Ok(zeros)
}

//! The positions of a sparse matrix's entries.

use std::ops::Range;

use crate::plan::execution::vectorized;
use crate::sparse_matrix::SparseMatrix;

/// Compressed rows, with the columns of each in increasing order.
#[derive(Debug)]
pub struct Pattern {
    starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Default for Pattern {
    fn default() -> Self {
        Self {
            starts: vec![0],
            columns: Vec::new(),
        }
    }
}

impl Pattern {
    /// The pattern of the (row, column) pairs that `entries` reports, with repeats merged. It is
    /// called twice: to count, and to fill.
    pub fn collect(rows: usize, entries: impl Fn(&mut dyn FnMut(usize, usize))) -> Self {
        let mut next = vec![0usize; rows + 1];
        entries(&mut |row, _| next[row + 1] += 1);
        for row in 0..rows {
            next[row + 1] += next[row];
        }
        let mut unsorted = vec![0u32; next[rows]];
        entries(&mut |row, column| {
            unsorted[next[row]] = column as u32;
            next[row] += 1;
        });

        let (mut pattern, mut start) = (Self::default(), 0);
        for &end in &next[..rows] {
            pattern.push_row(&mut unsorted[start..end]);
            start = end;
        }
        pattern
    }

    /// Appends a row whose columns may be in any order, and may repeat.
    pub fn push_row(&mut self, columns: &mut [u32]) {
        columns.sort_unstable();
        let distinct = columns.chunk_by(u32::eq).map(|run| run[0]);
        self.columns.extend(distinct);
        self.starts.push(self.columns.len() as u32);
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The positions of a row's entries.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The columns of a row's entries.
    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// The column and the position of each of a row's entries.
    #[inline]
    pub fn row_entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let columns = self.row(row).iter().map(|&column| column as usize);
        columns.zip(self.span(row))
    }

    /// The position of an entry that is in the pattern.
    #[inline]
    pub fn position(&self, row: usize, column: usize) -> u32 {
        let before = self.row(row).partition_point(|&c| (c as usize) < column);
        self.starts[row] + before as u32
    }

    /// The position of the first entry from `row` on.
    pub fn start(&self, row: usize) -> usize {
        self.starts[row] as usize
    }

    /// Gives `matrix` the pattern of the rows from `first` on, and as many values.
    pub fn shape(&self, first: usize, columns: usize, matrix: &mut SparseMatrix) {
        let skipped = self.start(first);
        matrix.columns = columns;
        copy_indices(&self.starts[first..], skipped, &mut matrix.row_starts);
        copy_indices(&self.columns[skipped..], 0, &mut matrix.column_indices);
        matrix.values.resize(self.entries() - skipped, 0.0);
    }

    /// Overwrites `entries`, a matrix by columns, with the rows from `first` on, which hold `values`.
    pub fn write_dense(&self, first: usize, values: &[f64], rows: usize, entries: &mut [f64]) {
        let skipped = self.start(first);
        if values.len() < entries.len() {
            entries.fill(0.0);
        }
        for row in 0..rows {
            for (column, position) in self.row_entries(first + row) {
                entries[column * rows + row] = values[position - skipped];
            }
        }
    }
}

/// Makes `to` the indices `from`, less `shift`. It usually is already, and reading is cheaper.
fn copy_indices(from: &[u32], shift: usize, to: &mut Vec<usize>) {
    let shifted = || from.iter().map(|&index| index as usize - shift);
    let same = to.len() == from.len()
        && vectorized(
            #[inline(always)]
            || shifted().zip(&*to).fold(0, |any, (a, b)| any | (a ^ b)) == 0,
        );
    if !same {
        to.clear();
        to.extend(shifted());
    }
}

/// A matrix in compressed sparse row form. Within a row, columns are in increasing order and
/// none repeats.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix {
    pub(crate) columns: usize,
    pub(crate) row_starts: Vec<usize>,
    pub(crate) column_indices: Vec<usize>,
    pub(crate) values: Vec<f64>,
}

impl Default for SparseMatrix {
    fn default() -> Self {
        Self {
            columns: 0,
            row_starts: vec![0],
            column_indices: Vec::new(),
            values: Vec::new(),
        }
    }
}

impl SparseMatrix {
    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.row_starts.len() - 1, self.columns)
    }

    /// Where each row begins in [`values`](Self::values), followed by the number of entries.
    pub fn row_starts(&self) -> &[usize] {
        &self.row_starts
    }

    /// The column of each stored entry.
    pub fn column_indices(&self) -> &[usize] {
        &self.column_indices
    }

    /// The stored entries, row by row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The stored entries, to be overwritten while the pattern stays.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

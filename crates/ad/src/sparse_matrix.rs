use crate::error::Error;
use crate::memory::ensure_fits;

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
    /// A matrix from (row, column, value) entries in any order. Repeated entries are summed, and
    /// zeros are stored.
    ///
    /// ```
    /// # use talweg_ad::SparseMatrix;
    /// let matrix = SparseMatrix::from_triplets(2, 2, [(1, 0, 3.0), (0, 0, 1.0), (1, 0, 1.0)])?;
    /// assert_eq!(matrix.values(), [1.0, 4.0]);
    /// # Ok::<(), talweg_ad::Error>(())
    /// ```
    pub fn from_triplets(
        rows: usize,
        columns: usize,
        triplets: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        ensure_fits("a sparse matrix", rows, 1, "check its number of rows")?;
        let mut triplets: Vec<_> = triplets.into_iter().collect();
        if let Some(&(row, column, _)) = triplets.iter().find(|t| t.0 >= rows || t.1 >= columns) {
            let requirement = format!("inside a {rows} × {columns} matrix");
            return Err(Error::invalid_setting(
                "an entry's position",
                (row, column),
                requirement,
            ));
        }
        triplets.sort_by_key(|&(row, column, _)| (row, column));
        let mut matrix = Self {
            columns,
            ..Self::default()
        };
        for entry in triplets.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (row, column, _) = entry[0];
            matrix.row_starts.resize(row + 1, matrix.values.len());
            matrix.column_indices.push(column);
            matrix.values.push(entry.iter().map(|part| part.2).sum());
        }
        matrix.row_starts.resize(rows + 1, matrix.values.len());
        Ok(matrix)
    }

    /// The stored entries as (row, column, value), row by row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.row_starts
            .windows(2)
            .enumerate()
            .flat_map(move |(row, span)| {
                (span[0]..span[1]).map(move |at| (row, self.column_indices[at], self.values[at]))
            })
    }

    /// Leaves no rows, and keeps the memory.
    pub(crate) fn reset(&mut self, columns: usize) {
        self.columns = columns;
        self.row_starts.truncate(1);
        self.column_indices.clear();
        self.values.clear();
    }

    /// Appends a row of (column, value) in increasing order of column.
    pub(crate) fn append_row(&mut self, entries: &[(u32, f64)]) {
        self.column_indices
            .extend(entries.iter().map(|&(column, _)| column as usize));
        self.values.extend(entries.iter().map(|&(_, value)| value));
        self.row_starts.push(self.values.len());
    }

    /// Overwrites `dense`, which has the same shape and is stored by columns.
    pub(crate) fn write_dense(&self, dense: &mut [f64]) {
        let (rows, _) = self.shape();
        dense.fill(0.0);
        for (row, column, value) in self.triplets() {
            dense[column * rows + row] = value;
        }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.row_starts.len() - 1, self.columns)
    }

    /// Where each row begins in [`values`](Self::values), followed by the number of entries.
    #[inline]
    pub fn row_starts(&self) -> &[usize] {
        &self.row_starts
    }

    /// The column of each stored entry.
    #[inline]
    pub fn column_indices(&self) -> &[usize] {
        &self.column_indices
    }

    /// The stored entries, row by row.
    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The stored entries, to be overwritten while the pattern stays.
    #[inline]
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The column of each stored entry, beside the entries.
    #[doc(hidden)]
    pub fn entries_mut(&mut self) -> (&[usize], &mut [f64]) {
        (&self.column_indices, &mut self.values)
    }
}

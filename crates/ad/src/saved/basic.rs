//! The stored forms of counts, lists and matrices.

use std::time::Duration;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::float::Float;
use super::{Store, require, require_below, require_length};
use crate::mode::{Mode, ModeChoice};
use crate::sparse_matrix::SparseMatrix;

macro_rules! stored_as_they_are {
    ($($type:ty),*) => {$(
        impl Store for $type {
            type Stored = Self;

            fn store(&self) -> Self {
                self.to_owned()
            }

            fn restore(stored: Self) -> Result<Self, String> {
                Ok(stored)
            }
        }
    )*};
}

// serde writes a `usize` as a `u64` on every platform.
stored_as_they_are!(bool, usize, u64, String, Duration);

/// In decimal digits, since many formats stop at 64 bits.
impl Store for u128 {
    type Stored = String;

    fn store(&self) -> String {
        self.to_string()
    }

    fn restore(stored: String) -> Result<Self, String> {
        (stored.parse()).map_err(|_| format!("\"{stored:.40}\" is not a count"))
    }
}

impl<T: Store> Store for Option<T> {
    type Stored = Option<T::Stored>;

    fn store(&self) -> Self::Stored {
        self.as_ref().map(T::store)
    }

    fn restore(stored: Self::Stored) -> Result<Self, String> {
        stored.map(T::restore).transpose()
    }
}

/// serde reserves at most 1 MB for the length that a file claims, and grows the list as entries arrive.
impl<T: Store> Store for Vec<T> {
    type Stored = Vec<T::Stored>;

    fn store(&self) -> Self::Stored {
        self.iter().map(T::store).collect()
    }

    fn restore(stored: Self::Stored) -> Result<Self, String> {
        stored.into_iter().map(T::restore).collect()
    }
}

impl<A: Store, B: Store> Store for (A, B) {
    type Stored = (A::Stored, B::Stored);

    fn store(&self) -> Self::Stored {
        (self.0.store(), self.1.store())
    }

    fn restore((a, b): Self::Stored) -> Result<Self, String> {
        Ok((A::restore(a)?, B::restore(b)?))
    }
}

impl<T: Store> Store for [T; 2] {
    type Stored = [T::Stored; 2];

    fn store(&self) -> Self::Stored {
        self.each_ref().map(T::store)
    }

    fn restore([a, b]: Self::Stored) -> Result<Self, String> {
        Ok([T::restore(a)?, T::restore(b)?])
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredDense {
    rows: usize,
    columns: usize,
    /// Column by column.
    values: Vec<Float>,
}

impl Store for DMatrix<f64> {
    type Stored = StoredDense;

    fn store(&self) -> StoredDense {
        StoredDense {
            rows: self.nrows(),
            columns: self.ncols(),
            values: self.iter().map(f64::store).collect(),
        }
    }

    fn restore(stored: StoredDense) -> Result<Self, String> {
        let (rows, columns, count) = (stored.rows, stored.columns, stored.values.len());
        // A side of an empty matrix could be of any length, and printing it would not end.
        if rows.checked_mul(columns) != Some(count) || rows.max(columns) > count {
            return Err(format!("a {rows} × {columns} matrix has {count} values"));
        }
        Ok(Self::from_vec(rows, columns, Vec::restore(stored.values)?))
    }
}

crate::stored_struct! {
    StoredSparse for SparseMatrix {
        columns: usize,
        row_starts: Vec<usize>,
        column_indices: Vec<usize>,
        values: Vec<f64>,
    }
}

impl SparseMatrix {
    /// Refuses a matrix that was read, unless it is in compressed sparse row form.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), String> {
        let (starts, indices) = (&self.row_starts, &self.column_indices);
        require_length("column_indices", self.values.len(), indices.len())?;
        require_below("column_indices", self.columns, indices.iter().copied())?;
        let spans = starts.first() == Some(&0) && starts.last() == Some(&indices.len());
        let fault = "`row_starts` must rise from 0 to the number of values";
        require(spans && starts.is_sorted(), fault)?;
        let rises = |row: &[usize]| indices[row[0]..row[1]].is_sorted_by(|a, b| a < b);
        let fault = "`column_indices` must rise within each row";
        require(starts.windows(2).all(rises), fault)
    }
}

crate::stored_enum! {
    StoredMode for Mode { Forward, Tape, Plan, Supplied, FiniteDifferences, }
}

crate::stored_struct! {
    StoredModeChoice for ModeChoice { mode: Mode, reason: &'static str, }
}

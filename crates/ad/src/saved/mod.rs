//! The parts of the saved format that all crates share.
//!
//! No type is serialised as it lies in memory. Each is converted to a stored type, which is declared
//! with [`stored_struct!`] or [`stored_enum!`]. Their names, order and types are the format: a change to
//! any of them needs a new version, and a reader for the old one.

mod basic;
mod envelope;
mod error;
mod float;
mod macros;
mod text;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use envelope::{Saved, read, write};

/// A type that has a stored form.
pub trait Store: Sized {
    /// The stored form.
    type Stored: Serialize + DeserializeOwned;

    /// Converts to the stored form.
    fn store(&self) -> Self::Stored;

    /// Converts back, or says what is wrong.
    fn restore(stored: Self::Stored) -> Result<Self, String>;
}

/// Fails with `fault` unless the condition `holds`.
pub fn require(holds: bool, fault: &str) -> Result<(), String> {
    holds.then_some(()).ok_or_else(|| fault.to_owned())
}

/// Refuses a `field` of the wrong length.
pub fn require_length(field: &str, expected: usize, found: usize) -> Result<(), String> {
    match expected == found {
        true => Ok(()),
        false => Err(format!(
            "`{field}` has length {found}, but must have length {expected}"
        )),
    }
}

/// Refuses a `field` with an index that is not below `count`.
pub fn require_below(
    field: &str,
    count: usize,
    indices: impl IntoIterator<Item = usize>,
) -> Result<(), String> {
    match indices.into_iter().find(|&index| index >= count) {
        Some(index) => Err(format!(
            "`{field}` has the index {index}, which must be below {count}"
        )),
        None => Ok(()),
    }
}

/// Refuses `counts` that cannot be added up.
pub fn require_sum(field: &str, counts: &[usize]) -> Result<(), String> {
    let sum = (counts.iter()).try_fold(0_usize, |sum, &count| sum.checked_add(count));
    (sum.map(drop)).ok_or_else(|| format!("the counts in `{field}` are too large to add up"))
}

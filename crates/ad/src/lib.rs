//! Exact derivatives of functions that are generic over the scalar.

mod check;
mod differentiable;
mod error;
mod memory;
mod mode;
mod sparse_matrix;

pub use differentiable::Differentiable;
pub use error::Error;
pub use mode::{Mode, ModeChoice};
pub use sparse_matrix::SparseMatrix;

/// Shared with Talweg's other crates and its macros. Not part of the API.
#[doc(hidden)]
pub mod internal {
    pub mod check {
        pub use crate::check::*;
    }
    pub use crate::differentiable::Inspect;
    pub use crate::memory::ensure_fits;
}

//! Exact derivatives of functions that are generic over the scalar.

mod check;
mod error;
mod memory;

pub use error::Error;

/// Shared with Talweg's other crates and its macros. Not part of the API.
#[doc(hidden)]
pub mod internal {
    pub mod check {
        pub use crate::check::*;
    }
    pub use crate::memory::ensure_fits;
}

//! Sparse Hessians and Jacobians. Their patterns come from the terms' structure, so they need no
//! colouring and hold at every point.

mod assembly;
mod factored;
mod gradients;
mod hessian;
mod jacobian;
mod pattern;

pub use hessian::{Hessian, Obstacle};
pub use jacobian::Jacobian;

use crate::memory::ensure_fits;

/// `entries`, or fewer if so many would not fit in memory with their indices.
pub fn within_memory(entries: usize) -> usize {
    let mut entries = entries.min(1 << 30);
    while ensure_fits("a sparse matrix", entries, 4, "").is_err() {
        entries /= 2;
    }
    entries
}

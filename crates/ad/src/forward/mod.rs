//! Forward mode: scalars that carry their derivatives with them and record nothing.

mod jet;
mod number;
pub mod passes;

pub use number::{Dual, HyperDual, Tag, Wide};

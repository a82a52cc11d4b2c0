//! Forward mode: scalars that carry their derivatives with them and record nothing.

mod jet;
mod matrices;
mod number;
mod passes;

pub use passes::{Passes, WIDEST};

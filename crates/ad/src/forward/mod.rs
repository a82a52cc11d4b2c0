//! Forward mode: scalars that carry their derivatives with them and record nothing.

mod jet;
mod matrices;
mod number;
mod passes;
mod supplied;

pub use passes::{Passes, WIDEST};
pub use supplied::Collector;

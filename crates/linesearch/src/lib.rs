//! Line searches and one-dimensional minimisers.

mod line;
mod search;

pub use line::Line;
pub use search::{LineSearch, SearchOutcome, SearchStart};

//! Line searches and one-dimensional minimisers.

mod line;
mod rules;
mod search;

pub use line::Line;
pub use rules::{Armijo, MoreThuente};
pub use search::{LineSearch, SearchOutcome, SearchStart};

//! Minimisation methods, their driver and their reports.

mod bounds;
mod budget;
mod status;

pub use bounds::ActiveBound;
pub use status::Status;

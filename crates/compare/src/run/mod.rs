//! One run: how it is made, counted, checked and judged.

mod check;
mod judge;
mod leap;
mod log;
mod logged;
mod perform;
mod row;
mod solver;
mod task;

pub(crate) use judge::Judge;
pub(crate) use log::{Limits, Low, Mark};
pub(crate) use perform::{Entry, Rules, guarded};
pub use row::{Run, Verdict};
pub use solver::Outcome;
pub(crate) use solver::Solver;
pub use task::Task;

/// A scaled violation, or a relative difference of values, that is only rounding.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

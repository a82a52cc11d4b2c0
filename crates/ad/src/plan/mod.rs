//! Plans: a function traced once, then replayed in SIMD batches. `docs/large-problems.md` gives the
//! overview.
//!
//! - [`grouping`] splits the traced graph into terms, and sorts them by shape.
//! - [`kernels`] differentiates each shape symbolically, and compiles it.
//! - [`execution`] runs a kernel over blocks of terms.
//! - [`matrices`] sums the terms' derivatives into sparse Hessians and Jacobians.
//! - [`Planner`] decides, by the rule in [`cost`], whether and when to plan.

mod cost;
mod execution;
mod grouping;
mod kernels;
mod matrices;
mod objective;
mod planner;
mod replay;
mod residuals;

pub use objective::ObjectivePlan;
pub use planner::Planner;
pub use residuals::ResidualsPlan;

use crate::trace::Graph;
use replay::Refusal;

/// What a [`Planner`] needs of either kind of plan.
pub trait Plan: Sized {
    /// A `forced` plan is made wherever that is possible, and not only where it is likely to pay.
    fn new(graph: &Graph, forced: bool) -> Result<Self, Refusal>;

    /// The estimated time for first derivatives, on one thread.
    fn nanoseconds(&self) -> f64;

    /// 0 allows all of the current rayon pool.
    fn limit_threads(&mut self, threads: usize);
}

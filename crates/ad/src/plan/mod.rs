//! Plans: a function traced once, then replayed in SIMD batches. `docs/large-problems.md` gives the
//! overview.
//!
//! - [`branches`] rids the traced graph of its comparisons.
//! - [`supplied`] rids it of calls of a user's own functions and of inner solves.
//! - [`grouping`] splits it into terms, and sorts them by shape.
//! - [`serial`] replays a recurrence, which lies between two sets of groups.
//! - [`kernels`] differentiates each shape symbolically, and compiles it.
//! - [`execution`] runs a kernel over blocks of terms.
//! - [`matrices`] sums the terms' derivatives into sparse Hessians and Jacobians.
//! - [`Plan`] runs those for the [`first_order`] and the [`second_order`].
//! - [`blocks`] is a shorter way from residuals to groups, which keeps no trace.
//! - [`Planner`] decides, by the rule in [`cost`], whether and when to plan.

mod blocks;
mod branches;
mod cost;
mod execution;
mod first_order;
mod grouping;
mod hashing;
mod kernels;
mod matrices;
mod planner;
mod refusal;
mod replay;
mod second_order;
mod serial;
mod supplied;

pub use blocks::BlockPlan;
pub use branches::Validity;
pub use execution::share_work;
pub use first_order::Plan;
pub use planner::Planner;

//! What the benchmarks share: the jobs, their hand-written baselines, and the timing of ratios.
//!
//! `docs/benchmarks.md` lists the commands.

pub mod audit;
pub mod by_hand;
pub mod constrained_problems;
pub mod gradients;
pub mod heap;
pub mod hessians;
pub mod nist;
pub mod practice;
pub mod race;
pub mod random;
pub mod search;
pub mod solves;

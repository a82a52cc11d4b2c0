//! Minimisation of an objective: the builder, the solver, the report and one file for each method.

mod auto;
mod builder;
pub(crate) mod descent;
mod levenberg_marquardt;
mod nelder_mead;
mod report;
mod solver;
mod trust_region;

pub use auto::Auto;
pub use builder::{Minimize, maximize, minimize};
pub use levenberg_marquardt::LevenbergMarquardt;
pub use nelder_mead::NelderMead;
pub use report::Report;
pub use solver::Solver;
pub use trust_region::TrustRegion;

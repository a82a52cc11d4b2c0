//! SIMD vector kernels and reusable factorisations.
//!
//! This crate is plumbing for Talweg's solvers. Everything runs on the calling thread, keeps its
//! scratch space between calls, and answers NaN or infinity with an error or a NaN, not a panic.
//! Callers see to it that lengths agree and that dense matrices fit in memory.

mod cholesky;
mod eigen;
mod error;
pub mod least_squares;
mod lu;
pub mod product;
mod secant;
mod sparse;
pub mod symmetric;
pub mod vector;

pub use cholesky::Cholesky;
pub use eigen::SymmetricEigen;
pub use error::{FactorError, NotPositiveDefinite};
pub use lu::Lu;
pub use secant::{CompactBfgs, SecantHistory};
pub use sparse::{FactorCost, SparseCholesky, SparseLu};

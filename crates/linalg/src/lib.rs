//! SIMD vector kernels and reusable factorisations.
//!
//! This crate is plumbing for Talweg's solvers. Everything runs on the calling thread, keeps its
//! scratch space between calls, and answers NaN or infinity with an error or a NaN, not a panic.
//! Callers see to it that lengths agree and that dense matrices fit in memory.

mod cholesky;
mod error;
mod secant;
pub mod symmetric;
pub mod vector;

pub use cholesky::Cholesky;
pub use error::NotPositiveDefinite;
pub use secant::SecantHistory;

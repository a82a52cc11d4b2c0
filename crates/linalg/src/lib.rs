//! SIMD vector kernels and reusable factorisations.
//!
//! This crate is plumbing for Talweg's solvers. Everything runs on the threads it is lent, keeps its
//! scratch space between calls, and answers NaN or infinity with an error or a NaN, not a panic.
//! Callers see to it that lengths agree and that dense matrices fit in memory.

// `!(a < b)` is how a test that NaN must fail is written.
#![allow(clippy::neg_cmp_op_on_partial_ord)]

mod bunch_kaufman;
mod cholesky;
mod eigen;
mod error;
mod gmres;
pub mod least_squares;
mod lu;
pub mod product;
mod saddle_point;
mod secant;
mod sparse;
mod sparse_qr;
pub mod symmetric;
mod triplets;
pub mod vector;

pub use cholesky::Cholesky;
pub use eigen::SymmetricEigen;
pub use error::{FactorError, NotPositiveDefinite};
pub use lu::Lu;
pub use saddle_point::SaddlePoint;
pub use secant::{CompactBfgs, SecantHistory};
pub use sparse::{FactorCost, SparseCholesky, SparseLu};
pub use sparse_qr::SparseQr;
pub use triplets::Triplets;

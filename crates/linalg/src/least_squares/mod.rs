//! Damped linear least squares: the x that minimises ‖Ax − b‖² + Σ wⱼxⱼ².
//!
//! The columns of A must have a norm of 1 or 0. An infinite weight wⱼ holds xⱼ at zero.

mod dense;
mod normal;
mod qr;
mod sparse;

pub use dense::DenseLeastSquares;
pub use qr::PivotedQr;
pub use sparse::{SparseLeastSquares, SparseRows};

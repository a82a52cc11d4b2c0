//! Products, solves and determinants with matrix-level derivatives.
//!
//! The functions take nalgebra's matrices, vectors and views, of static or dynamic size. Each argument
//! holds scalars `S` or plain `f64` data, in any mix.
//!
//! ```
//! # use talweg_ad::{Scalar, gradient, matrix, objective};
//! # use nalgebra::{Matrix2, Vector2};
//! /// yᵀK⁻¹y + ln det K.
//! fn deviance<S: Scalar>(k: Matrix2<S>, y: &Vector2<f64>) -> S {
//!     let factor = matrix::cholesky(k);
//!     matrix::dot(y, &factor.solve(y)) + factor.ln_determinant()
//! }
//! let y = Vector2::new(2.0, 0.0);
//! let f = objective!(|p| deviance(Matrix2::new(p[0], p[1], p[1], p[0]), &y));
//! assert_eq!(gradient(f, &[1.0, 0.0])?, [-2.0, 0.0]);
//! # Ok::<(), talweg_ad::Error>(())
//! ```
//!
//! # Outside the domain
//!
//! Like `ln` and `sqrt`, these functions answer bad input with NaN, which a solver takes for a point
//! outside the domain. Every entry of the result is NaN if:
//!
//! - dynamic sizes do not match (static ones do not compile);
//! - a matrix to factorise is singular, is not finite, or for [`cholesky`] is not positive definite;
//! - the work does not fit in memory. If even the result does not, its dynamic sizes are 1.
//!
//! The first and the last are mistakes at any point, so the solver or derivative that called your
//! function also returns [`Error::LengthMismatch`](crate::Error::LengthMismatch) or
//! [`Error::TooLarge`](crate::Error::TooLarge).
//!
//! Empty matrices are valid: an empty sum is 0, and an empty determinant is 1.

mod cholesky;
pub(crate) mod elimination;
mod expansion;
mod factorisation;
mod general;
mod products;
pub(crate) mod storage;
mod trace;

pub use cholesky::{Cholesky, cholesky};
pub use general::{ln_abs_determinant, solve};
pub use products::{dot, product};

/// Up to this many rows, a matrix is factorised by scalar operations. Those need no allocation, and
/// their trace holds at every point, so that it can be planned.
const SMALL: usize = 16;

//! The front end. [`differentiator`] chooses among the engines, for a function of one output or many.
//! [`Derivatives`] and [`Jacobians`] are its two public views.

mod checker;
mod differentiator;
mod into_differentiable;
mod into_residuals;
mod objective;
mod one_off;
mod residuals;

pub use checker::{DerivativeCheck, Mismatch, check_derivatives};
pub use into_differentiable::{Automatic, ByHand, IntoDifferentiable};
pub use into_residuals::IntoResiduals;
pub use objective::Derivatives;
pub use one_off::{gradient, hessian, jacobian};
pub use residuals::Jacobians;

//! Vector functions and their Jacobians.

mod closure;
mod differentiable;
mod forward;
mod into_residuals;
mod jacobians;
mod model;
mod traced;

pub use closure::{ResidualsFn, typed_residuals};
pub use differentiable::DifferentiableResiduals;
pub use into_residuals::IntoResiduals;
pub use jacobians::{Jacobians, jacobian};
pub use model::{Model, ModelFn, Predictor, typed_model};

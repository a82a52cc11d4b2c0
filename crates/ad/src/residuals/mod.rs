//! Vector functions and their Jacobians.

mod closure;
mod differentiable;
mod model;

pub use closure::{ResidualsFn, typed_residuals};
pub use differentiable::DifferentiableResiduals;
pub use model::{Model, ModelFn, Predictor, typed_model};

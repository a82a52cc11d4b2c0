//! Automatic-differentiation-first optimisation.

pub use nalgebra;
pub use talweg_ad::{
    BlackBox, Derivatives, FiniteDifferences, IntoDifferentiable, gradient, hessian,
};
pub use talweg_ad::{DerivativeCheck, Mismatch, check_derivatives};
pub use talweg_ad::{Differentiable, Error, Mode, ModeChoice, SparseMatrix};
pub use talweg_ad::{DifferentiableResiduals, Model, Predictor, model, residuals};
pub use talweg_ad::{Objective, Residuals, Scalar, SumOfSquares, objective};
#[cfg(feature = "problems")]
pub use talweg_problems as problems;

/// The everyday names, for `use talweg::prelude::*`.
pub mod prelude {
    pub use crate::{BlackBox, Derivatives, check_derivatives, gradient, hessian};
    pub use crate::{Differentiable, Error, Mode};
    pub use crate::{Model, model, residuals};
    pub use crate::{Objective, Residuals, Scalar, SumOfSquares, objective};
}

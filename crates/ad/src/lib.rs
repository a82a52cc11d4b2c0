//! Exact derivatives of functions that are generic over the scalar.

#[macro_use]
mod scalar;

mod check;
mod checker;
mod compat;
mod derivatives;
mod differences;
mod differentiable;
mod error;
mod evaluation;
mod forward;
mod into_differentiable;
mod memory;
mod mode;
mod objective;
mod one_off;
mod per_scalar;
mod plan;
mod residuals;
mod rules;
mod scratch;
mod sparse_matrix;
mod sum_of_squares;
mod sweeps;
mod tape;
mod trace;
mod traced;

pub use checker::{DerivativeCheck, Mismatch, check_derivatives};
pub use compat::Compat;
pub use derivatives::Derivatives;
pub use differences::{BlackBox, FiniteDifferences};
pub use differentiable::Differentiable;
pub use error::Error;
use into_differentiable::Options;
pub use into_differentiable::{Automatic, ByHand, IntoDifferentiable};
pub use mode::{Mode, ModeChoice};
pub use objective::Objective;
pub use one_off::{gradient, hessian};
pub use residuals::{
    DifferentiableResiduals, IntoResiduals, Jacobians, Model, Predictor, jacobian,
};
pub use scalar::Scalar;
pub use sparse_matrix::SparseMatrix;
pub use sum_of_squares::{Residuals, SumOfSquares};

/// Shared with Talweg's other crates and its macros. Not part of the API.
#[doc(hidden)]
pub mod internal {
    pub mod check {
        pub use crate::check::*;
    }
    pub use crate::differentiable::Inspect;
    pub use crate::forward::{Dual, HyperDual, Wide};
    pub use crate::into_differentiable::Options;
    pub use crate::memory::ensure_fits;
    pub use crate::objective::{ObjectiveFn, typed_objective};
    pub use crate::per_scalar::PerScalar;
    pub use crate::residuals::{ModelFn, ResidualsFn, typed_model, typed_residuals};
    pub use crate::tape::Var;
    pub use crate::trace::{Dependence, Graph, Trace};
    pub use num_traits::{One, Zero};
}

//! Exact derivatives of functions that are generic over the scalar.

// Each group of modules imports only from the groups above it.

mod check;
mod clock;
mod error;
mod evaluation;
mod fault;
mod memory;
mod mode;
mod scratch;
mod sparse_matrix;
mod timer;

#[macro_use]
mod scalar;

mod function;

mod forward;
mod graph;
mod tape;

pub mod matrix;
pub mod rotation;

mod differentiable;
mod plan;
mod supplied;

mod differences;

mod derivatives;

#[cfg(feature = "serde")]
mod saved;

pub use clock::set_clock;
pub use derivatives::{
    Automatic, ByHand, DerivativeCheck, Derivatives, IntoDifferentiable, IntoResiduals, Jacobians,
    Mismatch, check_derivatives, gradient, hessian, jacobian,
};
pub use differences::{BlackBox, FiniteDifferences};
pub use differentiable::{Differentiable, DifferentiableResiduals};
pub use error::Error;
pub use function::floats;
pub use function::{Model, Objective, Predictor, Residuals, SumOfSquares};
pub use mode::{Mode, ModeChoice};
pub use scalar::{Compat, Scalar, complex};
pub use sparse_matrix::SparseMatrix;
pub use supplied::{custom_function, inner_root};

/// Shared with Talweg's other crates and its macros. Not part of the API.
#[doc(hidden)]
pub mod internal {
    pub mod check {
        pub use crate::check::*;
    }
    #[cfg(feature = "serde")]
    pub mod saved {
        pub use crate::saved::*;
    }
    pub use crate::clock::{Instant, ensure_clock};
    pub use crate::differences::JacobianEstimator;
    pub use crate::differentiable::Inspect;
    pub use crate::fault::Fault;
    pub use crate::function::{ModelFn, ObjectiveFn, ResidualsFn};
    pub use crate::function::{typed_model, typed_objective, typed_residuals};
    pub use crate::graph::{Dependence, Epigraph, Graph, Landmarks, Linearity, Poles, Pressure};
    pub use crate::memory::ensure_fits;
    pub use crate::mode::Options;
    pub use crate::plan::share_work;
    pub use crate::scalar::numbers::{Dual, HyperDual, Trace, Var, Wide};
    pub use crate::scalar::per_scalar::PerScalar;
    pub use num_traits::{One, Zero};
}

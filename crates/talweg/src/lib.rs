//! Automatic-differentiation-first optimisation.

pub use nalgebra;
pub use talweg_ad::{
    BlackBox, Derivatives, FiniteDifferences, IntoDifferentiable, gradient, hessian,
};
pub use talweg_ad::{Compat, DerivativeCheck, Mismatch, check_derivatives};
pub use talweg_ad::{Differentiable, Error, Mode, ModeChoice, SparseMatrix};
pub use talweg_ad::{DifferentiableResiduals, IntoResiduals, Jacobians, jacobian};
pub use talweg_ad::{Model, Predictor, model, residuals};
pub use talweg_ad::{Objective, Residuals, Scalar, SumOfSquares, objective};
#[cfg(feature = "compare")]
pub use talweg_compare as compare;
pub use talweg_linesearch::*;
pub use talweg_methods::*;
#[cfg(feature = "problems")]
pub use talweg_problems as problems;

/// The everyday names, for `use talweg::prelude::*`.
pub mod prelude {
    pub use crate::{Armijo, ConstantStep, DiminishingStep, Exact, HagerZhang, MoreThuente};
    pub use crate::{
        Auto, Bfgs, Broyden, Dfp, Lbfgs, LevenbergMarquardt, NelderMead, Newton, NewtonCg,
        TrustRegion,
    };
    pub use crate::{
        BlackBox, Compat, Derivatives, check_derivatives, gradient, hessian, jacobian,
    };
    pub use crate::{BlockDescent, CoordinateDescent, GradientDescent, HeavyBall, Nesterov};
    pub use crate::{ConjugateDirections, ConjugateGradient, LinearCg};
    pub use crate::{Convergence, PointKind, covariance, diagnose};
    pub use crate::{Differentiable, Error, Mode};
    pub use crate::{
        Fit, GaussNewton, Loss, NewtonRaphson, Root, curve_fit, find_root, least_squares,
    };
    pub use crate::{
        Method, Report, Status, Stop, maximize, minimize, minimize_scalar, progress_table,
    };
    pub use crate::{Model, model, residuals};
    pub use crate::{Objective, Residuals, Scalar, SumOfSquares, objective};
}

//! Automatic-differentiation-first optimisation.

pub use nalgebra;
pub use talweg_ad::{
    BlackBox, Derivatives, FiniteDifferences, IntoDifferentiable, gradient, hessian,
};
pub use talweg_ad::{Compat, DerivativeCheck, Mismatch, check_derivatives};
pub use talweg_ad::{Differentiable, Error, Mode, ModeChoice, SparseMatrix};
pub use talweg_ad::{DifferentiableResiduals, Model, Predictor, model, residuals};
pub use talweg_ad::{Objective, Residuals, Scalar, SumOfSquares, objective};
pub use talweg_linesearch::{
    Armijo, ConstantStep, DiminishingStep, Exact, HagerZhang, MoreThuente,
};
pub use talweg_linesearch::{
    Bisection, Brent, Dichotomous, Fibonacci, GoldenSection, Grid, ScalarNewton,
};
pub use talweg_linesearch::{
    IntoLine, ScalarMethod, ScalarMinimizer, ScalarReport, ScalarStatus, minimize_scalar,
};
pub use talweg_linesearch::{Line, LineSearch, SearchOutcome, SearchStart};
pub use talweg_methods::{ActiveBound, Evaluations, Reason, Report, Status};
pub use talweg_methods::{Auto, Bfgs, GradientDescent, Lbfgs, LevenbergMarquardt, Newton};
pub use talweg_methods::{Context, Descent, Direction, Length, Method, Point, Step, Stepper};
pub use talweg_methods::{Decision, Iterate, Record, Stop, progress_table};
pub use talweg_methods::{Minimize, NewtonCg, Solver, TrustRegion, maximize, minimize};
#[cfg(feature = "problems")]
pub use talweg_problems as problems;

/// The everyday names, for `use talweg::prelude::*`.
pub mod prelude {
    pub use crate::{Armijo, ConstantStep, Exact, HagerZhang, MoreThuente, minimize_scalar};
    pub use crate::{Auto, Bfgs, GradientDescent, Lbfgs, LevenbergMarquardt, Newton, NewtonCg};
    pub use crate::{BlackBox, Compat, Derivatives, check_derivatives, gradient, hessian};
    pub use crate::{Differentiable, Error, Mode};
    pub use crate::{
        Method, Report, Status, Stop, TrustRegion, maximize, minimize, progress_table,
    };
    pub use crate::{Model, model, residuals};
    pub use crate::{Objective, Residuals, Scalar, SumOfSquares, objective};
}

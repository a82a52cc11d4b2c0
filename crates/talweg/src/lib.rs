//! Write an objective once, as a function that is generic over the [`Scalar`]. Talweg finds its exact
//! derivatives, minimises it, and tells you truthfully how that went.
//!
//! ```
//! use talweg::prelude::*;
//!
//! fn rosenbrock<S: Scalar>(x: &[S]) -> S {
//!     100.0 * (x[1] - x[0].powi(2)).powi(2) + (1.0 - x[0]).powi(2)
//! }
//!
//! let report = minimize(objective!(rosenbrock), &[-1.2, 1.0]).run()?;
//! assert!(report.converged() && (report.x[0] - 1.0).abs() < 1e-9);
//! # Ok::<(), Error>(())
//! ```
//!
//! | to | start with | and get |
//! |---|---|---|
//! | find a minimum or maximum | [`minimize`], [`maximize`] | a [`Report`] |
//! | do so in one variable | [`minimize_scalar`] | a [`ScalarReport`] |
//! | fit a model to data | [`curve_fit`], [`least_squares`] | a [`Fit`] |
//! | solve equations | [`find_root`] | a [`Root`] |
//! | keep to constraints | [`Minimize::constrain`], [`CurveFit::constrain`] | a [`ConstraintReport`] in the result |
//! | look beyond the nearest minimum | [`Minimize::global`], [`CurveFit::global`] | a [`GlobalSearch`] in the result |
//! | find bands, profile intervals or sensitivities | [`Fit::derived`], [`CurveFit::analysis`], [`Minimize::analysis`] | an [`Estimate`], an [`Analysis`] |
//! | differentiate | [`gradient`], [`hessian`], [`jacobian`]; [`Derivatives`] and [`Jacobians`] for repeated calls | |
//! | multiply, factorise or solve with matrices inside a function | [`matrix`] | |
//! | use a function of your own, a root or complex numbers inside one | [`custom_function`], [`inner_root`], [`complex`] | |
//! | rotate points, or wrap angles, inside one | [`rotation`] | |
//! | take one iteration at a time | [`Minimize::solver`], and its like on the other builders | a [`Solver`], [`FitSolver`] or [`RootSolver`] |
//! | examine a point or a run | [`diagnose`], [`covariance`], [`Convergence`] | |
//! | use code that is not generic | [`BlackBox`], [`Differentiable`] | |
//! | pass `f32`s, integers or ndarray's arrays | [`floats`] | |
//! | add a method | [`Direction`], [`LineSearch`], [`Method`] | |
//!
//! `Err` means that the input cannot be solved as given. Every run that starts returns `Ok`, with a
//! [`Status`].
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `problems` | `talweg::problems`: the standard test problems |
//! | `compare` | `talweg::compare`: tables, profiles and plots that compare methods |
//! | `mpi` | `run_across` on the builders, for data on many machines; and the `mpi` crate, as `talweg::mpi` |
//! | `serde` | `Serialize` and `Deserialize` for [`Report`], [`Fit`], [`Root`], [`Record`] and a study's `Results` |
//! | `num-dual` | `num_dual::DualNum` for [`Compat`] |

pub use nalgebra;
pub use talweg_ad::{Automatic, ByHand};
pub use talweg_ad::{
    BlackBox, Derivatives, FiniteDifferences, IntoDifferentiable, gradient, hessian,
};
pub use talweg_ad::{Compat, DerivativeCheck, Mismatch, check_derivatives};
pub use talweg_ad::{Differentiable, Error, Mode, ModeChoice, SparseMatrix};
pub use talweg_ad::{DifferentiableResiduals, IntoResiduals, Jacobians, jacobian};
pub use talweg_ad::{Model, Predictor, model, residuals};
pub use talweg_ad::{Objective, Residuals, Scalar, SumOfSquares, objective};
pub use talweg_ad::{complex, matrix, rotation};
pub use talweg_ad::{custom_function, inner_root};
pub use talweg_ad::{floats, set_clock};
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
    pub use crate::{Model, floats, model, residuals};
    pub use crate::{Objective, Residuals, Scalar, SumOfSquares, objective};
    pub use crate::{custom_function, inner_root};
}

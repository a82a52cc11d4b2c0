//! Minimisation methods, their driver and their reports.

// `!(a < b)` is how a test that NaN must fail is written.
#![allow(clippy::neg_cmp_op_on_partial_ord)]

mod auto;
mod bounds;
mod budget;
mod context;
mod corner;
mod descent;
mod diagnostics;
mod display;
mod driver;
mod hessian;
mod iterate;
mod least_squares;
mod levenberg_marquardt;
mod meter;
mod method;
mod minimize;
mod nelder_mead;
mod observe;
mod point;
mod random;
mod reason;
mod report;
mod scales;
mod solver;
mod status;
mod stop;
mod trust_region;
mod verdict;

pub use auto::Auto;
pub use bounds::ActiveBound;
pub use context::Context;
pub use descent::{Bfgs, Descent, Direction, GradientDescent, Lbfgs, Length, Newton, NewtonCg};
pub use descent::{
    BlockDescent, Broyden, ConjugateDirections, ConjugateGradient, CoordinateDescent,
};
pub use descent::{Dfp, HeavyBall, LinearCg, Nesterov};
pub use diagnostics::{Convergence, Diagnosis, PointKind, covariance, diagnose};
pub use iterate::{Iterate, Record};
pub use least_squares::{
    CurveFit, Fit, FitMethod, GaussNewton, LeastSquares, Loss, curve_fit, least_squares,
};
pub use least_squares::{FindRoot, NewtonRaphson, ResidualEvaluations, Root, find_root};
pub use levenberg_marquardt::LevenbergMarquardt;
pub use meter::Evaluations;
pub use method::{Method, Step, Stepper};
pub use minimize::{Minimize, maximize, minimize};
pub use nelder_mead::NelderMead;
pub use observe::progress_table;
pub use point::Point;
pub use reason::Reason;
pub use report::Report;
pub use solver::Solver;
pub use status::Status;
pub use stop::Stop;
pub use trust_region::TrustRegion;

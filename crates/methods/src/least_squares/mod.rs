//! Nonlinear least squares, curve fitting and equations.

mod builder;
mod curve_fit;
mod differences;
mod endgame;
mod evaluator;
mod fit;
mod gauss_newton;
mod levenberg_marquardt;
mod local;
mod loss;
mod matrix;
mod method;
mod newton;
mod root;
mod run;
mod search;
mod statistics;
mod step;
mod student;
mod survey;
mod table;

pub use builder::{LeastSquares, least_squares};
pub use curve_fit::{CurveFit, curve_fit};
pub use evaluator::ResidualEvaluations;
pub use fit::Fit;
pub use gauss_newton::GaussNewton;
pub use loss::Loss;
pub use method::FitMethod;
pub use root::{FindRoot, NewtonRaphson, Root, find_root};

//! Nonlinear least squares and curve fitting: the builders, the methods and the statistics.

mod builder;
mod curve_fit;
mod gauss_newton;
mod method;
mod misfits;
mod result;
mod solver;
mod statistics;
mod student;
mod table;

pub use builder::{LeastSquares, least_squares};
pub use curve_fit::{CurveFit, curve_fit};
pub use gauss_newton::GaussNewton;
pub use method::FitMethod;
pub use result::Fit;
pub use solver::FitSolver;
pub(crate) use solver::ResidualDriver;

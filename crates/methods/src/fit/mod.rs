//! Nonlinear least squares and curve fitting: the builders, the methods and the statistics.

mod builder;
mod curve_fit;
mod gauss_newton;
mod levenberg_marquardt;
mod method;
mod misfits;
mod poles;
mod result;
mod solver;
mod statistics;
mod student;
mod table;
mod trial;

pub use builder::{LeastSquares, least_squares};
pub use curve_fit::{CurveFit, curve_fit};
pub use gauss_newton::GaussNewton;
pub(crate) use levenberg_marquardt::Marquardt;
pub use method::FitMethod;
pub use result::Fit;
pub use solver::FitSolver;
pub(crate) use solver::ResidualDriver;
pub(crate) use trial::Trial;

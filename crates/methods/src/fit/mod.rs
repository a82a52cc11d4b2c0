//! Nonlinear least squares and curve fitting: the builders, the methods and the statistics.

mod builder;
mod covariance;
mod curve_fit;
mod gauss_newton;
mod goodness;
mod method;
mod misfits;
mod normals;
mod result;
mod rows;
mod sandwich;
#[cfg(feature = "serde")]
mod saved;
mod solver;
mod sparse_inverse;
mod statistics;
mod student;
mod table;
mod wald;
mod working_set;

pub(crate) use builder::Fitting;
pub use builder::{LeastSquares, least_squares};
pub(crate) use covariance::Covariance;
pub use curve_fit::{CurveFit, curve_fit};
pub use gauss_newton::GaussNewton;
pub use method::FitMethod;
pub(crate) use misfits::Misfits;
pub(crate) use normals::Normals;
pub use result::Fit;
#[cfg(feature = "mpi")]
pub(crate) use rows::Whole;
pub use solver::FitSolver;
pub(crate) use solver::ResidualDriver;
pub(crate) use statistics::{Inverse, MOST_PARAMETERS, factor_root};
pub(crate) use student::critical_value;
pub(crate) use table::{MOST_ROWS, ParameterTable};
pub(crate) use wald::Wald;
pub(crate) use working_set::independent;
#[cfg(feature = "serde")]
pub(crate) use {rows::Data, statistics::Linearisation};

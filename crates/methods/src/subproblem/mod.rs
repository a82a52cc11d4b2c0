//! The local quadratic models of a problem, and steps on them: dense, sparse and matrix-free.

mod active_set;
mod box_step;
mod conjugate_gradients;
mod context;
#[cfg(test)]
pub(crate) mod fixture;
mod gauss_newton;
mod hessian;
mod indefinite;
mod kkt;
mod linear_solver;
mod more_sorensen;
mod newton;
mod quadratic;
mod random;
mod residual_hessian;
mod square_solver;
mod storage;
#[cfg(test)]
mod tests;

pub(crate) use active_set::{ActiveSet, Spring};
pub(crate) use box_step::{BoxStep, damping};
pub(crate) use conjugate_gradients::{ConjugateGradients, Effort, Halt, Region};
pub use context::Context;
#[cfg(feature = "mpi")]
pub(crate) use context::Question;
pub(crate) use context::{Constrained, Models, Traces};
pub(crate) use gauss_newton::GaussNewtonModel;
pub(crate) use hessian::{Hessian, Shifted};
pub(crate) use indefinite::Indefinite;
pub(crate) use more_sorensen::{MoreSorensen, norm};
pub(crate) use newton::NewtonSystem;
pub(crate) use quadratic::{ACCEPTABLE, QuadraticModel};
pub(crate) use random::{about_one, seeded};
pub(crate) use residual_hessian::ResidualHessian;
pub(crate) use square_solver::SquareSolver;
pub(crate) use storage::{Need, Storage};

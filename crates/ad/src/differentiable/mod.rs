//! Functions of plain numbers with their derivatives: all that the solvers see.

mod inspect;
mod objective;
mod residuals;

pub use inspect::Inspect;
pub use objective::Differentiable;
pub use residuals::DifferentiableResiduals;

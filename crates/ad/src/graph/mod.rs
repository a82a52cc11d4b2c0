//! The expression graph of one evaluation: how it is traced, and what it tells.

mod dependence;
mod diagnosis;
mod nodes;
mod recorder;
mod rounding;
mod saturation;
mod scalar;
mod size;
mod sweeps;
mod terms;
mod traced;

pub use dependence::Dependence;
pub use nodes::{Graph, Node, Operand};
pub use size::count_operands;
pub use sweeps::{Sweeps, most_sparse_hessian_entries};
pub use traced::Traced;

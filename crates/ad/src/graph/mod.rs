//! The expression graph of one evaluation: how it is traced, and what it tells.

mod dependence;
mod diagnosis;
mod epigraph;
mod landmarks;
mod linearity;
mod nodes;
mod poles;
mod recorder;
mod rounding;
mod saturation;
mod scalar;
mod size;
mod sweeps;
mod terms;
mod traced;

pub use dependence::Dependence;
pub use epigraph::{Epigraph, Pressure};
pub use landmarks::Landmarks;
pub use linearity::Linearity;
pub use nodes::{Graph, Guard, Node, Operand, Site};
pub use poles::Poles;
pub use recorder::{Consumer, Recorder};
pub use size::has_operands;
pub use sweeps::{Sweeps, most_sparse_hessian_entries};
pub use traced::Traced;

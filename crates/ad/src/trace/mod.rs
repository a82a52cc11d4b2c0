//! The expression graph of one evaluation.

mod dependence;
mod diagnosis;
mod graph;
mod recorder;
mod rounding;
mod scalar;
mod size;

pub use dependence::Dependence;
pub use diagnosis::{Diagnosis, explain_non_finite};
pub use graph::{Graph, Node, Operand};
pub use recorder::Recorder;
pub use scalar::Trace;
pub use size::count_operands;

//! The expression graph of one evaluation.

mod diagnosis;
mod graph;
mod recorder;
mod scalar;
mod size;

pub use diagnosis::{Diagnosis, explain_non_finite};
pub use graph::{Graph, Node, Operand};
pub use recorder::Recorder;
pub use scalar::Trace;
pub use size::count_operands;

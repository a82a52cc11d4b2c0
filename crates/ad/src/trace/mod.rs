//! The expression graph of one evaluation, and what can be computed from it.

mod graph;
mod recorder;
mod scalar;

pub use graph::{Graph, Node, Operand};
pub use recorder::Recorder;
pub use scalar::Trace;

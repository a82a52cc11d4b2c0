//! When a plan pays. Every figure is a count times a typical time, never a measurement, so the same
//! problem takes the same path on every run.

use super::grouping::{Column, Group, Indices, LANES};
use super::kernels::{Op, Program};
use crate::graph::{Graph, Node};
use crate::mode::Mode;
use crate::scalar::rules::{Binary, Shape, Unary};

/// With fewer operations than this, dispatch costs a plan more than batches save.
pub const FEWEST_OPERATIONS: usize = 256;

/// A gradient that keeps more than this share of its size in a step has many steps to go.
pub const SLOW_FALL: f64 = 0.01;

/// A Hessian from a trace costs about ten gradients on the tape, and one from a plan two or three of its
/// own. So a plan gains about this many times more on Hessians than on gradients.
pub const HESSIAN_GAIN: f64 = 4.0;

/// Fixed costs, in nanoseconds.
const PER_GROUP: f64 = 20.0;
const PER_INSTRUCTION: f64 = 2.5;
/// A scalar call of an elementary function, such as `exp`.
const PER_ELEMENTARY_CALL: f64 = 5.0;
/// An operation on dual numbers with two lanes.
const PER_PASSED_OPERATION: f64 = 0.25;
/// A call of a user's own function, or an inner solve.
const PER_SUPPLIED_CALL: f64 = 50.0;
/// Handing its numbers to a plan.
const PER_COLLECTED_PIECE: f64 = 15.0;

/// The nanoseconds of steps in planning, to tell whether one can end before a deadline.
pub const LEAST_PER_PLANNED_OPERATION: f64 = 20.0;
pub const PER_COMPILED_OPERATION: f64 = 300.0;
pub const PER_TABLE_ENTRY: f64 = 4.0;
pub const PER_PATTERN_ENTRY: f64 = 15.0;

/// How many gradients a solver computes in `mode` before it plans. That is about what planning
/// costs, so neither a short solve nor a long one can lose much.
pub fn patience(mode: Mode) -> u32 {
    match mode {
        Mode::Forward => 128,
        _ => 10,
    }
}

/// The most operations that the distinct shapes may hold between them. Compiling an operation costs
/// about ten times as much as tracing and grouping one.
pub fn shape_budget(operations: usize, forced: bool) -> usize {
    (operations / 10).max(if forced { 1 << 16 } else { 0 })
}

/// The most groups for so many terms. With more, a group's fixed costs outweigh a serial replay of it.
pub fn most_groups(terms: usize) -> usize {
    64 + terms / LANES
}

/// The nanoseconds that `mode` takes for a gradient or a Jacobian.
pub fn of_mode(mode: Mode, graph: &Graph) -> f64 {
    of_calls(graph)
        + graph.nodes.len() as f64
            * match mode {
                Mode::Forward => 0.1 + 0.07 * graph.variables as f64,
                _ => 2.0,
            }
}

/// The nanoseconds for the `steps` of a recurrence, forwards and back. One that `waits` for the last
/// gets its operand through memory.
pub fn of_recurrence(steps: usize, waits: usize) -> f64 {
    2.0 * steps as f64 + 7.0 * waits as f64
}

/// The nanoseconds of the pass that confirms a guess.
pub fn of_confirmation(graph: &Graph) -> f64 {
    PER_PASSED_OPERATION * graph.nodes.len() as f64 + PER_SUPPLIED_CALL * graph.pieces.len() as f64
}

/// The nanoseconds of the pass that collects supplied numbers, apart from the calls that supply them,
/// which any other mode makes too.
pub fn of_collection(graph: &Graph) -> f64 {
    if graph.pieces.is_empty() {
        return 0.0;
    }
    PER_PASSED_OPERATION * graph.nodes.len() as f64
        + PER_COLLECTED_PIECE * graph.pieces.len() as f64
        + of_calls(graph)
}

fn of_calls(graph: &Graph) -> f64 {
    let is_call = |node: &&Node| matches!(**node, Node::Unary(op, _) if is_elementary(op));
    PER_ELEMENTARY_CALL * graph.nodes.iter().filter(is_call).count() as f64
}

fn is_elementary(op: Unary) -> bool {
    op.shape() == Shape::Curved && !matches!(op, Unary::Powi(_) | Unary::Recip | Unary::Sqrt)
}

/// The nanoseconds that a program takes over a whole group, on one thread.
pub fn of_program(group: &Group, program: &Program, destinations: &[Column]) -> f64 {
    let access = |column: &Column| match column.block(0) {
        Indices::Strided { step: 0 | 1, .. } => 0.05,
        Indices::Strided { .. } => 0.25,
        Indices::Listed(_) => 0.5,
    };
    let per_term = |op: Op| match op {
        Op::Load(_, column) => access(&group.columns[column as usize]),
        Op::Store(store) | Op::StoreProduct(store) => access(&destinations[store.column as usize]),
        Op::Unary(Unary::Sqrt) | Op::Binary(Binary::Div) => 0.25,
        Op::Unary(Unary::Neg | Unary::Abs | Unary::Signum | Unary::Detach) => 0.05,
        Op::Unary(_) | Op::Binary(Binary::Pow | Binary::Atan2 | Binary::Hypot | Binary::Rem) => 1.0,
        _ => 0.05,
    };
    let (blocks, terms) = (group.blocks.len() as f64, group.terms as f64);
    let each = program.instructions().iter().map(|i| per_term(i.op));
    PER_GROUP
        + each
            .map(|ns| blocks * PER_INSTRUCTION + terms * ns)
            .sum::<f64>()
}

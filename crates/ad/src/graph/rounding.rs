//! How much rounding error a traced function's results hold.

use super::{Graph, Node, Operand};
use crate::scalar::rules::strong_product;

const SAMPLES: usize = 4;

/// Gives every variable and intermediate result an error of a few units in its last place, with a
/// pseudo-random sign, and carries those errors to the outputs. A bound by magnitudes would be
/// safer, but grows exponentially along a recurrence in which the real errors do not.
fn rounding_errors(graph: &Graph, out: &mut [f64]) {
    out.fill(0.0);
    let mut errors = Vec::with_capacity(graph.values.len());
    let mut state = 1_u64;
    let mut rounding = |value: f64| {
        // Knuth's linear congruential generator. Verdicts rest on these draws, so they must not change
        // with the version of a crate.
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        let uniform = state as i64 as f64 / i64::MAX as f64;
        (uniform + uniform.signum()) * f64::EPSILON * value
    };
    for _ in 0..SAMPLES {
        let (variables, results) = graph.values.split_at(graph.variables);
        errors.clear();
        errors.extend(variables.iter().map(|&x| rounding(x)));
        for (&node, &value) in graph.nodes.iter().zip(results) {
            errors.push(inherited(graph, &errors, node, value) + rounding(value));
        }
        for (out, &output) in out.iter_mut().zip(&graph.outputs) {
            let error = error_of(&errors, output).abs();
            *out = if error.is_nan() {
                f64::INFINITY
            } else {
                out.max(error)
            };
        }
    }
}

impl Graph {
    /// Writes an estimate of the rounding error in each output.
    pub fn rounding_errors(&self, errors: &mut [f64]) {
        rounding_errors(self, errors);
    }
}

fn error_of(errors: &[f64], operand: Operand) -> f64 {
    operand.slot().map_or(0.0, |slot| errors[slot])
}

/// The error in `value` that comes from the operands of `node`.
fn inherited(graph: &Graph, errors: &[f64], node: Node, value: f64) -> f64 {
    let through = |slope: f64, operand| strong_product(slope, error_of(errors, operand));
    match node {
        Node::Unary(op, a) => through(op.slope(graph.value(a), value), a),
        Node::Binary(op, a, b) => {
            let slopes = op.slopes(graph.value(a), graph.value(b), value);
            through(slopes[0], a) + through(slopes[1], b)
        }
        Node::Supplied(index, a, b) => {
            let [da, db] = graph.piece(index).slopes();
            through(da, a) + through(db, b)
        }
        Node::Select(condition, a, b) => {
            through(1.0, if graph.value(condition) > 0.0 { a } else { b })
        }
    }
}

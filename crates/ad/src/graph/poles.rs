//! On which side of each of its poles a function is.

use std::f64::consts::PI;

use super::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Real, Unary};

/// The part of a trace that leads to its divisors and tangents, which can be replayed at other points.
#[derive(Default)]
pub struct Poles {
    /// The operations needed, each with the slot of its result, the last first.
    nodes: Vec<(usize, Node)>,
    /// The slot of each divisor, or of the argument of a tangent, and whether it is the latter.
    arguments: Vec<(usize, bool)>,
    constants: Vec<f64>,
    values: Vec<f64>,
    marks: Vec<bool>,
}

impl Poles {
    /// Takes the poles of `graph`. Divisors that cannot be negative are left out, and so are those that
    /// cannot be replayed.
    pub fn read(&mut self, graph: &Graph) {
        self.find_arguments(graph);
        if !graph.pieces.is_empty() {
            self.drop_supplied_arguments(graph);
        }
        self.nodes.clear();
        if self.is_empty() {
            return;
        }
        let is_needed = &mut self.marks;
        is_needed.fill(false);
        self.arguments
            .iter()
            .for_each(|&(slot, _)| is_needed[slot] = true);
        for (index, &node) in graph.nodes.iter().enumerate().rev() {
            if is_needed[graph.variables + index] {
                (node.operands().filter_map(Operand::slot)).for_each(|slot| is_needed[slot] = true);
                self.nodes.push((graph.variables + index, node));
            }
        }
        self.constants.clone_from(&graph.constants);
        self.values.resize(graph.values.len(), 0.0);
    }

    fn find_arguments(&mut self, graph: &Graph) {
        use Unary::{Abs, Cosh, Exp, Exp2, Powi, Recip, Sigmoid, Softplus, Sqrt, Tan};
        let is_positive = &mut self.marks;
        is_positive.clear();
        is_positive.resize(graph.variables, false);
        self.arguments.clear();
        for &node in &graph.nodes {
            let has_sign = |a: Operand| {
                a.slot()
                    .map_or_else(|| graph.value(a) >= 0.0, |slot| is_positive[slot])
            };
            self.arguments.extend(match node {
                Node::Unary(Recip | Powi(..0), a) | Node::Binary(Binary::Div, _, a)
                    if !has_sign(a) =>
                {
                    a.slot().map(|slot| (slot, false))
                }
                Node::Unary(Tan, a) => a.slot().map(|slot| (slot, true)),
                _ => None,
            });
            let result = match node {
                Node::Unary(Powi(n), a) => n % 2 == 0 || has_sign(a),
                Node::Unary(Recip, a) | Node::Binary(Binary::Pow, a, _) => has_sign(a),
                Node::Unary(op, _) => {
                    matches!(op, Abs | Cosh | Exp | Exp2 | Sigmoid | Softplus | Sqrt)
                }
                Node::Binary(Binary::Add, a, b) => has_sign(a) && has_sign(b),
                Node::Binary(Binary::Mul | Binary::Div, a, b) => {
                    a == b || (has_sign(a) && has_sign(b))
                }
                _ => false,
            };
            is_positive.push(result);
        }
    }

    fn drop_supplied_arguments(&mut self, graph: &Graph) {
        let is_unknown = &mut self.marks;
        is_unknown.fill(false);
        for (slot, &node) in (graph.variables..).zip(&graph.nodes) {
            is_unknown[slot] = matches!(node, Node::Supplied(..))
                || (node.operands().filter_map(Operand::slot)).any(|slot| is_unknown[slot]);
        }
        self.arguments.retain(|&(slot, _)| !is_unknown[slot]);
    }

    /// Whether the function has none.
    pub fn is_empty(&self) -> bool {
        self.arguments.is_empty()
    }

    /// Writes a number for each pole, such as the sign of a divisor at `x`. A pole lies between two points
    /// at which these differ.
    pub fn write_sides(&mut self, x: &[f64], sides: &mut Vec<f64>) {
        self.values
            .iter_mut()
            .zip(x)
            .for_each(|(value, x)| *value = *x);
        for &(slot, node) in self.nodes.iter().rev() {
            let value = |a: Operand| {
                a.slot()
                    .map_or_else(|| self.constants[a.index()], |slot| self.values[slot])
            };
            self.values[slot] = match node {
                Node::Unary(op, a) => op.value(value(a)),
                Node::Binary(op, a, b) => op.value(value(a), value(b)),
                Node::Select(condition, a, b) => f64::choose(value(condition), value(a), value(b)),
                Node::Supplied(..) => f64::NAN,
            };
        }
        let side = |&(slot, is_tangent): &(usize, bool)| match is_tangent {
            true => (self.values[slot] / PI).round(),
            false => self.values[slot].signum(),
        };
        sides.clear();
        sides.extend(self.arguments.iter().map(side));
    }
}

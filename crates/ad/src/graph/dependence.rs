//! How the outputs depend on the variables, where their derivatives are too small to show it.

use super::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Shape, Unary, strong_product};

/// How the outputs depend on a variable, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    /// Not at all, or only through a factor that is a constant zero.
    Unused,
    /// Only through the side of a `min`, `max` or `select` that was not chosen.
    Unchosen,
    /// Through operations that ran, even if their slopes are zero here.
    Used,
}

/// An operand of an operation, with the operation's derivatives with respect to it.
#[derive(Clone, Copy)]
struct Partial {
    slot: usize,
    slope: f64,
    curvature: f64,
    is_chosen: bool,
}

impl Graph {
    /// The operands of `self.nodes[index]` that are not constants.
    fn partials(&self, index: usize) -> impl Iterator<Item = Partial> {
        let y = self.values[self.variables + index];
        let partial = |operand: Operand, slope: f64, curvature: f64, is_chosen: bool| {
            operand.slot().map(|slot| Partial {
                slot,
                slope,
                curvature,
                is_chosen,
            })
        };
        let partials = match self.nodes[index] {
            Node::Unary(Unary::Detach, _) => [None; 3],
            Node::Unary(op, a) => {
                let slope = op.slope(self.value(a), y);
                let curvature = op.curvature(self.value(a), y, slope);
                [partial(a, slope, curvature, true), None, None]
            }
            Node::Binary(op, a, b) => {
                let (left, right) = (self.value(a), self.value(b));
                let [da, db] = op.slopes(left, right, y);
                let [daa, dab, dbb] = op.curvatures(left, right, y, [da, db]);
                let mixed = if a.is_constant() || b.is_constant() {
                    0.0
                } else {
                    dab.abs()
                };
                let picks_one = matches!(op, Binary::Min | Binary::Max);
                [
                    partial(a, da, daa.abs() + mixed, !picks_one || da != 0.0),
                    partial(b, db, dbb.abs() + mixed, !picks_one || db != 0.0),
                    None,
                ]
            }
            Node::Select(condition, a, b) => {
                let is_first = self.value(condition) > 0.0;
                [
                    partial(a, f64::from(is_first), 0.0, is_first),
                    partial(b, f64::from(!is_first), 0.0, !is_first),
                    partial(condition, 0.0, 0.0, false),
                ]
            }
        };
        partials.into_iter().flatten()
    }

    /// How the outputs depend on each variable. Those that are fixed count as constants.
    pub fn dependence(&self, is_fixed: &dyn Fn(usize) -> bool) -> Vec<Dependence> {
        let mut varies: Vec<bool> = (0..self.variables).map(|i| !is_fixed(i)).collect();
        for (index, &node) in self.nodes.iter().enumerate() {
            let is_zero = |operand: Operand| {
                self.value(operand) == 0.0 && operand.slot().is_none_or(|slot| !varies[slot])
            };
            let vanishes = match node {
                Node::Binary(Binary::Mul, a, b) => is_zero(a) || is_zero(b),
                Node::Binary(Binary::Div, a, _) => is_zero(a),
                _ => false,
            };
            varies.push(!vanishes && self.partials(index).any(|operand| varies[operand.slot]));
        }
        let mut dependence = vec![Dependence::Unused; self.values.len()];
        for slot in self.outputs.iter().filter_map(|output| output.slot()) {
            dependence[slot] = Dependence::Used;
        }
        for index in (0..self.nodes.len()).rev() {
            let slot = self.variables + index;
            for operand in self.partials(index).filter(|_| varies[slot]) {
                let passed = match operand.is_chosen {
                    true => dependence[slot],
                    false => dependence[slot].min(Dependence::Unchosen),
                };
                dependence[operand.slot] = dependence[operand.slot].max(passed);
            }
        }
        dependence.truncate(self.variables);
        dependence
    }

    /// Whether the function is defined in pieces, by a branch or by an operation that picks a side.
    pub fn is_piecewise(&self) -> bool {
        let picks = |node: &Node| {
            matches!(
                node,
                Node::Unary(Unary::Abs, _)
                    | Node::Binary(Binary::Min | Binary::Max, ..)
                    | Node::Select(..)
            )
        };
        self.branches || self.nodes.iter().any(picks)
    }

    /// The share of a sum's sensitivity that lies in the terms whose arguments change along
    /// `direction`, or `None` if no term's do. Entry i of the direction is known to ± `margins[i]`.
    ///
    /// The terms are the outermost operations that are not linear. Along a symmetry of the sum,
    /// either none changes or large ones cancel. On a plateau, only negligible ones change.
    pub fn moving_share(&self, direction: &[f64], margins: &[f64]) -> Option<f64> {
        let (mut tangents, mut errors) = (direction.to_vec(), margins.to_vec());
        for index in 0..self.nodes.len() {
            let (mut tangent, mut error) = (0.0, 0.0);
            for operand in self.partials(index) {
                tangent += strong_product(operand.slope, tangents[operand.slot]);
                error += strong_product(operand.slope.abs(), errors[operand.slot]);
            }
            tangents.push(tangent);
            errors.push(error);
        }
        // The magnitude of each slot's coefficient in the sum.
        let mut weights = vec![0.0; self.values.len()];
        for slot in self.outputs.iter().filter_map(|output| output.slot()) {
            weights[slot] = 1.0;
        }
        let (mut moving, mut total) = (None, 0.0);
        for index in (0..self.nodes.len()).rev() {
            let weight = weights[self.variables + index];
            for operand in self.partials(index).filter(|_| weight != 0.0) {
                if is_linear(self.nodes[index]) {
                    weights[operand.slot] += weight * operand.slope.abs();
                    continue;
                }
                let error = errors[operand.slot];
                let sensitivity = weight * operand.curvature.abs() * error * error;
                total += sensitivity;
                if tangents[operand.slot].abs() > error {
                    *moving.get_or_insert(0.0) += sensitivity;
                }
            }
        }
        moving.map(|moving| moving / total)
    }
}

fn is_linear(node: Node) -> bool {
    match node {
        Node::Unary(op, _) => op.shape() != Shape::Curved,
        Node::Binary(Binary::Mul, a, b) => a.is_constant() || b.is_constant(),
        Node::Binary(Binary::Div, _, b) => b.is_constant(),
        Node::Binary(op, ..) => op.shape() != Shape::Curved,
        Node::Select(..) => true,
    }
}

//! How the outputs depend on the variables, where their derivatives are too small to show it.

use super::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Unary};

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

/// An operand of an operation, with the operation's derivative with respect to it.
#[derive(Clone, Copy)]
pub(super) struct Partial {
    pub slot: usize,
    pub slope: f64,
    pub is_chosen: bool,
}

impl Graph {
    /// The operands of `self.nodes[index]` that are not constants.
    pub(super) fn partials(&self, index: usize) -> impl Iterator<Item = Partial> {
        let y = self.values[self.variables + index];
        let partial = |operand: Operand, slope: f64, is_chosen: bool| {
            operand.slot().map(|slot| Partial {
                slot,
                slope,
                is_chosen,
            })
        };
        let partials = match self.nodes[index] {
            Node::Unary(Unary::Detach, _) => [None; 3],
            Node::Unary(op, a) => [partial(a, op.slope(self.value(a), y), true), None, None],
            Node::Binary(op, a, b) => {
                let [da, db] = op.slopes(self.value(a), self.value(b), y);
                let picks_one = matches!(op, Binary::Min | Binary::Max);
                [
                    partial(a, da, !picks_one || da != 0.0),
                    partial(b, db, !picks_one || db != 0.0),
                    None,
                ]
            }
            Node::Supplied(index, a, b) => {
                let [da, db] = self.piece(index).slopes();
                [partial(a, da, true), partial(b, db, true), None]
            }
            Node::Select(condition, a, b) => {
                let is_first = self.value(condition) > 0.0;
                [
                    partial(a, f64::from(is_first), is_first),
                    partial(b, f64::from(!is_first), !is_first),
                    partial(condition, 0.0, false),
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
    /// A user's own function may be, as a table is.
    pub fn is_piecewise(&self) -> bool {
        let picks = |node: &Node| {
            matches!(
                node,
                Node::Unary(Unary::Abs, _)
                    | Node::Binary(Binary::Min | Binary::Max, ..)
                    | Node::Select(..)
                    | Node::Supplied(..)
            )
        };
        self.branches() || self.nodes.iter().any(picks)
    }
}

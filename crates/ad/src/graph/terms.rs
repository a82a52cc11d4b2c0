//! The terms whose sum is an objective.

use super::{Graph, Node};
use crate::scalar::rules::strong_product;

impl Graph {
    /// The most that each value changes, to first order, if each variable moves by its `reach`.
    pub(super) fn changes(&self, reach: &[f64]) -> Vec<f64> {
        let mut changes = reach.to_vec();
        for index in 0..self.nodes.len() {
            let partials = self.partials(index);
            changes.push(
                partials
                    .map(|p| strong_product(p.slope.abs(), changes[p.slot]))
                    .sum(),
            );
        }
        changes
    }

    /// Whether the first output, as a weighted sum, has a term that is smaller than `size` and yet not
    /// about to vanish: moving each variable by its `reach` would change the term by less than itself.
    pub fn has_term_below(&self, size: f64, reach: &[f64]) -> bool {
        let changes = self.changes(reach);
        let mut weights = vec![0.0; self.values.len()];
        if let Some(slot) = self.outputs.first().and_then(|output| output.slot()) {
            weights[slot] = 1.0;
        }
        (0..self.values.len()).rev().any(|slot| {
            let (weight, value) = (weights[slot], self.values[slot].abs());
            let is_linear = self.node_at(slot).is_some_and(Node::is_linear);
            if is_linear {
                for operand in self.partials(slot - self.variables) {
                    weights[operand.slot] += weight * operand.slope.abs();
                }
            }
            !is_linear && weight > 0.0 && value > changes[slot] && weight * value < size
        })
    }
}

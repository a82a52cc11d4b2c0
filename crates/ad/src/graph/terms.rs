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
        let (changes, weights) = (self.changes(reach), self.weights_in_sum());
        (0..self.values.len()).any(|slot| {
            let (weight, value) = (weights[slot], self.values[slot].abs());
            let is_term = weight > 0.0 && !self.node_at(slot).is_some_and(Node::is_linear);
            is_term && value > changes[slot] && weight * value < size
        })
    }

    /// The magnitude of each value's weight in the first output, through linear operations alone.
    pub(super) fn weights_in_sum(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.values.len()];
        if let Some(slot) = self.outputs.first().and_then(|output| output.slot()) {
            weights[slot] = 1.0;
        }
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let weight = weights[self.variables + index];
            if weight != 0.0 && node.is_linear() {
                for operand in self.partials(index) {
                    weights[operand.slot] += weight * operand.slope.abs();
                }
            }
        }
        weights
    }
}

//! The variables in which the outputs are linear, given the others.

use super::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Unary};

/// Sets of variables are bits. Those from this index up share one, and count as nonlinear.
const LAST: usize = 63;

fn bit(variable: usize) -> u64 {
    1 << variable.min(LAST)
}

/// What traces have shown of a function's form. One that branches needs a trace of each branch.
#[derive(Clone, Debug)]
pub struct Linearity {
    used: u64,
    /// The variables inside a nonlinear operation, a divisor or a test.
    curved: u64,
    /// For each variable, those that it is multiplied by.
    partners: [u64; LAST + 1],
    branches: bool,
}

impl Default for Linearity {
    fn default() -> Self {
        Self {
            used: 0,
            curved: bit(LAST),
            partners: [0; LAST + 1],
            branches: false,
        }
    }
}

impl Linearity {
    /// Takes note of a trace, in which the variables that are fixed count as constants.
    pub fn learn(&mut self, graph: &Graph, is_fixed: &dyn Fn(usize) -> bool) {
        let own = |i: usize| if is_fixed(i) { 0 } else { bit(i) };
        let mut sets: Vec<u64> = (0..graph.variables).map(own).collect();
        let set = |sets: &[u64], operand: Operand| operand.slot().map_or(0, |slot| sets[slot]);
        for node in &graph.nodes {
            sets.push(node.operands().fold(0, |all, a| all | set(&sets, a)));
        }
        let mut is_live = vec![false; sets.len()];
        for slot in graph.outputs.iter().filter_map(|output| output.slot()) {
            is_live[slot] = true;
            self.used |= sets[slot];
        }
        let compared = graph.guards.iter().flat_map(|guard| guard.operands);
        for slot in (compared.filter_map(Operand::slot)).chain(graph.reads.iter().copied()) {
            self.curved |= sets[slot];
        }
        self.branches |= graph.branches();
        for (index, &node) in graph.nodes.iter().enumerate().rev() {
            let slot = graph.variables + index;
            if !is_live[slot] {
                continue;
            }
            (node.operands().filter_map(Operand::slot)).for_each(|slot| is_live[slot] = true);
            match node {
                Node::Unary(Unary::Neg | Unary::Powi(1), _)
                | Node::Binary(Binary::Add | Binary::Sub, ..) => {}
                Node::Binary(Binary::Mul, a, b) => self.pair(set(&sets, a), set(&sets, b)),
                Node::Binary(Binary::Div, _, a) | Node::Select(a, ..) => {
                    self.curved |= set(&sets, a)
                }
                _ => self.curved |= sets[slot],
            }
        }
    }

    fn pair(&mut self, a: u64, b: u64) {
        self.curved |= a & b;
        for (mut members, others) in [(a, b), (b, a)] {
            while members != 0 {
                self.partners[members.trailing_zeros() as usize] |= others;
                members &= members - 1;
            }
        }
    }

    /// Whether the outputs may depend on this variable.
    pub fn uses(&self, variable: usize) -> bool {
        self.branches || self.used & bit(variable) != 0
    }

    /// Variables in which the outputs are linear all at once. Of those that multiply each other, it
    /// takes the ones with the fewest partners.
    pub fn linear_variables(&self) -> Vec<usize> {
        let (mut open, mut linear) = (self.used & !self.curved, Vec::new());
        while let Some(i) = (0..LAST)
            .filter(|&i| open & bit(i) != 0)
            .min_by_key(|&i| (self.partners[i] & open).count_ones())
        {
            open &= !(bit(i) | self.partners[i]);
            linear.push(i);
        }
        linear.sort_unstable();
        linear
    }
}

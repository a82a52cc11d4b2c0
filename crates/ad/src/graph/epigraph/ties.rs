//! Makes the simple ties exact: a variable at zero or at a constant, and two variables that are equal.

use super::Epigraph;
use crate::graph::{Node, Operand};
use crate::scalar::rules::{Binary, Unary};

/// How many operations deep a branch is read.
const DEPTH: usize = 4;

/// Σ aⱼxⱼ + constant.
#[derive(Default)]
struct Affine {
    terms: Vec<(usize, f64)>,
    constant: f64,
}

impl Epigraph {
    /// Rounds `x` onto the ties between the branches that are `tight`.
    pub fn snap(&self, x: &mut [f64], is_tight: &dyn Fn(usize) -> bool) {
        // Equal variables form trees, whose roots hold the value.
        let (mut parents, mut values) = (Vec::from_iter(0..x.len()), Vec::new());
        for kink in &self.kinks {
            let tight = Vec::from_iter(kink.branches.clone().filter(|&b| is_tight(b)));
            for pair in tight.windows(2) {
                let mut gap = Affine::default();
                let mut add =
                    |b: usize, sign| self.add_affine(self.branches[b], sign, DEPTH, &mut gap);
                if !(add(pair[0], 1.0) && add(pair[1], -1.0)) {
                    continue;
                }
                match gap.terms[..] {
                    // Adding zero turns −0 into 0.
                    [(j, a)] if a != 0.0 => values.push((j, -gap.constant / a + 0.0)),
                    [(i, a), (j, b)] if a == -b && a != 0.0 && gap.constant == 0.0 => {
                        let (i, j) = (root(&mut parents, i), root(&mut parents, j));
                        parents[i.max(j)] = i.min(j);
                    }
                    _ => {}
                }
            }
        }
        for (j, value) in values {
            x[root(&mut parents, j)] = value;
        }
        (0..x.len()).for_each(|j| x[j] = x[root(&mut parents, j)]);
    }

    /// Adds `factor` times `operand` to `sum`, if it is affine in the original variables.
    fn add_affine(&self, operand: Operand, factor: f64, depth: usize, sum: &mut Affine) -> bool {
        let graph = &self.graph;
        let Some(slot) = operand.slot() else {
            sum.constant += factor * graph.value(operand);
            return true;
        };
        let Some(node) = graph.node_at(slot) else {
            match sum.terms.iter_mut().find(|term| term.0 == slot) {
                Some(term) => term.1 += factor,
                None => sum.terms.push((slot, factor)),
            }
            return slot < graph.variables - self.kinks.len();
        };
        let mut add = |operand, slope: f64| {
            depth > 0 && self.add_affine(operand, factor * slope, depth - 1, sum)
        };
        match node {
            Node::Unary(Unary::Neg, a) => add(a, -1.0),
            Node::Binary(Binary::Add, a, b) => add(a, 1.0) && add(b, 1.0),
            Node::Binary(Binary::Sub, a, b) => add(a, 1.0) && add(b, -1.0),
            Node::Binary(Binary::Mul, a, b) if b.is_constant() => add(a, graph.value(b)),
            Node::Binary(Binary::Mul, a, b) if a.is_constant() => add(b, graph.value(a)),
            Node::Binary(Binary::Div, a, b) if b.is_constant() => add(a, graph.value(b).recip()),
            _ => false,
        }
    }
}

fn root(parents: &mut [usize], mut j: usize) -> usize {
    while parents[j] != j {
        parents[j] = parents[parents[j]];
        j = parents[j];
    }
    j
}

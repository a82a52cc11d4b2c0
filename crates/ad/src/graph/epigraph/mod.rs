//! The epigraph form of a function with kinks.
//!
//! Each chosen `abs`, `min` or `max` becomes a new variable t, and each of its branches b a new output,
//! t − b or b − t, which must not be negative. A chain of them, such as the largest of many absolute
//! values, shares one variable. What remains is smooth.

mod selection;
mod ties;

use std::ops::Range;

use super::{Graph, Node, Operand, Sweeps};
use crate::error::Error;
use crate::memory::ensure_fits;
use crate::scalar::rules::{Binary, Unary};
use crate::sparse_matrix::SparseMatrix;
use crate::timer::Timer;
pub use selection::Pressure;
use selection::{choose, convexity};

/// What the new graph and its sweeps take for each value of the old one.
const DOUBLES_PER_VALUE: usize = 32;

/// A function of the original variables followed by one for each kink. Its outputs are the original
/// ones followed by one for each branch.
pub struct Epigraph {
    graph: Graph,
    kinks: Vec<Kink>,
    /// The value of each branch.
    branches: Vec<Operand>,
    /// What identifies the form: the outcomes of the function's comparisons, and the nodes chosen.
    outcomes: Vec<bool>,
    is_chosen: Vec<bool>,
    sweeps: Sweeps,
}

struct Kink {
    /// 1 if it is the largest of its branches, and −1 if the least.
    sign: f64,
    branches: Range<usize>,
    /// The nodes that come before it.
    position: usize,
}

impl Graph {
    /// Whether any operation is an `abs`, a `min` or a `max`.
    pub fn has_kinks(&self) -> bool {
        self.nodes.iter().any(|&node| convexity(node).is_some())
    }
}

impl Epigraph {
    /// The form of `source` under these `pressures` on its outputs, if any kink can be chosen. A kink
    /// counts as tied if moving each variable by its `reach` could tie it.
    pub fn new(source: &Graph, pressures: &[Pressure], reach: &[f64]) -> Option<Self> {
        ensure_fits("", source.values.len(), DOUBLES_PER_VALUE, "").ok()?;
        // A user's own function is known only at the point traced.
        let can_be_replayed = !source.is_opaque && source.pieces.is_empty();
        let is_chosen = can_be_replayed.then(|| choose(source, pressures, reach))?;
        let is_merged = merged_nodes(source, &is_chosen);
        let is_root = |index: usize| is_chosen[index] && !is_merged[index];
        let (n, count) = (
            source.variables,
            (0..is_chosen.len()).filter(|&i| is_root(i)).count(),
        );
        if count == 0 {
            return None;
        }
        let mut graph = Graph {
            variables: n + count,
            constants: source.constants.clone(),
            values: source.values[..n].to_vec(),
            ..Graph::default()
        };
        graph.values.resize(n + count, 0.0);
        let mut slots = Vec::from_iter((0..n).map(Operand::from_slot));
        let (mut kinks, mut branches, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        for (index, &node) in source.nodes.iter().enumerate() {
            let renamed = |operand: Operand| operand.slot().map_or(operand, |slot| slots[slot]);
            let t = Operand::from_slot(n + kinks.len());
            let (Some(sign), true) = (convexity(node), is_root(index)) else {
                slots.push(if is_merged[index] {
                    t
                } else {
                    graph.push(node.map(renamed))
                });
                continue;
            };
            let first = branches.len();
            for (operand, is_negated) in branches_of(source, node, &is_merged) {
                branches.push(match is_negated {
                    true => graph.push(Node::Unary(Unary::Neg, renamed(operand))),
                    false => renamed(operand),
                });
            }
            kinks.push(Kink {
                sign,
                branches: first..branches.len(),
                position: graph.nodes.len(),
            });
            graph.values[t.index()] = source.values[n + index];
            for &branch in &branches[first..] {
                let (high, low) = if sign > 0.0 { (t, branch) } else { (branch, t) };
                rows.push(graph.push(Node::Binary(Binary::Sub, high, low)));
            }
            slots.push(t);
        }
        let renamed = |operand: &Operand| operand.slot().map_or(*operand, |slot| slots[slot]);
        graph.outputs = source.outputs.iter().map(renamed).chain(rows).collect();
        Some(Self {
            graph,
            kinks,
            branches,
            outcomes: source.guards.iter().map(|guard| guard.outcome).collect(),
            is_chosen,
            sweeps: Sweeps::default(),
        })
    }

    /// Replaces the original outputs by `factor` times the sum of their squares.
    pub fn sum_squares(&mut self, factor: f64) {
        let (own, graph) = (self.own_outputs(), &mut self.graph);
        let (factor, mut sum) = (graph.push_constant(factor), graph.push_constant(0.0));
        for row in 0..own {
            let square = graph.push(Node::Unary(Unary::Powi(2), graph.outputs[row]));
            sum = graph.push(Node::Binary(Binary::Add, sum, square));
        }
        let cost = graph.push(Node::Binary(Binary::Mul, sum, factor));
        graph.outputs.splice(..own, [cost]);
    }

    /// Multiplies the first output by `factor`.
    pub fn scale(&mut self, factor: f64) {
        let factor = self.graph.push_constant(factor);
        self.graph.outputs[0] =
            (self.graph).push(Node::Binary(Binary::Mul, self.graph.outputs[0], factor));
    }

    /// The number of new variables.
    pub fn kinks(&self) -> usize {
        self.kinks.len()
    }

    /// The number of new outputs.
    pub fn branches(&self) -> usize {
        self.branches.len()
    }

    /// The number of outputs before the new ones.
    pub fn own_outputs(&self) -> usize {
        self.graph.outputs.len() - self.branches.len()
    }

    /// Whether both replace the same kinks of the same operations.
    pub fn is_same_form(&self, other: &Self) -> bool {
        self.outcomes == other.outcomes && self.is_chosen == other.is_chosen
    }

    /// Whether the function's comparisons came out in `graph` as they did when this form was made.
    pub fn holds_for(&self, graph: &Graph) -> bool {
        graph
            .guards
            .iter()
            .map(|guard| &guard.outcome)
            .eq(&self.outcomes)
    }

    /// Moves to the original variables `x` and the new ones `t`.
    pub fn move_to(&mut self, x: &[f64], t: &[f64]) {
        let (own, new) = self.graph.values[..self.graph.variables].split_at_mut(x.len());
        if own != x || new != t {
            own.copy_from_slice(x);
            new.copy_from_slice(t);
            self.evaluate(0..self.graph.nodes.len());
        }
    }

    /// Moves to `x`, and writes each kink's true value there to `t`.
    pub fn complete(&mut self, x: &[f64], t: &mut [f64]) {
        self.graph.values[..x.len()].copy_from_slice(x);
        let mut done = 0;
        for (k, t) in t.iter_mut().enumerate() {
            self.evaluate(done..self.kinks[k].position);
            let kink = &self.kinks[k];
            let values = self.branches[kink.branches.clone()].iter();
            let signed = values.map(|&branch| kink.sign * self.graph.value(branch));
            *t = kink.sign * signed.fold(f64::NEG_INFINITY, f64::max);
            (self.graph.values[x.len() + k], done) = (*t, kink.position);
        }
        self.evaluate(done..self.graph.nodes.len());
    }

    fn evaluate(&mut self, nodes: Range<usize>) {
        for index in nodes {
            let slot = self.graph.variables + index;
            self.graph.values[slot] = self.graph.result_of(self.graph.nodes[index]);
        }
    }

    /// The outputs at the present point.
    pub fn outputs(&self) -> impl Iterator<Item = f64> + '_ {
        self.graph
            .outputs
            .iter()
            .map(|&output| self.graph.value(output))
    }

    /// Calls `visit` with the row, column and value of each entry of their Jacobian.
    pub fn jacobian(&mut self, visit: &mut dyn FnMut(usize, usize, f64)) -> Result<(), Error> {
        let mut sparse = SparseMatrix::default();
        if self.sweeps.sparse_jacobian(&self.graph, &mut sparse)? {
            sparse
                .triplets()
                .for_each(|(i, j, entry)| visit(i, j, entry));
            return Ok(());
        }
        let (m, n) = (self.graph.outputs.len(), self.graph.variables);
        ensure_fits("the Jacobian of the kinks", m, n, "smooth them")?;
        let mut dense = vec![0.0; m * n];
        self.sweeps.jacobian(&self.graph, &mut dense)?;
        let entries = dense.iter().enumerate().filter(|(_, entry)| **entry != 0.0);
        entries.for_each(|(place, &entry)| visit(place % m, place / m, entry));
        Ok(())
    }

    /// The same for the lower triangle of the Hessian of their sum with these `weights`.
    pub fn hessian(
        &mut self,
        weights: &[f64],
        visit: &mut dyn FnMut(usize, usize, f64),
    ) -> Result<(), Error> {
        let (timer, n, mut sparse) = (
            Timer::default(),
            self.graph.variables,
            SparseMatrix::default(),
        );
        self.sweeps.load(&self.graph, weights, &timer)?;
        if self.sweeps.sparse_hessian(&mut sparse, &timer)? {
            sparse
                .triplets()
                .for_each(|(i, j, entry)| visit(i, j, entry));
            return Ok(());
        }
        ensure_fits("the Hessian of the kinks", n, n, "smooth them")?;
        let mut dense = nalgebra::DMatrix::zeros(n, n);
        self.sweeps.hessian(&mut dense, &timer)?;
        for j in 0..n {
            (j..n)
                .filter(|&i| dense[(i, j)] != 0.0)
                .for_each(|i| visit(i, j, dense[(i, j)]));
        }
        Ok(())
    }
}

/// The chosen nodes whose one use is as a branch of a chosen node of the same convexity.
fn merged_nodes(graph: &Graph, is_chosen: &[bool]) -> Vec<bool> {
    let mut uses = vec![0_u8; graph.values.len()];
    let operands = graph.nodes.iter().flat_map(|node| node.operands());
    for slot in operands
        .chain(graph.outputs.iter().copied())
        .filter_map(Operand::slot)
    {
        uses[slot] = uses[slot].saturating_add(1);
    }
    let mut is_merged = vec![false; is_chosen.len()];
    for (&node, _) in graph
        .nodes
        .iter()
        .zip(is_chosen)
        .filter(|(_, is_chosen)| **is_chosen)
    {
        let inner = node.operands().filter_map(Operand::slot);
        for slot in inner.filter(|&slot| slot >= graph.variables && uses[slot] == 1) {
            let index = slot - graph.variables;
            is_merged[index] = matches!(node, Node::Binary(..))
                && is_chosen[index]
                && convexity(graph.nodes[index]) == convexity(node);
        }
    }
    is_merged
}

/// The branches of a kink and of those merged into it, each with whether it is negated. A constant
/// that is not finite, as begins a fold, is no branch.
fn branches_of(graph: &Graph, root: Node, is_merged: &[bool]) -> Vec<(Operand, bool)> {
    let (mut pending, mut branches) = (vec![root], Vec::new());
    while let Some(node) = pending.pop() {
        if let Node::Unary(_, a) = node {
            branches.extend([(a, false), (a, true)]);
            continue;
        }
        for operand in node.operands() {
            match operand
                .slot()
                .and_then(|slot| slot.checked_sub(graph.variables))
            {
                Some(index) if is_merged[index] => pending.push(graph.nodes[index]),
                _ if operand.is_constant() && !graph.value(operand).is_finite() => {}
                _ => branches.push((operand, false)),
            }
        }
    }
    branches
}

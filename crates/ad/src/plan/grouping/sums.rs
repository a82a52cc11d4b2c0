//! Finds the sums in a graph, and decides which to take apart.
//!
//! The plan vectorises across terms. A long sum is best dissolved, each addend a term. A short sum
//! that occurs many times, such as a row of data times the weights, is best kept inside its term.

use super::recurrence::Recurrence;
use crate::graph::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Unary};
use crate::timer::{Expired, Timer};

/// Sums with fewer addends are always kept.
const SHORT: u32 = 8;
/// Sums with more addends are always dissolved.
const LONG: u32 = 64;
/// In between, a sum is kept if this many have its length.
const COMMON: i64 = 32;

/// An operation that is linear in its operands, which are positions in the graph.
#[derive(Clone, Copy)]
pub enum Linear {
    /// `a + sign × b`.
    Pair { a: usize, b: usize, sign: f64 },
    /// `scale × a + offset`.
    Single { a: usize, scale: f64, offset: f64 },
}

impl Linear {
    #[inline(always)]
    pub fn of(graph: &Graph, node: Node) -> Option<Self> {
        let single = |a: Operand, scale: f64, offset: f64| {
            let a = a.index();
            scale
                .is_normal()
                .then_some(Self::Single { a, scale, offset })
        };
        let (op, a, b) = match node {
            Node::Binary(op, a, b) => (op, a, b),
            Node::Unary(Unary::Neg, a) => return single(a, -1.0, -0.0),
            _ => return None,
        };
        let sign = if op == Binary::Sub { -1.0 } else { 1.0 };
        match (op, a.is_constant(), b.is_constant()) {
            (Binary::Add | Binary::Sub, false, false) => {
                let (a, b) = (a.index(), b.index());
                Some(Self::Pair { a, b, sign })
            }
            (Binary::Add | Binary::Sub, false, true) => single(a, 1.0, sign * graph.value(b)),
            (Binary::Add | Binary::Sub, true, false) => single(b, sign, graph.value(a)),
            (Binary::Mul, false, true) => single(a, graph.value(b), -0.0),
            (Binary::Mul, true, false) => single(b, graph.value(a), -0.0),
            (Binary::Div, false, true) => single(a, graph.value(b).recip(), -0.0),
            _ => None,
        }
    }
}

/// For each position in a graph, the sum that ends there.
pub struct Sums<'a> {
    uses: &'a [u8],
    addends: Vec<u32>,
    /// Whether the position is a partial sum, on the way to a longer one.
    partial: Vec<bool>,
    /// How many complete sums have each length.
    census: [i64; LONG as usize + 2],
}

impl<'a> Sums<'a> {
    /// An operation of the `recurrence` is part of no sum.
    pub fn new(
        graph: &Graph,
        uses: &'a [u8],
        recurrence: &Recurrence,
        timer: &Timer,
    ) -> Result<Self, Expired> {
        let size = graph.values.len();
        let mut sums = Self {
            uses,
            addends: vec![1; size],
            partial: vec![false; size],
            census: [0; _],
        };
        for (at, &node) in (graph.variables..).zip(&graph.nodes) {
            timer.tick(1)?;
            if sums.uses[at] == 0 || recurrence.contains(at) {
                continue;
            }
            let (longer, extra) = match Linear::of(graph, node) {
                None => continue,
                Some(Linear::Single { a, .. }) => (a, 0),
                Some(Linear::Pair { a, b, .. }) => match (sums.inline(a), sums.inline(b)) {
                    (left, right) if left >= right => (a, right),
                    (left, _) => (b, left),
                },
            };
            let so_far = sums.inline(longer);
            sums.addends[at] = so_far + extra;
            sums.partial[longer] = so_far > 1;
            if so_far + extra >= SHORT {
                sums.census[so_far.min(LONG + 1) as usize] -= 1;
                sums.census[(so_far + extra).min(LONG + 1) as usize] += 1;
            }
        }
        Ok(sums)
    }

    /// The addends that a position brings to the sum that uses it. A shared value brings one.
    #[inline(always)]
    pub fn inline(&self, at: usize) -> u32 {
        if self.uses[at] == 1 {
            self.addends[at]
        } else {
            1
        }
    }

    /// Whether a complete sum ends at this position, and should be dissolved.
    #[inline(always)]
    pub fn dissolves(&self, at: usize) -> bool {
        self.is_worth_dissolving(self.addends[at]) && !self.partial[at]
    }

    /// Whether an operand of a dissolved sum is more of that sum, and not an addend like its
    /// neighbour, which has `neighbour` addends of its own.
    #[inline(always)]
    pub fn continues(&self, at: usize, neighbour: u32) -> bool {
        let addends = self.inline(at);
        (self.partial[at] && addends > neighbour) || self.is_worth_dissolving(addends)
    }

    #[inline(always)]
    fn is_worth_dissolving(&self, addends: u32) -> bool {
        addends >= SHORT && (addends > LONG || self.census[addends as usize] < COMMON)
    }
}

/// How often the outputs, and the operations they depend on, use each position, up to 255.
pub fn count_uses(graph: &Graph, timer: &Timer) -> Result<Vec<u8>, Expired> {
    let mut uses = vec![0u8; graph.values.len()];
    let count = |uses: &mut [u8], at: usize| uses[at] = uses[at].saturating_add(1);
    for at in graph.outputs.iter().filter_map(|output| output.slot()) {
        count(&mut uses, at);
    }
    for (index, &node) in graph.nodes.iter().enumerate().rev() {
        timer.tick(1)?;
        if uses[graph.variables + index] > 0 {
            for_each_operand(node, |at| count(&mut uses, at));
        }
    }
    Ok(uses)
}

/// Visits the position of each operand that is not a constant.
#[inline(always)]
pub fn for_each_operand(node: Node, mut visit: impl FnMut(usize)) {
    let mut visit = |operand: Operand| operand.slot().map(&mut visit);
    match node {
        Node::Unary(_, a) => visit(a),
        Node::Binary(_, a, b) | Node::Supplied(_, a, b) => {
            visit(a);
            visit(b)
        }
        Node::Select(condition, a, b) => {
            visit(condition);
            visit(a);
            visit(b)
        }
    };
}

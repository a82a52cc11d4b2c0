//! Infers the two arms of an `if` from the operations that followed it.
//!
//! From one meeting of the `if` to the next, the function runs an arm and then whatever both arms lead
//! to. So the arms are what is left of the two sequences without their common end. To write an arm
//! for an instance that did not take it, each operand needs a *role*: a rule that finds it in every instance.

use std::ops::Range;

use crate::graph::{Graph, Guard, Node, Operand, Site};
use crate::scalar::rules::Binary;

/// The instances of each outcome that are examined, spread over all.
const SAMPLES: usize = 32;
/// How many operations before an `if` are searched for an operand that its arm uses too.
const WINDOW: usize = 64;

/// How to find an operand, given the guard of an instance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The result of this operation after the guard.
    Local(usize),
    /// This side of the comparison.
    Compared(usize),
    /// The result of the operation this far before the guard.
    Before(usize),
    /// This operand of the operation so far before the guard.
    SharedWith(usize, usize),
    /// One slot, or one constant, for all.
    Fixed(Operand),
    Unknown,
}

impl Role {
    pub fn find(self, graph: &Graph, guard: &Guard) -> Option<Operand> {
        let position = guard.position as usize;
        match self {
            Self::Local(offset) => Some(Operand::from_slot(position + offset)),
            Self::Compared(side) => Some(guard.operands[side]),
            Self::Before(distance) => position.checked_sub(distance).map(Operand::from_slot),
            Self::SharedWith(distance, side) => graph
                .node_at(position.checked_sub(distance)?)?
                .operands()
                .nth(side),
            Self::Fixed(operand) => Some(operand),
            Self::Unknown => None,
        }
    }

    pub fn finds(self, graph: &Graph, guard: &Guard, operand: Operand) -> bool {
        self.find(graph, guard).is_some_and(|found| {
            found == operand
                || (found.is_constant()
                    && operand.is_constant()
                    && graph.value(found) == graph.value(operand))
        })
    }
}

/// An operation of an arm. Its own operands are those of some instance.
pub struct Operation {
    pub node: Node,
    pub roles: Vec<Role>,
}

/// What the arms give to the rest of the function.
pub enum Yield {
    /// Values, this many operations from the end of either.
    Values(Vec<usize>),
    /// The last operation of each arm that has any adds to one sum, which is its first operand. An
    /// empty arm finds that by this role or, if it is unknown, by following the sum.
    Addend(Role),
}

pub struct Arms {
    pub site: Site,
    /// By outcome.
    pub operations: [Vec<Operation>; 2],
    pub yields: Yield,
}

/// Instances of one outcome that are followed by the same `length` operations, up to the next instance.
struct Sample<'a> {
    graph: &'a Graph,
    guards: Vec<&'a Guard>,
    length: usize,
}

impl Arms {
    /// The most values that `graph` has once each instance has the other arm, a condition and its selects.
    pub fn merged_size(&self, graph: &Graph) -> usize {
        let selects = match &self.yields {
            Yield::Values(distances) => distances.len(),
            Yield::Addend(_) => 2,
        };
        let instances = graph.guards.iter().filter(|guard| guard.site == self.site);
        let added =
            |guard: &Guard| self.operations[usize::from(!guard.outcome)].len() + 1 + selects;
        graph.values.len() + instances.map(added).sum::<usize>()
    }

    pub fn find(graph: &Graph, site: Site) -> Option<Self> {
        let guards: Vec<&Guard> = graph
            .guards
            .iter()
            .filter(|guard| guard.site == site)
            .collect();
        let [no, yes] = [false, true].map(|outcome| Sample::new(graph, &guards, outcome));
        let samples = [no?, yes?];
        let [no, yes] = &samples;
        let is_common = |back: usize| no.matches(no.length - back, yes, yes.length - back);
        let common = (1..=no.length.min(yes.length))
            .take_while(|&back| is_common(back))
            .count();
        let lengths = [no.length - common, yes.length - common];
        let adds = |k: usize| lengths[k] > 0 && samples[k].adds(lengths[k] - 1);
        let yields = match lengths {
            [0, 0] => return None,
            [0, _] | [_, 0] => {
                let taken = usize::from(lengths[0] == 0);
                let role = samples[taken].role_of_sum(&guards, lengths[taken] - 1);
                adds(taken).then_some(Yield::Addend(role))?
            }
            [a, b] if adds(0) && adds(1) && no.share(a - 1, yes, b - 1, 0) => {
                Yield::Addend(Role::Unknown)
            }
            _ => Yield::Values(yes.used_later(lengths[1])),
        };
        let operations =
            [0, 1].map(|k| (0..lengths[k]).map(|at| samples[k].operation(at)).collect());
        Some(Self {
            site,
            operations,
            yields,
        })
    }
}

/// `node` without its operands.
pub fn operator(node: Node) -> Node {
    node.map(|_| Operand::from_slot(0))
}

impl<'a> Sample<'a> {
    /// Those with the commonest operations.
    fn new(graph: &'a Graph, all: &[&'a Guard], outcome: bool) -> Option<Self> {
        let pairs = all.windows(2).filter(|pair| pair[0].outcome == outcome);
        let step = pairs.clone().count().div_ceil(SAMPLES).max(1);
        let node_index = |guard: &Guard| guard.position as usize - graph.variables;
        let spans: Vec<(&Guard, Range<usize>)> = (pairs.step_by(step))
            .map(|pair| (pair[0], node_index(pair[0])..node_index(pair[1])))
            .collect();
        let operators =
            |span: &Range<usize>| graph.nodes[span.clone()].iter().copied().map(operator);
        let alike = |own: &Range<usize>| {
            let is_alike =
                |span: &Range<usize>| span.len() == own.len() && operators(span).eq(operators(own));
            Vec::from_iter(
                spans
                    .iter()
                    .filter(|(_, span)| is_alike(span))
                    .map(|&(guard, _)| guard),
            )
        };
        let mut best: Option<Self> = None;
        for (_, span) in &spans {
            let count = best.as_ref().map_or(0, |best| best.guards.len());
            if 2 * count > spans.len() {
                break;
            }
            let (guards, length) = (alike(span), span.len());
            if guards.len() > count {
                best = Some(Self {
                    graph,
                    guards,
                    length,
                });
            }
        }
        best
    }

    fn node(&self, guard: &Guard, at: usize) -> Node {
        self.graph.nodes[guard.position as usize - self.graph.variables + at]
    }

    /// The last instance stands for all: in the first, a running sum is still a constant.
    fn last(&self) -> &'a Guard {
        self.guards[self.guards.len() - 1]
    }

    /// Whether `role` finds this operand of operation `at`. The first of several instances is excused.
    fn fits(&self, role: Role, at: usize, side: usize) -> bool {
        let skipped = usize::from(self.guards.len() > 2);
        self.guards[skipped..].iter().all(|guard| {
            let operand = self.node(guard, at).operands().nth(side);
            operand.is_some_and(|operand| role.finds(self.graph, guard, operand))
        })
    }

    fn role(&self, at: usize, side: usize) -> Role {
        let position = self.last().position as usize;
        let Some(operand) = self.node(self.last(), at).operands().nth(side) else {
            return Role::Unknown;
        };
        let by_position = operand.slot().map(|slot| match slot.checked_sub(position) {
            Some(offset) => Role::Local(offset),
            None => Role::Before(position - slot),
        });
        let shared =
            (1..=WINDOW).flat_map(|distance| [0, 1].map(|side| Role::SharedWith(distance, side)));
        // One instance cannot show that a role is relative, but a variable is seldom found by its distance.
        let is_result = operand
            .slot()
            .is_some_and(|slot| slot >= self.graph.variables);
        let mut candidates = (by_position.filter(|_| is_result).into_iter())
            .chain([Role::Compared(0), Role::Compared(1)])
            .chain(shared)
            .chain([Role::Fixed(operand)]);
        let fits = |&role: &Role| {
            role.finds(self.graph, self.last(), operand) && self.fits(role, at, side)
        };
        candidates.find(fits).unwrap_or(Role::Unknown)
    }

    fn operation(&self, at: usize) -> Operation {
        let node = self.node(self.last(), at);
        let roles = (0..node.operands().count())
            .map(|side| self.role(at, side))
            .collect();
        Operation { node, roles }
    }

    /// Whether nothing tells an operand of operation `at` from that of `other_at` in the `other` sample.
    fn share(&self, at: usize, other: &Self, other_at: usize, side: usize) -> bool {
        let is_constant = |sample: &Self, at: usize| {
            let operand = sample.node(sample.last(), at).operands().nth(side);
            operand.is_some_and(Operand::is_constant)
        };
        match (self.role(at, side), other.role(other_at, side)) {
            (Role::Local(own), Role::Local(theirs)) => at - own == other_at - theirs,
            (Role::Local(_), _) | (_, Role::Local(_)) => false,
            (Role::Unknown, _) | (_, Role::Unknown) => {
                is_constant(self, at) == is_constant(other, other_at)
            }
            (own, theirs) => other.fits(own, other_at, side) || self.fits(theirs, at, side),
        }
    }

    fn matches(&self, at: usize, other: &Self, other_at: usize) -> bool {
        let node = self.node(self.last(), at);
        operator(node) == operator(other.node(other.last(), other_at))
            && (0..node.operands().count()).all(|side| self.share(at, other, other_at, side))
    }

    /// Whether operation `at` adds to a value from before the guard.
    fn adds(&self, at: usize) -> bool {
        matches!(self.node(self.last(), at), Node::Binary(Binary::Add | Binary::Sub, sum, _)
            if sum.slot().is_some_and(|slot| slot < self.last().position as usize))
    }

    /// The role of the value that operation `at` adds to. It is unknown for a running sum, which an
    /// earlier instance has added to.
    fn role_of_sum(&self, all: &[&Guard], at: usize) -> Role {
        let sum = self
            .node(self.last(), at)
            .operands()
            .next()
            .and_then(Operand::slot);
        match all
            .iter()
            .any(|guard| Some(guard.position as usize + at) == sum)
        {
            true => Role::Unknown,
            false => self.role(at, 0),
        }
    }

    /// The last operation of an arm of this `length`, and any other that the common end uses, by their
    /// distance from the arm's end.
    fn used_later(&self, length: usize) -> Vec<usize> {
        let (first, mut distances) = (self.last().position as usize, vec![1]);
        let operands = (length..self.length).flat_map(|at| self.node(self.last(), at).operands());
        for slot in operands.filter_map(Operand::slot) {
            if (first..first + length).contains(&slot)
                && !distances.contains(&(first + length - slot))
            {
                distances.push(first + length - slot);
            }
        }
        distances
    }
}

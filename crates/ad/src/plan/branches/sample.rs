//! Instances of an `if` that are alike, and what their operands have in common.

use super::role::Role;
use crate::graph::{Graph, Guard, Node, Operand};
use crate::scalar::rules::Binary;

/// The instances of each outcome that are examined, spread over all, and the most samples made of them.
const EXAMINED: usize = 48;
const MOST_SAMPLES: usize = 3;
/// How many operations before an `if` are searched for an operand that its arm uses too.
const WINDOW: isize = 64;

/// Instances of one outcome that are followed by the same `length` operations, up to the next instance.
pub struct Sample<'a> {
    graph: &'a Graph,
    guards: Vec<&'a Guard>,
    length: usize,
}

/// `node` without its operands.
pub fn operator(node: Node) -> Node {
    match node.map(|_| Operand::from_slot(0)) {
        Node::Supplied(_, a, b) => Node::Supplied(0, a, b),
        node => node,
    }
}

impl<'a> Sample<'a> {
    /// Those with the most instances, of `all` with this `outcome`.
    pub fn commonest(graph: &'a Graph, all: &[&'a Guard], outcome: bool) -> Vec<Self> {
        let pairs = all.windows(2).filter(|pair| pair[0].outcome == outcome);
        let step = pairs.clone().count().div_ceil(EXAMINED).max(1);
        let mut samples: Vec<Self> = Vec::new();
        for pair in pairs.step_by(step) {
            let (guard, length) = (pair[0], (pair[1].position - pair[0].position) as usize);
            let is_alike = |sample: &&mut Self| {
                let is_same =
                    |at: usize| operator(sample.node(guard, at)) == operator(sample.typical(at));
                sample.length == length && (0..length).all(is_same)
            };
            match samples.iter_mut().find(is_alike) {
                Some(sample) => sample.guards.push(guard),
                None => samples.push(Self {
                    graph,
                    guards: vec![guard],
                    length,
                }),
            }
        }
        samples.sort_by_key(|sample| std::cmp::Reverse(sample.guards.len()));
        // Roles are no more than coincidences in a few instances.
        let most = samples.first().map_or(0, |first| first.guards.len());
        samples.retain(|sample| MOST_SAMPLES * sample.guards.len() >= most);
        samples.truncate(MOST_SAMPLES);
        samples
    }

    /// The instances of `all` whose first `length` operations are this sample's, whatever follows.
    pub fn arm(&self, all: &[Self], length: usize) -> Self {
        let is_same =
            |other: &Self, at: usize| operator(other.typical(at)) == operator(self.typical(at));
        let alike = all
            .iter()
            .filter(|other| other.length >= length && (0..length).all(|at| is_same(other, at)));
        let mut guards: Vec<&Guard> = alike
            .flat_map(|other| other.guards.iter().copied())
            .collect();
        guards.sort_by_key(|guard| guard.position);
        let graph = self.graph;
        Self {
            graph,
            guards,
            length,
        }
    }

    /// The lengths of this sample and the `other`, without the operations that end both.
    pub fn without_common_end(&self, other: &Self) -> [usize; 2] {
        let is_common =
            |&back: &usize| self.matches(self.length - back, other, other.length - back);
        let common = (1..=self.length.min(other.length))
            .take_while(is_common)
            .count();
        [self.length - common, other.length - common]
    }

    fn node(&self, guard: &Guard, at: usize) -> Node {
        self.graph.nodes[guard.position as usize - self.graph.variables + at]
    }

    /// The last instance stands for all: in the first, a running sum is still a constant.
    fn last(&self) -> &'a Guard {
        self.guards[self.guards.len() - 1]
    }

    pub fn typical(&self, at: usize) -> Node {
        self.node(self.last(), at)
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
        let Some(operand) = self.typical(at).operands().nth(side) else {
            return Role::Unknown;
        };
        let by_position = operand.slot().map(|slot| match slot.checked_sub(position) {
            Some(offset) => Role::Local(offset),
            None => Role::Before(position - slot),
        });
        let shared =
            (1..=WINDOW).flat_map(|distance| [0, 1].map(|side| Role::SharedWith(-distance, side)));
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

    pub fn roles(&self, at: usize) -> Vec<Role> {
        let sides = 0..self.typical(at).operands().count();
        sides.map(|side| self.role(at, side)).collect()
    }

    /// Whether nothing tells an operand of operation `at` from that of `other_at` in the `other` sample.
    pub fn share(&self, at: usize, other: &Self, other_at: usize, side: usize) -> bool {
        let is_constant = |sample: &Self, at: usize| {
            let operand = sample.typical(at).operands().nth(side);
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
        let node = self.typical(at);
        operator(node) == operator(other.typical(other_at))
            && (0..node.operands().count()).all(|side| self.share(at, other, other_at, side))
    }

    /// The side of a value from before the guard that operation `at` adds to, if there is one.
    pub fn side_of_sum(&self, at: usize) -> Option<usize> {
        let is_earlier = |operand: Operand| {
            operand
                .slot()
                .is_some_and(|slot| slot < self.last().position as usize)
        };
        match self.typical(at) {
            Node::Binary(Binary::Add | Binary::Sub, sum, _) if is_earlier(sum) => Some(0),
            Node::Binary(Binary::Add, _, sum) if is_earlier(sum) => Some(1),
            _ => None,
        }
    }

    /// The role of the value that operation `at` adds to. It is unknown for a running sum, which an
    /// earlier instance has added to.
    pub fn role_of_sum(&self, all: &[&Guard], at: usize, side: usize) -> Role {
        let sum = self
            .typical(at)
            .operands()
            .nth(side)
            .and_then(Operand::slot);
        match all
            .iter()
            .any(|guard| Some(guard.position as usize + at) == sum)
        {
            true => Role::Unknown,
            false => self.role(at, side),
        }
    }

    /// The last operation of an arm of this `length`, and any other that the common end uses, by their
    /// distance from the arm's end.
    pub fn used_later(&self, length: usize) -> Vec<usize> {
        let (first, mut distances) = (self.last().position as usize, vec![1]);
        let operands = (length..self.length).flat_map(|at| self.typical(at).operands());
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

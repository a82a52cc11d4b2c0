//! Copies a graph with both arms of an `if` in every instance, and a `select` between them.

use super::arms::{Arms, Operation, Yield};
use super::role::Role;
use super::sample::operator;
use crate::graph::{Graph, Guard, Node, Operand};
use crate::scalar::rules::{Binary, Unary};
use crate::timer::{Expired, Timer};

struct Merger<'a> {
    old: &'a Graph,
    arms: &'a Arms,
    new: Graph,
    /// What each old slot has become, so far.
    moved: Vec<Operand>,
    /// The old slot that holds the running sum, and the addends that came before the sum was found.
    sum: Option<usize>,
    pending: Vec<Operand>,
    /// By outcome: the results of the arm's operations in the present instance.
    results: [Vec<Operand>; 2],
}

/// An instance that does not fit the arms stays as it is.
pub fn merge(old: &Graph, arms: &Arms, timer: &Timer) -> Result<Graph, Expired> {
    let mut merger = Merger {
        old,
        arms,
        new: Graph {
            variables: old.variables,
            constants: old.constants.clone(),
            pieces: old.pieces.clone(),
            values: old.values[..old.variables].to_vec(),
            ..Graph::default()
        },
        moved: (0..old.variables).map(Operand::from_slot).collect(),
        sum: None,
        pending: Vec::new(),
        results: Default::default(),
    };
    let size = arms.merged_size(old) - old.variables;
    merger.new.nodes.reserve(size);
    merger.new.values.reserve(size);
    merger.moved.reserve(old.nodes.len());
    for guard in &old.guards {
        merger.copy_to(guard.position as usize, timer)?;
        if guard.site != arms.site || !merger.merge_instance(guard) {
            merger.new.guards.push(Guard {
                operands: guard.operands.map(|operand| merger.moved(operand)),
                position: merger.new.values.len() as u32,
                ..*guard
            });
        }
    }
    merger.copy_to(old.values.len(), timer)?;
    merger.new.outputs = old
        .outputs
        .iter()
        .map(|&output| merger.moved(output))
        .collect();
    Ok(merger.new)
}

impl Merger<'_> {
    #[inline(always)]
    fn moved(&self, operand: Operand) -> Operand {
        operand.slot().map_or(operand, |slot| self.moved[slot])
    }

    /// Copies the operations before `end`, and follows the running sum through them.
    fn copy_to(&mut self, end: usize, timer: &Timer) -> Result<(), Expired> {
        let (start, first) = (self.moved.len().min(end), self.new.values.len());
        timer.tick(end - start)?;
        let nodes = &self.old.nodes[start - self.old.variables..end - self.old.variables];
        self.moved
            .extend((first..first + nodes.len()).map(Operand::from_slot));
        self.new
            .values
            .extend_from_slice(&self.old.values[start..end]);
        let moved = &self.moved[..];
        self.new.nodes.extend(nodes.iter().map(|node| {
            node.map(
                #[inline(always)]
                |operand| operand.slot().map_or(operand, |slot| moved[slot]),
            )
        }));
        if let Yield::Addend { side, .. } = self.arms.yields
            && self.arms.operations.iter().any(Vec::is_empty)
        {
            (start..)
                .zip(nodes)
                .for_each(|(slot, &node)| self.follow_sum(slot, node, side));
        }
        Ok(())
    }

    /// An operation that adds to the running sum holds it from then on, and any other use ends it.
    fn follow_sum(&mut self, slot: usize, node: Node, side: usize) {
        let is_sum = |operand: Operand| self.sum.is_some() && operand.slot() == self.sum;
        if let Some(used) = node.operands().position(is_sum) {
            let adds = matches!(node, Node::Binary(Binary::Add | Binary::Sub, ..));
            self.sum = (adds && used == side).then_some(slot);
        }
    }

    /// If operation `at` of an arm adds to the sum, the side of that.
    fn side_of_sum(&self, outcome: bool, at: usize) -> Option<usize> {
        match self.arms.yields {
            Yield::Addend { side, .. }
                if at + 1 == self.arms.operations[usize::from(outcome)].len() =>
            {
                Some(side)
            }
            _ => None,
        }
    }

    /// The operands of an operation, which come from the instance itself if it took that arm.
    fn operands<'s>(
        &'s self,
        guard: &'s Guard,
        outcome: bool,
        at: usize,
    ) -> impl Iterator<Item = Option<Operand>> + 's {
        let own = self
            .old
            .node_at(guard.position as usize + at)
            .filter(|_| guard.outcome == outcome);
        let roles = self.arms.operations[usize::from(outcome)][at]
            .roles
            .iter()
            .enumerate();
        roles.map(move |(side, role)| match own {
            Some(node) => node.operands().nth(side),
            None => role.find(self.old, guard),
        })
    }

    /// Whether the instance ran the arm of its outcome, and has every operand of the other.
    fn fits(&self, guard: &Guard) -> bool {
        let position = guard.position as usize;
        let ran = |(at, operation): (usize, &Operation)| {
            let node = self.old.node_at(position + at);
            // A sum that is itself a result of the arm belongs to some other code.
            let sum = self
                .side_of_sum(guard.outcome, at)
                .and_then(|side| node?.operands().nth(side));
            node.map(operator) == Some(operator(operation.node))
                && sum.and_then(Operand::slot) < Some(position)
        };
        let [own, other] =
            [guard.outcome, !guard.outcome].map(|k| &self.arms.operations[usize::from(k)]);
        let has_operands = |at: usize| {
            let sum = self.side_of_sum(!guard.outcome, at);
            let mut operands = self.operands(guard, !guard.outcome, at).enumerate();
            operands.all(|(side, operand)| operand.is_some() || Some(side) == sum)
        };
        self.moved.len() == position
            && own.iter().enumerate().all(ran)
            && (0..other.len()).all(has_operands)
    }

    /// What an old operand of an arm has become.
    fn in_arm(&self, guard: &Guard, outcome: bool, operand: Operand) -> Operand {
        match operand
            .slot()
            .and_then(|slot| slot.checked_sub(guard.position as usize))
        {
            Some(offset) => self.results[usize::from(outcome)][offset],
            None => self.moved(operand),
        }
    }

    /// Writes an arm. If it ends by adding to a sum, its last result is the addend instead.
    fn write_arm(&mut self, guard: &Guard, outcome: bool) {
        let (k, arms) = (usize::from(outcome), self.arms);
        self.results[k].clear();
        for (at, operation) in arms.operations[k].iter().enumerate() {
            let node = {
                let mut operands = self.operands(guard, outcome, at);
                operation.node.map(|unknown| {
                    let operand = operands.next().flatten();
                    operand.map_or(unknown, |operand| self.in_arm(guard, outcome, operand))
                })
            };
            let result = match (node, self.side_of_sum(outcome, at)) {
                (Node::Binary(Binary::Add, a, b), Some(side)) => [b, a][side],
                (Node::Binary(_, _, b), Some(_)) => self.new.push(Node::Unary(Unary::Neg, b)),
                _ => self.new.push(node),
            };
            self.results[k].push(result);
        }
    }

    fn merge_instance(&mut self, guard: &Guard) -> bool {
        if !self.fits(guard) {
            return false;
        }
        let [a, b] = guard.operands.map(|operand| self.moved(operand));
        let condition = self.new.push(Node::Binary(guard.relation, a, b));
        self.write_arm(guard, true);
        self.write_arm(guard, false);
        self.moved.extend(&self.results[usize::from(guard.outcome)]);
        match &self.arms.yields {
            Yield::Values(distances) => {
                for &distance in distances {
                    let (selected, end) = (self.select(condition, distance), self.moved.len());
                    self.moved[end - distance] = selected;
                }
            }
            &Yield::Addend { side, role } => {
                let addend = self.select(condition, 1);
                self.add(guard, (side, role), addend);
            }
        }
        true
    }

    /// Chooses between the results so far from the arms' ends. An empty arm gives zero.
    fn select(&mut self, condition: Operand, distance: usize) -> Operand {
        let [no, yes] = [0, 1].map(|k| match self.results[k].len().checked_sub(distance) {
            Some(at) => self.results[k][at],
            None => self.new.push_constant(-0.0),
        });
        self.new.push(Node::Select(condition, yes, no))
    }

    /// Adds to the sum, whose later users then see that.
    fn add(&mut self, guard: &Guard, (side, role): (usize, Role), addend: Operand) {
        self.pending.push(addend);
        let length = self.arms.operations[usize::from(guard.outcome)].len();
        let (before, slot) = if let Some(last) = length.checked_sub(1) {
            self.sum = Some(guard.position as usize + last);
            (
                self.operands(guard, guard.outcome, last)
                    .nth(side)
                    .flatten(),
                self.sum,
            )
        } else {
            let slot = (role.find(self.old, guard)).map_or(self.sum, Operand::slot);
            (slot.map(Operand::from_slot), slot)
        };
        if let Some((before, slot)) = before.zip(slot) {
            let mut sum = self.moved(before);
            for addend in self.pending.drain(..) {
                sum = self.new.push(Node::Binary(Binary::Add, sum, addend));
            }
            self.moved[slot] = sum;
        }
    }
}

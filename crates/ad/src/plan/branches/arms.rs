//! Infers the two arms of an `if` from the operations that followed it.
//!
//! From one meeting of the `if` to the next, the function runs an arm and then whatever both arms lead
//! to. So the arms are what is left of the two sequences without their common end.

use super::role::Role;
use super::sample::{Sample, operator};
use crate::graph::{Graph, Guard, Node, Site};

/// An operation of an arm. Its own operands are those of some instance.
pub struct Operation {
    pub node: Node,
    pub roles: Vec<Role>,
}

/// What the arms give to the rest of the function.
pub enum Yield {
    /// Values, this many operations from the end of either.
    Values(Vec<usize>),
    /// The last operation of each arm that has any adds to one sum, which is its operand on this `side`.
    /// An empty arm finds that by this `role` or, if it is unknown, by following the sum.
    Addend { side: usize, role: Role },
}

pub struct Arms {
    pub site: Site,
    /// By outcome.
    pub operations: [Vec<Operation>; 2],
    pub yields: Yield,
}

impl Arms {
    /// The most values that `graph` has once each instance has the other arm, a condition and its selects.
    pub fn merged_size(&self, graph: &Graph) -> usize {
        let selects = match &self.yields {
            Yield::Values(distances) => distances.len(),
            Yield::Addend { .. } => 2,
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
        // A branch on data may follow, so the shortest arms are those of two samples that took it alike.
        let [noes, yeses] = [false, true].map(|outcome| Sample::commonest(graph, &guards, outcome));
        let pairs = noes
            .iter()
            .flat_map(|no| yeses.iter().map(move |yes| [no, yes]));
        let (samples, lengths) = (pairs.map(|[no, yes]| ([no, yes], no.without_common_end(yes))))
            .min_by_key(|(_, lengths)| lengths[0] + lengths[1])?;
        let [no, yes] = samples;
        let side_of_sum = |k: usize| samples[k].side_of_sum(lengths[k].checked_sub(1)?);
        let yields = match (lengths, side_of_sum(0), side_of_sum(1)) {
            ([0, length], _, Some(side)) | ([length, 0], Some(side), _) => {
                let role =
                    samples[usize::from(lengths[0] == 0)].role_of_sum(&guards, length - 1, side);
                Yield::Addend { side, role }
            }
            ([0, _] | [_, 0], ..) => return None,
            ([a, b], Some(side), other)
                if other == Some(side) && no.share(a - 1, yes, b - 1, side) =>
            {
                let role = Role::Unknown;
                Yield::Addend { side, role }
            }
            _ => Yield::Values(yes.used_later(lengths[1])),
        };
        let arms = [no.arm(&noes, lengths[0]), yes.arm(&yeses, lengths[1])];
        let operation = |k: usize, at: usize| Operation {
            node: arms[k].typical(at),
            roles: arms[k].roles(at),
        };
        let mut operations = [0, 1].map(|k| (0..lengths[k]).map(|at| operation(k, at)).collect());
        pair_unknown_operands(&mut operations);
        // Nothing is supplied for an arm that is not taken.
        let is_call = |operation: &Operation| matches!(operation.node, Node::Supplied(..));
        (!operations.iter().flatten().any(is_call)).then_some(Self {
            site,
            operations,
            yields,
        })
    }
}

/// Where both arms end in like operations, an operand that neither has a role for is taken to be the
/// same in both, as the weight is in `weight * if z > 0.0 { z } else { zero }`.
fn pair_unknown_operands([no, yes]: &mut [Vec<Operation>; 2]) {
    let ends = (no.iter_mut().enumerate().rev()).zip(yes.iter_mut().enumerate().rev());
    for ((i, no), (j, yes)) in
        ends.take_while(|((_, no), (_, yes))| operator(no.node) == operator(yes.node))
    {
        for (side, roles) in no.roles.iter_mut().zip(&mut yes.roles).enumerate() {
            if let (in_no @ Role::Unknown, in_yes @ Role::Unknown) = roles {
                (*in_no, *in_yes) = (
                    Role::SharedWith(j as isize, side),
                    Role::SharedWith(i as isize, side),
                );
            }
        }
    }
}

//! To write an arm for an instance that did not take it, each operand needs a rule that finds it there.

use crate::graph::{Graph, Guard, Operand};

/// How to find an operand, given the guard of an instance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The result of this operation after the guard.
    Local(usize),
    /// This side of the comparison.
    Compared(usize),
    /// The result of the operation this far before the guard.
    Before(usize),
    /// This operand of the operation at this offset from the guard.
    SharedWith(isize, usize),
    /// One slot, or one constant, for all.
    Fixed(Operand),
    Unknown,
}

impl Role {
    pub fn find(self, graph: &Graph, guard: &Guard) -> Option<Operand> {
        let position = guard.position as usize;
        let earlier = match self {
            Self::Local(offset) => return Some(Operand::from_slot(position + offset)),
            Self::Compared(side) => guard.operands[side],
            Self::Before(distance) => Operand::from_slot(position.checked_sub(distance)?),
            Self::SharedWith(offset, side) => {
                let node = graph.node_at(position.checked_add_signed(offset)?)?;
                node.operands().nth(side)?
            }
            Self::Fixed(operand) => operand,
            Self::Unknown => return None,
        };
        (earlier.slot() < Some(position)).then_some(earlier)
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

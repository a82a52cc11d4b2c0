//! Which kinks can be replaced by a variable.
//!
//! t ≥ a, t ≥ b stands for t = max(a, b) only if the problem presses t down. Where that holds at every
//! point, the pressure is firm and the kink is always chosen. Otherwise it is chosen only at a tie.

use crate::graph::{Graph, Node};
use crate::scalar::rules::{Binary, Unary};

/// What a rise in a value costs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pressure {
    /// A cost with this sign at every point.
    Firm(f64),
    /// This cost, at the point traced.
    Local(f64),
}

impl Pressure {
    const NONE: Self = Self::Firm(0.0);

    fn weight(self) -> f64 {
        let (Self::Firm(weight) | Self::Local(weight)) = self;
        weight
    }

    fn through(self, slope: f64, keeps_sign: bool) -> Self {
        match self {
            Self::NONE => self,
            Self::Firm(weight) if keeps_sign => Self::Firm(weight * slope),
            _ => Self::Local(self.weight() * slope),
        }
    }

    fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Self::Firm(a), Self::Firm(b)) if a * b >= 0.0 => Self::Firm(a + b),
            _ => Self::Local(self.weight() + other.weight()),
        }
    }
}

/// 1 for `abs` and `max`, −1 for `min`, and nothing for any other operation.
pub(super) fn convexity(node: Node) -> Option<f64> {
    match node {
        Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Max, ..) => Some(1.0),
        Node::Binary(Binary::Min, ..) => Some(-1.0),
        _ => None,
    }
}

/// Whether each node is chosen. A tie is one that moving each variable by its `reach` could make.
pub(super) fn choose(graph: &Graph, outputs: &[Pressure], reach: &[f64]) -> Vec<bool> {
    let mut reach = reach.to_vec();
    for index in 0..graph.nodes.len() {
        let is_kink = convexity(graph.nodes[index]).is_some();
        let moves = graph.partials(index).map(|operand| match is_kink {
            true => reach[operand.slot],
            false => (operand.slope * reach[operand.slot]).abs(),
        });
        reach.push(if is_kink {
            moves.fold(0.0, f64::max)
        } else {
            moves.sum()
        });
    }
    let mut pressures = vec![Pressure::NONE; graph.values.len()];
    for (output, &pressure) in graph.outputs.iter().zip(outputs) {
        if let Some(slot) = output.slot() {
            pressures[slot] = pressures[slot].plus(pressure);
        }
    }
    let mut is_chosen = vec![false; graph.nodes.len()];
    for (index, &node) in graph.nodes.iter().enumerate().rev() {
        let slot = graph.variables + index;
        let pressure = pressures[slot];
        is_chosen[index] = convexity(node).is_some_and(|sign| {
            let gap = match node {
                Node::Binary(_, a, b) => graph.value(a) - graph.value(b),
                _ => graph.values[slot],
            };
            sign * pressure.weight() > 0.0
                && (matches!(pressure, Pressure::Firm(_)) || gap.abs() <= reach[slot])
        });
        let picks_a_side = matches!(node, Node::Binary(Binary::Min | Binary::Max, ..));
        for operand in graph.partials(index) {
            let passed = match picks_a_side
                && (is_chosen[index] || matches!(pressure, Pressure::Firm(_)))
            {
                true => pressure,
                false => pressure.through(operand.slope, is_monotone(graph, node, operand.slot)),
            };
            pressures[operand.slot] = pressures[operand.slot].plus(passed);
        }
    }
    is_chosen
}

/// Whether the slope of `node` by its operand in `slot` has one sign wherever a run can go.
fn is_monotone(graph: &Graph, node: Node, slot: usize) -> bool {
    use Unary::*;
    match node {
        _ if node.is_linear() => true,
        Node::Unary(op, _) => matches!(
            op,
            Exp | Exp2 | ExpM1 | Ln | Log2 | Log10 | Ln1p | Sqrt | Softplus | Sinh | Asinh
        ),
        // A divisor cannot change its sign without passing a pole.
        Node::Binary(Binary::Div, _, b) => b.slot() != Some(slot),
        Node::Binary(Binary::Mul, a, b) => {
            let other = if a.slot() == Some(slot) { b } else { a };
            let source = other.slot().and_then(|slot| graph.node_at(slot));
            matches!(
                source,
                Some(Node::Unary(
                    Exp | Exp2 | Recip | Sqrt | Softplus | Sigmoid,
                    _
                ))
            )
        }
        _ => false,
    }
}

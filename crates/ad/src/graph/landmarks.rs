//! The values at which a variable makes a difference, read from the operations that it enters.
//!
//! In exp(−(t − μ)²/σ²), μ matters where t − μ changes sign, and σ where the exponent is of order
//! one. So a landmark is drawn by following the variable up to such an operation, choosing a value for
//! its argument, and inverting the operations on the way. That gives the data's own units and offsets.

use std::f64::consts::PI;

use super::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Unary};

/// The chance that a draw stops at an operation that offers a value, and looks no further up.
const STOP: f64 = 0.8;
/// The chance of the usual case: a − b changes sign, a + b does not, and an argument keeps its sign.
const USUAL: f64 = 0.8;
/// exp, tanh and their kin do all that they do between these magnitudes of their argument.
const ACTIVE: (f64, f64) = (0.1, 30.0);

/// An operation on the way from the variable to an output, and the operand that the way comes by.
#[derive(Clone, Copy)]
struct Link {
    node: Node,
    is_first: bool,
    slot: usize,
}

/// Draws landmarks of one variable, with the others as they were traced.
pub struct Landmarks<'a> {
    graph: &'a Graph,
    /// The number of ways from the variable to each value.
    ways: Vec<f64>,
    /// The values that depend on it, each with the value that it is wanted at or compared with.
    ends: Vec<(usize, f64)>,
    /// How often the variable is used, which is about the number of data.
    uses: f64,
    /// Gives numbers that are uniform in [0, 1).
    random: &'a mut dyn FnMut() -> f64,
}

impl<'a> Landmarks<'a> {
    /// Takes one pass over the `graph`.
    pub fn new(graph: &'a Graph, variable: usize, random: &'a mut dyn FnMut() -> f64) -> Self {
        let mut ways: Vec<f64> = (0..graph.variables)
            .map(|i| f64::from(i == variable))
            .collect();
        let mut uses = 0.0;
        for node in &graph.nodes {
            let slots = || node.operands().filter_map(Operand::slot);
            uses += f64::from(slots().any(|slot| slot == variable));
            ways.push(
                slots()
                    .map(|slot| ways[slot])
                    .sum::<f64>()
                    .min(f64::MAX.sqrt()),
            );
        }
        let outputs = graph
            .outputs
            .iter()
            .filter_map(|output| Some((output.slot()?, 0.0)));
        let orders = graph
            .guards
            .iter()
            .filter(|guard| guard.relation != Binary::Equal);
        let tests = (orders.map(|guard| guard.operands))
            .flat_map(|[a, b]| [(a, b), (b, a)])
            .filter_map(|(own, other)| Some((own.slot()?, graph.value(other))));
        let is_end = |&(slot, value): &(usize, f64)| ways[slot] > 0.0 && value.is_finite();
        let ends = outputs.chain(tests).filter(is_end).collect();
        Self {
            graph,
            ways,
            ends,
            uses,
            random,
        }
    }

    /// One landmark, unless this draw leads to none.
    pub fn draw(&mut self) -> Option<f64> {
        let (way, end) = self.draw_way()?;
        let others = [self.draw_way()?.0, self.draw_way()?.0, self.draw_way()?.0];
        let mut stop = (way.len(), end);
        for height in 0..way.len() {
            let twins = others.each_ref().map(|other| other.get(height));
            if let Some(value) = self.value_of_note(&way[height..], twins) {
                stop = (height, value);
                if self.chance(STOP) {
                    break;
                }
            }
        }
        let mut links = way[..stop.0].iter().rev();
        let landmark = links.try_fold(stop.1, |value, link| self.invert(link, value));
        landmark.filter(|landmark| landmark.is_finite())
    }

    fn chance(&mut self, probability: f64) -> bool {
        (self.random)() < probability
    }

    fn log_uniform(&mut self, (least, most): (f64, f64)) -> f64 {
        least * (most / least).powf((self.random)())
    }

    /// A random way from the variable up to an end, and the value wanted there.
    fn draw_way(&mut self) -> Option<(Vec<Link>, f64)> {
        let place = (self.random)() * self.ends.len() as f64;
        let (mut slot, end) = *self.ends.get(place as usize)?;
        let mut way = Vec::new();
        while let Some(index) = slot.checked_sub(self.graph.variables) {
            let node = self.graph.nodes[index];
            let ways = |operand: Operand| operand.slot().map_or(0.0, |slot| self.ways[slot]);
            let mut left = (self.random)() * node.operands().map(ways).sum::<f64>();
            let (position, operand) = node.operands().enumerate().find(|&(_, operand)| {
                left -= ways(operand);
                left < 0.0
            })?;
            slot = operand.slot()?;
            way.push(Link {
                node,
                is_first: position == 0,
                slot,
            });
        }
        way.reverse();
        Some((way, end))
    }

    fn other_operand(&self, link: &Link) -> f64 {
        match link.node {
            Node::Binary(_, a, b) => self.graph.value(if link.is_first { b } else { a }),
            _ => f64::NAN,
        }
    }

    /// A value of the first link's operand at which its operation does something. The `twins` are the links
    /// at the same height on other ways, most likely the same operation on other data.
    fn value_of_note(&mut self, way: &[Link], twins: [Option<&Link>; 3]) -> Option<f64> {
        use Unary::*;
        let is_periodic = |link: &Link| matches!(link.node, Node::Unary(Sin | Cos | Tan, _));
        let (link, other) = (way.first()?, self.other_operand(&way[0]));
        let size = match link.node {
            Node::Binary(op @ (Binary::Add | Binary::Sub), ..) => {
                let is_phase = way.get(1).is_some_and(is_periodic);
                let cancelling = if op == Binary::Sub { other } else { -other };
                return match (is_phase, self.chance(USUAL) == (op == Binary::Sub)) {
                    (true, _) if link.slot < self.graph.variables => {
                        Some(PI * (2.0 * (self.random)() - 1.0))
                    }
                    (true, _) => None,
                    (false, true) => Some(cancelling),
                    (false, false) => Some(-cancelling * self.log_uniform((0.25, 4.0))),
                };
            }
            Node::Binary(Binary::Min | Binary::Max | Binary::Hypot | Binary::Atan2, ..) => {
                return Some(other);
            }
            Node::Select(..) if link.is_first => return Some(0.0),
            // From a part of one turn to about a turn for each few data.
            _ if is_periodic(link) => self.log_uniform((0.5, self.uses.max(ACTIVE.1))),
            Node::Binary(Binary::Pow, ..) if !link.is_first => {
                self.log_uniform((ACTIVE.0, ACTIVE.1.sqrt()))
            }
            Node::Unary(
                Exp | Exp2 | ExpM1 | Ln1p | Sinh | Cosh | Tanh | Atan | Asinh | Sigmoid | Softplus,
                _,
            ) => self.log_uniform(ACTIVE),
            _ => return None,
        };
        // With an offset in the data, it is the argument's change between data that has this size.
        let value = self.graph.values[link.slot];
        let spread_to = |twin: &Link| (value / (value - self.graph.values[twin.slot])).abs();
        // A wave takes the farthest twin, since near ones would give aliases of its frequency.
        let twins = twins
            .into_iter()
            .flatten()
            .take(if is_periodic(link) { 3 } else { 1 });
        let spread = twins.map(spread_to).reduce(f64::min);
        let uses_spread = is_periodic(link) || self.chance(0.5);
        let factor = spread
            .filter(|spread| uses_spread && spread.is_normal())
            .unwrap_or(1.0);
        Some((size * factor).copysign(if self.chance(USUAL) { value } else { -value }))
    }

    /// The operand at which the link's result is `y`, or −`y` if it never has that sign.
    fn invert(&self, link: &Link, y: f64) -> Option<f64> {
        use Unary::*;
        let (operand, other) = (self.graph.values[link.slot], self.other_operand(link));
        Some(match (link.node, link.is_first) {
            (Node::Unary(op, _), _) => match op {
                Neg => -y,
                Abs => y.copysign(operand),
                Recip => y.recip(),
                Powi(n) => (y.abs().powf(f64::from(n).recip())).copysign(if n % 2 == 0 {
                    operand
                } else {
                    y
                }),
                Sqrt => y * y,
                Cbrt => y.powi(3),
                Exp => y.abs().ln(),
                Exp2 => y.abs().log2(),
                ExpM1 => y.ln_1p(),
                Ln => y.exp(),
                Log2 => y.exp2(),
                Log10 => 10.0_f64.powf(y),
                Ln1p => y.exp_m1(),
                Sinh => y.asinh(),
                Tanh => y.atanh(),
                Atan => y.tan(),
                _ => return None,
            },
            // A square, written as a product.
            (Node::Binary(Binary::Mul, a, b), _) if a == b => y.abs().sqrt().copysign(operand),
            (Node::Binary(op, ..), is_first) => match (op, is_first) {
                (Binary::Add, _) => y - other,
                (Binary::Sub, true) => y + other,
                (Binary::Sub, false) => other - y,
                (Binary::Mul, _) => y / other,
                (Binary::Div, true) => y * other,
                (Binary::Div, false) => other / y,
                (Binary::Pow, true) => y.abs().powf(other.recip()),
                (Binary::Pow, false) => y.abs().ln() / other.ln(),
                (Binary::Min | Binary::Max, _) => y,
                _ => return None,
            },
            (Node::Select(..), is_first) => return (!is_first).then_some(y),
            (Node::Supplied(..), _) => return None,
        })
    }
}

//! From a recurrence's operations to its steps. Zeros and ones, of which small matrices are full, are
//! folded away, and each product that is used once joins the sum that uses it.

use super::step::Step;
use super::{Port, Serial};
use crate::graph::{Graph, Node, Operand};
use crate::plan::grouping::count_uses;
use crate::scalar::rules::Binary;
use crate::timer::{Expired, Timer};

/// A slot is first known by its kind, in the top two bits, and its number within that kind.
const KIND_SHIFT: u32 = 30;
const INPUT: u32 = 0;
const CONSTANT: u32 = 1 << KIND_SHIFT;
const RESULT: u32 = 2 << KIND_SHIFT;
/// Marks a product that has no step yet. Its number is its position in the graph.
const PRODUCT: u32 = 3 << KIND_SHIFT;
const UNSEEN: u32 = u32::MAX;

const ZERO: u32 = CONSTANT;
const ONE: u32 = CONSTANT + 1;
/// How many of the last constants are searched before another is stored.
const RECENT: usize = 8;

fn kind(slot: u32) -> u32 {
    slot & PRODUCT
}

struct Builder<'a> {
    graph: &'a Graph,
    port: &'a dyn Fn(usize) -> Option<Port>,
    /// By position in the graph.
    slots: Vec<u32>,
    constants: Vec<f64>,
    serial: Serial,
}

impl Serial {
    /// The program for the positions that are `is_serial`. `port` tells where the plan keeps the value
    /// at a position, which it does for all that the two share.
    pub fn new(
        graph: &Graph,
        is_serial: &dyn Fn(usize) -> bool,
        port: &dyn Fn(usize) -> Option<Port>,
        timer: &Timer,
    ) -> Result<Self, Expired> {
        let uses = count_uses(graph, timer)?;
        let mut builder = Builder {
            graph,
            port,
            slots: vec![UNSEEN; graph.values.len()],
            constants: vec![0.0, 1.0],
            serial: Self::default(),
        };
        for at in (graph.variables..graph.values.len()).filter(|&at| is_serial(at)) {
            timer.tick(1)?;
            let mut slot = builder.translate(at);
            if uses[at] > 1 {
                slot = builder.computed(slot);
            }
            if let Some(Port::Stage(stage)) = port(at) {
                slot = builder.computed(slot);
                builder.serial.outputs.push((slot, stage));
            }
            builder.slots[at] = slot;
        }
        Ok(builder.finish())
    }
}

impl Builder<'_> {
    /// The slot of an operand, or the mark of a product.
    fn slot(&mut self, operand: Operand) -> u32 {
        let Some(at) = operand.slot() else {
            return self.constant(self.graph.value(operand));
        };
        if self.slots[at] == UNSEEN {
            self.slots[at] = INPUT | self.serial.inputs.len() as u32;
            self.serial.inputs.extend((self.port)(at));
        }
        self.slots[at]
    }

    fn constant(&mut self, value: f64) -> u32 {
        let recent = self.constants.len().saturating_sub(RECENT)..self.constants.len();
        let known = (0..2).chain(recent).find(|&k| self.constants[k] == value);
        CONSTANT
            | known.unwrap_or_else(|| {
                self.constants.push(value);
                self.constants.len() - 1
            }) as u32
    }

    fn push(&mut self, step: Step) -> u32 {
        self.serial.steps.push(step);
        RESULT | (self.serial.steps.len() - 1) as u32
    }

    /// The factors of a marked product, a constant last.
    fn factors(&mut self, product: u32) -> Option<(u32, u32)> {
        let at = (kind(product) == PRODUCT).then_some((product ^ PRODUCT) as usize)?;
        let Some(Node::Binary(_, a, b)) = self.graph.node_at(at) else {
            return None;
        };
        let (a, b) = if a.is_constant() { (b, a) } else { (a, b) };
        Some((self.slot(a), self.slot(b)))
    }

    /// Gives a marked product its step.
    fn computed(&mut self, slot: u32) -> u32 {
        match self.factors(slot) {
            Some((a, b)) => self.push(Step::Mul(a, b)),
            None => slot,
        }
    }

    fn operand(&mut self, operand: Operand) -> u32 {
        let slot = self.slot(operand);
        let slot = self.computed(slot);
        if let Some(at) = operand.slot() {
            self.slots[at] = slot;
        }
        slot
    }

    fn translate(&mut self, at: usize) -> u32 {
        let step = match self.graph.nodes[at - self.graph.variables] {
            Node::Binary(Binary::Add, a, b) => return self.add(a, b),
            Node::Binary(op, a, b) => match (op, self.operand(a), self.operand(b)) {
                (Binary::Mul, ZERO, _) | (Binary::Mul, _, ZERO) => {
                    self.serial.drops_zeros = true;
                    return ZERO;
                }
                (Binary::Mul, ONE, other)
                | (Binary::Mul, other, ONE)
                | (Binary::Sub, other, ZERO) => {
                    return other;
                }
                (Binary::Mul, ..) => return PRODUCT | at as u32,
                (Binary::Sub, a, b) => Step::Sub(a, b),
                (Binary::Div, a, b) => Step::Div(a, b),
                (_, a, b) => Step::Binary(op, a, b),
            },
            Node::Unary(op, a) => Step::Unary(op, self.operand(a)),
            Node::Select(condition, a, b) => {
                Step::Select(self.operand(condition), self.operand(a), self.operand(b))
            }
        };
        self.push(step)
    }

    fn add(&mut self, a: Operand, b: Operand) -> u32 {
        let (rest, last) = match (self.slot(a), self.slot(b)) {
            (ZERO, other) | (other, ZERO) => return other,
            (a, b) if kind(b) == PRODUCT => (a, b),
            (a, b) => (b, a),
        };
        let rest = self.computed(rest);
        let step = match self.factors(last) {
            Some((a, b)) if kind(b) == CONSTANT => Step::ScaleAdd(a, b, rest),
            Some((a, b)) => Step::MulAdd(a, b, rest),
            None => Step::Add(last, rest),
        };
        self.push(step)
    }

    fn finish(self) -> Serial {
        let Self {
            mut serial,
            constants,
            ..
        } = self;
        let inputs = serial.inputs.len();
        let firsts = [0, inputs, inputs + constants.len()];
        let place = |slot: u32| firsts[(slot >> KIND_SHIFT) as usize] as u32 + (slot & !PRODUCT);
        serial
            .steps
            .iter_mut()
            .for_each(|step| *step = step.map(place));
        serial
            .outputs
            .iter_mut()
            .for_each(|(slot, _)| *slot = place(*slot));
        serial.values = vec![0.0; firsts[2] + serial.steps.len()];
        serial.values[inputs..firsts[2]].copy_from_slice(&constants);
        serial
    }
}

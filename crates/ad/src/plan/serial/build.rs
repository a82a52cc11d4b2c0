//! From a recurrence's operations to its steps. Zeros and ones, of which small matrices are full, are
//! folded away, and a sum takes in the products and sums that only it uses.

use super::slots::Slot;
use super::step::Step;
use super::{Code, Port, Serial};
use crate::graph::{Graph, Node, Operand};
use crate::scalar::rules::Binary;
use crate::timer::{Expired, Timer};

/// A slot is first known by its kind, in the top two bits, and its number within that kind.
const KIND_SHIFT: u32 = 30;
const CONSTANT: u32 = 0;
const INPUT: u32 = 1 << KIND_SHIFT;
const RESULT: u32 = 2 << KIND_SHIFT;
/// A sum of products that has no step yet. Its number is that of its last term.
const OPEN: u32 = 3 << KIND_SHIFT;
const UNSEEN: Slot = Slot(u32::MAX);

const ZERO: Slot = Slot(CONSTANT);
const ONE: Slot = Slot(CONSTANT + 1);
/// How many of the last constants are searched before another is stored.
const RECENT: usize = 8;

fn kind(slot: Slot) -> u32 {
    slot.0 & OPEN
}

fn number(slot: Slot) -> usize {
    (slot.0 & !OPEN) as usize
}

/// A term of an open sum.
#[derive(Clone, Copy)]
struct Term {
    factors: [Slot; 2],
    /// The sum of the terms before it, which is zero or open.
    rest: Slot,
}

struct Builder<'a> {
    graph: &'a Graph,
    port: &'a dyn Fn(usize) -> Option<Port>,
    /// By position in the graph.
    slots: Vec<Slot>,
    terms: Vec<Term>,
    constants: Vec<f64>,
    code: Code,
    drops_zeros: bool,
}

impl Serial {
    /// The program for the operations at these `positions`. `uses` counts the users of each position, and
    /// `port` tells where the plan keeps its value, which it does for all that the two share.
    pub fn new(
        graph: &Graph,
        positions: impl Iterator<Item = usize>,
        uses: &[u8],
        port: &dyn Fn(usize) -> Option<Port>,
        timer: &Timer,
    ) -> Result<Self, Expired> {
        let mut builder = Builder {
            graph,
            port,
            slots: vec![UNSEEN; graph.values.len()],
            terms: Vec::new(),
            constants: vec![0.0, 1.0],
            code: Code::default(),
            drops_zeros: false,
        };
        for at in positions {
            timer.tick(1)?;
            let mut slot = builder.translate(graph.nodes[at - graph.variables]);
            if uses[at] > 1 {
                slot = builder.closed(slot);
            }
            if let Some(Port::Stage(stage)) = port(at) {
                slot = builder.closed(slot);
                builder.code.outputs.push((slot, stage));
            }
            builder.slots[at] = slot;
        }
        Ok(builder.finish())
    }
}

impl Builder<'_> {
    #[inline(always)]
    fn slot(&mut self, operand: Operand) -> Slot {
        let Some(at) = operand.slot() else {
            return self.constant(self.graph.value(operand));
        };
        if self.slots[at] == UNSEEN {
            self.slots[at] = Slot(INPUT | self.code.inputs.len() as u32);
            self.code.inputs.extend((self.port)(at));
        }
        self.slots[at]
    }

    fn constant(&mut self, value: f64) -> Slot {
        let recent = self.constants.len().saturating_sub(RECENT)..self.constants.len();
        let known = (0..2).chain(recent).find(|&k| self.constants[k] == value);
        let number = known.unwrap_or_else(|| {
            self.constants.push(value);
            self.constants.len() - 1
        });
        Slot(CONSTANT | number as u32)
    }

    fn push(&mut self, step: Step) -> Slot {
        let (next, mut waits) = (RESULT | self.code.steps.len() as u32, false);
        self.code.steps.push(step.map(|slot| {
            waits |= slot.0 + 1 == next;
            slot
        }));
        self.code.waits += usize::from(waits);
        Slot(next)
    }

    /// The open sum a·b + `rest`.
    fn open(&mut self, a: Slot, b: Slot, rest: Slot) -> Slot {
        let factors = if kind(a) == CONSTANT { [b, a] } else { [a, b] };
        self.terms.push(Term { factors, rest });
        Slot(OPEN | (self.terms.len() - 1) as u32)
    }

    #[inline(always)]
    fn closed(&mut self, slot: Slot) -> Slot {
        if kind(slot) == OPEN {
            self.close(slot)
        } else {
            slot
        }
    }

    /// Gives an open sum its step.
    fn close(&mut self, mut sum: Slot) -> Slot {
        let (pairs, start) = (self.code.pairs.len(), self.code.pairs.len() as u32);
        while sum != ZERO {
            let term = self.terms[number(sum)];
            self.code.pairs.push(term.factors);
            sum = term.rest;
        }
        let step = match self.code.pairs[pairs..] {
            [[a, b]] => Step::Mul(a, b),
            [[a, ONE], [b, ONE]] => Step::Add(a, b),
            [[a, b], [c, ONE]] | [[c, ONE], [a, b]] => Step::MulAdd(a, b, c),
            _ => {
                self.code.pairs[pairs..].reverse();
                return self.push(Step::Dot(start, self.code.pairs.len() as u32));
            }
        };
        self.code.pairs.truncate(pairs);
        self.push(step)
    }

    fn operand(&mut self, operand: Operand) -> Slot {
        let slot = self.slot(operand);
        self.closed(slot)
    }

    fn translate(&mut self, node: Node) -> Slot {
        let step = match node {
            Node::Binary(op, a, b) => match (op, self.slot(a), self.slot(b)) {
                (Binary::Mul, ZERO, other) | (Binary::Mul, other, ZERO) => {
                    // It still gets a step, which is tested to be finite.
                    self.closed(other);
                    self.drops_zeros = true;
                    return ZERO;
                }
                (Binary::Mul, ONE, other)
                | (Binary::Mul, other, ONE)
                | (Binary::Add, ZERO, other)
                | (Binary::Add | Binary::Sub, other, ZERO) => return other,
                (Binary::Add, a, b) => return self.add(a, b),
                (_, a, b) => match (op, self.closed(a), self.closed(b)) {
                    (Binary::Mul, a, b) => return self.open(a, b, ZERO),
                    (Binary::Sub, a, b) => Step::Sub(a, b),
                    (Binary::Div, a, b) => Step::Div(a, b),
                    (_, a, b) => Step::Binary(op, a, b),
                },
            },
            Node::Unary(op, a) => Step::Unary(op, self.operand(a)),
            Node::Select(condition, a, b) => {
                Step::Select(self.operand(condition), self.operand(a), self.operand(b))
            }
            Node::Supplied(..) => unreachable!("a supplied number has no depth"),
        };
        self.push(step)
    }

    fn add(&mut self, a: Slot, b: Slot) -> Slot {
        let is_long = |slot: Slot| kind(slot) == OPEN && self.terms[number(slot)].rest != ZERO;
        let (sum, addend) = if is_long(b) { (b, a) } else { (a, b) };
        let [a, b] = match kind(addend) == OPEN && !is_long(addend) {
            true => self.terms[number(addend)].factors,
            false => [self.closed(addend), ONE],
        };
        let rest = if kind(sum) == OPEN {
            sum
        } else {
            self.open(sum, ONE, ZERO)
        };
        self.open(a, b, rest)
    }

    fn finish(self) -> Serial {
        let mut code = Code {
            constants: self.constants.len(),
            ..self.code
        };
        let (length, first_result) = (code.length(), code.constants + code.inputs.len());
        let firsts = [0, code.constants, first_result, length];
        let place = |slot: Slot| {
            let place = firsts[(slot.0 >> KIND_SHIFT) as usize] + number(slot);
            // Slots are read without bounds checks.
            assert!(place < length);
            Slot(place as u32)
        };
        code.steps
            .iter_mut()
            .for_each(|step| *step = step.map(place));
        code.pairs
            .iter_mut()
            .for_each(|pair| *pair = pair.map(place));
        code.outputs
            .iter_mut()
            .for_each(|(slot, _)| *slot = place(*slot));
        Serial {
            code,
            drops_zeros: self.drops_zeros,
            values: self.constants,
            ..Serial::default()
        }
    }
}

use std::panic::Location;

use crate::scalar::rules::{Binary, Unary};
use crate::scalar::taylor::Piece;

/// An argument of an operation: a constant, or a slot, which is a variable or an earlier result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operand(u32);

impl Operand {
    const CONSTANT_BIT: u32 = 1 << 31;

    #[inline(always)]
    pub fn from_slot(slot: usize) -> Self {
        Self(slot as u32)
    }

    #[inline(always)]
    pub fn from_constant(index: usize) -> Self {
        Self(index as u32 | Self::CONSTANT_BIT)
    }

    #[inline(always)]
    pub fn is_constant(self) -> bool {
        self.0 & Self::CONSTANT_BIT != 0
    }

    /// The index into [`Graph::constants`] for a constant, and into [`Graph::values`] otherwise.
    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 & !Self::CONSTANT_BIT) as usize
    }

    /// The slot, unless this is a constant.
    #[inline(always)]
    pub fn slot(self) -> Option<usize> {
        (!self.is_constant()).then_some(self.0 as usize)
    }
}

/// One operation. At least one operand is not a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    /// The condition, which is never a constant; the result if it is positive; the result if not.
    Select(Operand, Operand, Operand),
    /// This one of [`Graph::pieces`]: a function that is known only at the point traced.
    Supplied(u32, Operand, Operand),
}

impl Node {
    /// Whether it is an affine function of its operands that are not constants.
    pub(crate) fn is_linear(self) -> bool {
        match self {
            Self::Binary(Binary::Add | Binary::Sub, ..) | Self::Unary(Unary::Neg, _) => true,
            Self::Binary(Binary::Mul, a, b) => a.is_constant() || b.is_constant(),
            Self::Binary(Binary::Div, _, b) => b.is_constant(),
            _ => false,
        }
    }

    /// The same operation on other arguments.
    #[inline(always)]
    pub(crate) fn map(self, mut f: impl FnMut(Operand) -> Operand) -> Self {
        match self {
            Self::Unary(op, a) => Self::Unary(op, f(a)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::Select(condition, a, b) => Self::Select(f(condition), f(a), f(b)),
            Self::Supplied(index, a, b) => Self::Supplied(index, f(a), f(b)),
        }
    }

    /// Its arguments, in order.
    pub fn operands(self) -> impl Iterator<Item = Operand> {
        let (operands, count) = match self {
            Self::Unary(_, a) => ([a; 3], 1),
            Self::Binary(_, a, b) | Self::Supplied(_, a, b) => ([a, b, b], 2),
            Self::Select(condition, a, b) => ([condition, a, b], 3),
        };
        operands.into_iter().take(count)
    }
}

/// A place in the user's source.
pub type Site = &'static Location<'static>;

/// A comparison that the function made. The graph holds wherever each has the same outcome.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    pub relation: Binary,
    /// At least one is not a constant.
    pub operands: [Operand; 2],
    pub outcome: bool,
    /// The slot of the next operation.
    pub position: u32,
    pub site: Site,
}

/// The operations of one evaluation, in the order in which they ran, unused ones included.
///
/// Slots `0..variables` are the variables, and slot `variables + i` is the result of `nodes[i]`.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Graph {
    pub variables: usize,
    pub nodes: Vec<Node>,
    /// One entry for each use of a constant.
    pub constants: Vec<f64>,
    /// The value of each slot at the point traced.
    pub values: Vec<f64>,
    /// The objective's value, or each residual.
    pub outputs: Vec<Operand>,
    /// What each call of a user's own function or of an inner solve supplied, in order.
    pub pieces: Vec<Piece>,
    pub guards: Vec<Guard>,
    /// The slots whose values the function read; of very many, the first.
    pub reads: Vec<usize>,
    /// Where it read the first.
    pub first_read: Option<Site>,
    /// Whether it read a value, or took one out of the trace's sight. The graph then holds only at
    /// the point traced.
    pub is_opaque: bool,
}

impl Graph {
    /// The value of `operand` at the point traced.
    #[inline(always)]
    pub fn value(&self, operand: Operand) -> f64 {
        match operand.slot() {
            Some(slot) => self.values[slot],
            None => self.constants[operand.index()],
        }
    }

    /// The operation whose result is in `slot`.
    pub(crate) fn node_at(&self, slot: usize) -> Option<Node> {
        self.nodes.get(slot.checked_sub(self.variables)?).copied()
    }

    pub(crate) fn piece(&self, index: u32) -> &Piece {
        &self.pieces[index as usize]
    }

    pub(crate) fn push_constant(&mut self, value: f64) -> Operand {
        self.constants.push(value);
        Operand::from_constant(self.constants.len() - 1)
    }

    /// The result of `node` on the present values of its operands.
    #[inline]
    pub(crate) fn result_of(&self, node: Node) -> f64 {
        match node {
            Node::Unary(op, a) => op.value(self.value(a)),
            Node::Binary(op, a, b) => op.value(self.value(a), self.value(b)),
            Node::Select(condition, a, b) => {
                self.value(if self.value(condition) > 0.0 { a } else { b })
            }
            Node::Supplied(index, ..) => self.piece(index).value(),
        }
    }

    /// Appends an operation, unless its result is a constant, and returns that result.
    pub(crate) fn push(&mut self, node: Node) -> Operand {
        let value = self.result_of(node);
        if node.operands().all(Operand::is_constant) {
            return self.push_constant(value);
        }
        self.push_with_value(node, value)
    }

    pub(crate) fn push_with_value(&mut self, node: Node, value: f64) -> Operand {
        self.nodes.push(node);
        self.values.push(value);
        Operand::from_slot(self.values.len() - 1)
    }

    /// Whether the function may do other operations at another point.
    pub fn branches(&self) -> bool {
        self.is_opaque || !self.guards.is_empty()
    }

    pub(crate) fn write_outputs(&self, values: &mut [f64]) {
        for (value, &output) in values.iter_mut().zip(&self.outputs) {
            *value = self.value(output);
        }
    }
}

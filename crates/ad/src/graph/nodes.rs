use crate::scalar::rules::{Binary, Unary};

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
}

impl Node {
    /// Its arguments, in order.
    pub fn operands(self) -> impl Iterator<Item = Operand> {
        let (operands, count) = match self {
            Self::Unary(_, a) => ([a; 3], 1),
            Self::Binary(_, a, b) => ([a, b, b], 2),
            Self::Select(condition, a, b) => ([condition, a, b], 3),
        };
        operands.into_iter().take(count)
    }
}

/// A value that the function looked at.
#[derive(Clone, Copy, Debug)]
pub struct Read {
    pub slot: usize,
    /// What it was compared with, or NaN if it was read for another purpose.
    pub compared_with: f64,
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
    /// Whether the function read a value that depends on the variables. If it did, the graph holds
    /// only at the point traced.
    pub branches: bool,
    /// The values that it read; of very many, the first.
    pub reads: Vec<Read>,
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

    pub(crate) fn write_outputs(&self, values: &mut [f64]) {
        for (value, &output) in values.iter_mut().zip(&self.outputs) {
            *value = self.value(output);
        }
    }
}

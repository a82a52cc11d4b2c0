//! Straight-line programs whose every instruction acts on a whole block of terms.

use crate::plan::grouping::Chunk;
use crate::scalar::rules::{Binary, Unary};

/// An array that programs read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Variables,
    Stages,
    /// The direction in which the variables move.
    Direction,
    /// The stage values' rates of change along it.
    Tangents,
    /// The derivatives of the objective, or of the weighted sum of residuals, by the stage values.
    Adjoints,
    /// Their rates of change.
    AdjointTangents,
    /// The factor of each residual in their weighted sum.
    Weights,
}

/// An array that programs add to, named by what it has an entry for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    Variables,
    Stages,
    /// The outputs, or the entries of a matrix.
    Results,
}

/// `sink[column] += factor × value`.
#[derive(Clone, Copy, Debug)]
pub struct Store {
    pub sink: Sink,
    pub column: u32,
    pub factor: f64,
}

/// What an instruction does with its operands a, b, c and d. Compound operations save trips through
/// memory, and round after each step as separate ones would.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    Load(Source, u32),
    Data(u32),
    Unary(Unary),
    Binary(Binary),
    StrongProduct,
    /// b where a is positive, and c elsewhere.
    Select,
    /// a·b + c.
    MulAdd,
    /// a·b − c.
    MulSub,
    /// c − a·b.
    SubMul,
    /// a·b·c.
    MulMul,
    /// a·b + c·d.
    TwoProducts,
    /// Stores a.
    Store(Store),
    /// Stores a·b.
    StoreProduct(Store),
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub op: Op,
    /// Numbers of values: the literals come first, then each instruction's result. Unused
    /// operands are 0.
    pub operands: [u32; 4],
    /// Where the result goes, which is never where an operand is.
    pub register: u32,
}

/// Instructions that refer only to earlier values, and to registers that exist. The machine's
/// pointers rely on that, so it is checked here and the fields are private.
#[derive(Debug)]
pub struct Program {
    literals: Vec<Chunk>,
    instructions: Vec<Instruction>,
    registers: usize,
}

impl Program {
    pub fn new(literals: Vec<Chunk>, instructions: Vec<Instruction>) -> Self {
        for (at, instruction) in (literals.len()..).zip(&instructions) {
            assert!(instruction.operands.iter().all(|&a| (a as usize) < at));
        }
        let last = instructions.iter().map(|i| i.register).max();
        Self {
            literals,
            instructions,
            registers: last.map_or(0, |last| last as usize + 1),
        }
    }

    #[inline(always)]
    pub fn literals(&self) -> &[Chunk] {
        &self.literals
    }

    #[inline(always)]
    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }

    #[inline(always)]
    pub fn registers(&self) -> usize {
        self.registers
    }

    pub fn stores(&self) -> impl Iterator<Item = Store> {
        self.instructions.iter().filter_map(|i| match i.op {
            Op::Store(store) | Op::StoreProduct(store) => Some(store),
            _ => None,
        })
    }
}

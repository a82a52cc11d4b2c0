//! From formulas to a program: drops what is unused, merges products into the operations that use
//! them, and shares out registers.

use super::expression::{Expression, Id};
use super::program::{Instruction, Op, Program, Store};
use crate::plan::grouping::{Chunk, LANES};
use crate::scalar::rules::Binary;

/// An instruction whose operands are still expressions.
#[derive(Clone, Copy)]
struct Draft {
    op: Op,
    operands: [Id; 4],
    arity: usize,
}

impl Draft {
    fn new(op: Op, operands: &[Id]) -> Self {
        let mut draft = Self {
            op,
            operands: [0; 4],
            arity: operands.len(),
        };
        draft.operands[..operands.len()].copy_from_slice(operands);
        draft
    }

    /// The one instruction that computes `expression`. A literal needs none.
    fn plain(expression: Expression) -> Option<Self> {
        Some(match expression {
            Expression::Literal(_) => return None,
            Expression::Data(column) => Self::new(Op::Data(column), &[]),
            Expression::Load(source, column) => Self::new(Op::Load(source, column), &[]),
            Expression::Unary(op, a) => Self::new(Op::Unary(op), &[a]),
            Expression::Binary(op, a, b) => Self::new(Op::Binary(op), &[a, b]),
            Expression::StrongProduct(a, b) => Self::new(Op::StrongProduct, &[a, b]),
            Expression::Select(condition, a, b) => Self::new(Op::Select, &[condition, a, b]),
        })
    }

    fn operands(&self) -> impl Iterator<Item = usize> {
        self.operands[..self.arity].iter().map(|&id| id as usize)
    }
}

/// The program that makes each of `stores` with the value of its expression.
pub fn compile(expressions: &[Expression], mut stores: Vec<(Store, Id)>) -> Program {
    stores.sort_by_key(|&(_, id)| id);
    let drafts = draft(expressions, &stores);
    allocate(expressions, &schedule(expressions, drafts))
}

/// How many operations that the stores depend on use each expression.
fn count_uses(expressions: &[Expression], stores: &[(Store, Id)]) -> Vec<u32> {
    let (mut uses, mut stored) = (vec![0; expressions.len()], vec![false; expressions.len()]);
    for &(_, id) in stores {
        stored[id as usize] = true;
    }
    for (id, &expression) in expressions.iter().enumerate().rev() {
        if let Some(draft) = Draft::plain(expression).filter(|_| stored[id] || uses[id] > 0) {
            draft.operands().for_each(|operand| uses[operand] += 1);
        }
    }
    uses
}

/// The instructions, last first, each with the expression that it computes.
fn draft(expressions: &[Expression], stores: &[(Store, Id)]) -> Vec<(Draft, Option<usize>)> {
    let uses = count_uses(expressions, stores);
    let product = |id: Id, users: u32| match expressions[id as usize] {
        Expression::Binary(Binary::Mul, a, b) if uses[id as usize] == users => Some((a, b)),
        _ => None,
    };
    let merge = |expression| {
        let Expression::Binary(op, left, right) = expression else {
            return None;
        };
        Some(match (op, product(left, 1), product(right, 1)) {
            (Binary::Add, Some((a, b)), Some((c, d))) => Draft::new(Op::TwoProducts, &[a, b, c, d]),
            (Binary::Add, Some((a, b)), _) => Draft::new(Op::MulAdd, &[a, b, right]),
            (Binary::Add, _, Some((a, b))) => Draft::new(Op::MulAdd, &[a, b, left]),
            (Binary::Sub, _, Some((a, b))) => Draft::new(Op::SubMul, &[a, b, left]),
            (Binary::Sub, Some((a, b)), _) => Draft::new(Op::MulSub, &[a, b, right]),
            (Binary::Mul, _, Some((a, b))) => Draft::new(Op::MulMul, &[a, b, left]),
            (Binary::Mul, Some((a, b)), _) => Draft::new(Op::MulMul, &[a, b, right]),
            _ => return None,
        })
    };

    let mut needed = vec![false; expressions.len()];
    let mut drafts = Vec::new();
    let mut stores = stores.iter().rev().peekable();
    for (id, &expression) in expressions.iter().enumerate().rev() {
        let mut push = |needed: &mut [bool], draft: Draft, result| {
            draft.operands().for_each(|operand| needed[operand] = true);
            drafts.push((draft, result));
        };
        // Each store follows its value at once, which frees the register soonest.
        while let Some(&(store, value)) = stores.next_if(|&&(_, value)| value as usize == id) {
            let draft = match product(value, 0) {
                Some((a, b)) => Draft::new(Op::StoreProduct(store), &[a, b]),
                None => Draft::new(Op::Store(store), &[value]),
            };
            push(&mut needed, draft, None);
        }
        let draft = merge(expression).or(Draft::plain(expression));
        if let Some(draft) = draft.filter(|draft| needed[id] && draft.arity > 0) {
            push(&mut needed, draft, Some(id));
        }
    }
    drafts
}

/// Puts the instructions in order, with each input loaded just before its first use.
fn schedule(
    expressions: &[Expression],
    drafts: Vec<(Draft, Option<usize>)>,
) -> Vec<(Draft, Option<usize>)> {
    let mut seen = vec![false; expressions.len()];
    let mut ordered = Vec::with_capacity(2 * drafts.len());
    for (draft, result) in drafts.into_iter().rev() {
        for id in draft.operands() {
            if !std::mem::replace(&mut seen[id], true) {
                let load = Draft::plain(expressions[id]).filter(|load| load.arity == 0);
                ordered.extend(load.map(|load| (load, Some(id))));
            }
        }
        ordered.push((draft, result));
    }
    ordered
}

/// Numbers the values, and gives each result a register that is free.
fn allocate(expressions: &[Expression], drafts: &[(Draft, Option<usize>)]) -> Program {
    let mut last_use = vec![None; expressions.len()];
    for (at, (draft, _)) in drafts.iter().enumerate() {
        draft.operands().for_each(|id| last_use[id] = Some(at));
    }
    // Value 0 stands for unused operands.
    let mut literals = vec![Chunk([0.0; LANES])];
    let mut numbers = vec![0; expressions.len()];
    for (id, &expression) in expressions.iter().enumerate() {
        if let (Expression::Literal(bits), Some(_)) = (expression, last_use[id]) {
            numbers[id] = literals.len() as u32;
            literals.push(Chunk([f64::from_bits(bits); LANES]));
        }
    }

    let mut held = vec![None; expressions.len()];
    let (mut free, mut fresh) = (Vec::new(), 0..);
    let mut instructions = Vec::with_capacity(drafts.len());
    for (at, (draft, result)) in drafts.iter().enumerate() {
        if let Some(id) = *result {
            numbers[id] = (literals.len() + at) as u32;
            if !matches!(draft.op, Op::Data(_)) {
                held[id] = free.pop().or_else(|| fresh.next());
            }
        }
        let mut operands = [0; 4];
        for (operand, id) in operands.iter_mut().zip(draft.operands()) {
            *operand = numbers[id];
            if last_use[id] == Some(at) {
                free.extend(held[id].take());
            }
        }
        instructions.push(Instruction {
            op: draft.op,
            operands,
            register: result.and_then(|id| held[id]).unwrap_or(0),
        });
    }
    Program::new(literals, instructions)
}

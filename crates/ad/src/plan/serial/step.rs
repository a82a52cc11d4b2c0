//! One operation of a recurrence, with its value and derivatives by the table of rules.

use super::slots::{Slot, Slots};
use crate::scalar::rules::{Binary, Shape, Unary};

/// Arithmetic has variants of its own, so that one jump dispatches it.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Add(Slot, Slot),
    Sub(Slot, Slot),
    Mul(Slot, Slot),
    Div(Slot, Slot),
    /// a·b + c, rounded twice.
    MulAdd(Slot, Slot, Slot),
    /// The sum of the products of this range of the program's pairs.
    Dot(u32, u32),
    Unary(Unary, Slot),
    Binary(Binary, Slot, Slot),
    Select(Slot, Slot, Slot),
}

/// What a step reads.
pub struct Operands<'a> {
    pub values: Slots<'a>,
    pub pairs: &'a [[Slot; 2]],
    /// The slots below this are constants. Only the second factor of a product may be one.
    pub first_varying: Slot,
}

impl Operands<'_> {
    #[inline(always)]
    fn pairs(&self, start: u32, end: u32) -> impl Iterator<Item = [Slot; 2]> {
        self.pairs[start as usize..end as usize].iter().copied()
    }
}

impl Step {
    /// The same operation on other slots, apart from those of its pairs.
    pub fn map(self, mut f: impl FnMut(Slot) -> Slot) -> Self {
        match self {
            Self::Add(a, b) => Self::Add(f(a), f(b)),
            Self::Sub(a, b) => Self::Sub(f(a), f(b)),
            Self::Mul(a, b) => Self::Mul(f(a), f(b)),
            Self::Div(a, b) => Self::Div(f(a), f(b)),
            Self::MulAdd(a, b, c) => Self::MulAdd(f(a), f(b), f(c)),
            Self::Dot(..) => self,
            Self::Unary(op, a) => Self::Unary(op, f(a)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::Select(condition, a, b) => Self::Select(f(condition), f(a), f(b)),
        }
    }

    #[inline(always)]
    pub fn value(&self, operands: &Operands) -> f64 {
        let at = |slot: Slot| operands.values.get(slot);
        match *self {
            Self::Add(a, b) => at(a) + at(b),
            Self::Sub(a, b) => at(a) - at(b),
            Self::Mul(a, b) => at(a) * at(b),
            Self::Div(a, b) => at(a) / at(b),
            Self::MulAdd(a, b, c) => at(a) * at(b) + at(c),
            Self::Dot(start, end) => operands.pairs(start, end).map(|[a, b]| at(a) * at(b)).sum(),
            Self::Unary(op, a) => unary_value(op, at(a)),
            Self::Binary(op, a, b) => binary_value(op, at(a), at(b)),
            Self::Select(condition, a, b) => at(if at(condition) > 0.0 { a } else { b }),
        }
    }

    /// Visits each operand with the slope by it. The step's own value is in `slot`.
    #[inline(always)]
    pub fn slopes(&self, operands: &Operands, slot: Slot, mut visit: impl FnMut(Slot, f64)) {
        let at = |slot: Slot| operands.values.get(slot);
        macro_rules! both {
            ($a:expr, $b:expr, $slopes:expr) => {{
                let [by_a, by_b] = $slopes;
                visit($a, by_a);
                // Every use of a constant would wait for the one before.
                if $b >= operands.first_varying {
                    visit($b, by_b);
                }
            }};
        }
        match *self {
            Self::Add(a, b) => both!(a, b, [1.0, 1.0]),
            Self::Sub(a, b) => both!(a, b, [1.0, -1.0]),
            Self::Mul(a, b) => both!(a, b, [at(b), at(a)]),
            Self::Div(a, b) => both!(a, b, Binary::Div.slopes(at(a), at(b), at(slot))),
            Self::MulAdd(a, b, c) => {
                both!(a, b, [at(b), at(a)]);
                visit(c, 1.0);
            }
            Self::Dot(start, end) => {
                for [a, b] in operands.pairs(start, end) {
                    both!(a, b, [at(b), at(a)]);
                }
            }
            Self::Unary(op, _) if op.shape() == Shape::Flat => {}
            Self::Unary(op, a) => visit(a, unary_slope(op, at(a), at(slot))),
            Self::Binary(op, a, b) => both!(a, b, binary_slopes(op, at(a), at(b), at(slot))),
            Self::Select(condition, a, b) => visit(if at(condition) > 0.0 { a } else { b }, 1.0),
        }
    }

    /// Visits each ordered pair of operands with the second derivative by them, unless that is zero
    /// by structure or one is a constant.
    #[inline(always)]
    pub fn curvatures(
        &self,
        operands: &Operands,
        slot: Slot,
        mut visit: impl FnMut(Slot, Slot, f64),
    ) {
        let at = |slot: Slot| operands.values.get(slot);
        let mut pair = |a: Slot, b: Slot, op: Binary, curvatures: [f64; 3]| {
            for (k, (i, j)) in [(0, (a, a)), (1, (a, b)), (1, (b, a)), (2, (b, b))] {
                if op.curvature_pattern()[k] && i.min(j) >= operands.first_varying {
                    visit(i, j, curvatures[k]);
                }
            }
        };
        match *self {
            Self::Mul(a, b) | Self::MulAdd(a, b, _) => pair(a, b, Binary::Mul, [1.0; 3]),
            Self::Dot(start, end) => {
                for [a, b] in operands.pairs(start, end) {
                    pair(a, b, Binary::Mul, [1.0; 3]);
                }
            }
            Self::Div(a, b) => {
                let (op, x, z, y) = (Binary::Div, at(a), at(b), at(slot));
                pair(a, b, op, op.curvatures(x, z, y, op.slopes(x, z, y)));
            }
            Self::Unary(op, a) if op.shape() == Shape::Curved => {
                visit(a, a, unary_curvature(op, at(a), at(slot)));
            }
            Self::Binary(op, a, b) => pair(a, b, op, binary_curvatures(op, at(a), at(b), at(slot))),
            _ => {}
        }
    }
}

// The whole table of rules would crowd the arithmetic out of the loops' registers and cache.

#[inline(never)]
fn unary_value(op: Unary, a: f64) -> f64 {
    op.value(a)
}

#[inline(never)]
fn unary_slope(op: Unary, a: f64, y: f64) -> f64 {
    op.slope(a, y)
}

#[inline(never)]
fn unary_curvature(op: Unary, a: f64, y: f64) -> f64 {
    op.curvature(a, y, unary_slope(op, a, y))
}

#[inline(never)]
fn binary_value(op: Binary, a: f64, b: f64) -> f64 {
    op.value(a, b)
}

#[inline(never)]
fn binary_slopes(op: Binary, a: f64, b: f64, y: f64) -> [f64; 2] {
    op.slopes(a, b, y)
}

#[inline(never)]
fn binary_curvatures(op: Binary, a: f64, b: f64, y: f64) -> [f64; 3] {
    op.curvatures(a, b, y, binary_slopes(op, a, b, y))
}

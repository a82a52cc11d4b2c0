//! One operation of a recurrence, with its value and derivatives by the table of rules.

use crate::scalar::rules::{Binary, Shape, Unary};

/// Operands are slots. Arithmetic has variants of its own, so that one jump dispatches it.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Add(u32, u32),
    Sub(u32, u32),
    Mul(u32, u32),
    Div(u32, u32),
    /// a·b + c, rounded twice.
    MulAdd(u32, u32, u32),
    /// The same, where b is a constant.
    ScaleAdd(u32, u32, u32),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    Select(u32, u32, u32),
}

impl Step {
    /// The same operation on other slots.
    pub fn map(self, f: impl Fn(u32) -> u32) -> Self {
        match self {
            Self::Add(a, b) => Self::Add(f(a), f(b)),
            Self::Sub(a, b) => Self::Sub(f(a), f(b)),
            Self::Mul(a, b) => Self::Mul(f(a), f(b)),
            Self::Div(a, b) => Self::Div(f(a), f(b)),
            Self::MulAdd(a, b, c) => Self::MulAdd(f(a), f(b), f(c)),
            Self::ScaleAdd(a, b, c) => Self::ScaleAdd(f(a), f(b), f(c)),
            Self::Unary(op, a) => Self::Unary(op, f(a)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::Select(condition, a, b) => Self::Select(f(condition), f(a), f(b)),
        }
    }

    #[inline(always)]
    pub fn value(&self, values: &[f64]) -> f64 {
        let at = |slot: u32| values[slot as usize];
        match *self {
            Self::Add(a, b) => at(a) + at(b),
            Self::Sub(a, b) => at(a) - at(b),
            Self::Mul(a, b) => at(a) * at(b),
            Self::Div(a, b) => at(a) / at(b),
            Self::MulAdd(a, b, c) | Self::ScaleAdd(a, b, c) => at(a) * at(b) + at(c),
            Self::Unary(op, a) => unary_value(op, at(a)),
            Self::Binary(op, a, b) => binary_value(op, at(a), at(b)),
            Self::Select(condition, a, b) => at(if at(condition) > 0.0 { a } else { b }),
        }
    }

    /// Visits each operand with the slope by it. The step's own value is in `slot`.
    #[inline(always)]
    pub fn slopes(&self, values: &[f64], slot: usize, mut visit: impl FnMut(usize, f64)) {
        let at = |slot: u32| values[slot as usize];
        let mut each = |operands: &[u32], slopes: &[f64]| {
            for (&operand, &slope) in operands.iter().zip(slopes) {
                visit(operand as usize, slope);
            }
        };
        match *self {
            Self::Add(a, b) => each(&[a, b], &[1.0, 1.0]),
            Self::Sub(a, b) => each(&[a, b], &[1.0, -1.0]),
            Self::Mul(a, b) => each(&[a, b], &[at(b), at(a)]),
            Self::Div(a, b) => each(&[a, b], &Binary::Div.slopes(at(a), at(b), values[slot])),
            Self::MulAdd(a, b, c) => each(&[a, b, c], &[at(b), at(a), 1.0]),
            Self::ScaleAdd(a, b, c) => each(&[a, c], &[at(b), 1.0]),
            Self::Unary(op, _) if op.shape() == Shape::Flat => {}
            Self::Unary(op, a) => each(&[a], &[unary_slope(op, at(a), values[slot])]),
            Self::Binary(op, a, b) => each(&[a, b], &binary_slopes(op, at(a), at(b), values[slot])),
            Self::Select(condition, a, b) => {
                each(&[if at(condition) > 0.0 { a } else { b }], &[1.0])
            }
        }
    }

    /// Visits each ordered pair of operands with the second derivative by them, unless that is zero
    /// by structure.
    #[inline(always)]
    pub fn curvatures(
        &self,
        values: &[f64],
        slot: usize,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        let (at, y) = (|slot: u32| values[slot as usize], values[slot]);
        let mut pair = |a: u32, b: u32, pattern: [bool; 3], curvatures: [f64; 3]| {
            for (k, (i, j)) in [(0, (a, a)), (1, (a, b)), (1, (b, a)), (2, (b, b))] {
                if pattern[k] {
                    visit(i as usize, j as usize, curvatures[k]);
                }
            }
        };
        match *self {
            Self::Mul(a, b) | Self::MulAdd(a, b, _) => {
                pair(a, b, Binary::Mul.curvature_pattern(), [1.0; 3])
            }
            Self::Div(a, b) => {
                let (op, x, z) = (Binary::Div, at(a), at(b));
                pair(
                    a,
                    b,
                    op.curvature_pattern(),
                    op.curvatures(x, z, y, op.slopes(x, z, y)),
                );
            }
            Self::Unary(op, a) if op.shape() == Shape::Curved => {
                pair(
                    a,
                    a,
                    [true, false, false],
                    [unary_curvature(op, at(a), y); 3],
                );
            }
            Self::Binary(op, a, b) => {
                pair(
                    a,
                    b,
                    op.curvature_pattern(),
                    binary_curvatures(op, at(a), at(b), y),
                );
            }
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

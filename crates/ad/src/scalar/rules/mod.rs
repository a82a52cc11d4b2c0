//! The one table of elementary rules: each operation's value and its first two derivatives.
//!
//! Derivatives are written over [`Real`], so that they run on numbers and on symbols alike. With a
//! constant operation, inlining reduces each `match` to one arm.

mod binary;
mod formula;
mod special;
mod unary;

pub use binary::Binary;
pub use unary::Unary;

/// Whatever the elementary operations can be applied to.
pub trait Real: Copy {
    /// A number that depends on no variable.
    fn constant(value: f64) -> Self;

    /// `op(a)`.
    fn unary(op: Unary, a: Self) -> Self;

    /// `op(a, b)`.
    fn binary(op: Binary, a: Self, b: Self) -> Self;

    /// `if_positive` where `condition > 0`, and `otherwise` elsewhere, NaN included.
    fn choose(condition: Self, if_positive: Self, otherwise: Self) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn unary(op: Unary, a: Self) -> Self {
        op.value(a)
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        op.value(a, b)
    }

    #[inline(always)]
    fn choose(condition: Self, if_positive: Self, otherwise: Self) -> Self {
        if condition > 0.0 {
            if_positive
        } else {
            otherwise
        }
    }
}

/// How an operation depends on its arguments, wherever it is differentiable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Every derivative is zero.
    Flat,
    /// Every second derivative is zero.
    Linear,
    /// Some second derivative is not.
    Curved,
}

/// `a × b`, except that zero times infinity or NaN is zero.
#[inline(always)]
pub fn strong_product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// Multiplies `values` by `factor`, where zero times anything is zero.
pub fn scale(factor: f64, values: &mut [f64]) {
    if factor != 1.0 {
        for value in values {
            *value = strong_product(factor, *value);
        }
    }
}

/// A dot product in which zero times anything is zero.
pub fn strong_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| strong_product(a, b)).sum()
}

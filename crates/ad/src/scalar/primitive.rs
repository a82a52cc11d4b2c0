use crate::scalar::rules::{Binary, Real};
use crate::scalar::taylor::Taylor;

/// What each scalar type implements; the rest of `Scalar` is built on it. Being unnameable outside
/// the crate, it seals `Scalar`, and having no `self` methods, it stays out of users' way.
pub trait Primitive: Real {
    /// The value, as seen by user code, which may do anything with it.
    #[track_caller]
    fn read(a: Self) -> f64;

    /// The value, for a use that does not make the operations depend on it.
    #[inline(always)]
    fn peek(a: Self) -> f64 {
        Self::read(a)
    }

    /// Whether a relation holds, as seen by user code, which may branch on it.
    #[inline(always)]
    #[track_caller]
    fn holds(relation: Binary, a: Self, b: Self) -> bool {
        relation.value(Self::read(a), Self::read(b)) != 0.0
    }

    /// `a * b + c`, with the value rounded once.
    fn fused(a: Self, b: Self, c: Self) -> Self;

    /// The function of `arguments` that has this value and these derivatives.
    fn from_taylor(arguments: &[Self], taylor: &Taylor) -> Self;

    /// Whether a graph knows how `a` depends on the variables.
    #[inline(always)]
    fn is_traced(_a: Self) -> bool {
        false
    }

    /// `op(a, b)` for a constant `b`.
    #[inline(always)]
    fn constant_right(op: Binary, a: Self, b: f64) -> Self {
        Self::binary(op, a, Self::constant(b))
    }

    /// `op(a, b)` for a constant `a`.
    #[inline(always)]
    fn constant_left(op: Binary, a: f64, b: Self) -> Self {
        Self::binary(op, Self::constant(a), b)
    }
}

impl Primitive for f64 {
    #[inline(always)]
    fn read(a: Self) -> f64 {
        a
    }

    #[inline(always)]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn from_taylor(_: &[Self], taylor: &Taylor) -> Self {
        taylor.value
    }
}

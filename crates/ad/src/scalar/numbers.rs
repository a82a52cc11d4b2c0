//! The types beside `f64` that are a [`Scalar`](super::Scalar). Each engine implements the
//! arithmetic of its own.

use num_dual::{Dual64, HyperDual64};

use crate::evaluation::{Key, Tag};

/// A scalar of forward mode: a value with some of its derivatives.
#[derive(Clone, Copy)]
pub struct Forward<J> {
    pub(crate) jet: J,
    pub(crate) tag: Tag,
}

/// A value and its slopes along `N` directions.
#[derive(Clone, Copy)]
pub struct Lanes<const N: usize> {
    pub(crate) value: f64,
    pub(crate) slopes: [f64; N],
}

/// Carries one slope.
pub type Dual = Forward<Dual64>;
/// Carries two slopes and their mixed second derivative.
pub type HyperDual = Forward<HyperDual64>;
/// Carries `N` slopes.
pub type Wide<const N: usize> = Forward<Lanes<N>>;

/// A scalar of the reverse tape.
///
/// It holds its own derivative with respect to one place on the tape. So only an operation that
/// joins two different places is recorded. A product with a constant zero is a constant.
#[derive(Clone, Copy)]
pub struct Var {
    pub(crate) value: f64,
    /// The derivative of `value` with respect to the place `key`. Meaningless for a constant.
    pub(crate) scale: f64,
    pub(crate) key: Key,
}

/// A scalar that records every operation in a graph.
#[derive(Clone, Copy)]
pub struct Trace {
    pub(crate) value: f64,
    pub(crate) key: Key,
}

//! What matrix functions need of a scalar. Matrices are slices here, column by column.

use std::any::Any;
use std::borrow::Cow;

use talweg_linalg::product::{View, add_product};

use super::Primitive;

/// The matrix-level rules that each engine implements. Like [`Primitive`], it has no `self` methods.
pub trait Parts: Primitive + 'static {
    /// The highest order of the derivatives that can come from this type.
    const DERIVATIVE_ORDER: usize;

    /// Whether every operation becomes a node of a graph, which has no nodes for matrices.
    const BUILDS_GRAPH: bool = false;

    /// `a` with `value`, which is its own value rounded differently. A graph keeps its own.
    fn replace_value(a: Self, value: f64) -> Self;

    /// Writes A·B over the zeros in `out`. No size is zero.
    fn matrix_product(a: Entries<Self>, b: Entries<Self>, sizes: Sizes, out: &mut [Self]);

    /// tr(E²) for E = A₀⁻¹(A − A₀), where A₀ holds the values of A. Only its second derivatives are
    /// not zero. `None` if the type has no faster way to them than elimination.
    #[inline]
    fn trace_of_square(_a: Square<Self>, _inverse: &[f64]) -> Option<Self> {
        (Self::DERIVATIVE_ORDER < 2).then(|| Self::constant(0.0))
    }
}

/// The entries of a matrix that takes part in a computation on `S`.
#[derive(Clone, Copy)]
pub enum Entries<'a, S> {
    /// Plain numbers.
    Data(&'a [f64]),
    /// Numbers that may carry derivatives.
    Scalars(&'a [S]),
}

impl<'a, S: Parts> Entries<'a, S> {
    /// `T` is `f64` or `S`: no other scalar can be multiplied by an `S`.
    #[inline(always)]
    pub fn of<T: 'static>(entries: &'a [T]) -> Self {
        match cast(entries) {
            Some(data) => Self::Data(data),
            None => Self::Scalars(cast(entries).unwrap_or_default()),
        }
    }

    /// The values, without their derivatives.
    pub fn values(self) -> Cow<'a, [f64]> {
        match self {
            Self::Data(data) => Cow::Borrowed(data),
            Self::Scalars(scalars) => scalars.iter().map(|&entry| S::peek(entry)).collect(),
        }
    }

    /// Copies them into `out`.
    #[inline]
    pub fn write(self, out: &mut [S]) {
        match self {
            Self::Data(data) => {
                for (out, &value) in out.iter_mut().zip(data) {
                    *out = S::constant(value);
                }
            }
            Self::Scalars(scalars) => out.copy_from_slice(scalars),
        }
    }
}

/// `entries`, if `T` is `U`. `Any` cannot hold a borrowed slice, but it can hold a function of one.
#[inline(always)]
fn cast<T: 'static, U: 'static>(entries: &[T]) -> Option<&[U]> {
    let identity: fn(&[T]) -> &[T] = |entries| entries;
    let cast = (&identity as &dyn Any).downcast_ref::<fn(&[T]) -> &[U]>()?;
    Some(cast(entries))
}

/// The sizes of a product of `rows` × `inner` by `inner` × `columns`.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub rows: usize,
    pub inner: usize,
    pub columns: usize,
}

impl Sizes {
    /// `entries` as the left operand.
    pub fn left(self, entries: &[f64]) -> View<'_> {
        View::new(entries, self.rows, self.inner)
    }

    /// `entries` as the right operand.
    pub fn right(self, entries: &[f64]) -> View<'_> {
        View::new(entries, self.inner, self.columns)
    }

    /// out += A·B. Every engine takes its values from this call, so they agree to the last bit.
    pub fn add_product(self, out: &mut [f64], a: &[f64], b: &[f64]) {
        add_product(out, self.left(a), self.right(b));
    }
}

/// An n × n matrix.
#[derive(Clone, Copy)]
pub struct Square<'a, S> {
    pub entries: &'a [S],
    pub n: usize,
    /// Whether the lower triangle stands for both, and the entries above it mean nothing.
    pub is_symmetric: bool,
}

impl<S: Copy> Square<'_, S> {
    /// The entry in row `i` and column `j`.
    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> S {
        match self.is_symmetric && i < j {
            true => self.entries[j + i * self.n],
            false => self.entries[i + j * self.n],
        }
    }

    /// The first row that is stored in column `j`.
    #[inline(always)]
    pub fn first_row(&self, j: usize) -> usize {
        if self.is_symmetric { j } else { 0 }
    }

    /// `part` of each entry of both triangles.
    pub fn map<T>(&self, part: impl Fn(S) -> T) -> Vec<T> {
        let mut parts = Vec::with_capacity(self.entries.len());
        for j in 0..self.n {
            parts.extend((0..self.n).map(|i| part(self.at(i, j))));
        }
        parts
    }
}

impl Parts for f64 {
    const DERIVATIVE_ORDER: usize = 0;

    #[inline(always)]
    fn replace_value(_: Self, value: f64) -> Self {
        value
    }

    fn matrix_product(a: Entries<Self>, b: Entries<Self>, sizes: Sizes, out: &mut [Self]) {
        sizes.add_product(out, &a.values(), &b.values());
    }
}

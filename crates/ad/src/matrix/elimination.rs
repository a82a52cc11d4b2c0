//! The textbook algorithms in scalar operations, on matrices stored column by column. None of them
//! branches on a value, so a trace of them holds at every point.

use std::ops::{Div, Mul};

use crate::scalar::Scalar;
use crate::scalar::parts::Sizes;

/// Writes A·B.
#[inline]
pub fn multiply<A, B, S>(a: &[A], b: &[B], sizes: Sizes, out: &mut [S])
where
    A: Copy + Mul<B, Output = S>,
    B: Copy,
    S: Scalar,
{
    let Sizes { rows, inner, .. } = sizes;
    for j in 0..sizes.columns {
        let column = &b[j * inner..][..inner];
        for i in 0..rows {
            out[i + j * rows] = (0..inner).map(|k| a[i + k * rows] * column[k]).sum();
        }
    }
}

/// Overwrites the lower triangle of `a` with its Cholesky factor. If there is none, the last entry
/// becomes NaN.
#[inline]
pub fn factor_cholesky<S: Scalar>(a: &mut [S], n: usize) {
    for j in 0..n {
        let (done, rest) = a.split_at_mut(j * n);
        let column = &mut rest[j..n];
        for k in 0..j {
            let earlier = &done[k * n..][j..n];
            for (entry, &above) in column.iter_mut().zip(earlier) {
                *entry -= above * earlier[0];
            }
        }
        // Unlike √p, p/√p is NaN unless p is positive and finite.
        let root = column[0] / column[0].sqrt();
        column[0] = root;
        column[1..].iter_mut().for_each(|entry| *entry /= root);
    }
}

/// How Gaussian elimination orders the rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pivoting {
    /// The entry of greatest magnitude in its column becomes the pivot.
    Partial,
    /// The rows are in a stable order already.
    None,
}

/// Reduces [A B] to [U C] by row operations. Below its diagonal, U is unspecified. If A is singular
/// or not finite, the last entry of U becomes NaN.
#[inline]
pub fn eliminate<S: Scalar>(a: &mut [S], b: &mut [S], n: usize, pivoting: Pivoting) {
    for j in 0..n {
        for i in (j + 1..n).filter(|_| pivoting == Pivoting::Partial) {
            // `signum` is never zero, where `select` would count as a kink.
            let stays = (a[j + j * n].abs() - a[i + j * n].abs()).signum();
            for column in (a[j * n..].chunks_exact_mut(n)).chain(b.chunks_exact_mut(n)) {
                let (upper, lower) = (column[j], column[i]);
                (column[j], column[i]) = (stays.select(upper, lower), stays.select(lower, upper));
            }
        }
        let (current, later) = a[j * n..].split_at_mut(n);
        // p/p is NaN unless p is finite and not zero.
        let pivot = current[j];
        #[allow(clippy::eq_op)]
        let pivot = (pivot / pivot).select(pivot, f64::NAN);
        current[j] = pivot;
        let multipliers = &mut current[j + 1..];
        multipliers.iter_mut().for_each(|entry| *entry /= pivot);
        for column in later.chunks_exact_mut(n).chain(b.chunks_exact_mut(n)) {
            let above = column[j];
            for (entry, &multiplier) in column[j + 1..].iter_mut().zip(&*multipliers) {
                *entry -= multiplier * above;
            }
        }
    }
}

/// Σ ln |aᵢᵢ|.
#[inline]
pub fn ln_diagonal<S: Scalar>(a: &[S], n: usize) -> S {
    (0..n).map(|j| a[j + j * n].abs().ln()).sum()
}

/// Overwrites `x` with L⁻¹x, where `l(i, j)` is an entry of the lower triangle.
#[inline]
pub fn solve_lower<F, S>(l: impl Fn(usize, usize) -> F, x: &mut [S])
where
    S: Scalar + Mul<F, Output = S> + Div<F, Output = S>,
{
    for i in 0..x.len() {
        let mut rest = x[i];
        for (j, &solved) in x[..i].iter().enumerate() {
            rest -= solved * l(i, j);
        }
        x[i] = rest / l(i, i);
    }
}

/// Overwrites `x` with U⁻¹x, where `u(i, j)` is an entry of the upper triangle.
#[inline]
pub fn solve_upper<F, S>(u: impl Fn(usize, usize) -> F, x: &mut [S])
where
    S: Scalar + Mul<F, Output = S> + Div<F, Output = S>,
{
    for i in (0..x.len()).rev() {
        let mut rest = x[i];
        for (&solved, j) in x[i + 1..].iter().zip(i + 1..) {
            rest -= solved * u(i, j);
        }
        x[i] = rest / u(i, i);
    }
}

/// Overwrites each column of `x` with (LLᵀ)⁻¹x. n is not zero.
#[inline]
pub fn solve_cholesky<F: Copy, S>(l: &[F], x: &mut [S], n: usize)
where
    S: Scalar + Mul<F, Output = S> + Div<F, Output = S>,
{
    for column in x.chunks_exact_mut(n) {
        solve_lower(|i, j| l[i + j * n], column);
        solve_upper(|i, j| l[j + i * n], column);
    }
}

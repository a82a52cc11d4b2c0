//! Functions of a large matrix A, expanded about its values A₀ to the order that the scalar carries.
//! Only A₀ is factorised, and the values are those that `f64` computes.
//!
//! Solutions and factors come from the chord method, which is Newton's with the Jacobian held at A₀.
//! From the exact values, each step makes one more order of the derivatives exact.

use std::ops::{Add, Mul};

use talweg_linalg::Cholesky;

use super::elimination::{Pivoting, eliminate, factor_cholesky, ln_diagonal};
use super::factorisation::{Factorisation, Factors};
use super::storage::has_room;
use crate::scalar::Scalar;
use crate::scalar::parts::{Entries, Sizes, Square};

/// With fewer right-hand sides, scalar operations beat an inverse and matrix products.
const MANY_COLUMNS: usize = 8;

/// `a` less its value.
fn deviation<S: Scalar>(a: S) -> S {
    a - S::peek(a)
}

/// A·B, for A of n × n.
fn times<S: Scalar>(a: Entries<S>, b: Entries<S>, n: usize, columns: usize) -> Vec<S> {
    let sizes = Sizes {
        rows: n,
        inner: n,
        columns,
    };
    let mut out = vec![S::zero(); n * columns];
    S::matrix_product(a, b, sizes, &mut out);
    out
}

fn transpose<T: Copy>(a: &[T], n: usize) -> Vec<T> {
    (0..n * n).map(|k| a[k / n + k % n * n]).collect()
}

/// ln |det A| = ln |det A₀| + tr E − ½ tr E² + …, where E = A₀⁻¹(A − A₀).
pub fn ln_determinant<S: Scalar>(a: Square<S>, plain: &Factorisation) -> Option<S> {
    let (n, value) = (a.n, plain.ln_determinant());
    if const { S::DERIVATIVE_ORDER == 0 } {
        return Some(S::from(value));
    }
    has_room::<f64>(n * n).then_some(())?;
    let inverse = plain.inverse();
    let Some(square) = S::trace_of_square(a, inverse) else {
        return Some(deviation(eliminated_ln_determinant(a, plain)) + value);
    };
    let mut trace = S::zero();
    for j in 0..n {
        let column = &a.entries[j * n..][..n];
        if a.is_symmetric {
            let weights = &inverse[j * n..][..n];
            let below: S = (j + 1..n).map(|i| column[i] * weights[i]).sum();
            trace += column[j] * weights[j] + below * 2.0;
        } else {
            trace += (0..n).map(|i| column[i] * inverse[j + i * n]).sum::<S>();
        }
    }
    Some(deviation(trace) - square * 0.5 + value)
}

/// ln |det A| in O(n³) scalar operations, with the pivots of A₀.
fn eliminated_ln_determinant<S: Scalar>(a: Square<S>, plain: &Factorisation) -> S {
    let (n, mut work) = (a.n, a.entries.to_vec());
    let Factors::Lu(lu) = &plain.factors else {
        factor_cholesky(&mut work, n);
        return ln_diagonal(&work, n) * 2.0;
    };
    for (k, entry) in work.iter_mut().enumerate() {
        *entry = a.at(lu.rows()[k % n], k / n);
    }
    eliminate(&mut work, &mut [], n, Pivoting::None);
    ln_diagonal(&work, n)
}

/// Overwrites B with A⁻¹B, by steps X ← X + A₀⁻¹(B − AX). `entries` are those of A.
pub fn solve<S: Scalar>(entries: Entries<S>, plain: &Factorisation, b: &mut [S]) -> Option<()> {
    let n = plain.n;
    has_room::<S>(b.len() + if is_wide(b, n) { n * n } else { 0 }).then_some(())?;
    let value = match entries {
        Entries::Data(_) => S::peek,
        Entries::Scalars(_) => S::read,
    };
    let mut values: Vec<f64> = b.iter().map(|&entry| value(entry)).collect();
    plain.solve(&mut values);
    match entries {
        _ if const { S::DERIVATIVE_ORDER == 0 } => Entries::Data(&values).write(b),
        // The solution is linear in B, so a trace of this holds at every point.
        Entries::Data(_) => {
            apply_inverse(plain, b);
            for (x, value) in b.iter_mut().zip(values) {
                *x = S::replace_value(*x, value);
            }
        }
        Entries::Scalars(entries) => {
            let a = Square {
                entries,
                n,
                is_symmetric: matches!(plain.factors, Factors::Cholesky(_)),
            };
            let mut x = chord_step::<f64, S>(a, plain, b, &values);
            if const { S::DERIVATIVE_ORDER > 1 } {
                x = chord_step::<S, S>(a, plain, b, &x);
            }
            b.copy_from_slice(&x);
        }
    }
    Some(())
}

/// Whether to work on the right-hand sides `b` by matrix products.
fn is_wide<S: Scalar>(b: &[S], n: usize) -> bool {
    S::DERIVATIVE_ORDER > 0 && !S::BUILDS_GRAPH && b.len() >= MANY_COLUMNS * n
}

/// Overwrites B with A₀⁻¹B.
fn apply_inverse<S: Scalar>(plain: &Factorisation, b: &mut [S]) {
    let n = plain.n;
    if is_wide(b, n) {
        let inverse = Entries::Data(plain.inverse());
        let x = times(inverse, Entries::Scalars(b), n, b.len() / n);
        b.copy_from_slice(&x);
    } else {
        plain.substitute(b);
    }
}

/// X + A₀⁻¹(B − AX), with the values of X.
fn chord_step<X: Scalar, S>(a: Square<S>, plain: &Factorisation, b: &[S], x: &[X]) -> Vec<S>
where
    S: Scalar + Mul<X, Output = S> + Add<X, Output = S>,
{
    let mut step = match is_wide(b, a.n) {
        true => {
            let full = a.map(|entry| entry);
            times(Entries::Scalars(&full), Entries::of(x), a.n, x.len() / a.n)
        }
        false => times_few_columns(a, x),
    };
    for (step, &b) in step.iter_mut().zip(b) {
        *step = deviation(b - *step);
    }
    apply_inverse(plain, &mut step);
    for (step, &x) in step.iter_mut().zip(x) {
        *step = *step + x;
    }
    step
}

/// A·X in scalar operations, which visit each stored entry of A once a column.
fn times_few_columns<X: Copy, S: Scalar + Mul<X, Output = S>>(a: Square<S>, x: &[X]) -> Vec<S> {
    let (n, mut out) = (a.n, vec![S::zero(); x.len()]);
    for (out, x) in out.chunks_exact_mut(n).zip(x.chunks_exact(n)) {
        for (j, column) in a.entries.chunks_exact(n).enumerate() {
            for i in a.first_row(j)..n {
                out[i] += column[i] * x[j];
            }
            if a.is_symmetric {
                out[j] += (j + 1..n).map(|i| column[i] * x[i]).sum::<S>();
            }
        }
    }
    out
}

/// Writes the lower triangle of A's Cholesky factor, by steps L ← L + L₀Φ(L₀⁻¹(A − LLᵀ)L₀⁻ᵀ), where Φ
/// keeps the lower triangle and halves the diagonal.
pub fn write_factor<S: Scalar>(a: Square<S>, plain: &Cholesky, l: &mut [S]) -> Option<()> {
    let n = a.n;
    has_room::<S>(n * n).then_some(())?;
    let lower = || (0..n).flat_map(|j| j * n + j..(j + 1) * n);
    if const { S::BUILDS_GRAPH } {
        lower().for_each(|k| l[k] = a.entries[k]);
        factor_cholesky(l, n);
        return Some(());
    }
    let mut values = vec![0.0; n * n];
    lower().for_each(|k| values[k] = plain.lower()[k]);
    Entries::Data(&values).write(l);
    if const { S::DERIVATIVE_ORDER == 0 } {
        return Some(());
    }
    let inverse = plain.inverse_of_lower();
    let transposed = transpose(&inverse, n);
    for order in 1..=S::DERIVATIVE_ORDER {
        let mut m = a.map(|entry| entry);
        // At the first step LLᵀ is a constant.
        if const { S::DERIVATIVE_ORDER > 1 } && order > 1 {
            let square = times(
                Entries::Scalars(l),
                Entries::Scalars(&transpose(l, n)),
                n,
                n,
            );
            (m.iter_mut().zip(square)).for_each(|(m, square)| *m -= square);
        }
        m = times(Entries::Data(&inverse), Entries::Scalars(&m), n, n);
        m = times(Entries::Scalars(&m), Entries::Data(&transposed), n, n);
        for (j, column) in m.chunks_exact_mut(n).enumerate() {
            column[..j].fill(S::zero());
            column[j] *= 0.5;
        }
        m = times(Entries::Data(&values), Entries::Scalars(&m), n, n);
        lower().for_each(|k| l[k] = S::replace_value(l[k] + m[k], values[k]));
    }
    Some(())
}

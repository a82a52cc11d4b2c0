//! What follows a run under constraints, or on kinks: errors, profile intervals and sensitivities.
//!
//! Expected values are closed forms, or those of the same problem with its constraint substituted out.

mod fits;
mod likelihoods;
mod sensitivities;

use talweg::prelude::*;

const INF: f64 = f64::INFINITY;
/// The normal distribution's 97.5% point.
const Z: f64 = 1.959963984540054;

/// Every function of these tests, as one type, so that its derivatives are compiled once.
#[derive(Clone, Copy)]
enum Formula<'a> {
    /// Σ nⱼ ln pⱼ.
    Multinomial(&'a [f64]),
    /// ½ Σ (xⱼ − aⱼ)², over the first variables.
    Distance(&'a [f64]),
    /// ½ Σ (xⱼ − xⱼ₊₂)², for j = 0 and 1.
    DistanceToConstants,
    /// x₀x₁.
    Product,
    /// m ln b + Σ |yᵢ − μ|/b, of μ and b.
    Laplace(&'a [f64]),
    /// Σ |yᵢ − a − b·i/10|.
    Deviations(&'a [f64]),
}

impl Objective for Formula<'_> {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        match *self {
            Self::Multinomial(counts) => x.iter().zip(counts).map(|(p, &n)| p.ln() * n).sum(),
            Self::Distance(to) => x.iter().zip(to).map(|(&x, &a)| (x - a).powi(2) * 0.5).sum(),
            Self::DistanceToConstants => (0..2).map(|j| (x[j] - x[j + 2]).powi(2) * 0.5).sum(),
            Self::Product => x[0] * x[1],
            Self::Laplace(y) => y.iter().map(|&y| x[1].ln() + (x[0] - y).abs() / x[1]).sum(),
            Self::Deviations(y) => (y.iter().enumerate())
                .map(|(i, &y)| (x[0] + x[1] * (0.1 * i as f64) - y).abs())
                .sum(),
        }
    }
}

/// Every constraint, likewise.
#[derive(Clone, Copy)]
enum Rows<'a> {
    Linear(&'a [&'a [f64]]),
    /// x₀² + x₁², less x₄² if there is one.
    Circle,
    /// x₀x₁.
    Hyperbola,
    /// Σ |xⱼ|.
    Diamond,
}

impl Residuals for Rows<'_> {
    fn count(&self) -> usize {
        match self {
            Self::Linear(rows) => rows.len(),
            _ => 1,
        }
    }

    fn residuals<S: Scalar>(&self, x: &[S], c: &mut [S]) {
        match *self {
            Self::Linear(rows) => {
                for (c, row) in c.iter_mut().zip(rows) {
                    *c = x.iter().zip(*row).map(|(&x, &a)| x * a).sum();
                }
            }
            Self::Circle => {
                c[0] = x[0] * x[0] + x[1] * x[1] - x.get(4).map_or(S::zero(), |&r| r * r)
            }
            Self::Hyperbola => c[0] = x[0] * x[1],
            Self::Diamond => c[0] = x.iter().map(|x| x.abs()).sum(),
        }
    }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let agree =
        |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().clamp(1.0, f64::MAX);
    let is_right = found.len() == expected.len() && found.iter().zip(expected).all(agree);
    assert!(is_right, "found {found:?}, expected {expected:?}");
}

#[track_caller]
fn assert_ends(found: Result<(f64, f64), Error>, expected: [f64; 2]) {
    assert_near(&<[f64; 2]>::from(found.unwrap()), &expected, 1e-7);
}

#[track_caller]
fn assert_error<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

/// Where `excess` turns positive between `inside` and `outside`.
fn bisect(excess: impl Fn(f64) -> f64, mut inside: f64, mut outside: f64) -> f64 {
    for _ in 0..100 {
        let middle = 0.5 * (inside + outside);
        *(if excess(middle) > 0.0 {
            &mut outside
        } else {
            &mut inside
        }) = middle;
    }
    inside
}

//! What follows a run: errors, bands, profile intervals and sensitivities.
//!
//! The reference numbers are from statsmodels 0.15.0, lmfit 1.3.4, iminuit 2.33.0 and SciPy 1.17.1.

mod bands;
mod likelihoods;
mod profiles;
mod rows;
mod sensitivities;
mod statistics;

use talweg::prelude::*;

const INF: f64 = f64::INFINITY;
/// The normal distribution's 97.5% point.
const Z: f64 = 1.959963984540054;

/// A parabola, with noise that grows.
const T: [f64; 10] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
const Y: [f64; 10] = [1.2, 1.7, 3.4, 4.1, 6.9, 7.2, 11.8, 11.9, 17.6, 18.1];
const WEIGHTS: [f64; 10] = [4.0, 4.0, 2.0, 2.0, 1.0, 1.0, 0.5, 0.5, 0.25, 0.25];

/// A saturating curve that stops well short of its plateau.
const DOSES: [f64; 6] = [1.0, 2.0, 3.0, 5.0, 7.0, 10.0];
const RATES: [f64; 6] = [2.9, 6.4, 7.1, 11.2, 11.9, 15.1];

#[derive(Clone, Copy)]
enum Curve {
    Polynomial,
    Saturation,
    /// A line whose slope is the product of two parameters.
    Redundant,
}

impl Model for Curve {
    fn predict<S: Scalar>(&self, t: f64, p: &[S]) -> S {
        match self {
            Self::Polynomial => p.iter().rev().fold(S::zero(), |sum, &p| sum * t + p),
            Self::Saturation => p[0] * t / (p[1] + t),
            Self::Redundant => p[0] + p[1] * p[2] * t,
        }
    }
}

fn parabola() -> talweg::CurveFit<'static, Curve, f64> {
    curve_fit(Curve::Polynomial, &T, &Y, &[0.0; 3])
}

fn saturation() -> talweg::CurveFit<'static, Curve, f64> {
    curve_fit(Curve::Saturation, &DOSES, &RATES, &[20.0, 5.0])
}

/// Each entry must be within `share` of its expected value, so a zero must be exact.
#[track_caller]
fn assert_digits(found: &[f64], expected: &[f64], share: f64) {
    let agree = |(a, b): (&f64, &f64)| a == b || (a / b - 1.0).abs() <= share;
    let is_right = found.len() == expected.len() && found.iter().zip(expected).all(agree);
    assert!(is_right, "found {found:?}, expected {expected:?}");
}

#[track_caller]
fn assert_ends(found: Result<(f64, f64), Error>, expected: [f64; 2], share: f64) {
    assert_digits(&<[f64; 2]>::from(found.unwrap()), &expected, share);
}

#[track_caller]
fn assert_error<T>(result: Result<T, Error>, words: &str) {
    let message = result.err().map(|error| error.to_string());
    assert!(
        message.as_ref().is_some_and(|text| text.contains(words)),
        "{message:?}"
    );
}

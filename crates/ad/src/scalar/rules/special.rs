//! The special functions that `libm` lacks.

use std::f64::consts::{E, FRAC_1_SQRT_2, PI};

use libm::erfc;

/// 1/√(2π).
pub const NORMAL_PEAK: f64 = 0.398_942_280_401_432_7;

/// Φ(x).
pub fn normal_cdf(x: f64) -> f64 {
    0.5 * erfc(-FRAC_1_SQRT_2 * x)
}

/// Below this, Laplace's continued fraction has every digit within so many terms.
const LOWER_TAIL: (f64, u32) = (-4.0, 48);

/// ln Φ(x).
pub fn ln_normal_cdf(x: f64) -> f64 {
    match x {
        0.0.. => (-normal_cdf(-x)).ln_1p(),
        _ if x > LOWER_TAIL.0 => normal_cdf(x).ln(),
        _ => -0.5 * x * x - (inverse_mills(x) / NORMAL_PEAK).ln(),
    }
}

/// The inverse Mills ratio λ(x) = φ(x)/Φ(x).
pub fn inverse_mills(x: f64) -> f64 {
    match x > LOWER_TAIL.0 {
        true => NORMAL_PEAK * (-0.5 * x * x).exp() / normal_cdf(x),
        false => mills_excess(x) - x,
    }
}

/// x + λ(x). In the lower tail, where those cancel, it is 1/(t + 2/(t + 3/(t + …))) for t = −x.
pub fn mills_excess(x: f64) -> f64 {
    match x > LOWER_TAIL.0 {
        true => x + inverse_mills(x),
        false => (1..=LOWER_TAIL.1)
            .rev()
            .fold(0.0, |tail, k| f64::from(k) / (tail - x)),
    }
}

/// The Bernoulli numbers B₂, B₄, …, and the argument from which they give every digit.
const BERNOULLI: [f64; 7] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
];
const ASYMPTOTIC: f64 = 16.0;
/// The positive root of ψ in two parts, and the distance within which eight terms of Taylor's series serve.
const DIGAMMA_ROOT: [f64; 2] = [1.461_632_144_968_362_2, 9.549_995_429_965_697e-17];
const NEAR_ROOT: f64 = 1.0 / 64.0;

fn factorial(n: u8) -> f64 {
    (1..=n).map(f64::from).product()
}

/// ψ⁽ⁿ⁾(x), derivative n + 1 of ln Γ. It is NaN at the poles.
pub fn polygamma(n: u8, x: f64) -> f64 {
    let sign = if n.is_multiple_of(2) { 1.0 } else { -1.0 };
    if x <= 0.0 {
        return sign * polygamma(n, 1.0 - x) - cotangent(n, x);
    }
    let offset = (x - DIGAMMA_ROOT[0]) - DIGAMMA_ROOT[1];
    if n == 0 && offset.abs() < NEAR_ROOT {
        let term = |sum: f64, k: u8| (sum + polygamma(k, DIGAMMA_ROOT[0])) * offset / f64::from(k);
        return (1..=8).rev().fold(0.0, term);
    }
    // ψ⁽ⁿ⁾(x) = −(−1)ⁿ n! Σ 1/(x + k)ⁿ⁺¹, whose tail the Euler–Maclaurin formula sums.
    let (mut y, mut sum, order) = (x, 0.0, i32::from(n));
    while y < ASYMPTOTIC {
        (y, sum) = (y + 1.0, sum + y.recip().powi(order + 1));
    }
    let (inverse, n_real) = (y.recip(), f64::from(n));
    let integral = if n == 0 {
        -y.ln()
    } else {
        inverse.powi(order) / n_real
    };
    sum += 0.5 * inverse.powi(order + 1);
    let mut factor = 0.5 * (n_real + 1.0) * inverse.powi(order + 2);
    for (bernoulli, k) in BERNOULLI.into_iter().zip((2..).step_by(2).map(f64::from)) {
        sum += bernoulli * factor;
        factor *= (n_real + k) * (n_real + k + 1.0) / ((k + 1.0) * (k + 2.0)) * inverse * inverse;
    }
    -sign * factorial(n) * (sum + integral)
}

/// Derivative n of π cot πx, by Leibniz's rule on c′ = −π² − c².
fn cotangent(n: u8, x: f64) -> f64 {
    let fraction = x - x.round();
    match n.checked_sub(1) {
        _ if fraction == 0.0 => f64::NAN,
        None => PI / (PI * fraction).tan(),
        Some(m) => {
            let binomial = |k: u8| factorial(m) / (factorial(k) * factorial(m - k));
            let square: f64 = (0..=m)
                .map(|k| binomial(k) * cotangent(k, x) * cotangent(m - k, x))
                .sum();
            -f64::from(m == 0) * PI * PI - square
        }
    }
}

/// 1/e in two parts.
const INVERSE_E: [f64; 2] = [0.367_879_441_171_442_33, -1.242_875_367_278_836_3e-17];

/// The principal branch of Lambert's W. Rational approximations in √(x + 1/e), which crates offer, have
/// no relative accuracy near 0.
pub fn lambert_w(x: f64) -> f64 {
    /// W's series at its branch point, in p = √(2(ex + 1)). It has every digit for p below 0.01.
    const SERIES: [f64; 8] = [
        -1.0,
        1.0,
        -1.0 / 3.0,
        11.0 / 72.0,
        -43.0 / 540.0,
        769.0 / 17280.0,
        -221.0 / 8505.0,
        680_863.0 / 43_545_600.0,
    ];
    if x == 0.0 || x == f64::INFINITY {
        return x;
    }
    // The double nearest to −1/e lies just outside the domain.
    let excess = if x == -INVERSE_E[0] {
        0.0
    } else {
        (x + INVERSE_E[0]) + INVERSE_E[1]
    };
    let p = (2.0 * E * excess).sqrt();
    let guess = if x < -0.25 {
        SERIES.iter().rev().fold(0.0, |sum, term| sum * p + term)
    } else {
        // Winitzki (2003), to 2%.
        let log = x.ln_1p();
        log * (1.0 - log.ln_1p() / (2.0 + log))
    };
    // Newton's method on w + ln w = ln x, which cannot overflow.
    let steps = if p < 0.01 { 0 } else { 4 };
    (0..steps).fold(guess, |w, _| w / (1.0 + w) * (1.0 + (x / w).ln()))
}

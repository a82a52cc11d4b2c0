//! Elementary functions without branches or tables, which the compiler turns into SIMD code.
//!
//! The crates that offer these pick their instructions at compile time, so a default build would
//! get two lanes. No multiply-add is fused, so every processor gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};

/// Adding this rounds a small number to an integer, which lands in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 in two parts, the first short enough that its integer multiples are exact.
const LN_2: [f64; 2] = [0.6931471803691238, 1.9082149292705877e-10];
/// π/2 in three parts, the first two likewise.
const HALF_PI: [f64; 3] = [
    1.5707963267341256,
    6.077100506303966e-11,
    2.0222662487959506e-21,
];
/// Beyond this, three parts of π/2 are too few for [`sin`] and [`cos`].
pub(super) const LARGEST_ANGLE: f64 = 1e5;

/// The coefficients sign^k / (first + k·step)! of a Taylor series.
const fn taylor<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let mut coefficients = [0.0; N];
    let (mut k, mut order, mut factorial, mut signed) = (0, 0, 1.0, 1.0);
    while k < N {
        while order < first + k * step {
            order += 1;
            factorial *= order as f64;
        }
        coefficients[k] = signed / factorial;
        signed *= sign;
        k += 1;
    }
    coefficients
}

/// Horner's rule on the even and the odd powers apart, which halves the chain of dependencies.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (coefficients[N - 2], coefficients[N - 1]);
    let mut k = N - 2;
    while k > 0 {
        k -= 2;
        even = even * square + coefficients[k];
        odd = odd * square + coefficients[k + 1];
    }
    even + x * odd
}

#[inline(always)]
fn choose(condition: bool, if_true: f64, if_false: f64) -> f64 {
    if condition { if_true } else { if_false }
}

#[inline(always)]
fn round(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

/// 2ᵏ for an integer k in the normal range.
#[inline(always)]
fn power_of_two(k: f64) -> f64 {
    f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// Writes x = k·ln 2 + r and returns (k, eʳ − 1). NaN passes through the clamp.
#[inline(always)]
fn reduce_exponent(x: f64, lowest: f64) -> (f64, f64) {
    let x = choose(x > 710.0, 710.0, choose(x < lowest, lowest, x));
    let k = round(x * LOG2_E);
    let r = (x - k * LN_2[0]) - k * LN_2[1];
    (
        k,
        r + r * r * polynomial(r, const { taylor::<12>(2, 1, 1.0) }),
    )
}

#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let (k, excess) = reduce_exponent(x, -746.0);
    // Two factors reach overflow and the subnormals with one rounding.
    let half = round(0.5 * k);
    (1.0 + excess) * power_of_two(half) * power_of_two(k - half)
}

#[inline(always)]
pub(super) fn exp_m1(x: f64) -> f64 {
    let (k, excess) = reduce_exponent(x, -40.0);
    // 2ᵏ itself may overflow where the result does not.
    let half_scale = power_of_two(k - 1.0);
    let scaled = 2.0 * (half_scale * excess + (half_scale - 0.5));
    choose(x.abs() < 1e-17, x, scaled)
}

#[inline(always)]
pub(super) fn tanh(x: f64) -> f64 {
    let excess = exp_m1(-2.0 * x.abs());
    (excess / (excess + 2.0)).copysign(x)
}

#[inline(always)]
pub(super) fn cosh(x: f64) -> f64 {
    // Near overflow, eˣ/2 is finite where eˣ is not.
    let large = x.abs() > 700.0;
    let grown = exp(x.abs() * choose(large, 0.5, 1.0));
    let half = 0.5 * grown;
    choose(large, half * grown, half + 0.5 / grown)
}

#[inline(always)]
pub(super) fn sigmoid(x: f64) -> f64 {
    let small = exp(-x.abs());
    choose(x > 0.0, 1.0, small) / (1.0 + small)
}

#[inline(always)]
pub(super) fn softplus(x: f64) -> f64 {
    choose(x > 0.0, x, 0.0) + ln_1p(exp(-x.abs()))
}

/// ln x + `correction`, from x = 2ᵏ(1 + f) and ln(1 + f) = 2 atanh(f / (2 + f)).
#[inline(always)]
fn corrected_ln(x: f64, correction: f64) -> f64 {
    const SERIES: [f64; 10] = {
        let (mut series, mut k) = ([0.0; 10], 0);
        while k < 10 {
            series[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        series
    };
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();

    let subnormal = x < f64::MIN_POSITIVE;
    let normal = choose(subnormal, x * (1u64 << 54) as f64, x);
    let bits = normal.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    let biased = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - ROUNDER;
    let k = biased - choose(subnormal, 1023.0 + 54.0, 1023.0);
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + LOWEST) - 1.0;

    let s = f / (2.0 + f);
    let half_square = 0.5 * f * f;
    let tail = s * (half_square + s * s * polynomial(s * s, SERIES));
    let result = k * LN_2[0] + (f - (half_square - (tail + (k * LN_2[1] + correction))));

    let outside = choose(x == 0.0, f64::NEG_INFINITY, choose(x < 0.0, f64::NAN, x));
    choose((x > 0.0) & (x < f64::INFINITY), result, outside)
}

#[inline(always)]
pub(super) fn ln(x: f64) -> f64 {
    corrected_ln(x, 0.0)
}

#[inline(always)]
pub(super) fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let lost = x - (sum - 1.0);
    choose(x.abs() < 1e-17, x, corrected_ln(sum, lost / sum))
}

/// sin(x + `quarter_turns`·π/2).
#[inline(always)]
fn turned_sine(x: f64, quarter_turns: u64) -> f64 {
    let shifted = x * FRAC_2_PI + ROUNDER;
    let (k, quadrant) = (
        shifted - ROUNDER,
        shifted.to_bits().wrapping_add(quarter_turns),
    );
    let (head, middle) = (x - k * HALF_PI[0], k * HALF_PI[1]);
    let rough = head - middle;
    let rest = ((head - rough) - middle) - k * HALF_PI[2];
    let r = rough + rest;
    let low = (rough - r) + rest;

    let z = r * r;
    let sine = r + (low - r * z * polynomial(z, const { taylor::<8>(3, 2, -1.0) }));
    let cosine_tail = z * z * polynomial(z, const { taylor::<8>(4, 2, -1.0) }) - r * low;
    let cosine = 1.0 - (0.5 * z - cosine_tail);
    let magnitude = choose(quadrant & 1 == 0, sine, cosine);
    f64::from_bits(magnitude.to_bits() ^ ((quadrant & 2) << 62))
}

/// Valid up to [`LARGEST_ANGLE`].
#[inline(always)]
pub(super) fn sin(x: f64) -> f64 {
    choose(x == 0.0, x, turned_sine(x, 0))
}

/// Valid up to [`LARGEST_ANGLE`].
#[inline(always)]
pub(super) fn cos(x: f64) -> f64 {
    turned_sine(x, 1)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;
    use crate::scalar::rules::Unary::{Sigmoid, Softplus};

    fn arguments() -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = [
            0.0, 5e-324, 1e-310, 1.0, 709.78, 709.79, 745.1, 745.2, 800.0,
        ];
        let mut values = edges.to_vec();
        values.extend([f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN]);
        values.extend((1..60_000).map(|k| k as f64 * FRAC_PI_2));
        for _ in 0..20_000 {
            values.push(f64::from_bits(random.u64(..)));
            values.push(1.0 + (random.f64() - 0.5) * 0.5f64.powi(random.i32(0..50)));
            values.extend([1.0, 4.0, 750.0, LARGEST_ANGLE].map(|range| range * random.f64()));
        }
        values.iter().flat_map(|&x| [x, -x]).collect()
    }

    #[test]
    fn functions_match_the_standard_library_to_the_last_digit() {
        type Function = fn(f64) -> f64;
        let cases: [(&str, Function, Function, f64, u64); 10] = [
            ("exp", exp, f64::exp, f64::INFINITY, 1),
            ("ln", ln, f64::ln, f64::INFINITY, 1),
            ("ln_1p", ln_1p, f64::ln_1p, f64::INFINITY, 1),
            ("sin", sin, f64::sin, LARGEST_ANGLE, 1),
            ("cos", cos, f64::cos, LARGEST_ANGLE, 1),
            ("exp_m1", exp_m1, f64::exp_m1, f64::INFINITY, 2),
            ("tanh", tanh, f64::tanh, f64::INFINITY, 4),
            ("cosh", cosh, f64::cosh, f64::INFINITY, 3),
            ("sigmoid", sigmoid, |x| Sigmoid.value(x), f64::INFINITY, 3),
            (
                "softplus",
                softplus,
                |x| Softplus.value(x),
                f64::INFINITY,
                3,
            ),
        ];
        let arguments = arguments();
        for (name, ours, reference, range, ulps) in cases {
            for &x in arguments.iter().filter(|x| x.abs() <= range || x.is_nan()) {
                let (found, expected) = (ours(x), reference(x));
                let close = found.to_bits().abs_diff(expected.to_bits()) <= ulps
                    && found.is_finite() == expected.is_finite();
                assert!(
                    close || (found.is_nan() && expected.is_nan()),
                    "{name}({x:e}) is {found:e}, not {expected:e}"
                );
            }
        }
    }
}

//! Critical values of Student's t and of the normal distribution.
//!
//! The normal uses libm's erf. libm has no Student's t, and for whole degrees of freedom that is an exact
//! finite sum, which does not justify a statistics crate in every user's build.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2};

use talweg_ad::Scalar;

/// Beyond this many degrees of freedom, the expansion about the normal is right to 12 digits.
const MANY: usize = 1000;

/// The t with P(|T| ≤ t) = `level`. Without `degrees_of_freedom`, T is normal.
pub(crate) fn critical_value(level: f64, degrees_of_freedom: Option<usize>) -> f64 {
    let normal = || bisect(level, 9.0, |z| Scalar::erf(z * FRAC_1_SQRT_2));
    match degrees_of_freedom {
        None => normal(),
        Some(nu @ ..=MANY) => {
            (nu as f64).sqrt() * bisect(level, FRAC_PI_2, |angle| t_probability(angle, nu)).tan()
        }
        Some(nu) => expand_about_normal(normal(), nu as f64),
    }
}

/// Where the increasing function `probability` reaches `level`, between 0 and `high`.
fn bisect(level: f64, mut high: f64, probability: impl Fn(f64) -> f64) -> f64 {
    let mut low = 0.0;
    for _ in 0..80 {
        let middle = f64::midpoint(low, high);
        *(if probability(middle) < level {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}

/// P(|T| ≤ √ν·tan θ), a finite sum of powers of cos θ.
fn t_probability(angle: f64, nu: usize) -> f64 {
    let (sine, cosine) = angle.sin_cos();
    let is_odd = nu % 2 == 1;
    let (mut sum, mut term) = (0.0, if is_odd { cosine } else { 1.0 });
    for power in (nu % 2..nu.saturating_sub(1)).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd {
        FRAC_2_PI * (angle + sine * sum)
    } else {
        sine * sum
    }
}

/// The Cornish–Fisher expansion in 1/ν.
fn expand_about_normal(z: f64, nu: f64) -> f64 {
    let s = z * z;
    let terms = [
        1.0,
        (s + 1.0) / 4.0,
        ((5.0 * s + 16.0) * s + 3.0) / 96.0,
        (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
        ((((79.0 * s + 776.0) * s + 1482.0) * s - 1920.0) * s - 945.0) / 92160.0,
    ];
    z * terms.iter().rev().fold(0.0, |sum, term| sum / nu + term)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_match_published_tables() {
        let table = [
            (0.95, Some(1), 12.706_204_736),
            (0.95, Some(2), 4.302_652_730),
            (0.99, Some(5), 4.032_142_984),
            (0.90, Some(10), 1.812_461_123),
            (0.95, Some(1000), 1.962_339_081),
            (0.95, None, 1.959_963_985),
            (0.999, None, 3.290_526_731),
        ];
        for (level, nu, expected) in table {
            assert!(
                (critical_value(level, nu) - expected).abs() < 1e-8,
                "{level} {nu:?}"
            );
        }
    }

    #[test]
    fn the_expansion_meets_the_exact_sum() {
        let expanded = expand_about_normal(critical_value(0.999, None), MANY as f64);
        assert!((expanded - critical_value(0.999, Some(MANY))).abs() < 1e-10);
    }
}

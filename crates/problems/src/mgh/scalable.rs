//! Problems that are defined for many sizes.

use talweg_ad::Scalar;

use super::small::fill;

/// The square root of the weight 10⁻⁵ in the two penalty problems.
const PENALTY_WEIGHT: f64 = 0.003_162_277_660_168_379_4;

/// Σ j·xⱼ, with j counted from `first`.
fn ramp<S: Scalar>(x: impl Iterator<Item = S>, first: usize) -> S {
    x.zip(first..).map(|(x, j)| j as f64 * x).sum()
}

/// The variables on either side of `x[i]`, which are 0 beyond the ends.
fn neighbours<S: Scalar>(x: &[S], i: usize) -> (S, S) {
    let at = |j: usize| x.get(j).copied().unwrap_or(S::from(0.0));
    (at(i.wrapping_sub(1)), at(i + 1))
}

pub fn watson<S: Scalar>(x: &[S], r: &mut [S]) {
    fill(&mut r[..29], |i| {
        let t = i / 29.0;
        let (mut value, mut slope) = (S::from(0.0), S::from(0.0));
        for &coefficient in x.iter().rev() {
            slope = slope * t + value;
            value = value * t + coefficient;
        }
        slope - value.powi(2) - 1.0
    });
    r[29] = x[0];
    r[30] = x[1] - x[0].powi(2) - 1.0;
}

pub fn rosenbrock<S: Scalar>(x: &[S], r: &mut [S]) {
    for (x, r) in x.chunks_exact(2).zip(r.chunks_exact_mut(2)) {
        r[0] = 10.0 * (x[1] - x[0].powi(2));
        r[1] = 1.0 - x[0];
    }
}

pub fn powell_singular<S: Scalar>(x: &[S], r: &mut [S]) {
    for (x, r) in x.chunks_exact(4).zip(r.chunks_exact_mut(4)) {
        r[0] = x[0] + 10.0 * x[1];
        r[1] = f64::sqrt(5.0) * (x[2] - x[3]);
        r[2] = (x[1] - 2.0 * x[2]).powi(2);
        r[3] = f64::sqrt(10.0) * (x[0] - x[3]).powi(2);
    }
}

pub fn penalty_1<S: Scalar>(x: &[S], r: &mut [S]) {
    for (r, &x) in r.iter_mut().zip(x) {
        *r = PENALTY_WEIGHT * (x - 1.0);
    }
    r[x.len()] = x.iter().map(|&x| x * x).sum::<S>() - 0.25;
}

pub fn penalty_2<S: Scalar>(x: &[S], r: &mut [S]) {
    let n = x.len();
    r[0] = x[0] - 0.2;
    let mut previous = (x[0] / 10.0).exp();
    for i in 1..n {
        let current = (x[i] / 10.0).exp();
        let target = f64::exp((i + 1) as f64 / 10.0) + f64::exp(i as f64 / 10.0);
        r[i] = PENALTY_WEIGHT * (current + previous - target);
        r[n + i - 1] = PENALTY_WEIGHT * (current - f64::exp(-0.1));
        previous = current;
    }
    r[2 * n - 1] = ramp(x.iter().rev().map(|&x| x * x), 1) - 1.0;
}

pub fn variably_dimensioned<S: Scalar>(x: &[S], r: &mut [S]) {
    let n = x.len();
    for (r, &x) in r.iter_mut().zip(x) {
        *r = x - 1.0;
    }
    r[n] = ramp(r[..n].iter().copied(), 1);
    r[n + 1] = r[n].powi(2);
}

pub fn trigonometric<S: Scalar>(x: &[S], r: &mut [S]) {
    let shared = x.len() as f64 - x.iter().map(|&x| x.cos()).sum::<S>();
    for (i, (r, &x)) in r.iter_mut().zip(x).enumerate() {
        *r = shared + (i + 1) as f64 * (1.0 - x.cos()) - x.sin();
    }
}

pub fn brown_almost_linear<S: Scalar>(x: &[S], r: &mut [S]) {
    let n = x.len();
    let shared = x.iter().copied().sum::<S>() - (n + 1) as f64;
    for (r, &x) in r.iter_mut().zip(&x[..n - 1]) {
        *r = x + shared;
    }
    r[n - 1] = x.iter().copied().product::<S>() - 1.0;
}

pub fn boundary_value<S: Scalar>(x: &[S], r: &mut [S]) {
    let h = 1.0 / (x.len() + 1) as f64;
    for (i, r) in r.iter_mut().enumerate() {
        let (left, right) = neighbours(x, i);
        let t = (i + 1) as f64 * h;
        *r = 2.0 * x[i] - left - right + h * h / 2.0 * (x[i] + t + 1.0).powi(3);
    }
}

/// The kernel separates, so two running sums give every residual in O(n).
pub fn integral_equation<S: Scalar>(x: &[S], r: &mut [S]) {
    let h = 1.0 / (x.len() + 1) as f64;
    let node = |i: usize| (i + 1) as f64 * h;
    let cube = |i: usize| (x[i] + node(i) + 1.0).powi(3);
    let mut below = S::from(0.0);
    for (i, r) in r.iter_mut().enumerate() {
        below += node(i) * cube(i);
        *r = (1.0 - node(i)) * below;
    }
    let mut above = S::from(0.0);
    for (i, r) in r.iter_mut().enumerate().rev() {
        *r = x[i] + h / 2.0 * (*r + node(i) * above);
        above += (1.0 - node(i)) * cube(i);
    }
}

pub fn broyden_tridiagonal<S: Scalar>(x: &[S], r: &mut [S]) {
    for (i, r) in r.iter_mut().enumerate() {
        let (left, right) = neighbours(x, i);
        *r = (3.0 - 2.0 * x[i]) * x[i] - left - 2.0 * right + 1.0;
    }
}

pub fn broyden_banded<S: Scalar>(x: &[S], r: &mut [S]) {
    for (i, r) in r.iter_mut().enumerate() {
        let band = (i.saturating_sub(5)..x.len().min(i + 2)).filter(|&j| j != i);
        let coupling: S = band.map(|j| x[j] * (1.0 + x[j])).sum();
        *r = x[i] * (2.0 + 5.0 * x[i].powi(2)) + 1.0 - coupling;
    }
}

pub fn linear_full_rank<S: Scalar>(x: &[S], r: &mut [S]) {
    r.fill(-2.0 / r.len() as f64 * x.iter().copied().sum::<S>() - 1.0);
    for (r, &x) in r.iter_mut().zip(x) {
        *r += x;
    }
}

pub fn linear_rank_1<S: Scalar>(x: &[S], r: &mut [S]) {
    let shared = ramp(x.iter().copied(), 1);
    fill(r, |i| i * shared - 1.0);
}

pub fn linear_rank_1_with_zeros<S: Scalar>(x: &[S], r: &mut [S]) {
    let shared = ramp(x[1..x.len() - 1].iter().copied(), 2);
    let last = r.len() - 1;
    r.fill(S::from(-1.0));
    fill(&mut r[1..last], |i| i * shared - 1.0);
}

pub fn chebyquad<S: Scalar>(x: &[S], r: &mut [S]) {
    r.fill(S::from(0.0));
    for &x in x {
        let z = 2.0 * x - 1.0;
        let (mut previous, mut current) = (S::from(1.0), z);
        for r in r.iter_mut() {
            *r += current;
            (previous, current) = (current, 2.0 * z * current - previous);
        }
    }
    for (r, i) in r.iter_mut().zip(1_usize..) {
        *r /= x.len() as f64;
        if i.is_multiple_of(2) {
            *r += 1.0 / (i * i - 1) as f64;
        }
    }
}

//! Problems of a fixed size that are given by a formula alone.

use std::f64::consts::TAU;

use talweg_ad::Scalar;

/// Sets each residual from its number i, counted from 1.
pub fn fill<S>(r: &mut [S], mut residual: impl FnMut(f64) -> S) {
    for (i, r) in r.iter_mut().enumerate() {
        *r = residual((i + 1) as f64);
    }
}

pub fn freudenstein_roth<S: Scalar>(x: &[S], r: &mut [S]) {
    r[0] = x[0] - 13.0 + ((5.0 - x[1]) * x[1] - 2.0) * x[1];
    r[1] = x[0] - 29.0 + ((x[1] + 1.0) * x[1] - 14.0) * x[1];
}

pub fn powell_badly_scaled<S: Scalar>(x: &[S], r: &mut [S]) {
    r[0] = 1e4 * x[0] * x[1] - 1.0;
    r[1] = (-x[0]).exp() + (-x[1]).exp() - 1.0001;
}

pub fn brown_badly_scaled<S: Scalar>(x: &[S], r: &mut [S]) {
    r[0] = x[0] - 1e6;
    r[1] = x[1] - 2e-6;
    r[2] = x[0] * x[1] - 2.0;
}

pub fn beale<S: Scalar>(x: &[S], r: &mut [S]) {
    for ((r, y), i) in r.iter_mut().zip([1.5, 2.25, 2.625]).zip(1..) {
        *r = y - x[0] * (1.0 - x[1].powi(i));
    }
}

pub fn jennrich_sampson<S: Scalar>(x: &[S], r: &mut [S]) {
    fill(r, |i| 2.0 + 2.0 * i - (i * x[0]).exp() - (i * x[1]).exp());
}

pub fn helical_valley<S: Scalar>(x: &[S], r: &mut [S]) {
    // Not atan2: this angle jumps across x₁ = 0, x₂ < 0.
    let turns = if x[0] > 0.0 {
        (x[1] / x[0]).atan() / TAU
    } else if x[0] < 0.0 {
        (x[1] / x[0]).atan() / TAU + 0.5
    } else if x[1] == 0.0 {
        S::from(0.0)
    } else {
        0.25_f64.copysign(x[1].value()) - (x[0] / x[1]).atan() / TAU
    };
    r[0] = 10.0 * (x[2] - 10.0 * turns);
    r[1] = 10.0 * (x[0].hypot(x[1]) - 1.0);
    r[2] = x[2];
}

pub fn gulf<S: Scalar>(x: &[S], r: &mut [S]) {
    fill(r, |i| {
        let t = i / 100.0;
        let y = 25.0 + f64::powf(-50.0 * f64::ln(t), 2.0 / 3.0);
        (-(y - x[1]).abs().pow(x[2]) / x[0]).exp() - t
    });
}

pub fn box_3d<S: Scalar>(x: &[S], r: &mut [S]) {
    fill(r, |i| {
        let t = i / 10.0;
        (-t * x[0]).exp() - (-t * x[1]).exp() - x[2] * (f64::exp(-t) - f64::exp(-10.0 * t))
    });
}

pub fn wood<S: Scalar>(x: &[S], r: &mut [S]) {
    r[0] = 10.0 * (x[1] - x[0].powi(2));
    r[1] = 1.0 - x[0];
    r[2] = f64::sqrt(90.0) * (x[3] - x[2].powi(2));
    r[3] = 1.0 - x[2];
    r[4] = f64::sqrt(10.0) * (x[1] + x[3] - 2.0);
    r[5] = (x[1] - x[3]) / f64::sqrt(10.0);
}

pub fn brown_dennis<S: Scalar>(x: &[S], r: &mut [S]) {
    fill(r, |i| {
        let t = i / 5.0;
        (x[0] + t * x[1] - f64::exp(t)).powi(2) + (x[2] + x[3] * f64::sin(t) - f64::cos(t)).powi(2)
    });
}

pub fn biggs_exp6<S: Scalar>(x: &[S], r: &mut [S]) {
    fill(r, |i| {
        let t = i / 10.0;
        let y = f64::exp(-t) - 5.0 * f64::exp(-10.0 * t) + 3.0 * f64::exp(-4.0 * t);
        x[2] * (-t * x[0]).exp() - x[3] * (-t * x[1]).exp() + x[5] * (-t * x[4]).exp() - y
    });
}

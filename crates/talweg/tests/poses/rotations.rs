use std::f64::consts::{PI, TAU};

use talweg::Jacobians;
use talweg::nalgebra::{UnitQuaternion, Vector3};
use talweg::prelude::*;
use talweg::rotation::{Quaternion, wrap_angle};

use crate::support::{EXACT_MODES, assert_at, assert_close, assert_residuals_like};

const POINT: [f64; 3] = [0.3, -1.1, 0.7];

/// The identity, both sides of where the series end, and nearly a half turn.
const ANGLES: [f64; 12] = [
    0.0, 1e-200, 1e-12, 1e-6, 1e-3, 0.0999, 0.09992, 0.099_999, 0.100_001, 0.5, 2.0, 3.139,
];

fn exp<S: Scalar>(w: &[S]) -> Quaternion<S> {
    Quaternion::from_rotation_vector([w[0], w[1], w[2]])
}

/// Points of 20 rotation vectors, each of which passes through every angle.
fn vectors() -> Vec<Vec<f64>> {
    let mut rng = fastrand::Rng::with_seed(18);
    let mut vector = |angle: f64| {
        let axis = Vector3::from_fn(|_, _| rng.f64() - 0.5).normalize();
        <[f64; 3]>::from(angle * axis)
    };
    // The first is all zeros, where the plan is made.
    let angle = |point: usize, k: usize| ANGLES[(point + k * point.min(1)) % ANGLES.len()];
    let point = |point| Vec::from_iter((0..20).flat_map(|k| vector(angle(point, k))));
    (0..=ANGLES.len()).map(point).collect()
}

/// exp([w]ₓ)·p as its power series, which is a polynomial.
fn by_series<S: Scalar>(w: &[S]) -> [S; 3] {
    let (w, mut term) = (
        Vector3::from_row_slice(w),
        Vector3::from(POINT).map(S::from),
    );
    let mut sum = term;
    for k in 1..36 {
        term = w.cross(&term) / S::from(f64::from(k));
        sum += term;
    }
    sum.into()
}

fn each<S: Scalar>(x: &[S], out: &mut [S], f: impl Fn(&[S]) -> [S; 3]) {
    for (w, out) in x.chunks(3).zip(out.chunks_mut(3)) {
        out.copy_from_slice(&f(w));
    }
}

#[test]
fn a_rotation_is_the_exponential_of_a_cross_product() {
    let rotated = residuals!(60, |x, r| each(x, r, |w| exp(w).rotate(POINT)));
    assert_residuals_like(
        rotated,
        residuals!(60, |x, r| each(x, r, by_series)),
        &vectors(),
    );
}

#[test]
fn second_derivatives_keep_their_digits_at_every_angle() {
    let (found, expected) = (
        objective!(|w| exp(w).rotate(POINT)[0]),
        objective!(|w| by_series(w)[0]),
    );
    let round_trip = objective!(|w| exp(w).rotation_vector()[0]);
    for w in vectors()[1].chunks(3) {
        let (found, expected) = (hessian(found, w).unwrap(), hessian(expected, w).unwrap());
        assert_close("Hessian", found.as_slice(), expected.as_slice(), 2e-14);
        assert!(hessian(round_trip, w).unwrap().amax() < 2e-14, "{w:?}");
    }
}

#[test]
fn derivatives_at_the_identity_are_those_of_the_closed_form() {
    // R·p = p + w × p + ½ w × (w × p) + …, whose first entry is
    // p₀ + w₁p₂ − w₂p₁ + ½(w₀w₁p₁ + w₀w₂p₂ − (w₁² + w₂²)p₀).
    let [a, b, c] = POINT;
    let curvatures = vec![0.0, b / 2.0, c / 2.0, b / 2.0, -a, 0.0, c / 2.0, 0.0, -a];
    let cases = [(vec![0.0; 3], (a, vec![0.0, c, -b], curvatures))];
    assert_at(objective!(|w| exp(w).rotate(POINT)[0]), &cases);
}

#[test]
fn the_logarithm_undoes_the_exponential_at_any_sign_and_length() {
    fn round_trip<S: Scalar>(w: &[S], length: f64) -> [S; 3] {
        let q = exp(w);
        let [w, x, y, z] = [q.w, q.x, q.y, q.z].map(|v| length * v);
        Quaternion { w, x, y, z }.rotation_vector()
    }
    // Squared, so that there are second derivatives to compare with.
    let same = residuals!(60, |x, r| each(x, r, |w| [0, 1, 2]
        .map(|k| w[k] + w[k] * w[k])));
    for length in [1.0, -1.0, 1e-5, -40.0] {
        let there_and_back = residuals!(60, |x, r| each(x, r, |w| round_trip(w, length)
            .map(|v| v + v * v)));
        assert_residuals_like(there_and_back, same, &vectors());
    }
    let long = exp(&[0.0, 5.0, 0.0]).rotation_vector();
    assert_close("the short way", &long, &[0.0, 5.0 - TAU, 0.0], 1e-15);
}

#[test]
fn a_half_turn_has_a_slope_and_zero_is_no_rotation() {
    // The angle is 2·atan2(x, w).
    let angle = objective!(|q| Quaternion {
        w: q[0],
        x: q[1],
        y: q[2],
        z: q[3]
    }
    .rotation_vector()[0]);
    assert_eq!(angle.eval(&[0.0, 1.0, 0.0, 0.0]), PI);
    assert_close(
        "slope",
        &gradient(angle, &[0.0, 1.0, 0.0, 0.0]).unwrap(),
        &[-2.0, 0.0, 0.0, 0.0],
        1e-15,
    );
    assert!(angle.eval(&[0.0; 4]).is_nan());
    assert!(exp(&[f64::NAN, 0.0, 0.0]).w.is_nan());
}

#[test]
fn products_agree_with_nalgebra() {
    let theirs = |w: &[f64]| UnitQuaternion::from_scaled_axis(Vector3::from_row_slice(w));
    for pair in vectors()[2].windows(6).step_by(3) {
        let (a, b) = pair.split_at(3);
        let (found, expected) = (
            exp(a).conjugate() * exp(b).cast(),
            theirs(a).inverse() * theirs(b),
        );
        let [w, x, y, z] = [found.w, found.x, found.y, found.z].map(|v| 3.0 * v);
        let Quaternion { w, x, y, z } = Quaternion { w, x, y, z }.normalize();
        assert_close("product", &[x, y, z, w], expected.coords.as_slice(), 1e-15);
        assert_close(
            "point",
            &found.rotate(POINT),
            (expected * Vector3::from(POINT)).as_slice(),
            1e-14,
        );
    }
}

#[test]
fn wrapped_angles_keep_their_slope_and_the_plan() {
    use talweg::DifferentiableResiduals;
    let wrapped = residuals!(40, |x, r| r
        .iter_mut()
        .zip(x)
        .for_each(|(r, &x)| *r = wrap_angle(x)));
    let inside = Vec::from_iter((0..40).map(|i| f64::from(i) * 0.16 - 3.12));
    let outside = Vec::from_iter(
        inside
            .iter()
            .zip(-20..)
            .map(|(x, turns)| x + TAU * f64::from(turns)),
    );
    for mode in EXACT_MODES {
        let mut f = Jacobians::with_mode(wrapped, &inside, mode).unwrap();
        let (mut values, mut slopes) = (vec![0.0; 40], talweg::nalgebra::DMatrix::zeros(40, 40));
        for x in [&inside, &outside] {
            f.jacobian(x, &mut values, &mut slopes).unwrap();
            assert_close("angle", &values, &inside, 1e-14);
            assert!(slopes.is_identity(0.0) && f.mode().mode == mode);
        }
    }
}

#[test]
fn a_fit_finds_a_rotation_from_the_identity() {
    let (truth, points) = ([1.0, -2.0, 0.5], [POINT, [1.0, 0.0, 0.0]]);
    let turn = UnitQuaternion::from_scaled_axis(Vector3::from(truth));
    let seen = points.map(|p| turn * Vector3::from(p));
    let misfits = residuals!(6, |w, r| {
        for (k, r) in r.iter_mut().enumerate() {
            *r = exp(w).rotate(points[k / 3])[k % 3] - seen[k / 3][k % 3];
        }
    });
    let fit = least_squares(misfits, &[0.0; 3]).run().unwrap();
    assert!(fit.converged(), "{fit}");
    assert_close("vector", &exp(&fit.x).rotation_vector(), &truth, 1e-13);
}

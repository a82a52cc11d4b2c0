//! The spellings that the manual gives for constants, vectors and complex numbers.

use talweg::complex::Complex;
use talweg::matrix;
use talweg::nalgebra::*;
use talweg::prelude::*;
// Both globs have a `Scalar`, and a name that is imported by itself wins.
use talweg::Scalar;

use crate::support::*;

#[test]
fn vectors_meet_data() {
    fn misfit<S: Scalar>(x: &[S]) -> S {
        let (design, y) = (Matrix2::new(1.0, 2.0, 3.0, 4.0), Vector2::new(1.0, -1.0));
        let v = Vector2::from_row_slice(x) * S::from(0.5);
        let r = matrix::product(&design, &v) - y.map(S::from);
        r.dot(&r) + r.dot(&r).sqrt()
    }
    let closed_form = objective!(|x| {
        let norm = (0.5 * x[0] + x[1] - 1.0).hypot(1.5 * x[0] + 2.0 * x[1] + 1.0);
        norm * norm + norm
    });
    assert_like(objective!(misfit), closed_form, &points(2));
}

#[test]
fn infinity_and_nan_are_constants() {
    fn spread<S: Scalar>(x: &[S]) -> S {
        let least = x.iter().fold(S::INFINITY, |a, &b| a.min(b));
        let most = x.iter().fold(S::NEG_INFINITY, |a, &b| a.max(b));
        least.select(most / least, S::NAN)
    }
    let closed_form = objective!(|x| (x[0] / x[1]).max(x[1] / x[0]));
    assert!(assert_like(objective!(spread), closed_form, &points(2)));
    assert!(spread(&[-1.0]).is_nan());
}

#[test]
fn log_sum_exp_takes_an_iterator() {
    let f = objective!(for<S> |x| {
        let inner = |k: i32| S::log_sum_exp_iter(x.iter().map(|x| x.powi(k) + 1000.0));
        S::log_sum_exp_iter((1..3).map(inner))
    });
    let closed_form =
        objective!(for<S> |x| x.iter().map(|x| x.exp() + (x * x).exp()).sum::<S>().ln() + 1000.0);
    assert!(assert_like(f, closed_form, &points(12)));
    assert_eq!(f64::log_sum_exp_iter([]), f64::NEG_INFINITY);
}

#[test]
fn a_datum_has_a_variable_power_even_at_zero() {
    let f = objective!(for<S> |x| [0.0, 2.0].iter().map(|&t| S::from(t).pow(x[0])).sum());
    assert!(assert_like(f, objective!(|x| x[0].exp2()), &points(1)));
}

/// A constant-phase element, a finite Warburg element, a delay and a logarithm.
fn response<S: Scalar>(p: &[S]) -> Complex<S> {
    let s = Complex::I * 3.0;
    let root = (s * p[2]).sqrt();
    p[0] + p[1] / (1.0 + p[1] * p[2] * s.pow(p[3]))
        + root.tanh() / root * (-Complex::I * p[3]).exp()
        + (p[0] - Complex::new(2.0, 1.0)).ln()
}

#[test]
#[rustfmt::skip]
fn a_complex_model_has_the_derivatives_of_mpmath() {
    let x = vec![0.5, 2.0, 0.3, 0.8];
    let slopes = vec![0.5384615384615384, 0.012868102795060971, -3.215311988315059, -1.9002664955427269];
    let curvatures = vec![
        -0.11834319526627218, 0.0, 0.0, 0.0,
        0.0, -0.09479491937235852, -0.6319661291490568, -0.6960861197892375,
        0.0, -0.6319661291490568, 11.90873269392081, -1.1568750484138322,
        0.0, -0.6960861197892375, -1.1568750484138322, -2.3380737409399477,
    ];
    assert!(assert_at(objective!(|p| response(p).re), &[(x.clone(), (2.256048216416359, slopes, curvatures))]));
    let slopes = vec![0.3076923076923077, -0.25087248215620905, 0.5576526003180904, -1.3338392404576591];
    let curvatures = vec![
        0.28402366863905326, 0.0, 0.0, 0.0,
        0.0, 0.15527168762006519, 1.035144584133768, 0.04335974590544092,
        0.0, 1.035144584133768, 4.621622296132773, 4.147226053692149,
        0.0, 0.04335974590544092, 4.147226053692149, 1.3994580489595867,
    ];
    assert!(assert_at(objective!(|p| response(p).im), &[(x, (-4.077787564938473, slopes, curvatures))]));
}

/// Every operator between every two kinds of number, in code that compiles for any complex type.
macro_rules! mixed {
    ($z:expr, $datum:expr, $x:expr) => {{
        let (z, d, x) = ($z, $datum, $x);
        let mut w = (z + z * z) / (z - d) + (d + z) * (d - z) / (d / z + z / d + z * d + d * z);
        w += (x + z) * (x - z) / (x * z + x / z) + (z + x) * (z - x) / (z * x + z / x);
        w -= (x + d) * (x - d) / (x * d + x / d) + (d + x) * (d - x) / (d * x + d / x);
        w *= (2.0 + z) * (2.0 - z) / (2.0 * z + 2.0 / z)
            + (z + 2.0) * (z - 2.0) / (z * 2.0 + z / 2.0);
        w /= x;
        [w, -z.conj()].into_iter().fold(w * 0.0, |a, b| a + b)
    }};
}

#[test]
fn complex_operators_agree_with_num_complex() {
    fn generic<S: Scalar>(x: &[S]) -> S {
        let w = mixed!(Complex::new(x[0], x[1]), Complex::new(0.3, -2.0), x[2]);
        [w, w * 2.0].into_iter().sum::<Complex<S>>().norm_sqr()
    }
    let closure = objective!(
        |x| 9.0 * mixed!(Complex::new(x[0], x[1]), Complex::new(0.3, -2.0), x[2]).norm_sqr()
    );
    for x in points(3) {
        let new = talweg::nalgebra::Complex::<f64>::new;
        let expected = 9.0 * mixed!(new(x[0], x[1]), new(0.3, -2.0), x[2]).norm_sqr();
        assert_close("value", &[generic(&x)], &[expected], 1e-13);
        assert!(check_derivatives(objective!(generic), &x).unwrap().passed());
    }
    assert!(assert_like(closure, objective!(generic), &points(3)));
}

//! Each elementary function: its value against `f64`'s own, and its derivatives against
//! high-order differences of that.

use talweg_ad::{Derivatives, Differentiable, Objective, Scalar};

use crate::support::{EXACT_MODES, Expected, assert_derivatives};

/// The function in a row of [`PLAIN`].
struct Elementary(usize);

/// Expands each expression twice: on `f64`, where its inherent methods win, and on any scalar.
macro_rules! table {
    (|$a:ident, $b:ident| $($plain:expr $(=> $generic:expr)?),* $(,)?) => {
        #[allow(unused_variables)]
        const PLAIN: &[fn(f64, f64) -> f64] = &[$(|$a, $b| $plain),*];

        impl Objective for Elementary {
            #[allow(unused_variables)]
            fn eval<S: Scalar>(&self, x: &[S]) -> S {
                let table: &[fn(S, S) -> S] = &[$(|$a, $b| table!(@last $plain $(, $generic)?)),*];
                table[self.0](x[0], x[1])
            }
        }
    };
    (@last $plain:expr) => { $plain };
    (@last $plain:expr, $generic:expr) => { $generic };
}

table! { |a, b|
    -a, a + b, a - b, a * b, a / b, a % b, 2.5 - a, 2.5 / a, a / 2.5, a % 0.4, 2.5 % a,
    a.abs(), a.signum(), a.floor(), a.ceil(), a.round(), a.trunc(), a.fract(),
    a.recip(), a.sqrt(), a.cbrt(), a.exp(), a.exp2(), a.exp_m1(), a.ln(),
    a.log2(), a.log10(), a.ln_1p(), a.sin(), a.cos(), a.tan(), a.asin(),
    a.acos(), a.atan(), a.sinh(), a.cosh(), a.tanh(), a.asinh(), a.acosh(),
    a.atanh(), a.to_degrees(), a.to_radians(),
    a.atan2(b), a.hypot(b), a.min(b), a.max(b),
    a.log(b), a.copysign(b), a.rem_euclid(b), a.div_euclid(b),
    a.powi(2), a.powi(3), a.powi(-1), a.powi(-4), a.powf(1.7), a.powf(-3.0),
    a.sin_cos().0 * b.sin_cos().1, a.mul_add(b, a), a.clamp(-0.5, 0.5),
    a.powf(b) => a.pow(b),
    if a > 0.0 { b * b } else { a * b } => a.select(b * b, a * b),
}

/// A sixth-order central difference.
fn derivative(f: impl Fn(f64) -> f64) -> f64 {
    let h = 2e-3;
    let difference = |k: f64| f(k * h) - f(-k * h);
    (45.0 * difference(1.0) - 9.0 * difference(2.0) + difference(3.0)) / (60.0 * h)
}

#[test]
fn derivatives_match_differences() {
    for (row, plain) in PLAIN.iter().enumerate() {
        let mut checked = 0;
        for [a, b] in [[0.33, 0.71], [1.73, -0.61], [-0.57, 1.37], [2.31, 1.9]] {
            if plain(a, b).is_nan() {
                continue;
            }
            let da = |a, b| derivative(|t| plain(a + t, b));
            let db = |a, b| derivative(|t| plain(a, b + t));
            let cross = derivative(|t| da(a, b + t));
            let hessian = [
                derivative(|t| da(a + t, b)),
                cross,
                cross,
                derivative(|t| db(a, b + t)),
            ];
            let expected = Expected {
                value: plain(a, b),
                gradient: &[da(a, b), db(a, b)],
                hessian: &hessian.map(|entry| if entry.abs() < 1e-7 { 0.0 } else { entry }),
                tolerance: 1e-7,
            };
            println!("row {row}");
            assert_derivatives(Elementary(row), &[a, b], &expected);
            checked += 1;
        }
        assert!(checked >= 2, "row {row}");
    }
}

#[test]
fn values_match_f64_at_the_edges() {
    let edges = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        -2.0,
        0.5,
        800.0,
        -800.0,
        1e-310,
        1e300,
        f64::INFINITY,
        f64::NAN,
    ];
    for (row, plain) in PLAIN.iter().enumerate() {
        for mode in EXACT_MODES {
            let mut f = Derivatives::with_mode(Elementary(row), &[0.5; 2], mode).unwrap();
            for x in edges.iter().flat_map(|&a| edges.map(|b| [a, b])) {
                let expected = plain(x[0], x[1]);
                for found in [
                    f.value(&x).unwrap(),
                    f.gradient(&x, &mut [0.0; 2]).unwrap(),
                    f.slope(&x, &[1.0; 2]).unwrap().0,
                    f.curvature(&x, &[1.0; 2]).unwrap().0,
                ] {
                    let same = found == expected
                        || (found - expected).abs() <= f64::from_bits(1)
                        || (found.is_nan() && expected.is_nan())
                        || (found / expected - 1.0).abs() < 1e-15;
                    assert!(
                        same,
                        "row {row}, {mode}, at {x:?}: {found} is not {expected}"
                    );
                }
            }
        }
    }
}

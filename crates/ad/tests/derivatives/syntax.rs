//! What compiles on `f64` should compile on a scalar, with no `where` clause.
#![allow(clippy::op_ref)]

use nalgebra::{DMatrix, DVector, Matrix3, SVector, Vector3};
use talweg_ad::{Objective, Residuals, Scalar, SumOfSquares, gradient, objective};

use crate::support::assert_exact;

/// Each line is x₀·x₁, or a multiple of it.
fn products<S: Scalar>(x: &[S]) -> S {
    let (a, b, two) = (x[0], x[1], 2.0_f64);
    let mut total = &a * &b + a * &b + &a * b;
    total += (&two * &a * b + two * &a * b + &two * a * b) / (two * 3.0);
    total += &(&a * &two * b + &a * two * b + a * &two * b) / 6.0;
    total -= &(-&a * b);
    total += (1.0 - &a) * (1.0 - b) + a + b - 1.0;
    total += x.iter().product::<S>();
    total += 0.5 * (x.iter().sum::<S>().powi(2) - x.iter().map(|v| v * v).sum::<S>());
    total += x.iter().fold(S::one(), |product, v| product * v);
    total *= &two;
    total /= 20.0;
    total
}

#[test]
fn operators_take_references_and_constants_on_either_side() {
    assert_exact(
        objective!(products),
        &[2.0, 3.0],
        6.0,
        &[3.0, 2.0],
        &[0.0, 1.0, 1.0, 0.0],
    );
}

#[test]
fn plain_numbers_still_work_in_a_generic_function() {
    fn weighted<S: Scalar>(x: &[S], data: &[f64]) -> S {
        let mean = data.iter().sum::<f64>() / data.len() as f64;
        let spread: f64 = data.iter().map(|t| (t - mean) * (t - mean)).sum();
        let lengths = 2.0 * Vector3::new(1.0, 2.0, 2.0_f64);
        let scale = (spread * lengths).norm() / 12.0;
        let above = data.iter().filter(|&&t| t >= mean && -t < 0.0).count();
        data.iter()
            .zip(x)
            .map(|(t, v)| (t * t - 1.0).sqrt() * v * scale * above as f64)
            .sum()
    }
    let data = vec![1.0, 3.0];
    assert_eq!(
        gradient(objective!(|x| weighted(x, &data)), &[1.0; 2]).unwrap(),
        [0.0, 8.0f64.sqrt()]
    );
}

#[test]
fn comparisons_and_formatting_see_the_value() {
    fn largest<S: Scalar>(x: &[S]) -> S {
        let (a, b) = (x[0].value(), x[1].value());
        let comparisons = [
            0.0 < x[0],
            x[0] > 0.0,
            x[0] == a,
            b == x[1],
            x[0] != x[1],
            &x[0] < &x[1],
        ];
        assert_eq!(comparisons, [true, true, true, true, a != b, a < b]);
        assert!(x[0].is_finite() && !x[0].is_nan() && (x[0] - a).is_zero());
        assert_eq!(
            format!("{0} {0:?} {0:.2} {0:e}", x[0]),
            format!("{a} {a:?} {a:.2} {a:e}")
        );
        x.iter().copied().max_by(S::total_cmp).unwrap_or_default()
    }
    assert_exact(objective!(largest), &[2.0, 3.0], 3.0, &[0.0, 1.0], &[]);
}

#[test]
fn nalgebra_vectors_and_matrices_hold_scalars() {
    fn volume<S: Scalar>(x: &[S]) -> S {
        let v = SVector::<S, 3>::from_column_slice(x);
        let [a, b] = [Vector3::x(), Vector3::y()].map(|axis: Vector3<f64>| axis.map(S::from));
        let turned = Matrix3::from_diagonal(&v) * (a + b) - a * x[0];
        let dynamic = DMatrix::<S>::identity(3, 3) * DVector::from_column_slice(x);
        v.dot(&a.cross(&-b)) + turned.dot(&turned) + dynamic.sum()
    }
    assert_exact(
        objective!(volume),
        &[1.0, 2.0, 3.0],
        7.0,
        &[1.0, 5.0, 0.0],
        &[],
    );
}

#[test]
fn the_macro_needs_no_imports() {
    mod bare {
        pub fn gradient() -> Vec<f64> {
            let offset = 1.0;
            let objective = talweg_ad::objective!(for<S> move |x: &[S]| {
                S::zero() + S::from(2.0) * (offset - x[0]).pow(x[1]).max(0.0)
            });
            talweg_ad::gradient(objective, &[0.0, 3.0]).unwrap()
        }
    }
    assert_eq!(bare::gradient(), [-6.0, 0.0]);
}

#[test]
fn a_sum_of_squares_has_no_factor_of_a_half() {
    struct Offsets(usize);
    impl Residuals for Offsets {
        fn count(&self) -> usize {
            self.0
        }
        fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
            // Leaves the first residual as it was given, and nests a second buffer.
            for residual in &mut out[1..] {
                *residual += x[0] - 1.0;
            }
            if self.0 > 20 {
                assert_eq!(SumOfSquares(Offsets(11)).eval(x), 40.0);
            }
        }
    }
    for count in [3, 21] {
        let m = count as f64 - 1.0;
        let offsets = SumOfSquares(Offsets(count));
        assert_eq!(offsets.eval(&[3.0]), 4.0 * m);
        assert_eq!(gradient(&offsets, &[3.0]).unwrap(), [4.0 * m]);
    }
}

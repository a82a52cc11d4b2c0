//! `Compat` computes what `f64` computes in the same traits, at special values too.

use nalgebra::{ComplexField, RealField};
use num_traits::{FromPrimitive, Inv, Signed};
use talweg_ad::{Compat, Derivatives, Differentiable, Objective, Scalar};

use crate::support::EXACT_MODES;

#[rustfmt::skip]
const SPECIAL: [f64; 16] = [
    0.0, -0.0, 1.0, -1.0, 2.0, 0.1, 10.0, -2.5, 0.5, 5e-324, 1e-200, f64::MAX, -1e300,
    f64::INFINITY, f64::NEG_INFINITY, f64::NAN,
];

fn flag<T: From<f64>>(holds: bool) -> T {
    T::from(f64::from(holds))
}

/// Declares a test that each expression in `a`, `b` and `c` is the same at `Compat` as at `f64`.
macro_rules! table {
    ($test:ident, [$($bound:tt)*], |$a:ident, $b:ident, $c:ident| [$($entry:expr),* $(,)?]) => {
        #[test]
        fn $test() {
            fn entry<T: $($bound)* + Copy>(row: usize, x: &[T]) -> T {
                #[allow(unused_variables)]
                let entries: &[fn(T, T, T) -> T] = &[$(|$a, $b, $c| $entry),*];
                entries[row](x[0], x[1], x[2])
            }

            struct Row(usize);

            impl Objective for Row {
                fn eval<S: Scalar>(&self, x: &[S]) -> S {
                    Compat::call(|x| entry(self.0, x), x)
                }
            }

            for (row, name) in [$(stringify!($entry)),*].into_iter().enumerate() {
                compare(name, &Row(row), &|x| entry(row, x));
            }
        }
    };
}

fn compare(name: &str, ours: &impl Objective, theirs: &dyn Fn(&[f64]) -> f64) {
    let mut modes = EXACT_MODES.map(|mode| Derivatives::with_mode(ours, &[0.5; 3], mode).unwrap());
    for index in 0..SPECIAL.len().pow(3) {
        let x = [0, 1, 2].map(|k| SPECIAL[index / SPECIAL.len().pow(k) % SPECIAL.len()]);
        let expected = theirs(&x);
        let values = (modes.each_mut()).map(|f| f.gradient(&x, &mut [0.0; 3]).unwrap());
        // A plan may differ in the last digit, and does not fuse a product with a sum.
        let count = if name.contains("mul_add") { 2 } else { 3 };
        for &found in [ours.eval(&x)].iter().chain(&values[..count]) {
            let is_close = expected.is_finite()
                && (found - expected).abs() <= 4.0 * f64::EPSILON * expected.abs();
            assert!(
                found == expected || is_close || (found.is_nan() && expected.is_nan()),
                "{name} at {x:?} is {found:?}, not {expected:?}: {values:?}"
            );
        }
    }
}

#[rustfmt::skip]
table!(the_methods_of_a_real_field, [RealField + From<f64>], |a, b, c| [
    a.real(), a.imaginary(), a.conjugate(), a.modulus(), a.modulus_squared(), a.norm1(),
    a.argument(), a.to_polar().0, a.to_polar().1, a.to_exp().0, a.to_exp().1, ComplexField::abs(a),
    ComplexField::signum(a), a.scale(b), a.unscale(b), a.mul_add(b, c), a.floor(), a.ceil(),
    a.round(), a.trunc(), a.fract(), a.recip(), a.hypot(b), a % b, a.powi(0), a.powi(3), a.powi(-2),
    a.powf(b), a.powc(b), a.sqrt(), a.cbrt(), a.try_sqrt().unwrap_or(c), a.exp(), a.exp2(),
    a.exp_m1(), a.ln(), a.ln_1p(), a.log(b), a.log2(), a.log10(), a.sin(), a.cos(), a.tan(),
    a.sin_cos().0, a.sin_cos().1, a.asin(), a.acos(), a.atan(), a.atan2(b), a.sinh(), a.cosh(),
    a.tanh(), a.sinh_cosh().0, a.sinh_cosh().1, a.asinh(), a.acosh(), a.atanh(), a.sinc(),
    a.sinhc(), a.cosc(), a.coshc(), a.copysign(b), a.max(b), a.min(b), a.clamp(b, c),
    flag(a.is_finite()), flag(a.is_sign_positive()), flag(a.is_sign_negative()),
    flag(a.abs_diff_eq(&b, c)), flag(a.relative_eq(&b, c, c)), flag(a.ulps_eq(&b, c, 4)),
]);

#[rustfmt::skip]
table!(the_methods_of_num_traits,
    [Signed + FromPrimitive + Inv<Output = T> + PartialOrd + From<f64>], |a, b, c| [
    a.abs(), a.abs_sub(&b), a.signum(), a.inv(), flag(a.is_positive()), flag(a.is_negative()),
    flag(a.is_zero()), flag(a.is_one()), flag(a < b), flag(a >= b), flag(a == b),
    T::from_i128(i128::MIN).unwrap_or(c), T::from_u128(u128::MAX).unwrap_or(c),
]);

#[cfg(feature = "num-dual")]
#[rustfmt::skip]
table!(the_methods_of_a_dual_number, [num_dual::DualNum<Primitive = f64>], |a, b, c| [
    a.mul_add(b, c), a.recip(), a.powi(-3), a.powf(1.5), a.powd(b), a.sqrt(), a.cbrt(), a.exp(),
    a.exp2(), a.exp_m1(), a.ln(), a.ln_1p(), a.log(3.0), a.log2(), a.log10(), a.sin(), a.cos(),
    a.tan(), a.sin_cos().0, a.sin_cos().1, a.asin(), a.acos(), a.atan(), a.atan2(b), a.sinh(),
    a.cosh(), a.tanh(), a.asinh(), a.acosh(), a.atanh(), a.sph_j0(), T::from(a.re()),
]);

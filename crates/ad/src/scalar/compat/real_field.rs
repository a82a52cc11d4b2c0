//! nalgebra's `RealField`, with its supertraits from simba and approx.

use std::f64::consts;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use nalgebra::{ComplexField, Field, RealField, SimdValue};
use simba::scalar::SubsetOf;

use super::{Compat, bessel_series, equal, spherical_bessel};
use crate::scalar::Scalar;

/// Methods that `Scalar` has too, under the name after `=`, if one is given.
macro_rules! by_value {
    ($($method:ident($($argument:ident),*) $(= $own:ident)?),* $(,)?) => {$(
        #[inline]
        fn $method(self $(, $argument: Self)*) -> Self {
            Self(by_value!(@path $method $($own)?)(self.0 $(, $argument.0)*))
        }
    )*};
    (@path $method:ident) => { S::$method };
    (@path $method:ident $own:ident) => { S::$own };
}

macro_rules! constants {
    ($($method:ident = $constant:ident),* $(,)?) => {$(
        fn $method() -> Self {
            Self::from(consts::$constant)
        }
    )*};
}

impl<S: Scalar> ComplexField for Compat<S> {
    type RealField = Self;

    by_value! {
        modulus() = abs, norm1() = abs, abs(), signum(),
        scale(factor) = mul, unscale(factor) = div, mul_add(factor, term), recip(),
        floor(), ceil(), round(), trunc(), fract(),
        powf(exponent) = pow, powc(exponent) = pow, sqrt(), cbrt(), hypot(other),
        exp(), exp2(), exp_m1(), ln(), ln_1p(), log(base), log2(), log10(),
        sin(), cos(), tan(), asin(), acos(), atan(),
        sinh(), cosh(), tanh(), asinh(), acosh(), atanh(),
    }

    fn from_real(real: Self) -> Self {
        real
    }

    fn real(self) -> Self {
        self
    }

    fn conjugate(self) -> Self {
        self
    }

    fn imaginary(self) -> Self {
        Self::from(0.0)
    }

    fn modulus_squared(self) -> Self {
        self.powi(2)
    }

    fn argument(self) -> Self {
        let x = self.0;
        Self(equal(x, x).select((-x).select(consts::PI, 0.0), consts::PI))
    }

    fn to_exp(self) -> (Self, Self) {
        // The modulus keeps a slope at zero, so that its product with the sign does.
        let sign = Self::from(if self >= 0.0 { 1.0 } else { -1.0 });
        (self * sign, sign)
    }

    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    fn sinc(self) -> Self {
        Self(spherical_bessel(0, self.0))
    }

    fn sinhc(self) -> Self {
        let x = self.0;
        Self((x.abs() - 1.0).select(x.sinh() / x, bessel_series(0, x * x)))
    }

    // simba defines these two as 1 at their pole.
    fn cosc(self) -> Self {
        Self(equal(self.0, S::from(0.0)).select(1.0, self.0.cos() / self.0))
    }

    fn coshc(self) -> Self {
        Self(equal(self.0, S::from(0.0)).select(1.0, self.0.cosh() / self.0))
    }

    #[inline]
    fn powi(self, n: i32) -> Self {
        Self(self.0.powi(n))
    }

    fn is_finite(&self) -> bool {
        self.0.is_finite()
    }

    fn try_sqrt(self) -> Option<Self> {
        (self >= 0.0).then(|| self.sqrt())
    }
}

impl<S: Scalar> RealField for Compat<S> {
    by_value!(copysign(sign), max(other), min(other), atan2(other));

    fn clamp(self, min: Self, max: Self) -> Self {
        // simba tests the lower limit first, which decides the result if min > max.
        Self((min.0 - self.0).select(min.0, self.0.clamp(min.0, max.0)))
    }

    constants! {
        pi = PI, two_pi = TAU, frac_pi_2 = FRAC_PI_2, frac_pi_3 = FRAC_PI_3, frac_pi_4 = FRAC_PI_4,
        frac_pi_6 = FRAC_PI_6, frac_pi_8 = FRAC_PI_8, frac_1_pi = FRAC_1_PI, frac_2_pi = FRAC_2_PI,
        frac_2_sqrt_pi = FRAC_2_SQRT_PI, e = E, log2_e = LOG2_E, log10_e = LOG10_E, ln_2 = LN_2,
        ln_10 = LN_10,
    }

    fn is_sign_positive(&self) -> bool {
        self.0.is_sign_positive()
    }

    fn is_sign_negative(&self) -> bool {
        self.0.is_sign_negative()
    }

    fn min_value() -> Option<Self> {
        Some(Self::from(f64::MIN))
    }

    fn max_value() -> Option<Self> {
        Some(Self::from(f64::MAX))
    }
}

impl<S: Scalar> Field for Compat<S> {}

// The trait declares two methods `unsafe`; these bodies do nothing that is.
#[allow(unsafe_code)]
impl<S: Scalar> SimdValue for Compat<S> {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    fn splat(value: Self) -> Self {
        value
    }

    fn extract(&self, _: usize) -> Self {
        *self
    }

    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }

    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }

    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }

    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

macro_rules! subset {
    ($subset:ty, $widen:expr, $narrow:expr) => {
        impl<S: Scalar> SubsetOf<Compat<S>> for $subset {
            fn to_superset(&self) -> Compat<S> {
                $widen(*self)
            }

            fn from_superset_unchecked(element: &Compat<S>) -> Self {
                $narrow(element.0)
            }

            fn is_in_subset(_: &Compat<S>) -> bool {
                true
            }
        }
    };
}

subset!(Compat<S>, Compat::from, Compat);
subset!(f64, Compat::from, S::value);
subset!(f32, |v| Compat::from(f64::from(v)), |s: S| s.value() as f32);

impl<S: Scalar> AbsDiffEq for Compat<S> {
    type Epsilon = Self;

    fn default_epsilon() -> Self {
        Self::from(f64::default_epsilon())
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        self.0
            .value()
            .abs_diff_eq(&other.0.value(), epsilon.0.value())
    }
}

impl<S: Scalar> RelativeEq for Compat<S> {
    fn default_max_relative() -> Self {
        Self::from(f64::default_max_relative())
    }

    fn relative_eq(&self, other: &Self, epsilon: Self, relative: Self) -> bool {
        self.0
            .value()
            .relative_eq(&other.0.value(), epsilon.0.value(), relative.0.value())
    }
}

impl<S: Scalar> UlpsEq for Compat<S> {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, ulps: u32) -> bool {
        self.0
            .value()
            .ulps_eq(&other.0.value(), epsilon.0.value(), ulps)
    }
}

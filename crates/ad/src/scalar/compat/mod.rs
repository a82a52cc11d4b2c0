//! A scalar in the number traits of other crates.

#[cfg(feature = "num-dual")]
mod dual_num;
mod real_field;

use num_traits::{FromPrimitive, Inv, Num, ParseFloatError, Signed};

use crate::scalar::rules::{Binary, Real, Unary};
use crate::scalar::taylor::Taylor;
use crate::scalar::{Primitive, Scalar};
use crate::scratch::with_zeros;

/// A [`Scalar`] that implements nalgebra's `RealField`, which opens norms, rotations, inverses and
/// factorisations. With the `num-dual` feature it also implements `num_dual::DualNum`.
///
/// Wrap with `Compat(s)`, make constants with `Compat::from(2.5)`, and unwrap with `.0`. Vectors and
/// matrices that are only added, multiplied, dotted and crossed need no wrapper.
///
/// ```
/// # use talweg_ad::{Compat, Scalar, gradient, objective};
/// fn length<S: Scalar>(x: &[S]) -> S {
///     nalgebra::Vector2::new(x[0], x[1]).map(Compat).norm().0
/// }
/// assert_eq!(gradient(objective!(length), &[0.0, 2.0])?, [0.0, 1.0]);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
///
/// Values are those of `f64` in the same traits, NaN and infinity included.
///
/// Code that skips work at an exact zero loses the derivative there. nalgebra does so for:
///
/// - a rotation vector of zero, where the quaternion (1, v) serves instead;
/// - a pivot of zero in LU, and so in the determinant of a singular matrix larger than 3 × 3;
/// - an entry off the diagonal that is zero or negligible, in its SVD and eigendecompositions.
///
/// Do not start from such a point. [`check_derivatives`](crate::check_derivatives) finds them.
#[derive(Clone, Copy)]
pub struct Compat<S>(pub S);

impl<S: Scalar> Compat<S> {
    /// Calls a function written for `RealField` or `DualNum` on the variables `x`.
    ///
    /// ```
    /// # use talweg_ad::{Compat, gradient, objective};
    /// fn existing<T: nalgebra::RealField + Copy>(x: &[T]) -> T {
    ///     x[0].sin() * x[1]
    /// }
    /// let objective = objective!(|x| Compat::call(existing, x));
    /// assert_eq!(gradient(objective, &[0.0, 2.0])?, [2.0, 0.0]);
    /// # Ok::<(), talweg_ad::Error>(())
    /// ```
    #[inline]
    pub fn call(function: impl FnOnce(&[Self]) -> Self, x: &[S]) -> S {
        with_zeros(x.len(), |wrapped| {
            for (wrapped, &scalar) in wrapped.iter_mut().zip(x) {
                *wrapped = Self(scalar);
            }
            function(wrapped).0
        })
    }
}

/// 1 where `a == b` and 0 elsewhere. Unlike a comparison, it needs no guard.
fn equal<S: Scalar>(a: S, b: S) -> S {
    S::binary(Binary::Equal, a, b)
}

fn odd(k: i32) -> f64 {
    f64::from(2 * k + 1)
}

/// Σ (z/2)ᵏ / (k! (2n + 2k + 1)!!) for |z| ≤ 1 and n = `order`. It is jₙ(x)/xⁿ at z = −x², and
/// sinh(x)/x at z = x² and n = 0.
fn bessel_series<S: Scalar>(order: i32, z: S) -> S {
    let series = (1..11).rev().fold(S::one(), |tail, k| {
        1.0 + tail * z / (f64::from(2 * k) * odd(order + k))
    });
    series / (0..=order).map(odd).product::<f64>()
}

/// The spherical Bessel function jₙ for n ≤ 2, by its series where the closed form cancels.
fn spherical_bessel<S: Scalar>(order: i32, x: S) -> S {
    let series = bessel_series(order, -x * x) * x.powi(order);
    // The recurrence starts from j₋₁ and j₀.
    let (_, closed) = (0..order).fold((x.cos() / x, x.sin() / x), |(previous, current), k| {
        (current, odd(k) * current / x - previous)
    });
    (x.abs() - 1.0).select(closed, series)
}

impl<S: Scalar> Real for Compat<S> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self(S::constant(value))
    }

    #[inline(always)]
    fn unary(op: Unary, a: Self) -> Self {
        Self(S::unary(op, a.0))
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        Self(S::binary(op, a.0, b.0))
    }

    #[inline(always)]
    fn choose(condition: Self, if_positive: Self, otherwise: Self) -> Self {
        Self(S::choose(condition.0, if_positive.0, otherwise.0))
    }
}

impl<S: Scalar> Primitive for Compat<S> {
    #[inline(always)]
    fn read(a: Self) -> f64 {
        S::read(a.0)
    }

    #[inline(always)]
    fn peek(a: Self) -> f64 {
        S::peek(a.0)
    }

    #[inline]
    fn from_taylor(arguments: &[Self], taylor: &Taylor) -> Self {
        with_zeros(arguments.len(), |unwrapped| {
            for (unwrapped, argument) in unwrapped.iter_mut().zip(arguments) {
                *unwrapped = argument.0;
            }
            Self(S::from_taylor(unwrapped, taylor))
        })
    }

    #[inline(always)]
    fn is_traced(a: Self) -> bool {
        S::is_traced(a.0)
    }

    #[inline(always)]
    fn holds(relation: Binary, a: Self, b: Self) -> bool {
        S::holds(relation, a.0, b.0)
    }

    #[inline(always)]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        Self(S::fused(a.0, b.0, c.0))
    }

    #[inline(always)]
    fn constant_right(op: Binary, a: Self, b: f64) -> Self {
        Self(S::constant_right(op, a.0, b))
    }

    #[inline(always)]
    fn constant_left(op: Binary, a: f64, b: Self) -> Self {
        Self(S::constant_left(op, a, b.0))
    }
}

impl_standard_traits!([S: Scalar] Compat<S>);

impl<S: Scalar> Num for Compat<S> {
    type FromStrRadixErr = ParseFloatError;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, ParseFloatError> {
        f64::from_str_radix(text, radix).map(Self::from)
    }
}

impl<S: Scalar> Signed for Compat<S> {
    fn abs(&self) -> Self {
        Self(self.0.abs())
    }

    fn abs_sub(&self, other: &Self) -> Self {
        let (a, b) = (self.0, other.0);
        // `max` alone would hide an argument that is NaN.
        Self((equal(a, a) * equal(b, b)).select((a - b).max(0.0), a - b))
    }

    fn signum(&self) -> Self {
        Self(self.0.signum())
    }

    fn is_positive(&self) -> bool {
        self.0.is_sign_positive()
    }

    fn is_negative(&self) -> bool {
        self.0.is_sign_negative()
    }
}

impl<S: Scalar> FromPrimitive for Compat<S> {
    fn from_i64(n: i64) -> Option<Self> {
        Self::from_f64(n as f64)
    }

    fn from_u64(n: u64) -> Option<Self> {
        Self::from_f64(n as f64)
    }

    fn from_i128(n: i128) -> Option<Self> {
        Self::from_f64(n as f64)
    }

    fn from_u128(n: u128) -> Option<Self> {
        Self::from_f64(n as f64)
    }

    fn from_f64(n: f64) -> Option<Self> {
        Some(Self::from(n))
    }
}

impl<S: Scalar> Inv for Compat<S> {
    type Output = Self;

    fn inv(self) -> Self {
        Self(self.0.recip())
    }
}

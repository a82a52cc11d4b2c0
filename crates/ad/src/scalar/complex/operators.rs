//! Arithmetic between complex and real numbers. Where either side holds `S`, so does the result.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::Complex;
use crate::scalar::Scalar;
use crate::scalar::numbers::{Dual, HyperDual, Trace, Var, Wide};

/// The four operators of a scalar with a `Complex<T>` on its right.
pub trait WithComplex<T>:
    Sized
    + Add<Complex<T>, Output = Complex<Self>>
    + Sub<Complex<T>, Output = Complex<Self>>
    + Mul<Complex<T>, Output = Complex<Self>>
    + Div<Complex<T>, Output = Complex<Self>>
{
}

/// `z`, with parts of the type `S`.
#[inline]
fn lift<T, S: From<T>>(z: Complex<T>) -> Complex<S> {
    Complex {
        re: z.re.into(),
        im: z.im.into(),
    }
}

/// Implements one operator from its formulas for the complex z and w and the real x.
macro_rules! operator {
    ($op:ident $method:ident $assign:ident $assign_method:ident,
        |$z:ident, $w:ident, $x:ident| $z_w:expr, $z_x:expr, $x_w:expr) => {
        impl<A, B, S> $op<Complex<B>> for Complex<A>
        where
            A: Scalar + Mul<B, Output = S>,
            B: Scalar,
            S: Scalar + From<A> + From<B>,
        {
            type Output = Complex<S>;
            #[inline]
            fn $method(self, other: Complex<B>) -> Complex<S> {
                #[inline]
                fn formula<S: Scalar>($z: Complex<S>, $w: Complex<S>) -> Complex<S> {
                    $z_w
                }
                formula(lift(self), lift(other))
            }
        }

        impl<A, B, S> $op<B> for Complex<A>
        where
            A: Scalar + Mul<B, Output = S>,
            B: Scalar,
            S: Scalar + From<A> + From<B>,
        {
            type Output = Complex<S>;
            #[inline]
            fn $method(self, other: B) -> Complex<S> {
                #[inline]
                fn formula<S: Scalar>($z: Complex<S>, $x: S) -> Complex<S> {
                    $z_x
                }
                formula(lift(self), other.into())
            }
        }

        impl<S: Scalar> $op<Complex<S>> for f64 {
            type Output = Complex<S>;
            #[inline]
            fn $method(self, other: Complex<S>) -> Complex<S> {
                $method(S::from(self), other)
            }
        }

        #[inline]
        fn $method<S: Scalar>($x: S, $w: Complex<S>) -> Complex<S> {
            $x_w
        }

        operator!(@left $op $method, Dual, HyperDual, Wide<2>, Wide<4>, Wide<8>, Var, Trace);

        impl<S: Scalar, T> $assign<T> for Complex<S>
        where
            Self: $op<T, Output = Self>,
        {
            #[inline]
            fn $assign_method(&mut self, other: T) {
                *self = (*self).$method(other);
            }
        }
    };
    (@left $op:ident $method:ident, $($scalar:ty),*) => {$(
        impl<T> $op<Complex<T>> for $scalar
        where
            Self: From<T>,
        {
            type Output = Complex<Self>;
            #[inline]
            fn $method(self, other: Complex<T>) -> Complex<Self> {
                $method(self, lift(other))
            }
        }
    )*};
}

operator!(Add add AddAssign add_assign, |z, w, x|
    Complex::new(z.re + w.re, z.im + w.im),
    Complex::new(z.re + x, z.im),
    Complex::new(x + w.re, w.im));
operator!(Sub sub SubAssign sub_assign, |z, w, x|
    Complex::new(z.re - w.re, z.im - w.im),
    Complex::new(z.re - x, z.im),
    Complex::new(x - w.re, -w.im));
operator!(Mul mul MulAssign mul_assign, |z, w, x|
    Complex::new(z.re * w.re - z.im * w.im, z.re * w.im + z.im * w.re),
    Complex::new(z.re * x, z.im * x),
    Complex::new(x * w.re, x * w.im));
operator!(Div div DivAssign div_assign, |z, w, x|
    z.over(w),
    Complex::new(z.re / x, z.im / x),
    mul(x / w.norm_sqr(), w.conj()));

impl<S, T> WithComplex<T> for S where
    S: Add<Complex<T>, Output = Complex<S>>
        + Sub<Complex<T>, Output = Complex<S>>
        + Mul<Complex<T>, Output = Complex<S>>
        + Div<Complex<T>, Output = Complex<S>>
{
}

impl<S: Scalar> Neg for Complex<S> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.re, -self.im)
    }
}

impl<S: Scalar> Sum for Complex<S> {
    fn sum<I: Iterator<Item = Self>>(items: I) -> Self {
        items.fold(Self::default(), |z, w| Self::new(z.re + w.re, z.im + w.im))
    }
}

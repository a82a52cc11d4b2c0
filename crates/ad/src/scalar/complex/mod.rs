//! Complex numbers whose parts are scalars, for models such as an impedance.

mod operators;

pub(super) use operators::WithComplex;

use super::Scalar;

/// `re` + i·`im`, where the parts are a [`Scalar`].
///
/// It adds, subtracts, multiplies and divides with an `f64`, an `S`, a `Complex<f64>` or another of its kind,
/// on either side. Only real numbers can be minimised, so take the parts or a norm at the end.
///
/// ```
/// # use talweg_ad::{Scalar, complex::Complex};
/// /// A resistor in series with a resistor and a capacitor in parallel.
/// fn impedance<S: Scalar>(omega: f64, p: &[S]) -> Complex<S> {
///     p[0] + p[1] / (1.0 + Complex::I * omega * p[1] * p[2])
/// }
/// assert_eq!(impedance(0.5, &[1.0, 4.0, 0.5]), Complex::new(3.0, -2.0));
/// ```
///
/// Functions take their principal values. Division forms the divisor's squared norm, so that must not overflow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Complex<S> {
    /// The real part.
    pub re: S,
    /// The imaginary part.
    pub im: S,
}

impl Complex<f64> {
    /// The imaginary unit.
    pub const I: Self = Self { re: 0.0, im: 1.0 };
}

impl<S: Scalar> Complex<S> {
    /// `re` + i·`im`.
    #[inline]
    pub fn new(re: S, im: S) -> Self {
        Self { re, im }
    }

    fn from_polar(norm: S, angle: S) -> Self {
        Self::new(norm * angle.cos(), norm * angle.sin())
    }

    /// The conjugate.
    #[inline]
    pub fn conj(self) -> Self {
        Self::new(self.re, -self.im)
    }

    /// |z|.
    #[inline]
    pub fn norm(self) -> S {
        self.re.hypot(self.im)
    }

    /// |z|², which unlike |z| is smooth at zero.
    #[inline]
    pub fn norm_sqr(self) -> S {
        self.re * self.re + self.im * self.im
    }

    /// The angle, from −π to π.
    #[inline]
    pub fn arg(self) -> S {
        self.im.atan2(self.re)
    }

    /// eᶻ.
    pub fn exp(self) -> Self {
        Self::from_polar(self.re.exp(), self.im)
    }

    /// The natural logarithm.
    pub fn ln(self) -> Self {
        Self::new(self.norm().ln(), self.arg())
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        Self::from_polar(self.norm().sqrt(), 0.5 * self.arg())
    }

    /// A real power. The base, the exponent or both may be data.
    pub fn pow<N: Scalar, T: Scalar + From<S> + From<N>>(self, exponent: N) -> Complex<T>
    where
        S: std::ops::Mul<N, Output = T>,
    {
        Complex::from_polar(T::from(self.norm()).pow(exponent), self.arg() * exponent)
    }

    /// The hyperbolic tangent, which does not overflow.
    pub fn tanh(self) -> Self {
        let (t, (sin, cos)) = (self.re.tanh(), self.im.sin_cos());
        Self::new(t * cos, sin).over(Self::new(cos, t * sin))
    }

    #[inline]
    fn over(self, divisor: Self) -> Self {
        let (Self { re: a, im: b }, Self { re: c, im: d }) = (self, divisor);
        let square = divisor.norm_sqr();
        Self::new((a * c + b * d) / square, (b * c - a * d) / square)
    }
}

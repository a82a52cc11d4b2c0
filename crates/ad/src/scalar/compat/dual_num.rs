//! num-dual's `DualNum`, computed by Talweg's own rules.

use num_dual::{DualNum, DualStruct, Mappable};

use super::{Compat, spherical_bessel};
use crate::scalar::Scalar;

macro_rules! by_reference {
    ($($method:ident),*) => {$(
        #[inline]
        fn $method(&self) -> Self {
            Self(self.0.$method())
        }
    )*};
}

impl<S: Scalar> DualNum for Compat<S> {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = 2;

    by_reference!(recip, sqrt, cbrt, exp, exp2, exp_m1, ln, log2, log10, ln_1p);
    by_reference!(
        sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh
    );

    fn from_re(re: f64) -> Self {
        Self::from(re)
    }

    fn scale(self, factor: &f64) -> Self {
        self * factor
    }

    #[inline]
    fn powi(&self, n: i32) -> Self {
        Self(self.0.powi(n))
    }

    fn powf(&self, n: f64) -> Self {
        Self(self.0.powf(n))
    }

    fn powd(&self, exponent: Self) -> Self {
        Self(self.0.pow(exponent.0))
    }

    fn mul_add(&self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }

    fn log(&self, base: f64) -> Self {
        Self(self.0.log(base))
    }

    fn sin_cos(&self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    fn atan2(&self, other: Self) -> Self {
        Self(self.0.atan2(other.0))
    }

    fn sph_j0(&self) -> Self {
        Self(spherical_bessel(0, self.0))
    }

    fn sph_j1(&self) -> Self {
        Self(spherical_bessel(1, self.0))
    }

    fn sph_j2(&self) -> Self {
        Self(spherical_bessel(2, self.0))
    }
}

// `DualNum` requires this whenever any crate in the build turns on num-dual's `ndarray` feature.
impl<S: Scalar> ndarray::ScalarOperand for Compat<S> {}

impl<S: Scalar> DualStruct for Compat<S> {
    type Real = f64;
    type Inner = f64;

    fn re(&self) -> f64 {
        self.0.value()
    }

    fn from_inner(inner: &f64) -> Self {
        Self::from(*inner)
    }
}

impl<S: Scalar> Mappable<Self> for Compat<S> {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

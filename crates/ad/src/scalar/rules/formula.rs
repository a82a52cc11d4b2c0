use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Binary, Real, Unary};

/// Gives any [`Real`] the operators in which the rules are written.
#[derive(Clone, Copy)]
pub(super) struct Formula<T>(pub T);

#[inline(always)]
pub(super) fn number<T: Real>(value: f64) -> Formula<T> {
    Formula(T::constant(value))
}

impl<T: Real> Formula<T> {
    #[inline(always)]
    pub fn apply(self, op: Unary) -> Self {
        Self(T::unary(op, self.0))
    }

    #[inline(always)]
    pub fn with(self, op: Binary, other: Self) -> Self {
        Self(T::binary(op, self.0, other.0))
    }

    #[inline(always)]
    pub fn choose(self, if_positive: Self, otherwise: Self) -> Self {
        Self(T::choose(self.0, if_positive.0, otherwise.0))
    }

    /// `self`, or zero where `guard` is zero.
    #[inline(always)]
    pub fn unless_zero(self, guard: Self) -> Self {
        guard
            .with(Binary::Equal, number(0.0))
            .choose(number(0.0), self)
    }

    /// A product that is zero wherever `self` is, even if `other` is not finite.
    #[inline(always)]
    pub fn guarded_times(self, other: Self) -> Self {
        (self * other).unless_zero(self)
    }

    /// `self` to a power that is not negative.
    #[inline(always)]
    pub fn power(self, n: i32) -> Self {
        match n {
            0 => number(1.0),
            1 => self,
            _ => self.apply(Unary::Powi(n)),
        }
    }
}

macro_rules! formula_operator {
    ($($op:ident $method:ident),*) => {$(
        impl<T: Real> $op for Formula<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(Binary::$op, other)
            }
        }

        impl<T: Real> $op<Formula<T>> for f64 {
            type Output = Formula<T>;
            #[inline(always)]
            fn $method(self, other: Formula<T>) -> Formula<T> {
                number(self).with(Binary::$op, other)
            }
        }
    )*};
}
formula_operator!(Add add, Sub sub, Mul mul, Div div);

impl<T: Real> Neg for Formula<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.apply(Unary::Neg)
    }
}

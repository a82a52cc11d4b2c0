//! The standard traits of a scalar type, in terms of its [`Primitive`](super::Primitive) methods.

/// Implements one operator for each mix of the type, `f64` and references.
macro_rules! impl_operator {
    ([$($generics:tt)*] $scalar:ty, $op:ident $method:ident $assign:ident $assign_method:ident) => {
        impl_operator!(@pair [$($generics)*] $scalar, $op $method, $scalar, $scalar, binary);
        impl_operator!(@pair [$($generics)*] $scalar, $op $method, $scalar, f64, constant_right);
        impl_operator!(@pair [$($generics)*] $scalar, $op $method, f64, $scalar, constant_left);
        impl_operator!(@assign [$($generics)*] $scalar, $method $assign $assign_method, $scalar);
        impl_operator!(@assign [$($generics)*] $scalar, $method $assign $assign_method, &$scalar);
        impl_operator!(@assign [$($generics)*] $scalar, $method $assign $assign_method, f64);
        impl_operator!(@assign [$($generics)*] $scalar, $method $assign $assign_method, &f64);
    };
    (@pair [$($generics:tt)*] $scalar:ty, $op:ident $method:ident, $a:ty, $b:ty, $rule:ident) => {
        impl<$($generics)*> $op<$b> for $a {
            type Output = $scalar;
            #[inline]
            fn $method(self, other: $b) -> $scalar {
                <$scalar>::$rule(Binary::$op, self, other)
            }
        }

        impl<$($generics)*> $op<&$b> for $a {
            type Output = $scalar;
            #[inline]
            fn $method(self, other: &$b) -> $scalar {
                self.$method(*other)
            }
        }

        impl<$($generics)*> $op<$b> for &$a {
            type Output = $scalar;
            #[inline]
            fn $method(self, other: $b) -> $scalar {
                (*self).$method(other)
            }
        }

        impl<$($generics)*> $op<&$b> for &$a {
            type Output = $scalar;
            #[inline]
            fn $method(self, other: &$b) -> $scalar {
                (*self).$method(*other)
            }
        }
    };
    (@assign [$($generics:tt)*] $scalar:ty, $method:ident $assign:ident $assign_method:ident, $b:ty) => {
        impl<$($generics)*> $assign<$b> for $scalar {
            #[inline]
            fn $assign_method(&mut self, other: $b) {
                *self = (*self).$method(other);
            }
        }
    };
}

/// Implements `Sum` or `Product` over values and over references.
macro_rules! impl_fold {
    ([$($generics:tt)*] $scalar:ty, $fold:ident $method:ident, $identity:literal, $step:ident) => {
        impl<$($generics)*> $fold for $scalar {
            #[inline]
            fn $method<I: Iterator<Item = Self>>(items: I) -> Self {
                items.fold(Self::constant($identity), |total, item| total.$step(item))
            }
        }

        impl<'a, $($generics)*> $fold<&'a $scalar> for $scalar {
            #[inline]
            fn $method<I: Iterator<Item = &'a Self>>(items: I) -> Self {
                items.copied().$method()
            }
        }
    };
}

/// Implements comparisons by value. Each is one relation, so that a trace can record it.
macro_rules! impl_comparison {
    ([$($generics:tt)*] $scalar:ty, $a:ty, $b:ty) => {
        impl<$($generics)*> PartialEq<$b> for $a {
            impl_comparison!(@method $scalar, $b, eq, |a, b| Equal(a, b));
        }

        impl<$($generics)*> PartialOrd<$b> for $a {
            impl_comparison!(@method $scalar, $b, lt, |a, b| Less(a, b));
            impl_comparison!(@method $scalar, $b, gt, |a, b| Less(b, a));
            impl_comparison!(@method $scalar, $b, le, |a, b| LessOrEqual(a, b));
            impl_comparison!(@method $scalar, $b, ge, |a, b| LessOrEqual(b, a));

            #[inline]
            #[track_caller]
            fn partial_cmp(&self, other: &$b) -> Option<std::cmp::Ordering> {
                match () {
                    () if *self < *other => Some(std::cmp::Ordering::Less),
                    () if *self > *other => Some(std::cmp::Ordering::Greater),
                    () => (*self == *other).then_some(std::cmp::Ordering::Equal),
                }
            }
        }
    };
    (@method $scalar:ty, $other:ty, $method:ident, |$a:ident, $b:ident| $relation:ident($($operand:ident),*)) => {
        #[inline]
        #[track_caller]
        fn $method(&self, other: &$other) -> bool {
            let ($a, $b) = (<$scalar>::from(*self), <$scalar>::from(*other));
            Primitive::holds(Binary::$relation, $($operand),*)
        }
    };
}

/// Prints a scalar as its value.
macro_rules! impl_format {
    ([$($generics:tt)*] $scalar:ty, $format:ident) => {
        impl<$($generics)*> std::fmt::$format for $scalar {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::$format::fmt(&Primitive::read(*self), f)
            }
        }
    };
}

/// Implements the standard traits that `Scalar` asks for, for a type that is `Primitive`.
macro_rules! impl_standard_traits {
    ([$($generics:tt)*] $scalar:ty) => {
        const _: () = {
            use std::iter::{Product, Sum};
            use std::ops::*;

            use $crate::scalar::rules::{Binary, Real, Unary};
            use $crate::scalar::{Arithmetic, Primitive};

            impl_operator!([$($generics)*] $scalar, Add add AddAssign add_assign);
            impl_operator!([$($generics)*] $scalar, Sub sub SubAssign sub_assign);
            impl_operator!([$($generics)*] $scalar, Mul mul MulAssign mul_assign);
            impl_operator!([$($generics)*] $scalar, Div div DivAssign div_assign);
            impl_operator!([$($generics)*] $scalar, Rem rem RemAssign rem_assign);
            // `f64` starts a sum from −0, the one number whose addition changes nothing.
            impl_fold!([$($generics)*] $scalar, Sum sum, -0.0, add);
            impl_fold!([$($generics)*] $scalar, Product product, 1.0, mul);
            impl_comparison!([$($generics)*] $scalar, $scalar, $scalar);
            impl_comparison!([$($generics)*] $scalar, $scalar, f64);
            impl_comparison!([$($generics)*] $scalar, f64, $scalar);
            impl_format!([$($generics)*] $scalar, Debug);
            impl_format!([$($generics)*] $scalar, Display);
            impl_format!([$($generics)*] $scalar, LowerExp);

            impl<$($generics)*> Neg for $scalar {
                type Output = Self;
                #[inline]
                fn neg(self) -> Self {
                    Self::unary(Unary::Neg, self)
                }
            }

            impl<$($generics)*> Neg for &$scalar {
                type Output = $scalar;
                #[inline]
                fn neg(self) -> $scalar {
                    -*self
                }
            }

            impl<$($generics)*> From<f64> for $scalar {
                #[inline]
                fn from(value: f64) -> Self {
                    Self::constant(value)
                }
            }

            impl<$($generics)*> Default for $scalar {
                #[inline]
                fn default() -> Self {
                    Self::constant(0.0)
                }
            }

            impl<$($generics)*> num_traits::Zero for $scalar {
                #[inline]
                fn zero() -> Self {
                    Self::constant(0.0)
                }

                #[inline]
                #[track_caller]
                fn is_zero(&self) -> bool {
                    *self == 0.0
                }
            }

            impl<$($generics)*> num_traits::One for $scalar {
                #[inline]
                fn one() -> Self {
                    Self::constant(1.0)
                }
            }

            impl<$($generics)*> Arithmetic for $scalar {}
        };
    };
}

/// Implements `Scalar`, given a constant expression for the scalar that is the `f64` `$value`.
macro_rules! impl_scalar {
    ($scalar:ty, |$value:ident| $constant:expr) => {
        impl_scalar!($scalar, |$value| $constant, INFINITY NEG_INFINITY NAN);
    };
    ($scalar:ty, |$value:ident| $constant:expr, $($name:ident)*) => {
        impl Scalar for $scalar {
            $(const $name: Self = {
                let $value = f64::$name;
                $constant
            };)*
        }
    };
}

//! The supertraits that let a generic scalar mix with `f64`s and references as an `f64` would.

use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

/// Names `T` as an associated type of `Self`.
pub trait Same<T> {
    /// `T` itself.
    type Is;
}

impl<S, T> Same<T> for S {
    type Is = T;
}

/// A supertrait `Imply<T, Is: Bound>` states `T: Bound`. Unlike a `where` clause on the trait, it
/// need not be repeated by every generic function.
pub trait Imply<T>: Same<T, Is = T> {}

impl<S, T> Imply<T> for S {}

/// Declares a trait that stands for a list of bounds.
macro_rules! alias {
    ($name:ident $(<$($parameter:ident),*>)? = $($bounds:tt)*) => {
        #[doc = "Shorthand for its supertraits."]
        pub trait $name $(<$($parameter),*>)?: $($bounds)* {}
        impl<T: $($bounds)*, $($($parameter),*)?> $name $(<$($parameter),*>)? for T {}
    };
}

alias!(Ops<Rhs, Out> = Add<Rhs, Output = Out>
    + Sub<Rhs, Output = Out>
    + Mul<Rhs, Output = Out>
    + Div<Rhs, Output = Out>
    + Rem<Rhs, Output = Out>);

alias!(AssignOps<Rhs> = AddAssign<Rhs>
    + SubAssign<Rhs>
    + MulAssign<Rhs>
    + DivAssign<Rhs>
    + RemAssign<Rhs>);

/// Arithmetic with an `Rhs`, by value or by reference.
pub trait OpsWith<Rhs: 'static, Out>: Ops<Rhs, Out> + for<'a> Ops<&'a Rhs, Out> {}

impl<T: Ops<Rhs, Out> + for<'a> Ops<&'a Rhs, Out>, Rhs: 'static, Out> OpsWith<Rhs, Out> for T {}

/// Every operator between `Self`, `f64` and references to either.
///
/// The bounds between two `f64`s look idle, but without them the compiler would take `t * t` in a
/// generic function for a product with `Self`.
pub trait Arithmetic:
    'static
    + Sized
    + Neg<Output = Self>
    + OpsWith<Self, Self>
    + OpsWith<f64, Self>
    + AssignOps<Self>
    + AssignOps<f64>
    + for<'a> AssignOps<&'a Self>
    + for<'a> AssignOps<&'a f64>
    + Sum
    + for<'a> Sum<&'a Self>
    + Product
    + for<'a> Product<&'a Self>
    + PartialOrd
    + PartialOrd<f64>
    + for<'a> Imply<&'a Self, Is: OpsWith<Self, Self> + OpsWith<f64, Self> + Neg<Output = Self>>
    + Imply<f64, Is: OpsWith<Self, Self> + OpsWith<f64, f64> + PartialOrd<Self> + PartialOrd<f64>>
    + for<'a> Imply<&'a f64, Is: OpsWith<Self, Self> + OpsWith<f64, f64>>
{
}

impl Arithmetic for f64 {}

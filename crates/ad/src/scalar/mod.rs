//! The number type that objectives are generic over, and the rules that differentiate it.

mod bounds;
pub mod complex;
#[macro_use]
mod operators;
pub mod numbers;
pub mod parts;
pub mod per_scalar;
mod primitive;
pub mod rules;
pub mod taylor;

// After the macro of `operators`, which it uses.
mod compat;

use std::cmp::Ordering;
use std::f64::consts::PI;
use std::fmt::{Debug, Display, LowerExp};

use num_traits::{One, Zero};

pub use bounds::Arithmetic;
pub use compat::Compat;
pub use primitive::Primitive;

use crate::scratch::{with_collected, with_zeros};
use complex::WithComplex;
use per_scalar::Dispatch;
use rules::{Binary, Unary};

macro_rules! unary_methods {
    ($($(#[$doc:meta])* $method:ident => $op:ident,)*) => {$(
        $(#[$doc])*
        #[inline]
        fn $method(self) -> Self {
            Self::unary(Unary::$op, self)
        }
    )*};
}

macro_rules! binary_methods {
    ($($(#[$doc:meta])* $method:ident => $op:ident,)*) => {$(
        $(#[$doc])*
        #[inline]
        fn $method(self, other: impl Into<Self>) -> Self {
            Self::binary(Binary::$op, self, other.into())
        }
    )*};
}

macro_rules! tests_of_value {
    ($($(#[$doc:meta])* $method:ident => |$x:ident| $test:expr,)*) => {$(
        $(#[$doc])*
        #[inline]
        #[track_caller]
        fn $method(self) -> bool {
            let $x = self;
            $test
        }
    )*};
}

/// A real number that may carry derivatives. Write a function once over `S: Scalar`, as you would
/// over `f64`.
///
/// ```
/// # use talweg_ad::Scalar;
/// fn huber<S: Scalar>(r: S, width: f64) -> S {
///     if r.abs() <= width { 0.5 * r * r } else { width * (r.abs() - 0.5 * width) }
/// }
/// assert_eq!(huber(3.0, 1.0), 2.5);
/// ```
///
/// Operators and comparisons take an `f64` on either side, and operators take references.
/// `S::from(2.5)`, `S::zero()` and `S::one()` make constants. Every scalar computes the value that
/// `f64` computes.
///
/// At a kink of `abs`, `min`, `max` or `clamp`, the slope is the mean of the two one-sided slopes.
/// Constants and unused values add nothing to a derivative, and zero times an infinite derivative
/// counts as zero.
///
/// The trait is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a Talweg `Scalar`",
    note = "inside an objective, numbers that depend on the variables have the generic type `S`; make constants with `S::from(..)` from an `f64`"
)]
pub trait Scalar:
    Copy
    + Send
    + Sync
    + Default
    + Debug
    + Display
    + LowerExp
    + From<f64>
    + Zero
    + One
    + Arithmetic
    + Primitive
    + Dispatch
    + parts::Parts
    + WithComplex<Self>
    + WithComplex<f64>
{
    /// ∞. For other constants write `S::from(PI)`, or just use the `f64`.
    const INFINITY: Self;
    /// −∞.
    const NEG_INFINITY: Self;
    /// Not a number: the result for a point outside the domain.
    const NAN: Self;

    /// The plain number, without its derivatives.
    ///
    /// Unlike a comparison, this costs the function its batched plan.
    #[inline]
    #[track_caller]
    fn value(self) -> f64 {
        Self::read(self)
    }

    /// `if self > 0.0 { if_positive } else { otherwise }`, as one operation instead of a branch,
    /// which a plan would have to check at every call. The side not chosen may be NaN.
    #[inline]
    fn select(self, if_positive: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        Self::choose(self, if_positive.into(), otherwise.into())
    }

    /// ln Σ exp(termᵢ), without overflow. It is −∞ if there are no terms. For an iterator there is
    /// [`log_sum_exp_iter`](Self::log_sum_exp_iter).
    #[inline]
    fn log_sum_exp(terms: &[Self]) -> Self {
        if terms.len() > 256 {
            // Pieces of one shape suit a plan, which one long chain of maxima does not.
            let pieces = terms.chunks(terms.len().isqrt().min(256));
            return with_zeros(pieces.len(), |results| {
                for (result, piece) in results.iter_mut().zip(pieces) {
                    *result = Self::log_sum_exp(piece);
                }
                Self::log_sum_exp(results)
            });
        }
        let Some(largest) = terms.iter().copied().reduce(|a, b| a.max(b)) else {
            return Self::NEG_INFINITY;
        };
        let shift = Self::unary(Unary::Detach, largest);
        let sum: Self = terms.iter().map(|&term| (term - shift).exp()).sum();
        shift + sum.ln()
    }

    /// [`log_sum_exp`](Self::log_sum_exp) of what an iterator gives.
    #[inline]
    fn log_sum_exp_iter(terms: impl IntoIterator<Item = Self>) -> Self {
        with_collected(terms, Self::log_sum_exp)
    }

    /// An integer power.
    #[inline]
    fn powi(self, n: i32) -> Self {
        Self::unary(Unary::Powi(n), self)
    }

    /// A constant power. For a variable exponent, see [`pow`](Self::pow).
    #[inline]
    fn powf(self, n: f64) -> Self {
        Self::constant_right(Binary::Pow, self, n)
    }

    /// ψ(x), the slope of [`lgamma`](Self::lgamma). It is NaN at 0, −1, −2, ….
    #[inline]
    fn digamma(self) -> Self {
        Self::unary(Unary::Polygamma(0), self)
    }

    unary_methods! {
        /// The absolute value. Its slope at 0 is 0.
        abs => Abs,
        /// 1 or −1, by the sign bit.
        signum => Signum,
        /// The nearest integer that is not greater.
        floor => Floor,
        /// The nearest integer that is not less.
        ceil => Ceil,
        /// The nearest integer, with halves rounded away from zero.
        round => Round,
        /// The integer part.
        trunc => Trunc,
        /// 1/x.
        recip => Recip,
        /// The square root.
        sqrt => Sqrt,
        /// The cube root.
        cbrt => Cbrt,
        /// eˣ.
        exp => Exp,
        /// 2ˣ.
        exp2 => Exp2,
        /// eˣ − 1, accurate near 0.
        exp_m1 => ExpM1,
        /// The natural logarithm.
        ln => Ln,
        /// The logarithm to base 2.
        log2 => Log2,
        /// The logarithm to base 10.
        log10 => Log10,
        /// ln(1 + x), accurate near 0.
        ln_1p => Ln1p,
        /// The sine.
        sin => Sin,
        /// The cosine.
        cos => Cos,
        /// The tangent.
        tan => Tan,
        /// The inverse sine.
        asin => Asin,
        /// The inverse cosine.
        acos => Acos,
        /// The inverse tangent.
        atan => Atan,
        /// The hyperbolic sine.
        sinh => Sinh,
        /// The hyperbolic cosine.
        cosh => Cosh,
        /// The hyperbolic tangent.
        tanh => Tanh,
        /// The inverse hyperbolic sine.
        asinh => Asinh,
        /// The inverse hyperbolic cosine.
        acosh => Acosh,
        /// The inverse hyperbolic tangent.
        atanh => Atanh,
        /// 1/(1 + e⁻ˣ), without overflow.
        sigmoid => Sigmoid,
        /// ln(1 + eˣ), without overflow.
        softplus => Softplus,
        /// The error function.
        erf => Erf,
        /// 1 − erf x, accurate in its tail.
        erfc => Erfc,
        /// ln |Γ(x)|.
        lgamma => Lgamma,
        /// Φ(x), the standard normal distribution function.
        normal_cdf => NormalCdf,
        /// ln Φ(x), accurate in both tails.
        ln_normal_cdf => LnNormalCdf,
        /// The w ≥ −1 with w·eʷ = x, for x ≥ −1/e.
        lambert_w => LambertW,
    }

    binary_methods! {
        /// A power whose exponent may vary. For a datum `t` as the base, write `S::from(t).pow(x)`.
        pow => Pow,
        /// The angle of the point (`other`, `self`).
        atan2 => Atan2,
        /// √(`self`² + `other`²), without overflow. Its slopes at the origin are 0.
        hypot => Hypot,
        /// The lesser, ignoring a NaN. At a tie each argument has half the slope.
        min => Min,
        /// The greater, ignoring a NaN. At a tie each argument has half the slope.
        max => Max,
    }

    /// The nearest number between `min` and `max`. NaN stays NaN.
    #[inline]
    fn clamp(self, min: impl Into<Self>, max: impl Into<Self>) -> Self {
        let is_number = Self::binary(Binary::Equal, self, self);
        is_number.select(self.max(min).min(max), self)
    }

    /// `self * factor + term`, rounded once.
    #[inline]
    fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        Self::fused(self, factor.into(), term.into())
    }

    /// The logarithm to any base.
    #[inline]
    fn log(self, base: impl Into<Self>) -> Self {
        self.ln() / base.into().ln()
    }

    /// The sine and the cosine.
    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    /// The fractional part.
    #[inline]
    fn fract(self) -> Self {
        self - self.trunc()
    }

    /// The magnitude of `self` with the sign of `sign`.
    #[inline]
    fn copysign(self, sign: impl Into<Self>) -> Self {
        (-sign.into().signum()).select(-self.abs(), self.abs())
    }

    /// The remainder that is not negative.
    #[inline]
    fn rem_euclid(self, divisor: impl Into<Self>) -> Self {
        let divisor = divisor.into();
        let remainder = self % divisor;
        (-remainder).select(remainder + divisor.abs(), remainder)
    }

    /// The quotient that goes with [`rem_euclid`](Self::rem_euclid).
    #[inline]
    fn div_euclid(self, divisor: impl Into<Self>) -> Self {
        let divisor = divisor.into();
        let quotient = (self / divisor).trunc();
        (-(self % divisor)).select(quotient - divisor.signum(), quotient)
    }

    /// Radians as degrees.
    #[inline]
    fn to_degrees(self) -> Self {
        self * (180.0 / PI)
    }

    /// Degrees as radians.
    #[inline]
    fn to_radians(self) -> Self {
        self * (PI / 180.0)
    }

    /// Orders two values as [`f64::total_cmp`] does, for sorting.
    #[inline]
    #[track_caller]
    fn total_cmp(&self, other: &Self) -> Ordering {
        match self.partial_cmp(other) {
            // Zeros differ in sign.
            Some(order) if order.is_ne() || *self != 0.0 => order,
            _ => self.value().total_cmp(&other.value()),
        }
    }

    // Comparisons keep the plan, which reading the value would lose.
    tests_of_value! {
        /// Whether the value is NaN.
        is_nan => |x| !Self::holds(Binary::Equal, x, x),
        /// Whether the value is neither NaN nor infinite.
        is_finite => |x| x < f64::INFINITY && x > f64::NEG_INFINITY,
        /// Whether the value is infinite.
        is_infinite => |x| !x.is_nan() && !x.is_finite(),
        /// Whether the sign bit is clear.
        is_sign_positive => |x| if x < 0.0 { false } else { x > 0.0 || x.value().is_sign_positive() },
        /// Whether the sign bit is set.
        is_sign_negative => |x| !x.is_sign_positive(),
    }
}

impl_scalar!(f64, |value| value);

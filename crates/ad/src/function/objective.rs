use std::fmt;

use crate::scalar::Scalar;
use crate::scalar::per_scalar::{Call, Copies, Signature};

/// A function of several variables, written once for every [`Scalar`].
///
/// Implement it for a type that owns the function's data, or make one from a generic function or a
/// closure with [`objective!`](crate::objective!).
///
/// ```
/// # use talweg_ad::{Objective, Scalar};
/// struct Distance {
///     target: Vec<f64>,
/// }
///
/// impl Objective for Distance {
///     fn eval<S: Scalar>(&self, x: &[S]) -> S {
///         x.iter().zip(&self.target).map(|(x, t)| (x - t).powi(2)).sum()
///     }
/// }
/// ```
///
/// The function must be pure: its result may depend only on `x` and on data that does not change
/// while it is being solved, because a call may be answered from the record of an earlier one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an `Objective`",
    label = "expected `objective!(..)` or a type that implements `Objective`",
    note = "wrap a closure or a generic `fn f<S: Scalar>(x: &[S]) -> S` in `objective!(..)`",
    note = "a function of `f64`s alone cannot be differentiated exactly: make it generic over `S: Scalar`"
)]
pub trait Objective {
    /// f(x). Outside the function's domain, return NaN or infinity.
    fn eval<S: Scalar>(&self, x: &[S]) -> S;

    /// The number of variables, if only one is allowed. A point of another length is then refused
    /// with an error before `eval` sees it.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// The number of residuals, for a sum of squares that stores them.
    #[doc(hidden)]
    fn residual_count(&self) -> Option<usize> {
        None
    }
}

impl<O: Objective + ?Sized> Objective for &O {
    #[inline(always)]
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        (**self).eval(x)
    }

    #[inline]
    fn dimension(&self) -> Option<usize> {
        (**self).dimension()
    }

    #[inline]
    fn residual_count(&self) -> Option<usize> {
        (**self).residual_count()
    }
}

/// Makes an [`Objective`] from a generic function, or from a closure, which may borrow data.
///
/// ```
/// # use talweg_ad::{Objective, Scalar, objective};
/// fn sphere<S: Scalar>(x: &[S]) -> S {
///     x.iter().map(|v| v * v).sum()
/// }
/// assert_eq!(objective!(sphere).eval(&[3.0, 4.0]), 25.0);
///
/// let data = vec![1.0, 2.0];
/// let misfit = objective!(|x| data.iter().map(|d| (x[0] - d).powi(2)).sum());
/// assert_eq!(misfit.eval(&[0.0]), 5.0);
///
/// // `for<S>` names the scalar type, for constants and annotations.
/// let total = objective!(for<S> |x| {
///     let mut total = S::zero();
///     for d in &data {
///         total += (d * x[0]).exp();
///     }
///     total
/// });
/// assert_eq!(total.eval(&[0.0]), 2.0);
/// ```
///
/// The argument is compiled once for each scalar type, so a closure cannot own data that is not
/// `Copy`. To own data, implement [`Objective`].
#[macro_export]
macro_rules! objective {
    ($($function:tt)+) => {
        $crate::internal::ObjectiveFn($crate::per_scalar!(typed_objective, $($function)+))
    };
}

/// What [`objective!`](crate::objective!) makes.
#[derive(Clone, Copy)]
pub struct ObjectiveFn<C>(pub C);

impl<C> fmt::Debug for ObjectiveFn<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Objective").finish_non_exhaustive()
    }
}

/// `fn(&[S]) -> S`.
pub struct ObjectiveSignature;

impl Signature for ObjectiveSignature {
    type Input<'a, S: 'static> = &'a [S];
    type Output<S> = S;
}

impl<S: 'static, F: Fn(&[S]) -> S> Call<ObjectiveSignature, S> for F {
    #[inline(always)]
    fn call(&self, x: &[S]) -> S {
        self(x)
    }
}

/// Tells a closure its argument types.
#[inline(always)]
pub fn typed_objective<S, F: Fn(&[S]) -> S>(function: F) -> F {
    function
}

impl<C: Copies<ObjectiveSignature>> Objective for ObjectiveFn<C> {
    #[inline(always)]
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        self.0.call_at::<S>(x)
    }
}

use std::fmt;
use std::marker::PhantomData;

use crate::scalar::Scalar;
use crate::scalar::per_scalar::{Call, Copies, Signature};

/// A curve to fit, written once for every [`Scalar`]. `T` is the type of one row's predictors.
///
/// Implement it for a type that owns data, or make one with [`model!`](crate::model!). It must be
/// pure.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `Model` of the predictor `{T}`",
    note = "wrap a closure or a generic `fn f<S: Scalar>(t: f64, p: &[S]) -> S` in `model!(..)`",
    note = "for several predictors write `model!(|[u, v], p| ..)`, or give the type: `|t: &[f64], p|`"
)]
pub trait Model<T = f64> {
    /// The value predicted at `t` with these parameters.
    fn predict<S: Scalar>(&self, t: T, parameters: &[S]) -> S;

    /// The number of parameters, if only one is allowed. A start of another length is refused.
    fn dimension(&self) -> Option<usize> {
        None
    }
}

impl<T, M: Model<T> + ?Sized> Model<T> for &M {
    #[inline(always)]
    fn predict<S: Scalar>(&self, t: T, parameters: &[S]) -> S {
        (**self).predict(t, parameters)
    }

    fn dimension(&self) -> Option<usize> {
        (**self).dimension()
    }
}

/// The predictors of one row of data: a number, an index, or an array, slice or tuple of them.
/// Implement it, with an empty body if you like, for a row type of your own.
pub trait Predictor: Copy {
    /// An entry that is NaN or infinite, for which the row is refused.
    fn non_finite_entry(&self) -> Option<f64> {
        None
    }
}

impl Predictor for f64 {
    fn non_finite_entry(&self) -> Option<f64> {
        (!self.is_finite()).then_some(*self)
    }
}

impl Predictor for usize {}

impl<T: Predictor> Predictor for &[T] {
    fn non_finite_entry(&self) -> Option<f64> {
        self.iter().find_map(T::non_finite_entry)
    }
}

impl<T: Predictor, const N: usize> Predictor for [T; N] {
    fn non_finite_entry(&self) -> Option<f64> {
        self.as_slice().non_finite_entry()
    }
}

impl<A: Predictor, B: Predictor> Predictor for (A, B) {
    fn non_finite_entry(&self) -> Option<f64> {
        self.0.non_finite_entry().or(self.1.non_finite_entry())
    }
}

impl<A: Predictor, B: Predictor, C: Predictor> Predictor for (A, B, C) {
    fn non_finite_entry(&self) -> Option<f64> {
        ((self.0, self.1), self.2).non_finite_entry()
    }
}

/// Makes a [`Model`] from a generic function or a closure of a predictor and the parameters.
///
/// ```
/// # use talweg_ad::{Model, model};
/// let decay = model!(|t, p| p[0] * (-p[1] * t).exp());
/// assert_eq!(decay.predict(0.0, &[3.0, 1.0]), 3.0);
///
/// // Several predictors come as an array, or as any `Predictor` whose type is written out.
/// let plane = model!(|[u, v], p| p[0] * u + p[1] * v);
/// assert_eq!(plane.predict([1.0, 2.0], &[3.0, 4.0]), 11.0);
///
/// let parallel_lines = model!(|(group, t): (usize, f64), p| p[0] * t + p[1 + group]);
/// assert_eq!(parallel_lines.predict((1, 2.0), &[3.0, 4.0, 5.0]), 11.0);
/// ```
///
/// As in [`objective!`](crate::objective!), a closure may borrow data, and `for<S>` before it names
/// the scalar type.
#[macro_export]
macro_rules! model {
    // A closure's body is checked before the data are seen, so its predictor needs a type here.
    (@typed [$($head:tt)*] move $($rest:tt)+) => {
        $crate::model!(@typed [$($head)* move] $($rest)+)
    };
    (@typed [$($head:tt)*] |[$($t:tt)*], $($rest:tt)+) => {
        $crate::model!(@typed [$($head)*] |[$($t)*]: [f64; _], $($rest)+)
    };
    (@typed [$($head:tt)*] |($($t:pat),+), $($rest:tt)+) => {
        $crate::model!(@typed [$($head)*] |($($t),+): ($($crate::model!(@f64 $t)),+), $($rest)+)
    };
    (@typed [$($head:tt)*] |$t:tt, $($rest:tt)+) => {
        $crate::model!(@typed [$($head)*] |$t: f64, $($rest)+)
    };
    (@typed [$($head:tt)*] $($function:tt)+) => {
        $crate::internal::ModelFn($crate::per_scalar!(typed_model, $($head)* $($function)+))
    };
    (@f64 $t:pat) => { f64 };
    (for<$name:ident> $($function:tt)+) => {
        $crate::model!(@typed [for<$name>] $($function)+)
    };
    ($($function:tt)+) => {
        $crate::model!(@typed [] $($function)+)
    };
}

/// What [`model!`](crate::model!) makes.
#[derive(Clone, Copy)]
pub struct ModelFn<C>(pub C);

impl<C> fmt::Debug for ModelFn<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").finish_non_exhaustive()
    }
}

/// `fn(T, &[S]) -> S`.
pub struct ModelSignature<T>(PhantomData<T>);

impl<T> Signature for ModelSignature<T> {
    type Input<'a, S: 'static> = (T, &'a [S]);
    type Output<S> = S;
}

impl<T, S: 'static, F: Fn(T, &[S]) -> S> Call<ModelSignature<T>, S> for F {
    #[inline(always)]
    fn call(&self, (t, parameters): (T, &[S])) -> S {
        self(t, parameters)
    }
}

/// Tells a closure its argument types.
#[inline(always)]
pub fn typed_model<S, T>(function: impl Fn(T, &[S]) -> S + Copy) -> impl Fn(T, &[S]) -> S + Copy {
    function
}

impl<T, C: Copies<ModelSignature<T>>> Model<T> for ModelFn<C> {
    #[inline(always)]
    fn predict<S: Scalar>(&self, t: T, parameters: &[S]) -> S {
        self.0.call_at::<S>((t, parameters))
    }
}

use std::fmt;

use crate::scalar::Scalar;
use crate::scalar::per_scalar::{Call, Copies, Signature};

/// A vector function, such as the misfits of a model, written once for every [`Scalar`].
///
/// Like an [`Objective`](crate::Objective), it must be pure.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not implement `Residuals`",
    note = "wrap a closure or a generic `fn f<S: Scalar>(x: &[S], out: &mut [S])` in `residuals!(..)`"
)]
pub trait Residuals {
    /// The number of residuals. If it changes during a solve, the next call is an error.
    fn count(&self) -> usize;

    /// Writes the residuals at `x` to `out`, which holds [`count`](Self::count) zeros.
    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]);

    /// The number of variables, if only one is allowed. A point of another length is then refused
    /// with an error before `residuals` sees it.
    fn dimension(&self) -> Option<usize> {
        None
    }
}

impl<R: Residuals + ?Sized> Residuals for &R {
    #[inline]
    fn count(&self) -> usize {
        (**self).count()
    }

    #[inline(always)]
    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        (**self).residuals(x, out);
    }

    #[inline]
    fn dimension(&self) -> Option<usize> {
        (**self).dimension()
    }
}

/// Makes [`Residuals`] from their count and a generic function or closure that writes them.
///
/// ```
/// # use talweg_ad::{Residuals, residuals};
/// let circle_meets_line = residuals!(2, |x, r| {
///     r[0] = x[0].hypot(x[1]) - 5.0;
///     r[1] = x[0] - x[1] + 1.0;
/// });
/// let mut r = [0.0; 2];
/// circle_meets_line.residuals(&[3.0, 4.0], &mut r);
/// assert_eq!(r, [0.0, 0.0]);
/// ```
///
/// As in [`objective!`](crate::objective!), a closure may borrow data, and `for<S>` before it names
/// the scalar type.
#[macro_export]
macro_rules! residuals {
    ($count:expr, $($function:tt)+) => {
        $crate::internal::ResidualsFn {
            count: $count,
            copies: $crate::per_scalar!(typed_residuals, $($function)+),
        }
    };
    ($($function:tt)+) => {
        ::core::compile_error!("give the number of residuals first: `residuals!(3, |x, r| ..)`")
    };
}

/// What [`residuals!`](crate::residuals!) makes.
#[derive(Clone, Copy)]
pub struct ResidualsFn<C> {
    /// The number of residuals.
    pub count: usize,
    /// The function, at each scalar type.
    pub copies: C,
}

impl<C> fmt::Debug for ResidualsFn<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Residuals")
            .field("count", &self.count)
            .finish_non_exhaustive()
    }
}

/// `fn(&[S], &mut [S])`.
pub struct ResidualsSignature;

impl Signature for ResidualsSignature {
    type Input<'a, S: 'static> = (&'a [S], &'a mut [S]);
    type Output<S> = ();
}

impl<S: 'static, F: Fn(&[S], &mut [S])> Call<ResidualsSignature, S> for F {
    #[inline(always)]
    fn call(&self, (x, out): (&[S], &mut [S])) {
        self(x, out);
    }
}

/// Tells a closure its argument types.
#[inline(always)]
pub fn typed_residuals<S, F: Fn(&[S], &mut [S])>(function: F) -> F {
    function
}

impl<C: Copies<ResidualsSignature>> Residuals for ResidualsFn<C> {
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        self.copies.call_at::<S>((x, out));
    }
}

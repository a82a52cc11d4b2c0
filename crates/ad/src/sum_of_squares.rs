use crate::{Objective, Scalar};

/// A vector function, such as the misfits of a model, written once for every [`Scalar`].
///
/// Like an [`Objective`], it must be pure.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not implement `Residuals`",
    note = "wrap a closure or a generic `fn f<S: Scalar>(x: &[S], out: &mut [S])` in `residuals!(..)`"
)]
pub trait Residuals {
    /// The number of residuals.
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

/// The [`Objective`] Σ rᵢ(x)² of some [`Residuals`], with no factor of ½.
#[derive(Clone, Copy, Debug)]
pub struct SumOfSquares<R>(pub R);

impl<R: Residuals> Objective for SumOfSquares<R> {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        crate::scratch::with_zeros(self.0.count(), |out: &mut [S]| {
            self.0.residuals(x, out);
            out.iter().map(|residual| residual.powi(2)).sum()
        })
    }

    fn dimension(&self) -> Option<usize> {
        self.0.dimension()
    }
}

use crate::per_scalar::{Call, Copies, Signature};
use crate::{Residuals, Scalar};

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

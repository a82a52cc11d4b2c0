//! The Cholesky factorisation of a symmetric positive definite matrix.

use std::fmt;
use std::ops::Mul;
use std::sync::Arc;

use nalgebra::allocator::Allocator;
use nalgebra::constraint::{DimEq, ShapeConstraint};
use nalgebra::{DefaultAllocator, Dim, Dyn, Matrix, OMatrix, Storage};

use super::elimination::{factor_cholesky, ln_diagonal, solve_cholesky};
use super::factorisation::{Factorisation, Factors};
use super::storage::{entries, require, require_square, result};
use super::{SMALL, expansion};
use crate::scalar::Scalar;
use crate::scalar::parts::{Entries, Square};

/// The factorisation A = LLᵀ, made by [`cholesky`].
///
/// A factorisation of data can be made once, outside the objective, and then solve for any `S`.
#[derive(Clone)]
pub struct Cholesky<S: Scalar, D: Dim = Dyn>
where
    DefaultAllocator: Allocator<D, D>,
{
    lower: OMatrix<S, D, D>,
    form: Form,
}

/// What the lower triangle of a [`Cholesky`] holds.
#[derive(Clone)]
enum Form {
    /// L. If there is none, its last entry is NaN.
    Factor,
    /// A, whose values have this factorisation.
    Original(Arc<Factorisation>),
    /// Nothing of use.
    Failed,
}

/// Factorises a symmetric positive definite matrix as LLᵀ.
///
/// It reads only the lower triangle, with the diagonal. Each entry below the diagonal stands for its
/// mirror image too, and the derivatives with respect to the entries above are zero. If the matrix is
/// not positive definite, whatever the factorisation gives is NaN.
///
/// ```
/// # use talweg_ad::matrix;
/// # use nalgebra::{Matrix2, Vector2};
/// let factor = matrix::cholesky(Matrix2::new(4.0, 2.0, 2.0, 2.0));
/// assert_eq!(factor.l(), Matrix2::new(2.0, 0.0, 1.0, 1.0));
/// assert_eq!(factor.solve(&Vector2::new(6.0, 4.0)), Vector2::new(1.0, 1.0));
/// assert_eq!(factor.ln_determinant(), f64::ln(4.0));
///
/// let indefinite = matrix::cholesky(Matrix2::new(1.0, 2.0, 2.0, 1.0));
/// assert!(f64::is_nan(indefinite.ln_determinant()));
/// ```
#[inline]
pub fn cholesky<S: Scalar, D: Dim>(a: Matrix<S, D, D, impl Storage<S, D, D>>) -> Cholesky<S, D>
where
    DefaultAllocator: Allocator<D, D>,
{
    let (n, mut lower) = (a.nrows(), a.into_owned());
    let form = if require_square(lower.shape()).is_none() {
        Form::Failed
    } else if n <= SMALL {
        factor_cholesky(lower.as_mut_slice(), n);
        Form::Factor
    } else {
        let plain = Factorisation::new(symmetric(lower.as_slice(), n));
        plain.map_or(Form::Failed, |plain| Form::Original(Arc::new(plain)))
    };
    Cholesky { lower, form }
}

impl<A: Scalar, D: Dim> Cholesky<A, D>
where
    DefaultAllocator: Allocator<D, D>,
{
    /// A⁻¹B, for a vector or matrix B.
    #[inline]
    pub fn solve<B, S, R: Dim, C: Dim>(
        &self,
        b: &Matrix<B, R, C, impl Storage<B, R, C>>,
    ) -> OMatrix<S, R, C>
    where
        A: Mul<B, Output = S>,
        B: Scalar,
        S: Scalar,
        ShapeConstraint: DimEq<D, R>,
        DefaultAllocator: Allocator<R, C>,
    {
        result::<S, R, C>(b.shape_generic(), |x| {
            let n = self.lower.nrows();
            require("the right-hand side of `solve`", n, b.nrows())?;
            Entries::of(&entries(b)?).write(x);
            match (&self.form, Entries::of(self.lower.as_slice())) {
                (Form::Factor, Entries::Data(l)) => solve_cholesky::<f64, S>(l, x, n),
                (Form::Factor, Entries::Scalars(l)) => solve_cholesky::<S, S>(l, x, n),
                (Form::Original(plain), a) => expansion::solve(a, plain, x)?,
                (Form::Failed, _) => return None,
            }
            Some(())
        })
    }

    /// ln det A.
    #[inline]
    pub fn ln_determinant(&self) -> A {
        let (lower, n) = (self.lower.as_slice(), self.lower.nrows());
        let found = match &self.form {
            Form::Factor => Some(ln_diagonal(lower, n) * 2.0),
            Form::Original(plain) => expansion::ln_determinant(symmetric(lower, n), plain),
            Form::Failed => None,
        };
        found.unwrap_or(A::from(f64::NAN))
    }

    /// The lower triangular factor L, whose diagonal is positive.
    ///
    /// Its derivatives cost O(n³) for each direction, so prefer [`solve`](Self::solve) and
    /// [`ln_determinant`](Self::ln_determinant) where they serve.
    pub fn l(&self) -> OMatrix<A, D, D> {
        let (lower, n) = (self.lower.as_slice(), self.lower.nrows());
        result(self.lower.shape_generic(), |l| match &self.form {
            Form::Factor => {
                let last = lower[n * n - 1];
                for (k, entry) in l.iter_mut().enumerate() {
                    let found = if k % n < k / n { A::zero() } else { lower[k] };
                    *entry = last.select(found, f64::NAN);
                }
                Some(())
            }
            Form::Original(plain) => match &plain.factors {
                Factors::Cholesky(plain) => expansion::write_factor(symmetric(lower, n), plain, l),
                Factors::Lu(_) => None,
            },
            Form::Failed => None,
        })
    }
}

impl<S: Scalar, D: Dim> fmt::Debug for Cholesky<S, D>
where
    DefaultAllocator: Allocator<D, D>,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Cholesky"))
            .field("rows", &self.lower.nrows())
            .finish_non_exhaustive()
    }
}

fn symmetric<S>(entries: &[S], n: usize) -> Square<'_, S> {
    Square {
        entries,
        n,
        is_symmetric: true,
    }
}

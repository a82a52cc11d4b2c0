//! Solves and determinants of any square matrix, by Gaussian elimination with partial pivoting.

use std::ops::Mul;

use nalgebra::allocator::Allocator;
use nalgebra::constraint::{DimEq, ShapeConstraint};
use nalgebra::{DefaultAllocator, Dim, Matrix, OMatrix, Storage};

use super::elimination::{Pivoting, eliminate, ln_diagonal, solve_upper};
use super::factorisation::Factorisation;
use super::storage::{entries, require, require_square, result};
use super::{SMALL, expansion};
use crate::scalar::Scalar;
use crate::scalar::parts::{Entries, Square};
use crate::scratch::with_zeros;

/// A⁻¹B, for a square matrix A and a vector or matrix B.
///
/// It is NaN if a pivot is zero. A nearly singular A passes, and gives a long solution. For a
/// positive definite A, [`cholesky`](super::cholesky) does half the work.
///
/// ```
/// # use talweg_ad::{gradient, matrix, objective};
/// # use nalgebra::{Matrix2, Vector2};
/// let load = Vector2::new(1.0, 0.0);
/// let f = objective!(|k| matrix::solve(&Matrix2::new(k[0], k[1], -k[1], k[0]), &load)[0]);
/// assert_eq!(gradient(f, &[2.0, 0.0])?, [-0.25, 0.0]);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[inline]
pub fn solve<A, B, S, D: Dim, R: Dim, C: Dim>(
    a: &Matrix<A, D, D, impl Storage<A, D, D>>,
    b: &Matrix<B, R, C, impl Storage<B, R, C>>,
) -> OMatrix<S, R, C>
where
    A: Scalar + Mul<B, Output = S>,
    B: Scalar,
    S: Scalar,
    ShapeConstraint: DimEq<D, R>,
    DefaultAllocator: Allocator<R, C>,
{
    result(b.shape_generic(), |x| {
        let n = b.nrows();
        require_square(a.shape())?;
        require("the right-hand side of `solve`", a.nrows(), n)?;
        Entries::of(&entries(b)?).write(x);
        let a = entries(a)?;
        if n > SMALL {
            return expansion::solve(Entries::of(&a), &Factorisation::new(square(&a, n))?, x);
        }
        with_zeros(n * n, |u| {
            Entries::of(&a).write(u);
            eliminate(u, x, n, Pivoting::Partial);
            for column in x.chunks_exact_mut(n) {
                solve_upper::<S, S>(|i, j| u[i + j * n], column);
            }
        });
        Some(())
    })
}

/// ln |det A|, for a square matrix A. It is NaN, not −∞, if a pivot is zero.
///
/// Where A must be positive definite, as in a likelihood or a barrier, use
/// [`Cholesky::ln_determinant`](super::Cholesky::ln_determinant), which is NaN elsewhere.
///
/// ```
/// # use talweg_ad::{gradient, matrix, objective};
/// # use nalgebra::Matrix2;
/// let f = objective!(|a| matrix::ln_abs_determinant(&Matrix2::from_row_slice(a)));
/// assert_eq!(gradient(f, &[0.0, 2.0, 4.0, 0.0])?, [0.0, 0.5, 0.25, 0.0]);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[inline]
pub fn ln_abs_determinant<S: Scalar, D: Dim>(a: &Matrix<S, D, D, impl Storage<S, D, D>>) -> S {
    let n = a.nrows();
    let found = require_square(a.shape())
        .and_then(|()| entries(a))
        .and_then(|a| {
            if n > SMALL {
                return expansion::ln_determinant(
                    square(&a, n),
                    &Factorisation::new(square(&a, n))?,
                );
            }
            Some(with_zeros(n * n, |u| {
                u.copy_from_slice(&a);
                eliminate(u, &mut [], n, Pivoting::Partial);
                ln_diagonal(u, n)
            }))
        });
    found.unwrap_or(S::from(f64::NAN))
}

fn square<S>(entries: &[S], n: usize) -> Square<'_, S> {
    Square {
        entries,
        n,
        is_symmetric: false,
    }
}

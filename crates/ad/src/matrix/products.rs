//! Dot products and matrix products.

use std::ops::Mul;

use nalgebra::allocator::Allocator;
use nalgebra::constraint::{DimEq, ShapeConstraint};
use nalgebra::{DefaultAllocator, Dim, Matrix, OMatrix, Storage};

use super::elimination::multiply;
use super::storage::{entries, has_room, require, result};
use crate::scalar::Scalar;
use crate::scalar::parts::{Entries, Sizes};

/// Up to this many multiplications, scalar operations are done before a matrix kernel has begun.
const FEW_MULTIPLICATIONS: usize = 256;

/// Σ aᵢⱼbᵢⱼ, for two vectors or matrices of one shape.
///
/// ```
/// # use talweg_ad::{gradient, matrix, objective};
/// # use nalgebra::DVector;
/// let prices = DVector::from_vec(vec![2.0, 3.0]);
/// let cost = objective!(|x| matrix::dot(&prices, &DVector::from_row_slice(x)));
/// assert_eq!(gradient(cost, &[1.0, 1.0])?, [2.0, 3.0]);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[inline]
pub fn dot<A, B, S, R1: Dim, C1: Dim, R2: Dim, C2: Dim>(
    a: &Matrix<A, R1, C1, impl Storage<A, R1, C1>>,
    b: &Matrix<B, R2, C2, impl Storage<B, R2, C2>>,
) -> S
where
    A: Scalar + Mul<B, Output = S>,
    B: Scalar,
    S: Scalar,
    ShapeConstraint: DimEq<R1, R2> + DimEq<C1, C2>,
{
    let sizes = Sizes {
        rows: 1,
        inner: a.len(),
        columns: 1,
    };
    let mut out = [S::zero()];
    require(
        "a column of the second argument of `dot`",
        a.nrows(),
        b.nrows(),
    )
    .and_then(|()| {
        require(
            "a row of the second argument of `dot`",
            a.ncols(),
            b.ncols(),
        )
    })
    .and_then(|()| write_product(&entries(a)?, &entries(b)?, sizes, &mut out))
    .map_or(S::from(f64::NAN), |()| out[0])
}

/// The matrix product A·B.
///
/// ```
/// # use talweg_ad::{gradient, matrix, objective};
/// # use nalgebra::{Matrix2, Vector2};
/// let design = Matrix2::new(1.0, 2.0, 3.0, 4.0);
/// let total = objective!(|x| matrix::product(&design, &Vector2::new(x[0], x[1])).sum());
/// assert_eq!(gradient(total, &[0.0, 0.0])?, [4.0, 6.0]);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[inline]
pub fn product<A, B, S, R1: Dim, C1: Dim, R2: Dim, C2: Dim>(
    a: &Matrix<A, R1, C1, impl Storage<A, R1, C1>>,
    b: &Matrix<B, R2, C2, impl Storage<B, R2, C2>>,
) -> OMatrix<S, R1, C2>
where
    A: Scalar + Mul<B, Output = S>,
    B: Scalar,
    S: Scalar,
    ShapeConstraint: DimEq<C1, R2>,
    DefaultAllocator: Allocator<R1, C2>,
{
    let sizes = Sizes {
        rows: a.nrows(),
        inner: a.ncols(),
        columns: b.ncols(),
    };
    result((a.shape_generic().0, b.shape_generic().1), |out| {
        require(
            "a column of the second argument of `product`",
            sizes.inner,
            b.nrows(),
        )?;
        write_product(&entries(a)?, &entries(b)?, sizes, out)
    })
}

/// Writes A·B over the zeros in `out`, unless the work does not fit in memory.
#[inline]
fn write_product<A, B, S>(a: &[A], b: &[B], sizes: Sizes, out: &mut [S]) -> Option<()>
where
    A: Scalar + Mul<B, Output = S>,
    B: Scalar,
    S: Scalar,
{
    if out.len().saturating_mul(sizes.inner) <= FEW_MULTIPLICATIONS {
        multiply(a, b, sizes, out);
        return Some(());
    }
    let (a, b) = (Entries::of(a), Entries::of(b));
    // Plain numbers are multiplied where they are, and only the tape keeps a copy of data.
    let copied = |entries: Entries<S>| match entries {
        Entries::Data(_) => 0,
        Entries::Scalars(scalars) => scalars.len(),
    };
    (S::DERIVATIVE_ORDER == 0 || has_room::<S>(copied(a) + copied(b) + out.len()))
        .then(|| S::matrix_product(a, b, sizes, out))
}

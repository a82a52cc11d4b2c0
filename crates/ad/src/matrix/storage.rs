//! Between nalgebra's matrices and slices that hold them column by column.

use std::borrow::Cow;

use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, Dim, Matrix, OMatrix, Storage};

use crate::error::Error;
use crate::fault::Fault;
use crate::memory::ensure_fits;
use crate::scalar::Scalar;

/// No function holds more working copies of its matrices than this at once.
const COPIES: usize = 6;

/// Whether `rows` × `columns` scalars fit in memory. If not, it raises a fault.
#[inline]
pub fn fits<S>(rows: usize, columns: usize) -> bool {
    let doubles = columns.saturating_mul(size_of::<S>() / size_of::<f64>());
    let outcome = ensure_fits("a matrix", rows, doubles, "use smaller matrices");
    if let Err(Error::TooLarge {
        what,
        bytes,
        advice,
    }) = outcome
    {
        Fault::TooLarge(what, bytes, advice).raise();
    }
    outcome.is_ok()
}

/// `None`, with a fault raised, unless the length of `what` is the one `expected`.
#[inline]
pub fn require(what: &'static str, expected: usize, found: usize) -> Option<()> {
    if expected != found {
        Fault::Length(what, expected, found).raise();
    }
    (expected == found).then_some(())
}

/// Likewise unless a matrix of this shape is square.
#[inline]
pub fn require_square((rows, columns): (usize, usize)) -> Option<()> {
    require("a row of a matrix that must be square", rows, columns)
}

/// Whether there is memory to work on matrices that have `entries` scalars between them.
pub fn has_room<S>(entries: usize) -> bool {
    fits::<S>(entries, COPIES)
}

/// The entries. Those of a view with gaps are copied, unless they do not fit in memory.
#[inline]
#[allow(unsafe_code)]
pub fn entries<T: Scalar, R: Dim, C: Dim>(
    matrix: &Matrix<T, R, C, impl Storage<T, R, C>>,
) -> Option<Cow<'_, [T]>> {
    if matrix.data.is_contiguous() {
        // A copy would take longer than a product with a vector, and nalgebra's safe `as_slice` is
        // not offered for every storage.
        // SAFETY: the storage has no gaps, so the slice holds the matrix's entries and no others.
        return Some(Cow::Borrowed(unsafe { matrix.data.as_slice_unchecked() }));
    }
    let (rows, columns) = matrix.shape();
    fits::<T>(rows, columns).then(|| matrix.iter().copied().collect())
}

/// A matrix that `write` fills, starting from zeros. It is NaN if `write` gives `None`.
#[inline]
pub fn result<S: Scalar, R: Dim, C: Dim>(
    (rows, columns): (R, C),
    write: impl FnOnce(&mut [S]) -> Option<()>,
) -> OMatrix<S, R, C>
where
    DefaultAllocator: Allocator<R, C>,
{
    let nan = S::from(f64::NAN);
    if !fits::<S>(rows.value(), columns.value()) {
        return OMatrix::from_element_generic(least(), least(), nan);
    }
    let mut matrix = OMatrix::from_element_generic(rows, columns, S::zero());
    if !matrix.is_empty() && write(matrix.as_mut_slice()).is_none() {
        matrix.as_mut_slice().fill(nan);
    }
    matrix
}

/// The size itself if it is static, and otherwise 1.
fn least<D: Dim>() -> D {
    D::from_usize(D::try_to_usize().unwrap_or(1))
}

/// A Cholesky factorisation met a pivot that is not positive and finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the matrix is not positive definite")]
pub struct NotPositiveDefinite;

/// Why a matrix could not be factorised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FactorError {
    /// A Cholesky factorisation met a pivot that is not positive and finite.
    #[error("the matrix is not positive definite")]
    NotPositiveDefinite,
    /// An LU factorisation met a pivot that is zero or not finite.
    #[error("the matrix is singular")]
    Singular,
    /// No eigenvalues were found: an entry is not finite, or the iteration did not settle.
    #[error("the eigenvalues of the matrix could not be found")]
    NoEigenvalues,
    /// The memory for a sparse factor was refused.
    #[error("the factor does not fit in memory")]
    TooLarge,
}

impl From<NotPositiveDefinite> for FactorError {
    fn from(_: NotPositiveDefinite) -> Self {
        Self::NotPositiveDefinite
    }
}

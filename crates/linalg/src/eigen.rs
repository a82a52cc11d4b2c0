use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{ColMut, MatMut, MatRef, Par};
use nalgebra::DMatrix;

use crate::FactorError;
use crate::vector::{norm_max, scale, scaled};

/// The eigenvalues and eigenvectors of a dense symmetric matrix, in O(n³) operations and about
/// 7n² doubles. Only the lower triangle is read.
pub struct SymmetricEigen {
    n: usize,
    /// The matrix, scaled to a largest entry near 1 so that no square leaves the range of `f64`.
    normalised: Vec<f64>,
    values: Vec<f64>,
    vectors: Vec<f64>,
    scratch: MemBuffer,
}

impl SymmetricEigen {
    /// Space for matrices of n × n, where n is at least 1.
    pub fn new(n: usize) -> Self {
        let needs = self_adjoint_evd_scratch::<f64>(
            n,
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        Self {
            n,
            normalised: vec![0.0; n * n],
            values: vec![0.0; n],
            vectors: vec![0.0; n * n],
            scratch: MemBuffer::new(needs),
        }
    }

    /// Decomposes H. Each eigenvalue is right to about ε times the largest in magnitude.
    pub fn decompose(&mut self, h: &DMatrix<f64>) -> Result<(), FactorError> {
        let n = self.n;
        let lower = |j: usize| j * (n + 1)..(j + 1) * n;
        let mut largest = 0.0_f64;
        for j in 0..n {
            let size = norm_max(&h.as_slice()[lower(j)]);
            if !size.is_finite() {
                return Err(FactorError::NoEigenvalues);
            }
            largest = largest.max(size);
        }
        // A power of two, so that scaling rounds nothing.
        let unit =
            f64::from_bits(largest.max(f64::MIN_POSITIVE).to_bits() & f64::INFINITY.to_bits());
        for j in 0..n {
            scaled(
                &mut self.normalised[lower(j)],
                unit.recip(),
                &h.as_slice()[lower(j)],
            );
        }
        self_adjoint_evd(
            MatRef::from_column_major_slice(&self.normalised, n, n),
            ColMut::from_slice_mut(&mut self.values).as_diagonal_mut(),
            Some(MatMut::from_column_major_slice_mut(&mut self.vectors, n, n)),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        )
        .map_err(|_| FactorError::NoEigenvalues)?;
        scale(&mut self.values, unit);
        if norm_max(&self.values).is_finite() {
            Ok(())
        } else {
            Err(FactorError::NoEigenvalues)
        }
    }

    /// The eigenvalues, in ascending order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The unit eigenvector of eigenvalue `k`.
    pub fn vector(&self, k: usize) -> &[f64] {
        &self.vectors[k * self.n..][..self.n]
    }
}

//! The covariance of a fit whose rows have unequal, unknown variances.

use nalgebra::DMatrix;
use talweg_linalg::vector::{axpy, dot, norm_max};
use talweg_linalg::{Cholesky, SymmetricEigen};

use super::statistics::Inverse;
use crate::problem::{Jacobian, Loss};

/// A leverage within this of 1, about √ε, is 1 but for rounding.
const FULL_LEVERAGE: f64 = 1.5e-8;

/// HC3 (MacKinnon and White, 1985): Σ δᵢδᵢᵀ, where δᵢ = B⁻¹jᵢψᵢ/(1 − hᵢ) is the Newton step that
/// follows the removal of row i. B = Σ ψ′ᵢjᵢjᵢᵀ, and hᵢ = ψ′ᵢjᵢᵀB⁻¹jᵢ is the leverage.
///
/// It is formed in the coordinates qᵢ = R⁻ᵀjᵢ, so that the condition of J is not squared. Returns the
/// covariance over s², and s.
pub(super) fn sandwich(
    matrix: &Jacobian,
    inverse: &Inverse,
    residuals: &[f64],
    loss: Loss,
) -> Option<(Inverse, f64)> {
    let rank = inverse.rank;
    if rank == 0 {
        return Some((inverse.clone(), 0.0));
    }
    let (pulls, stiffnesses): (Vec<f64>, Vec<f64>) =
        residuals.iter().map(|&r| loss.influence(r)).unzip();
    let size = norm_max(&pulls);
    let (mut q, mut step) = (vec![0.0; rank], vec![0.0; rank]);
    // Without a robust loss, B is the identity.
    let mut bread = None;
    if loss.is_robust() {
        let mut sum = DMatrix::zeros(rank, rank);
        for (i, &stiffness) in stiffnesses.iter().enumerate() {
            write_row(matrix, inverse, i, &mut q);
            add_square(&mut sum, stiffness, &q);
        }
        bread.insert(Cholesky::new(rank)).factor(&sum).ok()?;
    }
    let mut sum = DMatrix::zeros(rank, rank);
    for (i, (pull, stiffness)) in pulls.iter().zip(stiffnesses).enumerate() {
        write_row(matrix, inverse, i, &mut q);
        step.copy_from_slice(&q);
        bread.iter_mut().for_each(|bread| bread.solve(&mut step));
        let room = 1.0 - stiffness * dot(&q, &step);
        if !(room.abs() > FULL_LEVERAGE) {
            return None;
        }
        let weight = pull / size.max(f64::MIN_POSITIVE) / room;
        add_square(&mut sum, weight * weight, &step);
    }
    let mut eigen = SymmetricEigen::new(rank);
    eigen.decompose(&sum).ok()?;
    let multiply = |v: &[f64]| {
        let entry = |k: usize| eigen.values()[k].max(0.0).sqrt() * dot(eigen.vector(k), v);
        (0..rank).map(entry).collect()
    };
    Some((inverse.transformed(&multiply), size))
}

/// Writes qᵢ.
fn write_row(matrix: &Jacobian, inverse: &Inverse, i: usize, q: &mut [f64]) {
    q.fill(0.0);
    match matrix {
        Jacobian::Dense(dense) => {
            (0..dense.ncols()).for_each(|j| inverse.add_row(j, dense[(i, j)], q));
        }
        Jacobian::Sparse(sparse) => {
            for place in sparse.row_starts()[i]..sparse.row_starts()[i + 1] {
                inverse.add_row(sparse.column_indices()[place], sparse.values()[place], q);
            }
        }
    }
}

/// sum += weight·vvᵀ.
fn add_square(sum: &mut DMatrix<f64>, weight: f64, v: &[f64]) {
    for (column, entry) in sum.as_mut_slice().chunks_exact_mut(v.len()).zip(v) {
        axpy(column, weight * entry, v);
    }
}

//! The extreme eigenvalues of a Hessian that is too large to form.

use fastrand::Rng;
use nalgebra::DMatrix;
use talweg_ad::internal::check;
use talweg_ad::{Differentiable, Error};
use talweg_linalg::vector::{axpy, dot, norm2, scale};

use super::decompose;

const MOST_PRODUCTS: usize = 400;

/// Lanczos's estimates of the least and the greatest eigenvalue. Both lie inside the spectrum, and
/// lost orthogonality only repeats them, so the three-term recurrence is enough.
pub(super) fn extreme_eigenvalues(
    function: &mut dyn Differentiable,
    x: &[f64],
) -> Result<(f64, f64), Error> {
    let mut rng = Rng::with_seed(1950);
    let mut current: Vec<f64> = x.iter().map(|_| rng.f64() - 0.5).collect();
    let (mut previous, mut next) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    let (mut diagonal, mut below) = (Vec::new(), Vec::new());
    let (mut length, mut largest) = (norm2(&current), 0.0_f64);
    while diagonal.len() < MOST_PRODUCTS && length > 1e-13 * largest {
        scale(&mut current, length.recip());
        function.hessian_vector(x, &current, &mut next)?;
        check::entries("a Hessian-vector product", &next, "finite", f64::is_finite)?;
        largest = largest.max(norm2(&next));
        axpy(&mut next, -length, &previous);
        let rayleigh = dot(&next, &current);
        axpy(&mut next, -rayleigh, &current);
        length = norm2(&next);
        diagonal.push(rayleigh);
        below.push(length);
        std::mem::swap(&mut previous, &mut current);
        std::mem::swap(&mut current, &mut next);
    }
    let size = diagonal.len();
    let eigen = decompose(&DMatrix::from_fn(size, size, |i, j| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => below[i.min(j)],
        _ => 0.0,
    }))?;
    Ok((eigen.values()[0], eigen.values()[size - 1]))
}

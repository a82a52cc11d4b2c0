//! The Hessian of the Lagrangian on the null space of the active constraints.

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_linalg::Triplets;
use talweg_linalg::vector::{axpy, dot, norm_max, norm2, scale};

use super::constraints::{ActiveRow, Expansion};

/// The multipliers have about nine digits, so curvatures that cancel to √ε cancel altogether.
const CANCELLED: f64 = 1.5e-8;

/// From the `hessian` of `sign` times f, forms PHP + s(I − P), where H is the Hessian of the Lagrangian, P
/// projects onto the null space and s is the size of H. That is definite if H is so on the null space,
/// and has the same inverse there. Also returns independent normals.
///
/// The rows and columns of the variables that are held must be zero, and stay so. Nothing if a
/// constraint's slope is not finite.
pub(super) fn reduce(
    hessian: &DMatrix<f64>,
    sign: f64,
    expansion: &Expansion,
    is_held: &[bool],
) -> Result<Option<(DMatrix<f64>, Triplets)>, Error> {
    let (n, mut matrix, mut normals) = (is_held.len(), hessian.clone(), Triplets::default());
    if expansion.rows.is_empty() {
        return Ok(Some((matrix, normals)));
    }
    let mut slopes = expansion.rows.iter().flat_map(|row| &row.gradient);
    if slopes.any(|&(j, slope)| !is_held[j] && !slope.is_finite()) {
        return Ok(None);
    }
    let mut curvatures = Vec::from_iter((0..n).map(|j| hessian[(j, j)].abs()));
    for (i, j, entry) in expansion.hessian.iter() {
        if !is_held[i] && !is_held[j] {
            matrix[(i, j)] += sign * entry;
            matrix[(j, i)] = matrix[(i, j)];
            curvatures[j] += if i == j { entry.abs() } else { 0.0 };
        }
    }
    let units = units(&curvatures, expansion, is_held);
    for (k, (entry, own)) in matrix.iter_mut().zip(hessian).enumerate() {
        let is_cancelled = entry.abs() <= CANCELLED * own.abs();
        *entry *= f64::from(!is_cancelled) * units[k % n] * units[k / n];
    }
    let size = Some(norm_max(matrix.as_slice())).filter(|&size| size > 0.0);
    for (k, q) in orthonormal(&expansion.independent(is_held)?, &units)
        .iter()
        .enumerate()
    {
        // H − qwᵀ − wqᵀ, for w = Hq − ½(qᵀHq + s)q.
        let mut w = Vec::from_iter(matrix.as_slice().chunks_exact(n).map(|row| dot(row, q)));
        let half = 0.5 * (dot(&w, q) + size.unwrap_or(1.0));
        axpy(&mut w, -half, q);
        for (j, column) in matrix.as_mut_slice().chunks_exact_mut(n).enumerate() {
            axpy(column, -w[j], q);
            axpy(column, -q[j], &w);
        }
        (0..n)
            .filter(|&j| q[j] != 0.0)
            .for_each(|j| normals.push(k, j, q[j] / units[j]));
    }
    for (k, entry) in matrix
        .iter_mut()
        .enumerate()
        .filter(|(_, entry)| **entry != 0.0)
    {
        *entry = *entry / units[k % n] / units[k / n];
    }
    Ok(Some((matrix, normals)))
}

/// Gram and Schmidt's basis of the gradients. Variable j is measured in `units[j]`, and is left out if that
/// is zero.
fn orthonormal(rows: &[&ActiveRow], units: &[f64]) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for row in rows {
        let mut v = vec![0.0; units.len()];
        for &(j, slope) in row.gradient.iter().filter(|entry| units[entry.0] != 0.0) {
            v[j] += slope * units[j];
        }
        // The second pass removes the rounding of the first.
        for q in basis.iter().chain(&basis) {
            let along = dot(q, &v);
            axpy(&mut v, -along, q);
        }
        let length = norm2(&v);
        scale(&mut v, length.recip());
        basis.push(v);
    }
    basis
}

/// The unit in which each variable has a curvature of 1, or zero if it is held. One with no curvature
/// gets the unit in which it moves a constraint as much as the others do.
fn units(curvatures: &[f64], expansion: &Expansion, is_held: &[bool]) -> Vec<f64> {
    let own = |&curvature: &f64| {
        if curvature.is_normal() {
            curvature.sqrt().recip()
        } else {
            0.0
        }
    };
    let mut units = Vec::from_iter(curvatures.iter().map(own));
    for row in &expansion.rows {
        let slopes = || row.gradient.iter().filter(|entry| !is_held[entry.0]);
        let effect = slopes().fold(0.0, |most, &(j, slope)| (slope * units[j]).abs().max(most));
        for &(j, slope) in slopes() {
            if units[j] == 0.0 {
                units[j] = if effect > 0.0 { effect } else { 1.0 } / slope.abs();
            }
        }
    }
    for (unit, &is_held) in units.iter_mut().zip(is_held) {
        *unit = if *unit == 0.0 {
            f64::from(!is_held)
        } else {
            *unit
        };
    }
    units
}

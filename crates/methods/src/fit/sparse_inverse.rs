//! (JᵀJ)⁻¹ of a large sparse fit, which is never formed.

use std::sync::OnceLock;

use talweg_ad::internal::ensure_fits;
use talweg_linalg::SparseQr;
use talweg_linalg::vector::{axpy, dot, norm2, scale};

use super::covariance::Covariance;
use super::normals::Normals;
use super::statistics::{CANCELLED, MOST_PARAMETERS};
use crate::problem::{Jacobian, rows};
use crate::subproblem::{about_one, seeded};

/// A unit column within this, about √ε, of the span of earlier ones depends on them. Columns are not
/// pivoted by size, so what remains of a dependent one is ε times the length of its null vector, which
/// has 1 in that column and may be long.
const DEPENDENT: f64 = 1.5e-8;

/// Random null vectors stand for the whole null space. One could be near zero in a parameter by chance.
const NULL_VECTORS: usize = 3;

/// An entry of a null vector counts as zero within this factor of the bound on its error,
const MARGIN: f64 = 10.0;
/// but never above this.
const MOST_SLACK: f64 = 1e-3;

/// Where constraints leave less than this share of a variance, a subtraction would lose too many digits.
const LEAST_SHARE: f64 = 1e-4;

/// For a quantity that is determined, it does not matter which dependent columns were left out of R.
#[derive(Clone)]
pub(super) struct SparseInverse {
    qr: SparseQr,
    norms: Vec<f64>,
    is_fixed: Vec<bool>,
    /// Each random null vector w, with ‖Jw‖ and its rounding.
    null_vectors: Vec<(Vec<f64>, f64)>,
    /// An orthonormal basis of R⁻ᵀ times the normals. Making it takes n times the square of their number.
    forbidden: Vec<Vec<f64>>,
    lengths: OnceLock<Vec<(f64, f64)>>,
}

fn fits(doubles: usize) -> bool {
    ensure_fits("the factor", doubles, 1, "").is_ok()
}

impl SparseInverse {
    /// The arguments are as for [`Inverse::new`](super::statistics::Inverse::new), with J itself, and
    /// the `normals` of the active constraints. `None` if that is too large.
    pub fn new(
        matrix: &Jacobian,
        normals: &Normals,
        accuracy: f64,
        norms: &[f64],
        is_fixed: &[bool],
    ) -> Option<Self> {
        let (n, constraints) = (norms.len(), normals.rows().len());
        if constraints.min(n) > MOST_PARAMETERS || !fits(constraints.min(n) * n) {
            return None;
        }
        let factor = |matrix| Self::factor(matrix, accuracy, norms, is_fixed);
        let mut inverse = factor(matrix)?;
        // Normals may fill the factor, so they join J only if the data alone leave something free.
        if constraints > 0 && (0..n).any(|j| !is_fixed[j] && inverse.qr.is_dependent(j)) {
            let stacked = normals.stacked_under(matrix)?;
            inverse = Self::factor(&stacked, accuracy, norms, is_fixed)?;
        }
        for normal in normals.rows() {
            let mut dense = vec![0.0; n];
            normal.iter().for_each(|&(j, entry)| dense[j] += entry);
            let (mut v, length) = inverse.image(&dense);
            if length > 0.0 {
                scale(&mut v, length.recip());
                inverse.forbidden.push(v);
            }
        }
        Some(inverse)
    }

    fn factor(matrix: &Jacobian, accuracy: f64, norms: &[f64], is_fixed: &[bool]) -> Option<Self> {
        let Jacobian::Sparse(sparse) = matrix else {
            return None;
        };
        let qr = SparseQr::new(rows(sparse), DEPENDENT + accuracy, &fits).ok()?;
        let (mut image, mut rng) = (vec![0.0; matrix.shape().0], seeded());
        let null_vector = |_| {
            let w = qr.null_vector(&mut |j| f64::from(!is_fixed[j]) * about_one(&mut rng));
            matrix.multiply(&w, &mut image);
            let defect = norm2(&image) + f64::EPSILON * norm2(&w);
            (w, defect)
        };
        Some(Self {
            null_vectors: (0..NULL_VECTORS).map(null_vector).collect(),
            qr,
            norms: norms.to_vec(),
            is_fixed: is_fixed.to_vec(),
            forbidden: Vec::new(),
            lengths: OnceLock::new(),
        })
    }

    /// R⁻ᵀg without what the constraints forbid, and its length: zero if they leave only rounding.
    fn image(&self, g: &[f64]) -> (Vec<f64>, f64) {
        let mut y = self.qr.solve_transpose(g);
        let whole = norm2(&y);
        // Gram–Schmidt needs two passes to be orthogonal to working precision.
        for v in self.forbidden.iter().chain(&self.forbidden) {
            let along = dot(v, &y);
            axpy(&mut y, -along, v);
        }
        let length = norm2(&y);
        (
            y,
            if length <= CANCELLED * whole {
                0.0
            } else {
                length
            },
        )
    }

    fn image_of_parameter(&self, j: usize) -> (Vec<f64>, f64) {
        let mut unit = vec![0.0; self.count()];
        unit[j] = 1.0;
        self.image(&unit)
    }

    /// The length of each row of R⁻¹, and that of its image.
    fn lengths(&self) -> &[(f64, f64)] {
        self.lengths.get_or_init(|| {
            let whole = self.qr.inverse_diagonal();
            let mut left = whole.clone();
            for v in &self.forbidden {
                let column = self.qr.solve(v.clone());
                (left.iter_mut().zip(column)).for_each(|(left, entry)| *left -= entry * entry);
            }
            let pair = |j: usize| match left[j] >= LEAST_SHARE * whole[j] {
                true => (whole[j].sqrt(), left[j].sqrt()),
                false => (whole[j].sqrt(), self.image_of_parameter(j).1),
            };
            (0..self.count()).map(pair).collect()
        })
    }

    /// The error of entry `j` of a null vector w is at most ‖Jw‖ times the length of row `j` of R⁻¹.
    fn slack(&self, j: usize, defect: f64) -> f64 {
        (MARGIN * defect * self.lengths()[j].0).min(MOST_SLACK)
    }
}

impl Covariance for SparseInverse {
    fn count(&self) -> usize {
        self.norms.len()
    }

    fn rank(&self) -> usize {
        let kept = (0..self.count()).filter(|&j| !self.qr.is_dependent(j));
        kept.count() - self.forbidden.len()
    }

    fn is_fixed(&self, j: usize) -> bool {
        self.is_fixed[j]
    }

    fn is_undetermined(&self, j: usize) -> bool {
        let is_still = |(w, defect): &(Vec<f64>, f64)| w[j].abs() <= self.slack(j, *defect);
        !self.is_fixed[j] && (self.qr.is_dependent(j) || !self.null_vectors.iter().all(is_still))
    }

    fn standard_errors(&self, deviation: f64) -> Vec<f64> {
        let error = |j: usize| match () {
            () if self.is_fixed[j] => 0.0,
            () if self.is_undetermined(j) => f64::INFINITY,
            () => deviation * (self.lengths()[j].1 / self.norms[j]),
        };
        (0..self.count()).map(error).collect()
    }

    fn spread(&self, gradient: &[f64]) -> (f64, bool) {
        let scaled = |j: usize| match self.is_fixed[j] || gradient[j] == 0.0 {
            true => 0.0,
            false => gradient[j] / self.norms[j],
        };
        let g: Vec<f64> = (0..self.count()).map(scaled).collect();
        let is_orthogonal = |(w, defect): &(Vec<f64>, f64)| {
            let slacks = (0..g.len()).map(|j| g[j].abs() * self.slack(j, *defect));
            dot(&g, w).abs() <= slacks.sum::<f64>()
        };
        let spread = self.image(&g).1;
        (spread, self.null_vectors.iter().all(is_orthogonal))
    }

    fn correlations_with(&self, j: usize, others: &[usize]) -> Vec<f64> {
        let (image, length) = self.image_of_parameter(j);
        let column = self.qr.solve(image);
        let correlation = |&i: &usize| match length * self.lengths()[i].1 {
            0.0 => 0.0,
            product => column[i] / product,
        };
        others.iter().map(correlation).collect()
    }
}

//! (JᵀJ)⁻¹ of a large sparse fit, which is never formed.

use std::sync::OnceLock;

use talweg_ad::SparseMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_linalg::SparseQr;
use talweg_linalg::vector::{dot, norm2};

use super::covariance::Covariance;
use crate::problem::rows;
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

/// For a quantity that is determined, it does not matter which dependent columns were left out of R.
#[derive(Clone)]
pub(super) struct SparseInverse {
    qr: SparseQr,
    norms: Vec<f64>,
    is_fixed: Vec<bool>,
    /// Each random null vector w, with ‖Jw‖ and its rounding.
    null_vectors: Vec<(Vec<f64>, f64)>,
    lengths: OnceLock<Vec<f64>>,
}

impl SparseInverse {
    /// The arguments are as for [`Inverse::new`](super::statistics::Inverse::new), with J itself.
    /// `None` if the factor does not fit in memory.
    pub fn new(j: &SparseMatrix, accuracy: f64, norms: &[f64], is_fixed: &[bool]) -> Option<Self> {
        let fits = |doubles: usize| ensure_fits("the factor", doubles, 1, "").is_ok();
        let qr = SparseQr::new(rows(j), DEPENDENT + accuracy, &fits).ok()?;
        let (mut image, mut rng) = (vec![0.0; j.shape().0], seeded());
        let null_vector = |_| {
            let w = qr.null_vector(&mut |j| f64::from(!is_fixed[j]) * about_one(&mut rng));
            rows(j).multiply(&w, &mut image);
            let defect = norm2(&image) + f64::EPSILON * norm2(&w);
            (w, defect)
        };
        Some(Self {
            null_vectors: (0..NULL_VECTORS).map(null_vector).collect(),
            qr,
            norms: norms.to_vec(),
            is_fixed: is_fixed.to_vec(),
            lengths: OnceLock::new(),
        })
    }

    /// The length of each row of R⁻¹.
    fn lengths(&self) -> &[f64] {
        let roots = || Vec::from_iter(self.qr.inverse_diagonal().into_iter().map(f64::sqrt));
        self.lengths.get_or_init(roots)
    }

    /// The error of entry `j` of a null vector w is at most ‖Jw‖ times the length of row `j` of R⁻¹.
    fn slack(&self, j: usize, defect: f64) -> f64 {
        (MARGIN * defect * self.lengths()[j]).min(MOST_SLACK)
    }
}

impl Covariance for SparseInverse {
    fn count(&self) -> usize {
        self.norms.len()
    }

    fn rank(&self) -> usize {
        let kept = (0..self.count()).filter(|&j| !self.qr.is_dependent(j));
        kept.count()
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
            () => deviation * (self.lengths()[j] / self.norms[j]),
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
        let spread = norm2(&self.qr.solve_transpose(&g));
        (spread, self.null_vectors.iter().all(is_orthogonal))
    }

    fn correlations_with(&self, j: usize, others: &[usize]) -> Vec<f64> {
        let (mut unit, lengths) = (vec![0.0; self.count()], self.lengths());
        unit[j] = lengths[j].recip();
        let column = self.qr.solve(self.qr.solve_transpose(&unit));
        others.iter().map(|&i| column[i] / lengths[i]).collect()
    }
}

//! (JᵀJ)⁻¹ at the answer, and the scatter that scales it.

use std::fmt;
use std::sync::OnceLock;

use nalgebra::DMatrix;
use talweg_linalg::SymmetricEigen;
use talweg_linalg::least_squares::PivotedQr;
use talweg_linalg::vector::{dot, norm_max, norm2, scaled};

use crate::problem::{Jacobian, Loss, ResidualState};
use crate::subproblem::GaussNewtonModel;

/// The most parameters of a sparse problem for which the dense inverse is formed.
const MOST_PARAMETERS: usize = 2000;

/// The most entries of a sparse Jacobian that are stored densely, for QR.
const MOST_ENTRIES: usize = 1 << 23;

/// A unit column this near, in reciprocal, to the span of the others costs a third of the digits.
const ILL_CONDITIONED: f64 = 1e5;

/// What a fit keeps for its statistics.
#[derive(Clone)]
pub(super) struct Linearisation {
    /// The Jacobian, with unit columns, and zero ones for the fixed parameters.
    matrix: Jacobian,
    norms: Vec<f64>,
    is_fixed: Vec<bool>,
    accuracy: f64,
    loss: Loss,
    pub is_standardised: bool,
    inverse: OnceLock<Option<Inverse>>,
}

impl fmt::Debug for Linearisation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linearisation").finish_non_exhaustive()
    }
}

impl Linearisation {
    /// `matrix` is that of the `model`.
    pub fn new(
        mut matrix: Jacobian,
        model: &GaussNewtonModel,
        state: &ResidualState,
        is_standardised: bool,
    ) -> Self {
        let (mut norms, loss_slopes, n) =
            (model.norms.clone(), &model.loss_slopes, model.norms.len());
        let is_fixed: Vec<bool> = (0..n).map(|j| state.fixes(j)).collect();
        let mut divisors = vec![1.0; n];
        // Huber's estimate of the scatter goes with the Jacobian of the plain residuals.
        let undoes_loss = state.loss.is_robust() && !is_standardised;
        if undoes_loss {
            matrix.scale_rows(
                &loss_slopes
                    .iter()
                    .map(|slope| slope.max(1e-150).recip())
                    .collect::<Vec<_>>(),
            );
            matrix.column_norms(&mut divisors, &mut vec![0.0; n]);
        }
        if undoes_loss || is_fixed.contains(&true) {
            for j in 0..n {
                divisors[j] *= f64::from(!is_fixed[j]);
                norms[j] *= divisors[j];
            }
            matrix.normalise_columns(&divisors);
        }
        Self {
            matrix,
            norms,
            is_fixed,
            accuracy: state.jacobian_accuracy(),
            loss: state.loss,
            is_standardised,
            inverse: OnceLock::new(),
        }
    }

    pub fn inverse(&self) -> Option<&Inverse> {
        self.inverse.get_or_init(|| self.invert()).as_ref()
    }

    fn invert(&self) -> Option<Inverse> {
        let (m, n) = self.matrix.shape();
        let mut qr = PivotedQr::default();
        let mut tolerance = PivotedQr::rank_tolerance(m, n) + self.accuracy;
        match &self.matrix {
            Jacobian::Sparse(_) if n > MOST_PARAMETERS => return None,
            Jacobian::Sparse(sparse) if m * n > MOST_ENTRIES => {
                // The normal equations hold half the digits.
                tolerance = tolerance.sqrt();
                let eigen = decompose_normal_equations(sparse)?;
                qr.factor(n, n, tolerance, |root| {
                    for (k, &value) in eigen
                        .values()
                        .iter()
                        .enumerate()
                        .filter(|(_, value)| **value > tolerance * tolerance)
                    {
                        eigen
                            .vector(k)
                            .iter()
                            .enumerate()
                            .for_each(|(j, entry)| root[j * n + k] = value.sqrt() * entry);
                    }
                });
            }
            matrix => qr.factor(m, n, tolerance, |dense| {
                matrix.for_each(|i, j, entry| dense[j * m + i] = entry)
            }),
        }
        Some(Inverse::new(&qr, tolerance, self))
    }

    /// The standard deviation s in s²(JᵀJ)⁻¹. Under a robust loss it is Huber's (1981) estimate,
    /// s² = K²·Σψ²/(m − rank)/mean(ψ′)², which is the usual one when ψ(r) = r.
    pub fn deviation(&self, residuals: &[f64], rank: usize) -> Option<f64> {
        if self.is_standardised {
            return Some(1.0);
        }
        let m = residuals.len() as f64;
        let (pulls, stiffnesses): (Vec<f64>, Vec<f64>) =
            residuals.iter().map(|&r| self.loss.influence(r)).unzip();
        let mean = stiffnesses.iter().sum::<f64>() / m;
        let variance = stiffnesses.iter().map(|s| (s - mean).powi(2)).sum::<f64>() / m;
        let correction = 1.0 + rank as f64 / m * variance / (mean * mean);
        let spare = m - rank as f64;
        // A fit puts `rank` residuals within any threshold, and those say nothing of the scatter.
        let spare_inliers = mean * m - rank as f64;
        let has_inliers = spare_inliers >= (0.5 * spare).min(rank as f64 + 4.0);
        (spare > 0.0 && has_inliers).then(|| correction * norm2(&pulls) / spare.sqrt() / mean)
    }
}

fn decompose_normal_equations(sparse: &talweg_ad::SparseMatrix) -> Option<SymmetricEigen> {
    let n = sparse.shape().1;
    let (columns, values) = (sparse.column_indices(), sparse.values());
    let mut gram = DMatrix::zeros(n, n);
    for row in sparse.row_starts().windows(2) {
        for a in row[0]..row[1] {
            (row[0]..=a).for_each(|b| gram[(columns[a], columns[b])] += values[a] * values[b]);
        }
    }
    let mut eigen = SymmetricEigen::new(n);
    eigen.decompose(&gram).ok()?;
    Some(eigen)
}

#[derive(Clone)]
enum Parameter {
    Fixed,
    Undetermined,
    /// The standard error for s = 1, and a unit vector whose products with others are correlations.
    Determined(f64, Vec<f64>),
}

/// (JᵀJ)⁻¹ = R⁻¹R⁻ᵀ, from the rows of R⁻¹. For a parameter that is determined, it does not matter
/// which dependent columns were left out of R.
#[derive(Clone)]
pub(super) struct Inverse {
    pub rank: usize,
    /// The parameters whose errors are over [`ILL_CONDITIONED`] times what they would be alone.
    pub entangled: Vec<usize>,
    parameters: Vec<Parameter>,
}

impl Inverse {
    fn new(qr: &PivotedQr, tolerance: f64, linearisation: &Linearisation) -> Self {
        let (rank, order) = (qr.rank(), qr.order());
        let unsolved = |&is_fixed: &bool| {
            if is_fixed {
                Parameter::Fixed
            } else {
                Parameter::Undetermined
            }
        };
        let mut parameters: Vec<Parameter> = linearisation.is_fixed.iter().map(unsolved).collect();
        let (mut row, mut entangled) = (vec![0.0; rank], Vec::new());
        let mut shares = vec![0.0; order.len() - rank];
        for (k, &j) in order[..rank].iter().enumerate() {
            row.fill(0.0);
            row[k] = 1.0;
            qr.solve_upper_transpose(&mut row);
            let length = norm2(&row);
            // This column's part in each column that was left out, which is zero but for rounding
            // unless the two can be traded for each other.
            for (share, dependent) in shares.iter_mut().zip(rank..) {
                *share = dot(&row, qr.upper_column(dependent));
            }
            if norm_max(&shares) <= (100.0 * tolerance * length).min(1e-3) {
                let mut direction = vec![0.0; rank];
                scaled(&mut direction, length.recip(), &row);
                parameters[j] = Parameter::Determined(length / linearisation.norms[j], direction);
                entangled.extend((length > ILL_CONDITIONED).then_some(j));
            }
        }
        entangled.sort_unstable();
        Self {
            rank,
            entangled,
            parameters,
        }
    }

    pub fn undetermined(&self) -> impl Iterator<Item = usize> {
        (0..self.parameters.len())
            .filter(|&j| matches!(self.parameters[j], Parameter::Undetermined))
    }

    pub fn standard_errors(&self, deviation: f64) -> Vec<f64> {
        let error = |parameter: &Parameter| match parameter {
            Parameter::Fixed => 0.0,
            Parameter::Undetermined => f64::INFINITY,
            Parameter::Determined(error, _) => deviation * error,
        };
        self.parameters.iter().map(error).collect()
    }

    pub fn correlations(&self) -> DMatrix<f64> {
        let n = self.parameters.len();
        DMatrix::from_fn(n, n, |i, j| {
            match (&self.parameters[i], &self.parameters[j]) {
                _ if i == j => 1.0,
                (Parameter::Undetermined, _) | (_, Parameter::Undetermined) => f64::NAN,
                (Parameter::Determined(_, a), Parameter::Determined(_, b)) => {
                    dot(a, b).clamp(-1.0, 1.0)
                }
                _ => 0.0,
            }
        })
    }
}

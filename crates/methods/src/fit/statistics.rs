//! (JᵀJ)⁻¹ at the answer, and the scatter that scales it.

use std::fmt;
use std::sync::OnceLock;

use nalgebra::DMatrix;
use talweg_linalg::least_squares::PivotedQr;
use talweg_linalg::vector::{axpy, dot, norm_max, norm2, scale};
use talweg_linalg::{SymmetricEigen, Triplets};

use super::covariance::Covariance;
use super::normals::Normals;
use super::sandwich::sandwich;
use super::sparse_inverse::SparseInverse;
use super::table::MOST_ROWS;
use crate::problem::{Jacobian, Loss, ResidualState};
use crate::subproblem::GaussNewtonModel;

/// The most parameters of a sparse problem for which the dense inverse is formed.
pub(crate) const MOST_PARAMETERS: usize = 2000;

/// The most entries of a sparse Jacobian that are stored densely, for QR.
const MOST_ENTRIES: usize = 1 << 23;

/// A unit column this near, in reciprocal, to the span of the others costs a third of the digits.
const ILL_CONDITIONED: f64 = 1e5;

/// What is left of a vector below this share is rounding.
pub(super) const CANCELLED: f64 = 1e-12;

/// What a fit keeps for its statistics.
#[derive(Clone)]
pub(super) struct Linearisation {
    /// The Jacobian, with unit columns, and zero ones for the fixed parameters.
    matrix: Jacobian,
    norms: Vec<f64>,
    is_fixed: Vec<bool>,
    /// The gradients of the active constraints, in the same columns.
    normals: Normals,
    accuracy: f64,
    pub loss: Loss,
    pub is_standardised: bool,
    inverse: OnceLock<Option<Inverse>>,
    sparse_inverse: OnceLock<Option<SparseInverse>>,
    sandwich: OnceLock<Option<(Inverse, f64)>>,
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
            normals: Normals::default(),
            accuracy: state.jacobian_accuracy(),
            loss: state.loss,
            is_standardised,
            inverse: OnceLock::new(),
            sparse_inverse: OnceLock::new(),
            sandwich: OnceLock::new(),
        }
    }

    /// Holds the parameters to the constraints with these `gradients`.
    pub fn constrained(mut self, gradients: &Triplets) -> Self {
        self.normals = Normals::new(gradients, &mut self.norms, &self.is_fixed);
        self
    }

    pub fn inverse(&self) -> Option<&Inverse> {
        self.inverse.get_or_init(|| self.invert()).as_ref()
    }

    /// The inverse, from a sparse factor if the problem is large. A sandwich needs the dense one, as does
    /// the printed table.
    pub fn covariance(&self, has_sandwich: bool) -> Option<&dyn Covariance> {
        let (m, n) = self.matrix.shape();
        let is_long = m.saturating_mul(n) > MOST_ENTRIES && n > MOST_ROWS && !has_sandwich;
        let normals = &self.normals;
        match &self.matrix {
            j @ Jacobian::Sparse(_) if is_long || n > MOST_PARAMETERS => {
                let (norms, is_fixed) = (&self.norms, &self.is_fixed);
                let factor = || SparseInverse::new(j, normals, self.accuracy, norms, is_fixed);
                Some(self.sparse_inverse.get_or_init(factor).as_ref()?)
            }
            _ => Some(self.inverse()?),
        }
    }

    /// Whether a matrix of all the parameters would dwarf the problem.
    pub fn is_large(&self) -> bool {
        self.matrix.is_sparse() && self.norms.len() > MOST_PARAMETERS
    }

    /// The sandwich covariance, as an inverse and the s that scales it.
    pub fn sandwich(&self, residuals: &[f64]) -> Option<&(Inverse, f64)> {
        let form = || sandwich(&self.matrix, self.inverse()?, residuals, self.loss);
        self.sandwich.get_or_init(form).as_ref()
    }

    /// ‖r‖ below which the residuals at `x` are only the rounding of the model's terms.
    pub fn rounding(&self, x: &[f64]) -> f64 {
        let terms = x.iter().zip(&self.norms).map(|(x, norm)| (x * norm).abs());
        f64::EPSILON * terms.sum::<f64>()
    }

    fn invert(&self) -> Option<Inverse> {
        let matrix = self.normals.stacked_under(&self.matrix)?;
        let (m, n) = matrix.shape();
        let mut qr = PivotedQr::default();
        let mut tolerance = PivotedQr::rank_tolerance(m, n) + self.accuracy;
        match &*matrix {
            Jacobian::Sparse(_) if n > MOST_PARAMETERS => return None,
            Jacobian::Sparse(sparse) if m * n > MOST_ENTRIES => {
                // The normal equations hold half the digits.
                tolerance = tolerance.sqrt();
                let eigen = decompose_normal_equations(sparse)?;
                factor_root(&mut qr, &eigen, tolerance * tolerance, tolerance);
            }
            matrix => qr.factor(m, n, tolerance, |dense| {
                matrix.for_each(|i, j, entry| dense[j * m + i] = entry)
            }),
        }
        Some(Inverse::new(&qr, tolerance, &self.norms, &self.is_fixed).restricted(&self.normals))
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

/// Factorises Λ^½Vᵀ, whose Gram matrix is that of `eigen` without its eigenvalues up to `zero`.
pub(crate) fn factor_root(qr: &mut PivotedQr, eigen: &SymmetricEigen, zero: f64, tolerance: f64) {
    let n = eigen.values().len();
    qr.factor(n, n, tolerance, |root| {
        let values = eigen.values().iter().enumerate();
        for (k, &value) in values.filter(|(_, value)| **value > zero) {
            for (j, entry) in eigen.vector(k).iter().enumerate() {
                root[j * n + k] = value.sqrt() * entry;
            }
        }
    });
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
    /// Its column was left out of R, and is this one of those that were.
    Dependent(usize),
    Leading(Row),
}

/// A row of R⁻¹.
#[derive(Clone)]
struct Row {
    length: f64,
    /// A unit vector whose products with others are correlations.
    direction: Vec<f64>,
    /// The column's part in each column that was left out, which is zero but for rounding unless
    /// the two can be traded for each other.
    shares: Vec<f64>,
    /// The rounding of the shares.
    slack: f64,
    is_determined: bool,
}

/// Makes `v` a unit vector, unless it is zero, and returns the length that it had.
fn normalise(v: &mut [f64]) -> f64 {
    let length = norm2(v);
    scale(v, length.max(f64::MIN_POSITIVE).recip());
    length
}

/// (JᵀJ)⁻¹ = R⁻¹R⁻ᵀ, from the rows of R⁻¹. For a quantity that is determined, it does not matter
/// which dependent columns were left out of R. For a likelihood, J is a square root of the Hessian.
#[derive(Clone)]
pub(crate) struct Inverse {
    /// The number of independent combinations that the data determine.
    pub rank: usize,
    /// The number of columns that were left out of R.
    nullity: usize,
    /// The parameters whose errors are over [`ILL_CONDITIONED`] times what they would be alone.
    pub entangled: Vec<usize>,
    parameters: Vec<Parameter>,
    pub(super) norms: Vec<f64>,
}

impl Inverse {
    /// `qr` is of J with its columns divided by their `norms`, and with zero ones for the fixed
    /// parameters. `accuracy` is that of its entries.
    pub fn new(qr: &PivotedQr, accuracy: f64, norms: &[f64], is_fixed: &[bool]) -> Self {
        let (rank, order) = (qr.rank(), qr.order());
        let (mut parameters, mut entangled) = (vec![Parameter::Fixed; order.len()], Vec::new());
        for (k, &j) in order.iter().enumerate().filter(|&(_, &j)| !is_fixed[j]) {
            if k >= rank {
                parameters[j] = Parameter::Dependent(k - rank);
                continue;
            }
            let mut direction = vec![0.0; rank];
            direction[k] = 1.0;
            qr.solve_upper_transpose(&mut direction);
            let shares: Vec<f64> = (rank..order.len())
                .map(|dependent| dot(&direction, qr.upper_column(dependent)))
                .collect();
            let length = normalise(&mut direction);
            let slack = (100.0 * accuracy * length).min(1e-3);
            let is_determined = norm_max(&shares) <= slack;
            entangled.extend((is_determined && length > ILL_CONDITIONED).then_some(j));
            parameters[j] = Parameter::Leading(Row {
                length,
                direction,
                shares,
                slack,
                is_determined,
            });
        }
        entangled.sort_unstable();
        Self {
            rank,
            nullity: order.len() - rank,
            entangled,
            parameters,
            norms: norms.to_vec(),
        }
    }

    /// The covariance given that the parameters keep to each normal's plane. That is the same whether or
    /// not the normals were among J's rows, where they let constraints determine what data cannot.
    pub fn restricted(mut self, normals: &Normals) -> Self {
        for normal in normals.rows() {
            let (mut v, mut size) = (vec![0.0; self.rank], 0.0);
            for &(j, entry) in normal {
                self.add_row(j, entry, &mut v);
                if let Parameter::Leading(row) = &self.parameters[j] {
                    size += entry.abs() * row.length;
                }
            }
            if !(normalise(&mut v) > CANCELLED * size) {
                continue;
            }
            // Householder's reflection takes v to the last axis, which is then dropped.
            self.rank -= 1;
            v[self.rank] += 1.0_f64.copysign(v[self.rank]);
            normalise(&mut v);
            for parameter in &mut self.parameters {
                if let Parameter::Leading(row) = parameter {
                    let along = dot(&row.direction, &v);
                    axpy(&mut row.direction, -2.0 * along, &v);
                    row.direction.pop();
                    let share = normalise(&mut row.direction);
                    row.length *= if share > CANCELLED { share } else { 0.0 };
                }
            }
        }
        self
    }

    fn determined(&self, j: usize) -> Option<&Row> {
        match &self.parameters[j] {
            Parameter::Leading(row) if row.is_determined => Some(row),
            _ => None,
        }
    }

    pub fn is_fixed(&self, j: usize) -> bool {
        matches!(self.parameters[j], Parameter::Fixed)
    }

    pub fn is_undetermined(&self, j: usize) -> bool {
        !self.is_fixed(j) && self.determined(j).is_none()
    }

    /// Adds `amount` times row `j` of R⁻¹ to `sum`.
    pub fn add_row(&self, j: usize, amount: f64, sum: &mut [f64]) {
        if let Parameter::Leading(row) = &self.parameters[j] {
            axpy(sum, amount * row.length, &row.direction);
        }
    }

    /// The covariance R⁻¹MᵀMR⁻ᵀ, where `multiply` gives the product of M with a vector.
    pub fn transformed(&self, multiply: &dyn Fn(&[f64]) -> Vec<f64>) -> Self {
        let mut other = self.clone();
        for parameter in &mut other.parameters {
            if let Parameter::Leading(row) = parameter {
                row.direction = multiply(&row.direction);
                row.length *= normalise(&mut row.direction);
            }
        }
        other
    }

    /// √(gᵀ(JᵀJ)⁻¹g) for the `gradient` g of a quantity, and whether that quantity is determined:
    /// g must be orthogonal to the null space of J, as that of ab is when only ab matters.
    pub fn spread(&self, gradient: &[f64]) -> (f64, bool) {
        let mut sum = vec![0.0; self.rank];
        let (mut shares, mut slack) = (vec![0.0; self.nullity], 0.0);
        for j in (0..gradient.len()).filter(|&j| gradient[j] != 0.0) {
            let amount = gradient[j] / self.norms[j];
            match &self.parameters[j] {
                Parameter::Fixed => {}
                Parameter::Dependent(k) => shares[*k] -= amount,
                Parameter::Leading(row) => {
                    axpy(&mut shares, amount, &row.shares);
                    slack += amount.abs() * row.slack;
                    self.add_row(j, amount, &mut sum);
                }
            }
        }
        (norm2(&sum), norm_max(&shares) <= slack)
    }

    pub fn standard_errors(&self, deviation: f64) -> Vec<f64> {
        let error = |j: usize| match self.determined(j) {
            Some(row) => deviation * (row.length / self.norms[j]),
            None if self.is_fixed(j) => 0.0,
            None => f64::INFINITY,
        };
        (0..self.parameters.len()).map(error).collect()
    }

    /// Zero unless both parameters are determined and free.
    pub fn correlation(&self, i: usize, j: usize) -> f64 {
        let rows = self.determined(i).zip(self.determined(j));
        rows.map_or(0.0, |(a, b)| dot(&a.direction, &b.direction))
    }
}

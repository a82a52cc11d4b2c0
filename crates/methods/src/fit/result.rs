//! The result of a fit.

use std::time::Duration;

use nalgebra::DMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_ad::{Error, ModeChoice};

use super::covariance::Covariance;
use super::rows::Data;
use super::statistics::Linearisation;
use crate::problem::{ActiveBound, ResidualEvaluations};
use crate::run::display::Names;
use crate::run::{Reason, Record, Status};
use crate::search::GlobalSearch;

/// The result of [`least_squares`](crate::least_squares) or [`curve_fit`](crate::curve_fit). Print
/// it for a table of the parameters.
///
/// The statistics come from the linear approximation at `x`, take no account of bounds, and are
/// computed when first asked for. They are `None` if the run did not reach a stationary point, or
/// for a sparse problem whose factor does not fit in memory or that has over 2,000 active constraints.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "a fit can end without converging: check `converged()`"]
pub struct Fit {
    /// The parameters that passed the test of convergence or, if none did, the best accepted.
    pub x: Vec<f64>,
    /// Σ rᵢ², with no factor ½. With known σ, this is χ².
    pub sum_of_squares: f64,
    /// What was minimised: the sum of a robust [`Loss`](crate::Loss), or else of squares.
    pub robust_cost: f64,
    /// r(x), weighted if the rows are, and without any [`omitted_rows`](Self::omitted_rows).
    pub residuals: Vec<f64>,
    /// How the run ended.
    pub status: Status,
    /// Why it ended so.
    pub reason: Reason,
    /// The variables that the reason for a failure is about, such as those that drift.
    pub variables_at_fault: Vec<usize>,
    /// The error that ended the run, when the status is [`Status::Failed`].
    pub error: Option<Error>,
    /// The number of iterations.
    pub iterations: usize,
    /// The calls made to the function.
    pub evaluations: ResidualEvaluations,
    /// The bounds that `x` sits on, and the parameters that were fixed.
    pub active_bounds: Vec<ActiveBound>,
    /// The violation, the multipliers and the active constraints. Multipliers are rates of change of
    /// the [`robust_cost`](Self::robust_cost).
    pub constraints: crate::problem::ConstraintReport,
    /// The account of a search beyond the first local solve, if there was one.
    pub search: Option<GlobalSearch>,
    /// The method that ran.
    pub method: String,
    /// How Jacobians were computed, and why.
    pub mode: ModeChoice,
    /// The time that the run took.
    pub elapsed: Duration,
    /// Every iterate from the start, if `keep_history` was set.
    pub history: Vec<Record>,
    pub(crate) names: Names,
    pub(super) data: Data,
    /// The cost of a curve that has converged, over that of a constant.
    pub(super) unexplained: Option<f64>,
    pub(super) linearisation: Option<Linearisation>,
}

impl Fit {
    /// Whether the run found a minimum.
    pub fn converged(&self) -> bool {
        self.status.converged()
    }

    pub(super) fn inverse(&self) -> Option<&dyn Covariance> {
        (self.linearisation.as_ref()?).covariance(self.data.has_sandwich_errors)
    }

    pub(super) fn is_large(&self) -> bool {
        (self.linearisation.as_ref()).is_some_and(Linearisation::is_large)
    }

    /// The numerical rank of the Jacobian over the parameters that are not fixed: how many
    /// combinations of them the data determine.
    pub fn rank(&self) -> Option<usize> {
        Some(self.inverse()?.rank())
    }

    /// The number of residuals less the [`rank`](Self::rank).
    pub fn degrees_of_freedom(&self) -> Option<usize> {
        Some(self.residuals.len() - self.rank()?)
    }

    /// The indices of the parameters that the data do not determine: others can make up for a
    /// change in them, or they have no effect.
    pub fn undetermined(&self) -> Option<Vec<usize>> {
        Some(self.inverse()?.undetermined())
    }

    /// The standard deviation of a residual: 1 if σ is known, and estimated otherwise.
    pub(super) fn deviation(&self) -> Option<f64> {
        self.linearisation
            .as_ref()?
            .deviation(&self.residuals, self.rank()?)
    }

    /// One standard deviation of each parameter: infinite if it is undetermined, and zero if it
    /// was fixed. `None` also if σ is not known and cannot be estimated: there are no degrees of
    /// freedom, or hardly any residuals are within a robust loss's threshold.
    pub fn standard_errors(&self) -> Option<Vec<f64>> {
        Some(self.wald()?.standard_errors())
    }

    /// The covariance of the parameters, s²(JᵀJ)⁻¹, whenever there are
    /// [`standard_errors`](Self::standard_errors). An undetermined parameter has an infinite
    /// variance, and NaN for its covariances. `None` also for a sparse problem of more than 2,000
    /// parameters, which has [`covariance_of`](Self::covariance_of).
    pub fn covariance(&self) -> Option<DMatrix<f64>> {
        (!self.is_large()).then(|| Some(self.wald()?.covariance()))?
    }

    /// The rows and columns of the [`covariance`](Self::covariance) for these `parameters`, in their
    /// order, on a problem of any size. Each costs one solve with the sparse factor.
    ///
    /// # Errors
    /// If there is no such parameter, the result does not fit in memory, or the fit did not converge or has no
    /// standard errors.
    pub fn covariance_of(&self, parameters: &[usize]) -> Result<DMatrix<f64>, Error> {
        let (n, chosen) = (self.x.len(), parameters.len());
        if let Some(j) = parameters.iter().find(|&&j| j >= n) {
            let reason = format!("there is no parameter {j} among {n}");
            return Err(Error::incompatible("`covariance_of`", reason));
        }
        ensure_fits("the covariance", chosen, chosen, "choose fewer parameters")?;
        let wald = self.approximation()?;
        Ok(wald.inverse.covariance(parameters, wald.deviation))
    }

    /// The correlation of each pair of parameters: NaN if one is undetermined, and zero if one was
    /// fixed. `None` for a sparse problem of more than 2,000 parameters.
    pub fn correlations(&self) -> Option<DMatrix<f64>> {
        let inverse = match self.data.has_sandwich_errors {
            _ if self.is_large() => return None,
            true => self.wald()?.inverse,
            false => self.inverse()?,
        };
        Some(inverse.correlations(&inverse.all()))
    }

    /// The interval that holds each parameter with probability `level`, such as 0.95: from the
    /// normal distribution if σ is known, and from Student's t otherwise. `None` if there are no
    /// [`standard_errors`](Self::standard_errors), or `level` is not strictly between 0 and 1.
    pub fn confidence_intervals(&self, level: f64) -> Option<Vec<(f64, f64)>> {
        self.wald()?.intervals(level).ok()
    }
}

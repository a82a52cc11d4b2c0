//! How well a fit describes its data.

use std::f64::consts::TAU;

use super::Fit;

impl Fit {
    /// The number of rows that were fitted, which is the length of [`residuals`](Self::residuals)
    /// unless they were spread over processes.
    pub fn rows_used(&self) -> usize {
        (self.data.whole).map_or(self.residuals.len(), |whole| whole.rows)
    }

    /// The rows that were left out, in order: those of weight zero and, under
    /// [`omit_nan`](crate::CurveFit::omit_nan), those with a NaN.
    pub fn omitted_rows(&self) -> &[usize] {
        &self.data.omitted
    }

    /// What each residual was multiplied by, if they were weighted, and whether that is 1/σ.
    #[doc(hidden)]
    pub fn row_factors(&self) -> (&[f64], bool) {
        (&self.data.factors, self.data.has_known_sigma)
    }

    /// R² = 1 − Σ wᵢ(yᵢ − fᵢ)² / Σ wᵢ(yᵢ − ȳ)², about the weighted mean ȳ, whatever the model or the
    /// loss. It is negative for a curve that is worse than a constant.
    ///
    /// `None` if the fit did not converge, the data are constant, or it is a
    /// [`least_squares`](crate::least_squares) fit, which has no y.
    pub fn r_squared(&self) -> Option<f64> {
        let total = self.data.total_squares?;
        (self.converged() && total.is_normal()).then(|| 1.0 - self.sum_of_squares / total)
    }

    /// The [`sum_of_squares`](Self::sum_of_squares) over the
    /// [`degrees_of_freedom`](Self::degrees_of_freedom). With known σ it is about 1 for a right
    /// model; otherwise it estimates the variance of a row of weight 1.
    ///
    /// `None` if the fit did not converge or has no degrees of freedom.
    pub fn reduced_chi_squared(&self) -> Option<f64> {
        let spare = self.degrees_of_freedom()?;
        (self.converged() && spare > 0).then(|| self.sum_of_squares / spare as f64)
    }

    /// Akaike's criterion, −2 ln L + 2k. Of fits to the same data, the one with the least is preferred.
    ///
    /// L is the Gaussian likelihood, with all its constants. k is the [`rank`](Self::rank), plus 1 if σ is
    /// estimated, so the result compares with [that of a likelihood](crate::Analysis::aic).
    ///
    /// `None` if the fit did not converge, has no rank, has a robust loss, or leaves no residual to
    /// estimate σ from.
    pub fn aic(&self) -> Option<f64> {
        self.penalised_deviance(2.0)
    }

    /// The Bayesian criterion, −2 ln L + k ln m for the m rows used. L, k and `None` are as for
    /// [`aic`](Self::aic).
    pub fn bic(&self) -> Option<f64> {
        self.penalised_deviance((self.rows_used() as f64).ln())
    }

    fn penalised_deviance(&self, penalty: f64) -> Option<f64> {
        let (m, rank) = (self.rows_used() as f64, self.rank()? as f64);
        if !self.converged() || self.linearisation.as_ref()?.loss.is_robust() {
            return None;
        }
        let (misfit, count) = match self.data.has_known_sigma {
            true => (self.sum_of_squares, rank),
            false if m > rank => (m * (self.sum_of_squares / m).ln() + m, rank + 1.0),
            false => return None,
        };
        let weights: f64 = self.data.factors.iter().map(|factor| factor.ln()).sum();
        let weights = self.data.whole.map_or(weights, |whole| whole.log_factors);
        Some(misfit + m * TAU.ln() - 2.0 * weights + penalty * count).filter(|sum| sum.is_finite())
    }
}

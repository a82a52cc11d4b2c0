//! Fitting a model to a table of data.

use std::fmt;

use talweg_ad::internal::check;
use talweg_ad::{Error, IntoResiduals, Model, Predictor};

use super::builder::{Fitting, TOLERANCE, fitting_methods};
use super::misfits::Misfits;
use super::{Fit, FitSolver};
use crate::run::{Settings, constraint_methods, settings_methods};
use crate::search::search_methods;

/// Sets up a fit of `model` to the observations `y` at the predictors `t`, beginning at the
/// parameters `start`.
///
/// Residual i is the model's value at `t[i]` less `y[i]`.
///
/// ```
/// # use talweg_ad::model;
/// # use talweg_methods::curve_fit;
/// let (t, y) = ([0.0, 1.0, 2.0, 3.0], [1.0, 3.0, 4.0, 7.0]);
/// let fit = curve_fit(model!(|t, p| p[0] * t + p[1]), &t, &y, &[1.0, 0.0]).run()?;
/// assert!((fit.x[0] - 1.9).abs() < 1e-14);
/// assert!((fit.standard_errors().unwrap()[0] - 0.07_f64.sqrt()).abs() < 1e-14);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub fn curve_fit<'a, M: Model<T>, T: Predictor>(
    model: M,
    t: &'a [T],
    y: &'a [f64],
    start: &[f64],
) -> CurveFit<'a, M, T> {
    CurveFit {
        model,
        t,
        y,
        sigma: None,
        weights: None,
        settings: Settings::new(start, TOLERANCE),
        fitting: Fitting::default(),
    }
}

/// A fit that has not begun. Made by [`curve_fit`].
#[must_use = "nothing happens until `run` is called"]
pub struct CurveFit<'a, M, T> {
    model: M,
    t: &'a [T],
    y: &'a [f64],
    sigma: Option<Vec<f64>>,
    weights: Option<Vec<f64>>,
    settings: Settings<'a>,
    fitting: Fitting,
}

impl<'a, M: Model<T>, T: Predictor> CurveFit<'a, M, T> {
    /// Gives each observation's standard deviation, in the units of y. Residuals are divided by it,
    /// and standard errors rest on it alone: doubling every σ doubles them.
    pub fn known_sigma(mut self, sigma: &[f64]) -> Self {
        self.sigma = Some(sigma.to_vec());
        self
    }

    /// Gives each observation a weight w in Σ w·r², in proportion to 1/σ². Only their ratios
    /// matter: standard errors take their size from the scatter of the residuals. A robust loss is
    /// the exception, since its threshold applies to √w·r.
    pub fn relative_weights(mut self, weights: &[f64]) -> Self {
        self.weights = Some(weights.to_vec());
        self
    }

    settings_methods!();
    constraint_methods!();
    search_methods!();
    fitting_methods!();

    /// Evaluates the start and returns a [`FitSolver`], to be driven one iteration at a time or reused.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn solver(mut self) -> Result<FitSolver<'a>, Error>
    where
        M: 'a,
    {
        check_data(self.t, self.y)?;
        self.fitting.is_standardised = self.sigma.is_some();
        let factors = row_factors(self.sigma, self.weights, self.y.len())?;
        let misfits = Misfits::new(self.model, self.t, self.y, factors);
        let (start, options) = (&self.settings.start, self.settings.options);
        self.fitting.variation = Some(misfits.variation(self.fitting.loss));
        if let Some(sample) = misfits.sample() {
            self.settings.strategy.sample = Some(Box::new(sample.into_residuals(start, options)?));
        }
        let function = misfits.into_residuals(start, options)?;
        self.fitting.solver(Box::new(function), self.settings)
    }

    /// Runs to the end. A run that fails still returns its best point, with a status that says why.
    ///
    /// # Errors
    /// If the data are empty, differ in length or are not finite, a σ or weight is not positive, or
    /// for any reason that [`LeastSquares::run`](crate::LeastSquares::run) gives.
    pub fn run(self) -> Result<Fit, Error> {
        Ok(self.solver()?.finish())
    }
}

impl<M, T> fmt::Debug for CurveFit<'_, M, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CurveFit").field(&self.settings).finish()
    }
}

fn check_data<T: Predictor>(t: &[T], y: &[f64]) -> Result<(), Error> {
    check::length("y", t.len(), y.len())?;
    check::point("y", y)?;
    let mut rows = t.iter().enumerate();
    match rows.find_map(|(row, t)| Some((row, t.non_finite_entry()?))) {
        None => Ok(()),
        Some((row, value)) => Err(check::invalid_entry("the predictor", row, value, "finite")),
    }
}

/// What each residual is multiplied by. Empty if the rows are not weighted.
fn row_factors(
    sigma: Option<Vec<f64>>,
    weights: Option<Vec<f64>>,
    rows: usize,
) -> Result<Vec<f64>, Error> {
    let (what, values, factor): (_, _, fn(f64) -> f64) = match (sigma, weights) {
        (None, None) => return Ok(Vec::new()),
        (Some(sigma), None) => ("sigma", sigma, f64::recip),
        (None, Some(weights)) => ("the weight", weights, f64::sqrt),
        (Some(_), Some(_)) => {
            let reason = "`known_sigma` already weights the rows; give one or the other";
            return Err(Error::incompatible("`relative_weights`", reason));
        }
    };
    check::length(what, rows, values.len())?;
    let is_allowed = |value: f64| value > 0.0 && value.is_finite() && factor(value).is_finite();
    check::entries(what, &values, "positive and finite", is_allowed)?;
    Ok(values.into_iter().map(factor).collect())
}

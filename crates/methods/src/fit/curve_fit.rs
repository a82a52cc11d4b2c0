//! Fitting a model to a table of data.

use std::fmt;
use std::marker::PhantomData;

use talweg_ad::{Error, IntoResiduals, Model, Predictor};

use super::builder::{Fitting, LeastSquares, TOLERANCE, fitting_methods};
use super::misfits::Misfits;
use super::rows::{Weighting, total_squares};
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
        weighting: Weighting::default(),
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
    weighting: Weighting,
    settings: Settings<'a>,
    fitting: Fitting,
}

impl<'a, M: Model<T>, T: Predictor> CurveFit<'a, M, T> {
    /// Gives each observation's standard deviation, in the units of y. Residuals are divided by it,
    /// and standard errors rest on it alone: doubling every σ doubles them. A row whose σ is
    /// infinite is left out, whatever it holds.
    pub fn known_sigma(mut self, sigma: &[f64]) -> Self {
        self.weighting.sigma = Some(sigma.to_vec());
        self
    }

    /// Gives each observation a weight w in Σ w·r², in proportion to 1/σ². Only their ratios
    /// matter: standard errors take their size from the scatter of the residuals. A robust loss is
    /// the exception, since its threshold applies to √w·r. A row of weight zero is left out,
    /// whatever it holds.
    pub fn relative_weights(mut self, weights: &[f64]) -> Self {
        self.weighting.weights = Some(weights.to_vec());
        self
    }

    /// Leaves out each row whose observation, predictor, σ or weight is NaN, where by default it is
    /// refused. [`Fit::omitted_rows`] lists them.
    pub fn omit_nan(mut self) -> Self {
        self.weighting.omits_nan = true;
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
    pub fn solver(self) -> Result<FitSolver<'a>, Error>
    where
        M: 'a,
    {
        self.into_least_squares()?.solver()
    }

    /// Checks the data, and sets up the same fit on the misfits of the rows that are used.
    pub(crate) fn into_least_squares(mut self) -> Result<LeastSquares<'a, Misfits<'a, M, T>>, Error>
    where
        M: 'a,
    {
        self.fitting.is_standardised = self.weighting.sigma.is_some();
        let (t, data) = (self.t, &mut self.fitting.data);
        let flaws = t.iter().enumerate();
        let flaws = flaws.filter_map(|(row, t)| Some((row, t.non_finite_entry()?)));
        (self.weighting).select_rows(t.len(), flaws.collect(), self.y, data)?;
        let y = data.used(self.y);
        data.total_squares = Some(total_squares(&y, &data.factors));
        let misfits = Misfits::new(self.model, data.used(t), y, data.factors.clone());
        let (start, options) = (&self.settings.start, self.settings.options);
        self.fitting.variation = Some(misfits.variation(self.fitting.loss));
        if let Some(sample) = misfits.sample() {
            self.settings.strategy.sample = Some(Box::new(sample.into_residuals(start, options)?));
        }
        Ok(LeastSquares {
            residuals: misfits,
            settings: self.settings,
            fitting: self.fitting,
            kind: PhantomData,
        })
    }

    /// Runs to the end. A run that fails still returns its best point, with a status that says why.
    ///
    /// # Errors
    /// If the data differ in length, no row is left, a row that is used is not finite, a σ is not
    /// positive or a weight is negative, or for any reason that [`LeastSquares::run`](crate::LeastSquares::run) gives.
    pub fn run(self) -> Result<Fit, Error> {
        Ok(self.solver()?.finish())
    }
}

impl<M, T> fmt::Debug for CurveFit<'_, M, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CurveFit").field(&self.settings).finish()
    }
}

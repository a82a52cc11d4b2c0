//! Functions of the parameters, with errors by the delta method: √(gᵀCg) for a gradient g.

use std::fmt;

use nalgebra::DMatrix;
use talweg_ad::internal::{Options, check, ensure_fits};
use talweg_ad::{Differentiable, DifferentiableResiduals, Error, FiniteDifferences};
use talweg_ad::{IntoDifferentiable, IntoResiduals, Model, Predictor};

use crate::fit::{Fit, Misfits, Wald};
use crate::run::display::{Number, list};

/// A quantity with its standard error and interval. It prints as `2.31 ± 0.12 (2.05 to 2.57)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The quantity at the fitted parameters.
    pub value: f64,
    /// One standard deviation. In a prediction band it includes the noise of the new observation.
    pub standard_error: f64,
    /// The lower end of the interval, at the level asked for.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

impl Estimate {
    fn new(value: f64, standard_error: f64, width: f64) -> Self {
        Self {
            value,
            standard_error,
            lower: value - width * standard_error,
            upper: value + width * standard_error,
        }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Enough digits to show two of the error's.
        let known = (self.value / self.standard_error).abs().log10();
        let digits = (known + 3.0).clamp(3.0, 16.0) as usize;
        let [value, lower, upper] = [self.value, self.lower, self.upper].map(|x| Number(x, digits));
        let error = Number(self.standard_error, 3);
        f.pad(&format!("{value} ± {error} ({lower} to {upper})"))
    }
}

impl Wald<'_> {
    /// The standard error of a quantity with this gradient.
    fn error_of(&self, what: &str, gradient: &[f64]) -> Result<f64, Error> {
        let moves = |&j: &usize| gradient[j] != 0.0 && !self.inverse.is_fixed(j);
        let mut moving = (0..gradient.len()).filter(moves);
        if let Some(j) = moving.find(|&j| !gradient[j].is_finite()) {
            let reason = format!("its derivative in {} is {}", self.names.of(j), gradient[j]);
            return Err(Error::incompatible(what, reason));
        }
        if let (spread, true) = self.inverse.spread(gradient) {
            return Ok(self.deviation * spread);
        }
        let culprits = Vec::from_iter(self.inverse.undetermined().into_iter().filter(moves));
        let names = list(&culprits, |&j| self.names.of(j));
        let reason = format!("it depends on what the data leave undetermined: {names}");
        Err(Error::incompatible(what, reason))
    }

    pub(super) fn derived<F: IntoDifferentiable<Kind>, Kind>(
        &self,
        quantity: F,
        level: f64,
    ) -> Result<Estimate, Error> {
        let mut quantity = quantity.into_differentiable(self.x, Options::default())?;
        self.estimate(&mut quantity, level)
    }

    fn estimate(&self, quantity: &mut dyn Differentiable, level: f64) -> Result<Estimate, Error> {
        let (width, mut gradient) = (self.width(level)?, vec![0.0; self.x.len()]);
        let value = FiniteDifferences::new(quantity).gradient(self.x, &mut gradient)?;
        check::setting("the quantity", value, value.is_finite(), "finite")?;
        let error = self.error_of("the quantity", &gradient)?;
        Ok(Estimate::new(value, error, width))
    }

    /// With `weights`, each point has the noise of an observation of its weight added.
    pub(super) fn band<M: Model<T>, T: Predictor>(
        &self,
        model: M,
        t: &[T],
        weights: Option<&[f64]>,
        level: f64,
    ) -> Result<Vec<Estimate>, Error> {
        check::not_empty("t", t.len())?;
        let mut rows = t.iter().enumerate();
        if let Some((row, value)) = rows.find_map(|(row, t)| Some((row, t.non_finite_entry()?))) {
            return Err(check::invalid_entry("the predictor", row, value, "finite"));
        }
        // The type that the fit differentiated, so that the model is not compiled again.
        let curve = Misfits::new(model, t.into(), vec![0.0; t.len()].into(), Vec::new());
        let mut curve = curve.into_residuals(self.x, Options::default())?;
        self.along(&mut curve, weights, level)
    }

    fn along(
        &self,
        curve: &mut dyn DifferentiableResiduals,
        weights: Option<&[f64]>,
        level: f64,
    ) -> Result<Vec<Estimate>, Error> {
        let (m, n, width) = (curve.count(), self.x.len(), self.width(level)?);
        ensure_fits(
            "the band's Jacobian",
            m,
            n + 5,
            "ask for fewer points at a time",
        )?;
        let (mut values, mut jacobian) = (vec![0.0; m], DMatrix::zeros(m, n));
        curve.jacobian(self.x, &mut values, &mut jacobian)?;
        check::entries("the curve", &values, "finite", f64::is_finite)?;
        let mut gradient = vec![0.0; n];
        let point = |i: usize| {
            (0..n).for_each(|j| gradient[j] = jacobian[(i, j)]);
            let error = self.error_of("the curve", &gradient)?;
            let noise = weights.map_or(0.0, |weights| self.deviation / weights[i].sqrt());
            Ok(Estimate::new(values[i], error.hypot(noise), width))
        };
        (0..m).map(point).collect()
    }
}

/// The methods of a result that has `approximation`.
macro_rules! estimate_methods {
    () => {
        /// The value, standard error and interval at `level` of a function of the parameters.
        ///
        /// The error is √(gᵀCg), for its gradient g and the covariance C. A combination that the
        /// data determine has an error even if its parameters have none.
        ///
        /// # Errors
        /// If `level` is not strictly between 0 and 1, the run did not converge or has no standard
        /// errors, or the quantity is undetermined or not finite.
        pub fn derived<F: IntoDifferentiable<Kind>, Kind>(
            &self,
            quantity: F,
            level: f64,
        ) -> Result<Estimate, Error> {
            self.approximation()?.derived(quantity, level)
        }

        /// The curve `model` at each of `t`, with the interval that holds its true value there with
        /// probability `level`. The band is pointwise.
        ///
        /// # Errors
        /// If `t` is empty or not finite, or as for [`derived`](Self::derived) at any point.
        pub fn confidence_band<M: Model<T>, T: Predictor>(
            &self,
            model: M,
            t: &[T],
            level: f64,
        ) -> Result<Vec<Estimate>, Error> {
            self.approximation()?.band(model, t, None, level)
        }
    };
}

pub(super) use estimate_methods;

impl Fit {
    estimate_methods!();

    /// The curve `model` at each of `t`, with the interval that holds one new observation there with
    /// probability `level`. Under a robust loss, that is an observation that is no outlier.
    ///
    /// # Errors
    /// If the rows differ in σ or weight, so that the noise of a new one is not known, or as for
    /// [`weighted_prediction_band`](Self::weighted_prediction_band).
    pub fn prediction_band<M: Model<T>, T: Predictor>(
        &self,
        model: M,
        t: &[T],
        level: f64,
    ) -> Result<Vec<Estimate>, Error> {
        let weight = self.common_weight().ok_or_else(|| {
            let reason = "the rows are weighted; use `weighted_prediction_band`";
            Error::incompatible("`prediction_band`", reason)
        })?;
        self.weighted_prediction_band(model, t, &vec![weight; t.len()], level)
    }

    /// The [`prediction_band`](Self::prediction_band) for new observations with these `weights`: on
    /// the scale of the fit's relative weights or, if σ was known, 1/σ².
    ///
    /// # Errors
    /// If a weight is not positive and finite, the fit has sandwich errors, which leave the noise of
    /// a new row unknown, or as for [`confidence_band`](Self::confidence_band).
    pub fn weighted_prediction_band<M: Model<T>, T: Predictor>(
        &self,
        model: M,
        t: &[T],
        weights: &[f64],
        level: f64,
    ) -> Result<Vec<Estimate>, Error> {
        self.check_new_rows(t.len(), weights)?;
        self.approximation()?.band(model, t, Some(weights), level)
    }

    fn check_new_rows(&self, count: usize, weights: &[f64]) -> Result<(), Error> {
        if self.has_sandwich_errors() {
            let reason = "sandwich errors leave the noise of a new row unknown";
            return Err(Error::incompatible("a prediction band", reason));
        }
        check::length("the weight", count, weights.len())?;
        let is_allowed = |weight: f64| weight > 0.0 && weight.is_finite();
        check::entries("the weight", weights, "positive and finite", is_allowed)
    }
}

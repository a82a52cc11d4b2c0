//! The normal approximation to the parameters' distribution, which fits and likelihoods share.

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_ad::internal::check;

use super::Fit;
use super::covariance::Covariance;
use super::student::critical_value;
use crate::run::display::Names;

/// Residuals within this factor of their rounding leave under three digits in a rise of the cost.
const NEARLY_EXACT: f64 = 1e3;

/// The parameters `x`, with the covariance `deviation`² times `inverse`.
pub(crate) struct Wald<'a> {
    pub x: &'a [f64],
    pub names: &'a Names,
    pub inverse: &'a dyn Covariance,
    pub deviation: f64,
    /// Those of the deviation, if it is estimated.
    pub degrees_of_freedom: Option<usize>,
}

impl Wald<'_> {
    pub fn standard_errors(&self) -> Vec<f64> {
        self.inverse.standard_errors(self.deviation)
    }

    pub fn covariance(&self) -> DMatrix<f64> {
        self.inverse.covariance(&self.inverse.all(), self.deviation)
    }

    /// Half the width of an interval, in standard errors.
    pub fn width(&self, level: f64) -> Result<f64, Error> {
        check::fraction("the level", level)?;
        Ok(critical_value(level, self.degrees_of_freedom))
    }

    pub fn intervals(&self, level: f64) -> Result<Vec<(f64, f64)>, Error> {
        let width = self.width(level)?;
        let interval = |(x, error): (&f64, f64)| (x - width * error, x + width * error);
        Ok(self
            .x
            .iter()
            .zip(self.standard_errors())
            .map(interval)
            .collect())
    }
}

impl Fit {
    pub(crate) fn wald(&self) -> Option<Wald<'_>> {
        let linearisation = self.linearisation.as_ref()?;
        let (inverse, deviation): (&dyn Covariance, _) = match self.data.has_sandwich_errors {
            true => {
                let (inverse, deviation) = linearisation.sandwich(&self.residuals)?;
                (inverse, *deviation)
            }
            false => (self.inverse()?, self.deviation()?),
        };
        Some(Wald {
            x: &self.x,
            names: &self.names,
            inverse,
            deviation,
            degrees_of_freedom: (self.degrees_of_freedom())
                .filter(|_| !linearisation.is_standardised),
        })
    }

    /// The same for a fit that has converged, or else why there is none.
    pub(crate) fn approximation(&self) -> Result<Wald<'_>, Error> {
        let reason = match self.wald() {
            _ if !self.converged() => format!("the fit did not converge ({})", self.status),
            Some(wald) => return Ok(wald),
            None => match self.degrees_of_freedom() {
                _ if self.data.has_sandwich_errors && self.is_large() => {
                    "a sparse fit of over 2,000 parameters has no sandwich errors"
                }
                None => {
                    "the sparse factor does not fit in memory, or over 2,000 constraints are active"
                }
                Some(0) => "there are no degrees of freedom to estimate the noise from",
                Some(_) if self.data.has_sandwich_errors => {
                    "a row alone decides some parameter, so a sandwich cannot tell its noise"
                }
                Some(_) => "too few residuals are within the loss's threshold to tell the noise",
            }
            .to_owned(),
        };
        Err(Error::incompatible("the uncertainty", reason))
    }

    /// The rise in the least cost when parameter `j` moves by a standard error, were the model linear.
    /// `None` if σ is estimated from residuals that are only rounding.
    pub(crate) fn unit_rise(&self, j: usize) -> Option<f64> {
        let (wald, linearisation) = (self.wald()?, self.linearisation.as_ref()?);
        if linearisation.is_standardised {
            return Some(1.0);
        }
        // The cost's curvature is about mean(ψ′)·JᵀJ. The ratio of errors is s, except in a sandwich.
        let stiffnesses = (self.residuals.iter()).map(|&r| linearisation.loss.influence(r).1);
        let stiffness = stiffnesses.sum::<f64>() / self.residuals.len() as f64;
        let ratio = wald.standard_errors()[j] / self.inverse()?.standard_errors(1.0)[j];
        let deviation = if ratio.is_nan() {
            wald.deviation
        } else {
            ratio
        };
        let is_measurable =
            self.sum_of_squares.sqrt() > NEARLY_EXACT * linearisation.rounding(&self.x);
        Some(stiffness * deviation * deviation).filter(|&rise| rise > 0.0 && is_measurable)
    }

    /// The weight that every row has, if they have the same and it is known.
    pub(crate) fn common_weight(&self) -> Option<f64> {
        match &self.data.factors[..] {
            [] => (!self.data.has_known_sigma).then_some(1.0),
            [first, rest @ ..] => rest.iter().all(|f| f == first).then_some(first * first),
        }
    }

    pub(crate) fn has_sandwich_errors(&self) -> bool {
        self.data.has_sandwich_errors
    }
}

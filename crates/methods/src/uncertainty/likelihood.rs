//! The uncertainty of a maximum-likelihood estimate, from the Hessian: the observed information.

use std::fmt;

use nalgebra::DMatrix;
use talweg_ad::internal::check;
use talweg_ad::{Differentiable, Error, FiniteDifferences, IntoDifferentiable, Model, Predictor};

use super::analysis::Analysis;
use super::constraints::Constraints;
use super::estimate::{Estimate, estimate_methods};
use super::kept::Function;
use super::reduced::reduce;
use crate::diagnostics::{dense_hessian, invert_hessian};
use crate::fit::{Covariance, Inverse, MOST_PARAMETERS, MOST_ROWS};
use crate::fit::{ParameterTable, Wald, critical_value};
use crate::minimize::Report;
use crate::problem::Bounds;
use crate::run::display::{Number, Summary};

/// Along a curved valley of minima, the least eigenvalue is as large as the gradient that is left, which
/// the default tolerance keeps below about √ε.
const SINGULAR: f64 = 1.5e-8;
/// The point is stationary if Newton's step is within this many standard errors.
const STATIONARY: f64 = 0.01;

fn refusal(reason: impl Into<String>) -> Error {
    Error::incompatible("the uncertainty", reason)
}

/// Inverts the Hessian of `sign` times `function`, over the variables that are not fixed. Under
/// constraints it is that of the Lagrangian, along the active ones (Aitchison and Silvey, 1958).
///
/// Bounds are ignored, as they are in a fit. But a bound can make a minimum of a point where the function
/// curves downward. The variables on bounds then have no errors, and the others' are conditional on them.
fn invert(
    function: &mut dyn Differentiable,
    sign: f64,
    bounds: &Bounds,
    constraints: &mut Constraints<'_>,
    report: &Report,
) -> Result<Inverse, Error> {
    let (x, n) = (&report.x[..], report.x.len());
    if n > MOST_PARAMETERS {
        return Err(refusal(
            "a likelihood of over 2,000 parameters has no covariance",
        ));
    }
    let function = &mut FiniteDifferences::new(function).bounds(&bounds.lower, &bounds.upper);
    let mut hessian = dense_hessian(function, x)? * sign;
    let expansion = constraints.expand(x, bounds)?;
    let is_fixed: Vec<bool> = (0..n).map(|j| bounds.fixes(j)).collect();
    let is_on_bound: Vec<bool> = (0..n).map(|j| bounds.touches(j, x[j])).collect();
    let error = if report.singular { SINGULAR } else { 0.0 };
    let mut inverse = None;
    for is_held in [&is_fixed, &is_on_bound] {
        for j in (0..n).filter(|&j| is_held[j]) {
            hessian.fill_row(j, 0.0);
            hessian.fill_column(j, 0.0);
        }
        if inverse.is_none()
            && let Some((reduced, normals)) = reduce(&hessian, sign, &expansion, is_held)?
            && check::all_finite(reduced.as_slice())
        {
            inverse = invert_hessian(&reduced, function, &is_fixed, &normals, error)?;
        }
    }
    let inverse = inverse.ok_or_else(|| {
        refusal("the Hessian is indefinite or not finite, as on a kink; use `profile_interval`")
    })?;
    let mut gradient = vec![0.0; n];
    function.gradient(x, &mut gradient)?;
    expansion.add_to_gradient(&mut gradient);
    (0..n)
        .filter(|&j| is_on_bound[j])
        .for_each(|j| gradient[j] = 0.0);
    let (step, is_level) = inverse.spread(&gradient);
    let is_level = is_level && step.is_finite();
    let is_kink = inverse.undetermined().iter().any(|&j| !is_on_bound[j])
        && function.inspect().is_some_and(|inside| {
            // A tie that rounding has broken leaves a slope where there is no curvature.
            !inside.is_smooth_at(x)
                || (!is_level && inside.graph(x).is_some_and(|graph| graph.has_kinks()))
        });
    if is_kink || expansion.is_on_kink || !(step <= STATIONARY) {
        let reason = "the gradient does not vanish smoothly, as on a kink; use `profile_interval`";
        return Err(refusal(reason));
    }
    Ok(inverse)
}

/// The function is taken for a log-likelihood if it was maximised, and otherwise for a negative one.
/// The covariance is the inverse of its Hessian, and intervals use the normal distribution. Under
/// constraints it is that of the Lagrangian's Hessian, along the active ones.
///
/// The statistics are `None` if the run did not converge, there are over 2,000 parameters, or the Hessian
/// is indefinite or is taken on a kink. The printed result gives the reason.
impl Analysis<'_, Report> {
    fn check_convergence(&self) -> Result<(), Error> {
        match self.converged() {
            true => Ok(()),
            false => Err(refusal(format!(
                "the run did not converge ({})",
                self.status
            ))),
        }
    }

    /// The negative log-likelihood.
    fn cost(&self) -> f64 {
        match *self.function.borrow() {
            Function::Objective(_, sign) => sign * self.value,
            _ => self.value,
        }
    }

    fn approximation(&self) -> Result<Wald<'_>, Error> {
        self.check_convergence()?;
        let inverse = self
            .inverse
            .get_or_init(|| match &mut *self.function.borrow_mut() {
                Function::Objective(function, sign) => invert(
                    &mut **function,
                    *sign,
                    &self.conditions.bounds(&self.x)?,
                    &mut self.constraints.borrow_mut(),
                    self,
                ),
                _ => Err(refusal("the function is no likelihood")),
            });
        Ok(Wald {
            x: &self.x,
            names: &self.conditions.names,
            inverse: inverse.as_ref().map_err(Error::clone)?,
            deviation: 1.0,
            degrees_of_freedom: None,
        })
    }

    /// One standard deviation of each parameter: zero if it was fixed, and infinite if it is
    /// undetermined, or is on a bound where the likelihood has no peak's curvature.
    pub fn standard_errors(&self) -> Option<Vec<f64>> {
        Some(self.approximation().ok()?.standard_errors())
    }

    /// The covariance of the parameters, as [`Fit::covariance`](crate::Fit::covariance) has it.
    pub fn covariance(&self) -> Option<DMatrix<f64>> {
        Some(self.approximation().ok()?.covariance())
    }

    /// The correlation of each pair of parameters: NaN if one is undetermined, and zero if one was
    /// fixed.
    pub fn correlations(&self) -> Option<DMatrix<f64>> {
        let inverse = self.approximation().ok()?.inverse;
        Some(inverse.correlations(&inverse.all()))
    }

    /// Each parameter less and plus z standard errors. `None` also if `level` is not strictly
    /// between 0 and 1.
    pub fn confidence_intervals(&self, level: f64) -> Option<Vec<(f64, f64)>> {
        self.approximation().ok()?.intervals(level).ok()
    }

    estimate_methods!();

    /// The values of parameter `j` at which ln L, maximised over the others, is within z²/2 of its
    /// peak, for the normal z of `level`. It may be asymmetric, and it stays within the bounds and the
    /// constraints. An end that the data do not limit is where those do, or infinite. Each end takes some
    /// ten solves, each with the run's budgets.
    ///
    /// # Errors
    /// If `level` is not strictly between 0 and 1, there is no parameter `j`, the run did not converge,
    /// the parameter is undetermined, or an inner solve fails or finds a better optimum.
    pub fn profile_interval(&self, j: usize, level: f64) -> Result<(f64, f64), Error> {
        self.check_index(j)?;
        check::fraction("the level", level)?;
        self.check_convergence()?;
        let wald = self.approximation().ok();
        self.profile(
            j,
            wald.as_ref(),
            self.cost(),
            0.5,
            critical_value(level, None),
        )
    }

    /// Akaike's criterion, −2 ln L + 2k. k is the number of parameters that are not fixed, less any
    /// that are redundant or that active constraints take up. To compare different distributions,
    /// keep the constants in each ln L.
    pub fn aic(&self) -> Option<f64> {
        self.penalised_deviance(2.0)
    }

    /// The Bayesian criterion, −2 ln L + k ln m for m `observations`, with k as in [`aic`](Self::aic).
    /// `None` also if m is zero.
    pub fn bic(&self, observations: usize) -> Option<f64> {
        self.penalised_deviance((observations as f64).ln())
            .filter(|_| observations > 0)
    }

    fn penalised_deviance(&self, penalty: f64) -> Option<f64> {
        let (wald, bounds) = (
            self.approximation().ok()?,
            self.conditions.bounds(&self.x).ok()?,
        );
        let held = wald
            .inverse
            .undetermined()
            .into_iter()
            .filter(|&j| bounds.touches(j, self.x[j]));
        Some(2.0 * self.cost() + penalty * (wald.inverse.rank() + held.count()) as f64)
    }
}

impl fmt::Display for Analysis<'_, Report> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&**self, f)?;
        if !self.converged() || self.x.len() > MOST_ROWS {
            return Ok(());
        }
        let names = &self.conditions.names;
        let mut out = Summary {
            f,
            names,
            width: 13,
        };
        let wald = match self.approximation() {
            Ok(wald) => wald,
            Err(Error::Incompatible { reason, .. }) => return out.row("no errors", reason),
            Err(error) => return out.row("no errors", error),
        };
        let bounds = self.conditions.bounds(&self.x).map_err(|_| fmt::Error)?;
        let is_inside = |&j: &usize| !bounds.touches(j, self.x[j]);
        let table = ParameterTable {
            x: &self.x,
            names,
            active_bounds: &self.active_bounds,
            undetermined: Vec::from_iter(wald.inverse.undetermined().into_iter().filter(is_inside)),
            wald: Some(wald),
        };
        writeln!(out.f, "\n{table}")?;
        out.row("ln L", Number(-self.cost(), 10))?;
        self.aic()
            .map_or(Ok(()), |aic| out.row("AIC", Number(aic, 6)))
    }
}

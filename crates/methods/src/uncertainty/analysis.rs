//! A result together with its problem.

use std::cell::{OnceCell, RefCell};
use std::fmt;
use std::ops::Deref;

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::norm_max;

use super::constraints::Constraints;
use super::kept::{Conditions, Function, Solves};
use super::profile::Profile;
use super::sensitivity::{refusal, sensitivities, singular};
use crate::fit::{Fit, Inverse, Wald};
use crate::root::Root;
use crate::run::Status;

/// A finished run that has kept its function, and so can give profile intervals and sensitivities.
/// End a builder with `.analysis()` in place of `.run()`.
///
/// It dereferences to its result `R`: a [`Fit`], a [`Report`](crate::Report) or a [`Root`]. With a `Report`, it takes the
/// function for a likelihood, and has the errors and the printed table that a `Fit` has. Nothing is
/// computed until it is asked for.
///
/// ```
/// # use talweg_ad::objective;
/// # use talweg_methods::maximize;
/// // A Poisson rate, from a count of 3.
/// let rate = maximize(objective!(|p| 3.0 * p[0].ln() - p[0]), &[1.0]).analysis()?;
/// assert!((rate.standard_errors().unwrap()[0] - 3.0_f64.sqrt()).abs() < 1e-8);
/// let (lower, upper) = rate.profile_interval(0, 0.95)?;
/// assert!((lower - 0.746).abs() < 1e-3 && (upper - 7.779).abs() < 1e-3);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[must_use = "a run can end without converging: check `converged()`"]
pub struct Analysis<'a, R> {
    result: R,
    /// The result's `x` and status, and whether the optimality check found it singular.
    answer: (Vec<f64>, Status, bool),
    pub(super) function: RefCell<Function<'a>>,
    pub(super) constraints: RefCell<Constraints<'a>>,
    pub(super) conditions: Conditions<'a>,
    /// The inverse of a likelihood's Hessian.
    pub(super) inverse: OnceCell<Result<Inverse, Error>>,
}

impl<'a, R> Analysis<'a, R> {
    pub(super) fn new(
        result: R,
        answer: (Vec<f64>, Status, bool),
        function: Function<'a>,
        constraints: Constraints<'a>,
        conditions: Conditions<'a>,
    ) -> Self {
        Self {
            result,
            answer,
            function: RefCell::new(function),
            constraints: RefCell::new(constraints),
            conditions,
            inverse: OnceCell::new(),
        }
    }

    /// The result alone, which borrows nothing.
    pub fn into_result(self) -> R {
        self.result
    }

    /// How the answer moves with constants of the problem. Write each constant as a variable, hold it
    /// with `.fixed(..)`, and give its index in `constants`.
    ///
    /// Entry (i, k) is the derivative of `x[i]` in `x[constants[k]]`. All come from one factorisation,
    /// dense or sparse, of the full Hessian, or of the Jacobian for a root. A variable of a minimum
    /// that is on a bound is taken to stay there. Under constraints the matrix is the KKT matrix of the
    /// active ones, and a constant may enter those too. At a multiple root the derivative is infinite,
    /// and comes out as an error or as a huge number.
    ///
    /// ```
    /// # use talweg_ad::residuals;
    /// # use talweg_methods::find_root;
    /// // x² = c at c = 4, where dx/dc = 1/(2x).
    /// let square = residuals!(1, |x, r| r[0] = x[0] * x[0] - x[1]);
    /// let root = find_root(square, &[1.0, 4.0]).fixed(&[1]).analysis()?;
    /// assert!((root.sensitivities(&[1])?[(0, 0)] - 0.25).abs() < 1e-14);
    /// # Ok::<(), talweg_ad::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the run did not converge, an index is not that of a fixed variable, or the answer is
    /// singular, on a kink, or where the set of active constraints changes.
    pub fn sensitivities(&self, constants: &[usize]) -> Result<DMatrix<f64>, Error> {
        let (x, status, is_singular) = &self.answer;
        if !status.converged() {
            return Err(refusal(format!("the run did not converge ({status})")));
        }
        if *is_singular {
            return Err(singular());
        }
        sensitivities(
            &mut self.function.borrow_mut(),
            &mut self.constraints.borrow_mut(),
            &self.conditions,
            x,
            constants,
        )
    }

    pub(super) fn check_index(&self, j: usize) -> Result<(), Error> {
        let rule = "below the number of parameters";
        check::setting(
            "the index of the parameter",
            j,
            j < self.answer.0.len(),
            rule,
        )
    }

    /// Where the least cost, given parameter `j`, has risen by `critical`² `unit`s.
    pub(super) fn profile(
        &self,
        j: usize,
        wald: Option<&Wald<'_>>,
        least_cost: f64,
        unit: f64,
        critical: f64,
    ) -> Result<(f64, f64), Error> {
        let (x, name) = (&self.answer.0[..], self.conditions.names.of(j));
        let bounds = self.conditions.bounds(x)?;
        let error = wald.map(|wald| wald.standard_errors()[j]);
        let may_be_flat = error == Some(f64::INFINITY) && !bounds.touches(j, x[j]);
        // A zero that a constraint or a kink sets may be off by rounding, and then gives no scale.
        let is_zero = x[j].abs() <= 64.0 * f64::EPSILON * norm_max(x).min(1.0);
        let size = if is_zero { 1.0 } else { x[j].abs() };
        let (mut function, mut constraints) =
            (self.function.borrow_mut(), self.constraints.borrow_mut());
        let mut profile = Profile {
            solves: Solves {
                function: &mut function,
                constraints: &mut constraints,
                conditions: &self.conditions,
                j,
            },
            x,
            j,
            name: &name,
            bounds: &bounds,
            least_cost,
            unit,
            critical,
            first_step: 0.5 * critical * error.filter(|e| e.is_normal()).unwrap_or(0.1 * size),
            may_be_flat,
        };
        let ends = profile
            .end(-1.0)
            .and_then(|lower| Ok((lower, profile.end(1.0)?)));
        match ends {
            Ok((lower, upper)) if may_be_flat && (upper - lower).is_infinite() => {
                Err(undetermined(&name))
            }
            ends => ends,
        }
    }
}

fn undetermined(name: &str) -> Error {
    let reason =
        "the data leave it undetermined; fix it, or another parameter that makes up for it";
    Error::incompatible(format!("the profile of {name}"), reason)
}

impl Analysis<'_, Fit> {
    /// The values of parameter `j` that the data allow at `level`, with the other parameters fitted
    /// again at each. Unlike an interval from a standard error, it may be asymmetric, and it stays within
    /// the bounds and the constraints. An end that the data do not limit is where those do, or infinite.
    ///
    /// At each end the sum of squares has risen by t²s², for Student's t and the estimated variance s², or
    /// by z² if σ is known. Under a robust loss or sandwich errors, the rise is scaled so that a linear
    /// model would give about its usual interval. Each end takes some ten fits, each with the run's budgets.
    ///
    /// # Errors
    /// If `level` is not strictly between 0 and 1, there is no parameter `j`, the fit did not converge
    /// or has no standard errors, the parameter is undetermined, or an inner fit fails or finds a
    /// better minimum.
    pub fn profile_interval(&self, j: usize, level: f64) -> Result<(f64, f64), Error> {
        self.check_index(j)?;
        let wald = self.approximation()?;
        let critical = wald.width(level)?;
        match self.unit_rise(j) {
            Some(unit) => self.profile(j, Some(&wald), self.robust_cost, unit, critical),
            None if wald.inverse.is_undetermined(j) => Err(undetermined(&self.names.of(j))),
            // The interval is as narrow as rounding, and the model is linear across it.
            None => {
                let ((lower, upper), bounds) =
                    (wald.intervals(level)?[j], self.conditions.bounds(&self.x)?);
                Ok((bounds.clamp(j, lower), bounds.clamp(j, upper)))
            }
        }
    }
}

impl<R> Deref for Analysis<'_, R> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.result
    }
}

impl<R: fmt::Debug> fmt::Debug for Analysis<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Analysis").field(&self.result).finish()
    }
}

impl fmt::Display for Analysis<'_, Fit> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.result, f)
    }
}

impl fmt::Display for Analysis<'_, Root> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.result, f)
    }
}

//! The builder that sets up a least-squares run.

use std::marker::PhantomData;

use talweg_ad::internal::check;
use talweg_ad::{DifferentiableResiduals, Error, IntoResiduals};

use super::levenberg_marquardt::TrustRegion;
use super::method::Stepper;
use super::run::{Setup, setup_methods};
use super::search::Search;
use super::statistics::Evidence;
use super::{Fit, Loss};
use crate::LevenbergMarquardt;
use crate::Status;
use crate::bounds::Bounds;

/// Sets up a search for a local minimum of Σ rᵢ(x)², beginning at `start`.
///
/// `residuals` are [`Residuals`](talweg_ad::Residuals), whose derivatives are found for you, or
/// [`DifferentiableResiduals`] with derivatives of their own. There may be fewer of them than
/// variables. A large sparse Jacobian is noticed and used.
///
/// ```
/// # use talweg_ad::residuals;
/// # use talweg_methods::least_squares;
/// let rosenbrock = residuals!(2, |x, r| {
///     r[0] = 10.0 * (x[1] - x[0] * x[0]);
///     r[1] = 1.0 - x[0];
/// });
/// let fit = least_squares(rosenbrock, &[-1.2, 1.0]).run()?;
/// assert!(fit.converged() && (fit.x[0] - 1.0).abs() < 1e-14);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub fn least_squares<'a, R, Kind>(residuals: R, start: &[f64]) -> LeastSquares<'a, R, Kind>
where
    R: IntoResiduals<Kind>,
{
    LeastSquares {
        residuals,
        setup: Setup::new(start),
        fitting: Fitting::default(),
        kind: PhantomData,
    }
}

/// A least-squares run that has not begun. Made by [`least_squares`].
#[must_use = "nothing happens until `run` is called"]
pub struct LeastSquares<'a, R, Kind> {
    residuals: R,
    setup: Setup<'a>,
    fitting: Fitting,
    kind: PhantomData<fn() -> Kind>,
}

/// The settings that a fit has and a search for a root has not.
pub(super) struct Fitting {
    pub method: Option<Box<dyn Stepper>>,
    pub loss: Loss,
    pub tolerance: f64,
    pub fixed: Vec<usize>,
    pub names: Option<Vec<String>>,
    /// Whether each residual is known to have a variance of 1.
    pub is_standardised: bool,
}

impl Default for Fitting {
    fn default() -> Self {
        Self {
            method: None,
            loss: Loss::Squared,
            tolerance: 1e-13,
            fixed: Vec::new(),
            names: None,
            is_standardised: false,
        }
    }
}

/// The builder methods of [`Fitting`], for a builder with a field `fitting`.
macro_rules! fitting_methods {
    () => {
        /// Uses this method in place of [`LevenbergMarquardt`](crate::LevenbergMarquardt).
        pub fn method(mut self, method: impl $crate::FitMethod) -> Self {
            self.fitting.method = Some(method.stepper().0);
            self
        }

        /// Minimises the sum of this loss in place of the sum of squares.
        pub fn loss(mut self, loss: $crate::Loss) -> Self {
            self.fitting.loss = loss;
            self
        }

        /// Holds the parameters with these indices at their starting values.
        pub fn fixed(mut self, indices: &[usize]) -> Self {
            self.fitting.fixed.extend_from_slice(indices);
            self
        }

        /// Names the parameters in the printed table.
        pub fn names(mut self, names: &[impl AsRef<str>]) -> Self {
            self.fitting.names = Some(names.iter().map(|name| name.as_ref().to_owned()).collect());
            self
        }

        /// Stops once the step that remains would change the residuals by less than this share of
        /// their norm. No parameter is then further from its answer than `tolerance`·√m standard
        /// errors, for m residuals. The default, 10⁻¹³, asks for about all that doubles can give.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.fitting.tolerance = tolerance;
            self
        }
    };
}

pub(super) use fitting_methods;

impl<'a, R: IntoResiduals<Kind>, Kind> LeastSquares<'a, R, Kind> {
    setup_methods!();
    fitting_methods!();

    /// Says that each residual has been divided by its known standard deviation. Standard errors
    /// then rest on that, and not on the scatter of the residuals.
    pub fn standardised(mut self) -> Self {
        self.fitting.is_standardised = true;
        self
    }

    /// Runs to the end. A run that fails still returns its best point, with a status that says why.
    ///
    /// # Errors
    /// If a setting is out of range, lengths disagree, the problem cannot fit in memory, or a
    /// residual or its derivative is not finite at the start.
    pub fn run(self) -> Result<Fit, Error> {
        let mut function = self
            .residuals
            .into_residuals(&self.setup.start, self.setup.options)?;
        solve(&mut function, self.setup, self.fitting)
    }
}

impl Fitting {
    fn validate(&self, dimension: usize) -> Result<(), Error> {
        self.loss.validate()?;
        let tolerance = self.tolerance;
        check::setting(
            "tolerance",
            tolerance,
            (0.0..1.0).contains(&tolerance),
            "at least 0 and below 1",
        )?;
        if let Some(names) = &self.names {
            check::length("the list of names", dimension, names.len())?;
        }
        if let Some(index) = self.fixed.iter().find(|&&index| index >= dimension) {
            let requirement = format!("below {dimension}, the number of parameters");
            return Err(Error::invalid_setting(
                "the index of a fixed parameter",
                index,
                requirement,
            ));
        }
        self.method
            .as_ref()
            .map_or(Ok(()), |method| method.validate())
    }

    /// Closes the bounds of the fixed parameters.
    fn fix(&self, start: &[f64], bounds: &mut Option<Bounds>) -> Result<(), Error> {
        for &j in &self.fixed {
            let bounds = bounds.get_or_insert_with(|| Bounds {
                lower: vec![f64::NEG_INFINITY; start.len()],
                upper: vec![f64::INFINITY; start.len()],
            });
            if bounds.clamp(j, start[j]) != start[j] {
                let requirement = format!("within its bounds at index {j}");
                return Err(Error::invalid_setting(
                    "a fixed parameter",
                    start[j],
                    requirement,
                ));
            }
            (bounds.lower[j], bounds.upper[j]) = (start[j], start[j]);
        }
        Ok(())
    }
}

pub(super) fn solve(
    function: &mut dyn DifferentiableResiduals,
    mut setup: Setup<'_>,
    fitting: Fitting,
) -> Result<Fit, Error> {
    setup.validate(function.count())?;
    fitting.validate(setup.start.len())?;
    let mut bounds = setup.bounds.take();
    fitting.fix(&setup.start, &mut bounds)?;
    let mut method = fitting
        .method
        .unwrap_or_else(|| Box::new(TrustRegion::new(LevenbergMarquardt::new())));

    let mut evaluator = setup.evaluator(function, bounds.as_ref(), fitting.loss);
    let start = evaluator.start(&setup.start)?;
    let mut search = Search::new(evaluator, start, setup.max_iterations(), fitting.tolerance);
    let ((status, reason), error) = search.run(&mut setup.watchers, &mut |search| {
        search.iterate(&mut *method)
    })?;
    let Search {
        evaluator,
        point,
        model,
        iterations,
        ..
    } = search;
    let active_bounds = bounds
        .iter()
        .flat_map(|bounds| bounds.active(&point.x))
        .collect();
    let is_sparse = model.matrix.is_sparse();
    let is_stationary = status.converged() || status == Status::Unconfirmed;
    let cost = point.sum_of_squares();
    let (x, residuals) = point.into_parts();
    Ok(Fit {
        x,
        sum_of_squares: residuals.iter().map(|r| r * r).sum(),
        robust_cost: cost,
        residuals,
        status,
        reason,
        error,
        iterations,
        evaluations: evaluator.evaluations,
        active_bounds,
        method: method.name() + if is_sparse { ", sparse" } else { "" },
        mode: evaluator.mode(),
        elapsed: evaluator.budget.elapsed(),
        history: setup.watchers.audience.history,
        names: fitting.names,
        evidence: is_stationary.then(|| Evidence::new(model, &evaluator, fitting.is_standardised)),
    })
}

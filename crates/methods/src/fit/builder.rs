//! The builder that sets up a least-squares run.

use std::fmt;
use std::marker::PhantomData;

use talweg_ad::{Automatic, DifferentiableResiduals, Error, IntoResiduals};

use super::method::DefaultMethod;
use super::method::sealed::OnResiduals;
use super::rows::Data;
use super::{Fit, FitSolver, ResidualDriver};
use crate::problem::{Loss, Tolerance};
use crate::run::{Method, Settings, constraint_methods, settings_methods};
use crate::search::{Scope, search_methods};

/// The default tolerance of a fit.
pub(super) const TOLERANCE: Tolerance = Tolerance::Decrement(Tolerance::DECREMENT);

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
        settings: Settings::new(start, TOLERANCE),
        fitting: Fitting::default(),
        kind: PhantomData,
    }
}

/// A least-squares run that has not begun. Made by [`least_squares`].
#[must_use = "nothing happens until `run` is called"]
pub struct LeastSquares<'a, R, Kind = Automatic> {
    pub(crate) residuals: R,
    pub(crate) settings: Settings<'a>,
    pub(crate) fitting: Fitting,
    pub(super) kind: PhantomData<fn() -> Kind>,
}

/// The settings that a fit has and a search for a root has not.
#[derive(Default)]
pub(crate) struct Fitting {
    pub method: Option<OnResiduals>,
    /// Whether the default method makes no search after a failure.
    pub is_local: bool,
    pub loss: Loss,
    /// Whether each residual is known to have a variance of 1.
    pub is_standardised: bool,
    /// The cost of a constant model, for a curve.
    pub variation: Option<f64>,
    pub data: Data,
}

/// The builder methods of [`Fitting`], for a builder with fields `fitting` and `settings`.
macro_rules! fitting_methods {
    () => {
        /// Uses this method as it is. The default is [`LevenbergMarquardt`](crate::LevenbergMarquardt),
        /// followed by a scan for better starts if it ends without a confirmed minimum.
        pub fn method(mut self, method: impl super::FitMethod) -> Self {
            self.fitting.method = Some(method.on_residuals());
            self
        }

        /// Minimises the sum of this loss in place of the sum of squares.
        pub fn loss(mut self, loss: $crate::problem::Loss) -> Self {
            self.fitting.loss = loss;
            self
        }

        /// Makes every error, interval and confidence band hold when the noise differs from row to
        /// row in a way that is not known. The parameters are unchanged.
        ///
        /// The covariance is the sandwich HC3, (JᵀJ)⁻¹Jᵀ diag(rᵢ²/(1 − hᵢ)²) J(JᵀJ)⁻¹ for leverages hᵢ,
        /// and intervals use Student's t. There are no errors if a row has a leverage of 1, since
        /// its residual then says nothing of its noise.
        pub fn sandwich_errors(mut self) -> Self {
            self.fitting.data.has_sandwich_errors = true;
            self
        }

        /// Stops once the step that remains would change the residuals by less than this share of
        /// their norm. No parameter is then further from its answer than `tolerance`·√m standard
        /// errors, for m residuals. The default, 10⁻¹³, asks for about all that doubles can give.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.settings.tolerance = $crate::problem::Tolerance::Decrement(tolerance);
            self
        }
    };
}

pub(super) use fitting_methods;

impl<'a, R: IntoResiduals<Kind>, Kind> LeastSquares<'a, R, Kind> {
    settings_methods!();
    constraint_methods!();
    search_methods!();
    fitting_methods!();

    /// Says that each residual has been divided by its known standard deviation. Standard errors
    /// then rest on that, and not on the scatter of the residuals.
    pub fn standardised(mut self) -> Self {
        self.fitting.is_standardised = true;
        self
    }

    /// Evaluates the start and returns a [`FitSolver`], to be driven one iteration at a time or reused.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn solver(self) -> Result<FitSolver<'a>, Error>
    where
        R::Function: 'a,
    {
        let function = self
            .residuals
            .into_residuals(&self.settings.start, self.settings.options)?;
        self.fitting.solver(Box::new(function), self.settings)
    }

    /// Runs to the end. A run that fails still returns its best point, with a status that says why.
    ///
    /// # Errors
    /// If a setting is out of range, lengths disagree, the problem cannot fit in memory, or a
    /// residual is not finite at the start and [no scan](Self::global) replaces that start.
    pub fn run(self) -> Result<Fit, Error> {
        let function = self
            .residuals
            .into_residuals(&self.settings.start, self.settings.options)?;
        Ok(self
            .fitting
            .solver(Box::new(function), self.settings)?
            .finish())
    }
}

impl Fitting {
    pub fn solver<'a>(
        self,
        function: Box<dyn DifferentiableResiduals + 'a>,
        mut settings: Settings<'a>,
    ) -> Result<FitSolver<'a>, Error> {
        self.loss.validate()?;
        if self.method.is_none() && !self.is_local {
            settings.strategy.scope = settings.strategy.scope.max(Scope::OnFailure);
        }
        let method: &dyn Method = self.method.as_ref().map_or(&DefaultMethod, |method| method);
        let driver = ResidualDriver::new(function, method, settings, self.loss);
        Ok(FitSolver {
            driver: driver.map_err(|error| self.data.explain(error))?,
            // A sandwich takes the noise from the residuals, even where σ was given.
            is_standardised: self.is_standardised && !self.data.has_sandwich_errors,
            variation: self.variation,
            data: Data {
                has_known_sigma: self.is_standardised,
                ..self.data
            },
        })
    }
}

impl<R, Kind> fmt::Debug for LeastSquares<'_, R, Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LeastSquares").field(&self.settings).finish()
    }
}

//! The builder that sets up a run.

use std::fmt;
use std::marker::PhantomData;

use talweg_ad::{Automatic, Error, IntoDifferentiable};

use super::{Auto, Report, Solver};
use crate::problem::Tolerance;
use crate::run::{Method, Settings, Stop, constraint_methods, settings_methods};
use crate::search::{Scope, search_methods};

/// Sets up a search for a local minimum of `function`, beginning at `start`.
///
/// `function` is an [`Objective`](talweg_ad::Objective), whose derivatives are found for you, or a
/// [`Differentiable`](talweg_ad::Differentiable) with derivatives of its own.
///
/// ```
/// # use talweg_ad::objective;
/// # use talweg_methods::minimize;
/// let bowl = objective!(|x| (x[0] - 1.0).powi(2) + (x[1] - x[0]).cosh());
/// let report = minimize(bowl, &[0.0, 0.0]).names(&["u", "v"]).run()?;
/// assert!(report.converged() && (report.x[1] - 1.0).abs() < 1e-9);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub fn minimize<'a, F, Kind>(function: F, start: &[f64]) -> Minimize<'a, F, Kind>
where
    F: IntoDifferentiable<Kind>,
{
    Minimize::new(function, start, 1.0)
}

/// Sets up a search for a local maximum. In every other way it is [`minimize`], and "minimum" in
/// its statuses means a minimum of −f.
pub fn maximize<'a, F, Kind>(function: F, start: &[f64]) -> Minimize<'a, F, Kind>
where
    F: IntoDifferentiable<Kind>,
{
    Minimize::new(function, start, -1.0)
}

/// A run that has not begun. Made by [`minimize`] or [`maximize`].
#[must_use = "nothing happens until `run` is called"]
pub struct Minimize<'a, F, Kind = Automatic> {
    pub(crate) function: F,
    /// −1 when maximising, else 1.
    pub(crate) sign: f64,
    pub(crate) method: Option<Box<dyn Method + 'a>>,
    pub(crate) settings: Settings<'a>,
    kind: PhantomData<fn() -> Kind>,
}

impl<'a, F: IntoDifferentiable<Kind>, Kind> Minimize<'a, F, Kind> {
    fn new(function: F, start: &[f64], sign: f64) -> Self {
        Self {
            function,
            sign,
            method: None,
            settings: Settings::new(start, Tolerance::Step(Tolerance::STEP)),
            kind: PhantomData,
        }
    }

    /// Uses this method as it is. The default is [`Auto`], with a second solve from the opposite signs
    /// if the first drifts to infinity.
    pub fn method(mut self, method: impl Method + 'a) -> Self {
        self.method = Some(Box::new(method));
        self
    }

    /// Uses this rule in place of [`Stop::minimum`].
    pub fn stop_when(mut self, stop: Stop) -> Self {
        self.settings.stop = stop;
        self
    }

    /// Stops once Newton's step is within this share of each variable, or of the distance that the
    /// variable has travelled if that is less. The default is 10⁻⁹.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = Tolerance::Step(tolerance);
        self
    }

    settings_methods!();
    constraint_methods!();
    search_methods!();

    /// Evaluates the start and returns a [`Solver`], to be driven one iteration at a time or reused.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn solver(mut self) -> Result<Solver<'a, F, Kind>, Error> {
        if self.method.is_none() {
            self.settings.strategy.scope = self.settings.strategy.scope.max(Scope::AfterDrift);
        }
        let method = self.method.as_deref().unwrap_or(&Auto);
        Solver::new(self.function, method, self.settings, self.sign)
    }

    /// Runs to the end. A run that fails still returns its best point, with a status that says why.
    ///
    /// # Errors
    /// If a setting is out of range, lengths disagree, the method does not suit the problem or
    /// cannot fit in memory, or the function or its gradient is not finite at the start.
    pub fn run(self) -> Result<Report, Error> {
        let mut solver = self.solver()?;
        solver.run();
        Ok(solver.into_report())
    }
}

impl<F, Kind> fmt::Debug for Minimize<'_, F, Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Minimize").field(&self.settings).finish()
    }
}

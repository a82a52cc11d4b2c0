//! The builder that sets up a search for a root.

use std::fmt;
use std::marker::PhantomData;

use talweg_ad::{Automatic, DifferentiableResiduals, Error, IntoResiduals};

use super::newton_raphson::RootMethod;
use super::{NewtonRaphson, Root, RootSolver};
use crate::fit::ResidualDriver;
use crate::problem::{Loss, Tolerance};
use crate::run::{Settings, settings_methods};
use crate::search::Scope;

/// Sets up a search for an x at which every residual is zero, beginning at `start`. There must be as
/// many residuals as variables that are not [`fixed`](FindRoot::fixed).
///
/// A run converges only where each residual is as small as its own rounding error, or within a
/// [`tolerance`](FindRoot::tolerance) that you set. A local minimum of ‖r‖ is a stall.
///
/// ```
/// # use talweg_ad::residuals;
/// # use talweg_methods::find_root;
/// let circle_meets_line = residuals!(2, |x, r| {
///     r[0] = x[0].hypot(x[1]) - 5.0;
///     r[1] = x[0] - x[1] + 1.0;
/// });
/// let root = find_root(circle_meets_line, &[1.0, 1.0]).run()?;
/// assert!(root.converged() && (root.x[0] - 3.0).abs() < 1e-14);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub fn find_root<'a, R: IntoResiduals<Kind>, Kind>(
    residuals: R,
    start: &[f64],
) -> FindRoot<'a, R, Kind> {
    FindRoot {
        residuals,
        settings: Settings::new(start, Tolerance::Residual(0.0)),
        method: None,
        kind: PhantomData,
    }
}

/// A search for a root that has not begun. Made by [`find_root`].
#[must_use = "nothing happens until `run` is called"]
pub struct FindRoot<'a, R, Kind = Automatic> {
    pub(crate) residuals: R,
    pub(crate) settings: Settings<'a>,
    pub(crate) method: Option<NewtonRaphson>,
    kind: PhantomData<fn() -> Kind>,
}

impl<'a, R: IntoResiduals<Kind>, Kind> FindRoot<'a, R, Kind> {
    /// Uses this variant as it is. The default is [`NewtonRaphson::new`], followed by a search for a
    /// sign change, or a scan for better starts, if it finds no root.
    pub fn method(mut self, method: NewtonRaphson) -> Self {
        self.method = Some(method);
        self
    }

    /// Accepts a point at which no residual is larger than this. Set it if the residuals come from
    /// a simulation with errors well above rounding.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = Tolerance::Residual(tolerance);
        self
    }

    settings_methods!();

    /// Evaluates the start and returns a [`RootSolver`], to be driven one iteration at a time or reused.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn solver(self) -> Result<RootSolver<'a>, Error>
    where
        R::Function: 'a,
    {
        let function = self
            .residuals
            .into_residuals(&self.settings.start, self.settings.options)?;
        solver(Box::new(function), self.method, self.settings)
    }

    /// Runs to the end. A run that fails still returns its best point, with a status that says why.
    ///
    /// # Errors
    /// If the system is not square, or for any reason that
    /// [`LeastSquares::run`](crate::LeastSquares::run) gives.
    pub fn run(self) -> Result<Root, Error> {
        let function = self
            .residuals
            .into_residuals(&self.settings.start, self.settings.options)?;
        Ok(solver(Box::new(function), self.method, self.settings)?.finish())
    }
}

fn solver<'a>(
    function: Box<dyn DifferentiableResiduals + 'a>,
    method: Option<NewtonRaphson>,
    mut settings: Settings<'a>,
) -> Result<RootSolver<'a>, Error> {
    settings.fixed.sort_unstable();
    settings.fixed.dedup();
    let (count, n) = (function.count(), settings.start.len());
    let free = n - settings.fixed.iter().filter(|&&i| i < n).count();
    if count != free {
        let kind = if free < n { " that are not fixed" } else { "" };
        let reason = format!(
            "there are {count} residuals and {free} variables{kind}; use `least_squares` unless they are as many"
        );
        return Err(Error::incompatible("`find_root`", reason));
    }
    if method.is_none() {
        (settings.strategy.scope, settings.strategy.seeks_root) = (Scope::OnFailure, true);
    }
    let method = RootMethod(method.unwrap_or_default());
    let driver = ResidualDriver::new(function, &method, settings, Loss::Squared)?;
    Ok(RootSolver { driver })
}

impl<R, Kind> fmt::Debug for FindRoot<'_, R, Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FindRoot").field(&self.settings).finish()
    }
}

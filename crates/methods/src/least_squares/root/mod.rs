//! Roots of square systems of equations.

mod evidence;
mod newton_raphson;

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use talweg_ad::internal::check;
use talweg_ad::{DifferentiableResiduals, Error, IntoResiduals, ModeChoice};

use super::run::{Setup, setup_methods};
use super::search::Search;
use super::{Loss, ResidualEvaluations};
use crate::display::{Number, write_list};
use crate::{Reason, Record, Status};
pub use newton_raphson::NewtonRaphson;
use newton_raphson::RootStepper;

/// Sets up a search for an x at which every residual is zero, beginning at `start`. There must be as
/// many residuals as variables.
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
        setup: Setup::new(start),
        method: NewtonRaphson::new(),
        tolerance: 0.0,
        kind: PhantomData,
    }
}

/// A search for a root that has not begun. Made by [`find_root`].
#[must_use = "nothing happens until `run` is called"]
pub struct FindRoot<'a, R, Kind> {
    residuals: R,
    setup: Setup<'a>,
    method: NewtonRaphson,
    tolerance: f64,
    kind: PhantomData<fn() -> Kind>,
}

impl<'a, R: IntoResiduals<Kind>, Kind> FindRoot<'a, R, Kind> {
    /// Uses this variant in place of [`NewtonRaphson::new`].
    pub fn method(mut self, method: NewtonRaphson) -> Self {
        self.method = method;
        self
    }

    /// Accepts a point at which no residual is larger than this. Set it if the residuals come from
    /// a simulation with errors well above rounding.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    setup_methods!();

    /// Runs to the end. A run that fails still returns its best point, with a status that says why.
    ///
    /// # Errors
    /// If the system is not square, or for any reason that
    /// [`LeastSquares::run`](crate::LeastSquares::run) gives.
    pub fn run(self) -> Result<Root, Error> {
        let mut function = self
            .residuals
            .into_residuals(&self.setup.start, self.setup.options)?;
        solve(&mut function, self.setup, self.method, self.tolerance)
    }
}

fn solve(
    function: &mut dyn DifferentiableResiduals,
    mut setup: Setup<'_>,
    method: NewtonRaphson,
    tolerance: f64,
) -> Result<Root, Error> {
    let (count, n) = (function.count(), setup.start.len());
    if count != n {
        let reason = format!(
            "there are {count} residuals and {n} variables; use `least_squares` unless they are as many"
        );
        return Err(Error::incompatible("`find_root`", reason));
    }
    setup.validate(count)?;
    check::setting(
        "tolerance",
        tolerance,
        tolerance >= 0.0 && tolerance.is_finite(),
        "zero or more, and finite",
    )?;
    let bounds = setup.bounds.take().filter(|bounds| !bounds.is_unlimited());
    if method.is_pure && bounds.is_some() {
        return Err(Error::incompatible(
            method.name(),
            "it cannot honour bounds; use `NewtonRaphson::new`",
        ));
    }
    let mut evaluator = setup.evaluator(function, bounds.as_ref(), Loss::Squared);
    let start = evaluator.start(&setup.start)?;
    let mut search = Search::new(evaluator, start, setup.max_iterations(), 1e-13);
    let mut stepper = RootStepper::new(method, tolerance, &search);
    let ((status, reason), error) =
        search.run(&mut setup.watchers, &mut |search| stepper.iterate(search))?;
    let Search {
        evaluator,
        point,
        model,
        iterations,
        ..
    } = search;
    let residual_norm = point.norm;
    let (x, residuals) = point.into_parts();
    Ok(Root {
        x,
        residuals,
        residual_norm,
        status,
        reason,
        error,
        iterations,
        evaluations: evaluator.evaluations,
        method: [
            method.name(),
            if model.matrix.is_sparse() {
                ", sparse"
            } else {
                ""
            },
        ]
        .concat(),
        mode: evaluator.mode(),
        elapsed: evaluator.budget.elapsed(),
        history: setup.watchers.audience.history,
    })
}

/// The result of [`find_root`]. Print it for a summary.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "a search can end without a root: check `converged()`"]
pub struct Root {
    /// The root or, if none was found, the accepted point with the smallest residuals.
    pub x: Vec<f64>,
    /// r(x).
    pub residuals: Vec<f64>,
    /// ‖r(x)‖₂.
    pub residual_norm: f64,
    /// How the run ended.
    pub status: Status,
    /// Why it ended so.
    pub reason: Reason,
    /// The error that ended the run, when the status is [`Status::Failed`].
    pub error: Option<Error>,
    /// The number of iterations.
    pub iterations: usize,
    /// The calls made to the function.
    pub evaluations: ResidualEvaluations,
    /// The method that ran.
    pub method: String,
    /// How Jacobians were computed, and why.
    pub mode: ModeChoice,
    /// The time that the run took.
    pub elapsed: Duration,
    /// Every iterate from the start, with ‖r‖² as its value, if `keep_history` was set.
    pub history: Vec<Record>,
}

impl Root {
    /// Whether `x` is a root.
    pub fn converged(&self) -> bool {
        self.status.converged()
    }
}

impl fmt::Display for Root {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.error {
            Some(error) => writeln!(f, "{}: {error}", self.status)?,
            None => writeln!(f, "{}: {}", self.status, self.reason)?,
        }
        let advice = match self.status {
            Status::Stalled | Status::NotAMinimum => Some(
                "try another start, and check that a root exists; if the residuals are noisy, set `tolerance`",
            ),
            status => super::table::advice(status),
        };
        if let Some(advice) = advice {
            writeln!(f, "  what to try  {advice}")?;
        }
        f.write_str("  x            [")?;
        write_list(f, &self.x, |&x| Number(x, 12))?;
        writeln!(
            f,
            "]\n  residuals    {} in norm",
            Number(self.residual_norm, 2)
        )?;
        writeln!(f, "  method       {}", self.method)?;
        writeln!(f, "  iterations   {}", self.iterations)?;
        writeln!(f, "  evaluations  {}", self.evaluations)?;
        writeln!(f, "  derivatives  {}", self.mode)?;
        write!(f, "  time         {:.1?}", self.elapsed)
    }
}

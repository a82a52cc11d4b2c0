//! A search for a root in progress, and its result.

use std::fmt;
use std::time::Duration;

use talweg_ad::{Error, ModeChoice};
use talweg_linalg::vector::norm2;

use crate::fit::ResidualDriver;
use crate::problem::ResidualEvaluations;
use crate::run::display::{Names, Number, Summary};
use crate::run::{Reason, Record, Status, solver_methods};
use crate::search::GlobalSearch;

/// A search in progress, made by [`FindRoot::solver`](crate::FindRoot::solver), and driven as a
/// [`Solver`](crate::Solver) is.
pub struct RootSolver<'a> {
    pub(super) driver: ResidualDriver<'a>,
}

impl RootSolver<'_> {
    solver_methods!();

    /// The result so far. A run that has not ended shows as [`Status::Stopped`].
    pub fn report(&self) -> Root {
        self.report_with(self.driver.run.history().clone())
    }

    /// Runs to the end.
    pub(super) fn finish(mut self) -> Root {
        self.run();
        let history = self.driver.run.take_history();
        self.report_with(history)
    }

    fn report_with(&self, history: Vec<Record>) -> Root {
        let (point, ending, iterate) = (
            self.driver.run.result_point(),
            self.driver.run.ending(),
            self.iterate(),
        );
        Root {
            x: point.x.clone(),
            residuals: point.residuals.clone(),
            residual_norm: norm2(&point.residuals),
            status: ending.status,
            reason: ending.reason,
            variables_at_fault: ending.variables,
            error: ending.error,
            iterations: iterate.iteration(),
            evaluations: self.driver.evaluations(),
            search: self.driver.run.search(),
            method: self.driver.method(),
            mode: self.driver.mode(),
            elapsed: iterate.elapsed(),
            history,
            names: self.driver.names.clone(),
        }
    }
}

impl fmt::Debug for RootSolver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RootSolver").field(&self.iterate()).finish()
    }
}

/// The result of [`find_root`](crate::find_root). Print it for a summary.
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
    /// The variables that the reason for a failure is about, such as those that drift.
    pub variables_at_fault: Vec<usize>,
    /// The error that ended the run, when the status is [`Status::Failed`].
    pub error: Option<Error>,
    /// The number of iterations.
    pub iterations: usize,
    /// The calls made to the function.
    pub evaluations: ResidualEvaluations,
    /// The account of a search beyond the first local solve, if there was one.
    pub search: Option<GlobalSearch>,
    /// The method that ran.
    pub method: String,
    /// How Jacobians were computed, and why.
    pub mode: ModeChoice,
    /// The time that the run took.
    pub elapsed: Duration,
    /// Every iterate from the start, with ‖r‖² as its value, if `keep_history` was set.
    pub history: Vec<Record>,
    pub(crate) names: Names,
}

impl Root {
    /// Whether `x` is a root.
    pub fn converged(&self) -> bool {
        self.status.converged()
    }
}

impl fmt::Display for Root {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = Summary {
            f,
            names: &self.names,
            width: 13,
        };
        out.verdict(
            self.status,
            self.reason,
            self.error.as_ref(),
            &self.variables_at_fault,
        )?;
        out.row("x", self.names.point(&self.x, 12))?;
        out.row(
            "residuals",
            format_args!("{} in norm", Number(self.residual_norm, 2)),
        )?;
        (self.search.iter()).try_for_each(|search| out.row("search", search))?;
        out.row("method", &self.method)?;
        out.row("iterations", self.iterations)?;
        out.row("evaluations", self.evaluations)?;
        out.row("derivatives", self.mode)?;
        out.row("time", format_args!("{:.1?}", self.elapsed))
    }
}

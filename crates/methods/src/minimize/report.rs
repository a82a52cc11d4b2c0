//! The result of a minimisation.

use std::fmt;
use std::time::Duration;

use nalgebra::DMatrix;
use talweg_ad::{Error, ModeChoice};

use crate::problem::{ActiveBound, ConstraintReport, Evaluations, Problem};
use crate::run::display::{Names, Number, Summary, list};
use crate::run::{Reason, Record, Run, Status};
use crate::search::GlobalSearch;

/// The result of [`minimize`](crate::minimize) or [`maximize`](crate::maximize). Print it for a
/// summary.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "a run can end without converging: check `converged()`"]
pub struct Report {
    /// The point that passed the stopping rule or, if none did, the best point accepted.
    pub x: Vec<f64>,
    /// f(x).
    pub value: f64,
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
    pub evaluations: Evaluations,
    /// ‖∇f(x)‖₂ over the variables that no bound holds back, unless the method is free of
    /// derivatives.
    pub gradient_norm: Option<f64>,
    /// An estimate of the distance from `x` to the minimum, the 2-norm of the Newton step, if the
    /// optimality check ran. Where the Hessian is singular the true distance can be several times more.
    pub distance: Option<f64>,
    /// Whether the optimality check found the Hessian singular, so that other points may be as good.
    pub singular: bool,
    /// The last estimate of the inverse Hessian of f, if the method keeps one, as
    /// [`Bfgs`](crate::Bfgs) does. For error bars, use [`analysis`](crate::Minimize::analysis).
    pub inverse_hessian: Option<DMatrix<f64>>,
    /// The bounds that `x` sits on.
    pub active_bounds: Vec<ActiveBound>,
    /// The violation, the multipliers and the active constraints.
    pub constraints: ConstraintReport,
    /// The account of a search beyond the first local solve, if there was one.
    pub search: Option<GlobalSearch>,
    /// The method that ran.
    pub method: String,
    /// How gradients were computed, and why.
    pub mode: ModeChoice,
    /// The time that the run took.
    pub elapsed: Duration,
    /// Every iterate from the start, if [`keep_history`](crate::Minimize::keep_history) was set.
    pub history: Vec<Record>,
    pub(crate) names: Names,
}

impl Report {
    pub(super) fn new(
        run: &Run<'_>,
        problem: &dyn Problem,
        names: Names,
        history: Vec<Record>,
    ) -> Self {
        let (meter, ending) = (problem.meter(), run.ending());
        let result = run.iterate(meter);
        Self {
            x: result.x().to_vec(),
            value: result.value(),
            status: ending.status,
            reason: ending.reason,
            variables_at_fault: ending.variables,
            error: ending.error,
            iterations: result.iteration(),
            evaluations: meter.evaluations,
            gradient_norm: result.gradient_norm(),
            distance: ending.distance,
            singular: ending.singular,
            inverse_hessian: run.inverse_hessian().map(|inverse| inverse * meter.sign),
            active_bounds: run.active_bounds(),
            constraints: ConstraintReport::new(run.result_point(), meter),
            search: run.search(),
            method: run.method(),
            mode: problem.mode(),
            elapsed: meter.elapsed(),
            history,
            names,
        }
    }

    /// Whether the run found what it was asked for.
    pub fn converged(&self) -> bool {
        self.status.converged()
    }
}

impl fmt::Display for Report {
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
        out.row("x", self.names.point(&self.x, 9))?;
        out.row("value", Number(self.value, 12))?;
        if let Some(norm) = self.gradient_norm {
            out.row("gradient", format_args!("{} in norm", Number(norm, 2)))?;
        }
        if let Some(distance) = self.distance.map(|distance| Number(distance, 2)) {
            out.row("distance", format_args!("about {distance} from the answer"))?;
        }
        if self.singular {
            out.row("Hessian", "singular: other points may be as good")?;
        }
        if !self.active_bounds.is_empty() {
            let describe = |bound: &ActiveBound| bound.describe(|i| self.names.of(i));
            out.row("on bounds", list(&self.active_bounds, describe))?;
        }
        out.constraints(&self.constraints, self.status)?;
        (self.search.iter()).try_for_each(|search| out.row("search", search))?;
        out.row("method", &self.method)?;
        out.row("iterations", self.iterations)?;
        out.row("evaluations", self.evaluations)?;
        if self.gradient_norm.is_some() {
            out.row("derivatives", self.mode)?;
        }
        out.row("time", format_args!("{:.1?}", self.elapsed))
    }
}

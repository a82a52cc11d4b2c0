//! A run on residuals that the caller drives.

use std::fmt;

use talweg_ad::{DifferentiableResiduals, Error, ModeChoice};

use super::Fit;
use super::rows::Data;
use super::statistics::Linearisation;
use super::working_set::normals;
use crate::problem::{
    Jacobian, Loss, Problem, ResidualEvaluations, ResidualProblem, ResidualState,
};
use crate::run::display::Names;
use crate::run::{Iterate, Method, Record, Run, Settings, Status, solver_methods};

/// A run together with its residuals.
pub(crate) struct ResidualDriver<'a> {
    function: Box<dyn DifferentiableResiduals + 'a>,
    pub state: ResidualState,
    pub run: Run<'a>,
    pub names: Names,
}

impl<'a> ResidualDriver<'a> {
    pub fn new(
        mut function: Box<dyn DifferentiableResiduals + 'a>,
        method: &dyn Method,
        mut settings: Settings<'a>,
        loss: Loss,
    ) -> Result<Self, Error> {
        settings.prepare(method)?;
        let (meter, names) = (settings.start_meter(1.0), Names(settings.names.take()));
        let mut state = ResidualState::new(
            function.count(),
            loss,
            meter,
            settings.bounds.clone(),
            settings.options.mode,
        )?;
        state.threads = settings.options.threads.unwrap_or(0);
        let mut problem = ResidualProblem {
            function: &mut *function,
            state: &mut state,
        };
        let run = Run::new(&mut problem, method, settings)?;
        Ok(Self {
            function,
            state,
            run,
            names,
        })
    }

    pub fn with<T>(&mut self, call: impl FnOnce(&mut Run<'a>, &mut dyn Problem) -> T) -> T {
        let mut problem = ResidualProblem {
            function: &mut *self.function,
            state: &mut self.state,
        };
        call(&mut self.run, &mut problem)
    }

    pub fn iterate(&self) -> Iterate<'_> {
        self.run.iterate(&self.state.meter)
    }

    pub fn evaluations(&self) -> ResidualEvaluations {
        ResidualEvaluations::new(self.state.meter.evaluations)
    }

    pub fn mode(&self) -> ModeChoice {
        self.state.mode(self.function.mode())
    }

    pub fn method(&self) -> String {
        self.run.method()
            + if self.state.is_sparse() {
                ", sparse"
            } else {
                ""
            }
    }
}

/// A fit in progress, made by [`LeastSquares::solver`](crate::LeastSquares::solver) or
/// [`CurveFit::solver`](crate::CurveFit::solver), and driven as a [`Solver`](crate::Solver) is.
pub struct FitSolver<'a> {
    pub(crate) driver: ResidualDriver<'a>,
    /// Whether each residual is known to have a variance of 1.
    pub(super) is_standardised: bool,
    /// The cost of a constant model, for a curve.
    pub(super) variation: Option<f64>,
    pub(super) data: Data,
}

impl FitSolver<'_> {
    solver_methods!();

    /// The fit so far. A run that has not ended shows as [`Status::Stopped`].
    pub fn report(&self) -> Fit {
        let run = &self.driver.run;
        self.report_with(run.history().clone(), || run.model().matrix.clone())
    }

    /// Runs to the end.
    pub(crate) fn finish(mut self) -> Fit {
        self.run();
        let history = self.driver.run.take_history();
        let jacobian = self.driver.run.take_jacobian();
        self.report_with(history, || jacobian)
    }

    fn report_with(&self, history: Vec<Record>, jacobian: impl FnOnce() -> Jacobian) -> Fit {
        let ResidualDriver {
            run, state, names, ..
        } = &self.driver;
        let (point, ending, model) = (run.result_point(), run.ending(), run.model());
        let is_stationary = ending.status.converged() || ending.status == Status::Unconfirmed;
        let linearisation = (is_stationary && model.x == point.x)
            .then(|| Linearisation::new(jacobian(), model, state, self.is_standardised))
            .map(|linearisation| match &point.standing {
                Some(standing) => {
                    linearisation.constrained(&normals(standing, state, point.x.len()))
                }
                None => linearisation,
            });
        let cost = point
            .residuals
            .iter()
            .map(|&r| state.loss.root_value(r).powi(2))
            .sum();
        Fit {
            x: point.x.clone(),
            sum_of_squares: point.residuals.iter().map(|r| r * r).sum(),
            robust_cost: cost,
            residuals: point.residuals.clone(),
            status: ending.status,
            reason: ending.reason,
            variables_at_fault: ending.variables,
            error: ending.error,
            iterations: self.iterate().iteration(),
            evaluations: self.driver.evaluations(),
            active_bounds: run.active_bounds(),
            constraints: crate::problem::ConstraintReport::new(point, &state.meter),
            search: run.search(),
            method: self.driver.method(),
            unexplained: (self.variation)
                .filter(|_| ending.status.converged())
                .map(|variation| cost / variation),
            mode: self.driver.mode(),
            elapsed: state.meter.elapsed(),
            history,
            names: names.clone(),
            data: self.data.clone(),
            linearisation,
        }
    }
}

impl fmt::Debug for FitSolver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FitSolver").field(&self.iterate()).finish()
    }
}

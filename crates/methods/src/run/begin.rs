//! The start of a run, where bad input is still an error and not a status.

use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::norm2;

use super::driver::{Event, Phase, Shared, Traits};
use super::progress::{Course, Progress};
use super::{Ending, Method, Run, Settings};
use crate::problem::{Limits, Point, Problem, Scales};

/// The default limits on iterations: for an objective, the second for each variable if that is more
/// than the first; and for residuals.
const OBJECTIVE_ITERATIONS: (usize, usize) = (20_000, 10);
const RESIDUAL_ITERATIONS: usize = 2_000;

impl<'a> Run<'a> {
    /// Evaluates the start, shows it and tests it. The settings must have been prepared.
    pub fn new(
        problem: &mut dyn Problem,
        method: &dyn Method,
        settings: Settings<'a>,
    ) -> Result<Self, Error> {
        let n = settings.start.len();
        let mut shared = Shared {
            bounds: settings.bounds,
            scales: Scales::new(settings.tolerance),
            models: Default::default(),
            iteration: 0,
            scratch: Default::default(),
        };
        let mut current = Point {
            x: settings.start,
            gradient: vec![0.0; n],
            ..Point::default()
        };
        let (uses_gradient, honours_bounds) = (method.uses_gradient(), method.honours_bounds());
        let has_gradient = uses_gradient || settings.stop.reads_gradient();
        let phase = problem
            .under_deadline(|problem| shared.evaluate_start(problem, &mut current, has_gradient))?;
        let stepper = shared.lend_to_method(problem, honours_bounds, |context| {
            method.start(context, &current.x)
        })?;
        let traits = Traits {
            uses_gradient,
            has_gradient,
            honours_bounds,
            seeks_minimum: settings.stop.asks_for_minimum() && !stepper.has_own_test(),
            default_iterations: match problem.residuals() {
                Some(_) => RESIDUAL_ITERATIONS,
                None => n
                    .saturating_mul(OBJECTIVE_ITERATIONS.1)
                    .max(OBJECTIVE_ITERATIONS.0),
            },
        };
        let mut run = Self {
            phase,
            ending: None,
            stepper,
            traits,
            stop: settings.stop,
            observers: settings.observers,
            shared,
            check: Default::default(),
            schedule: Default::default(),
            progress: Default::default(),
            drift: Default::default(),
            current,
            other: Point::zeros(n),
            best: Default::default(),
            last_move: None,
        };
        run.open(problem);
        Ok(run)
    }

    /// Begins again, in the same memory, on a problem whose accounts have been started afresh.
    pub fn restart(&mut self, problem: &mut dyn Problem, start: &[f64]) -> Result<(), Error> {
        (self.best.0, self.last_move) = (false, None);
        self.observers.history.clear();
        self.stepper.reset();
        self.phase = problem
            .under_deadline(|problem| self.move_to(problem, start))
            .inspect_err(|error| {
                self.ending = Some(Ending::from_error(error.clone(), problem.meter()));
            })?;
        self.open(problem);
        Ok(())
    }

    fn move_to(&mut self, problem: &mut dyn Problem, start: &[f64]) -> Result<Phase, Error> {
        check::length("the start", self.current.x.len(), start.len())?;
        check::point("the start", start)?;
        self.current.x.copy_from_slice(start);
        if let Some(bounds) = &self.shared.bounds {
            bounds.project(&mut self.current.x);
        }
        self.shared
            .evaluate_start(problem, &mut self.current, self.traits.has_gradient)
    }

    fn open(&mut self, problem: &mut dyn Problem) {
        (self.ending, self.schedule) = (None, Default::default());
        self.progress = Progress::begin(&self.current);
        self.drift.begin(&self.current);
        self.advance_to(0, problem);
    }

    /// Changes the limits, which lets a run that a budget has ended go on.
    pub fn set_limits(&mut self, problem: &mut dyn Problem, change: impl FnOnce(&mut Limits)) {
        change(&mut problem.meter_mut().limits);
        self.ending.take_if(|ending| ending.status.out_of_budget());
    }
}

impl Shared {
    /// Evaluates the start, and returns the first phase.
    fn evaluate_start(
        &mut self,
        problem: &mut dyn Problem,
        start: &mut Point,
        with_gradient: bool,
    ) -> Result<Phase, Error> {
        if let Some(dimension) = problem.dimension() {
            check::length("the start", dimension, start.x.len())?;
        }
        // A report needs the value even if the gradient outlasts the budget.
        let is_supplied = with_gradient
            && problem.residuals().is_none()
            && match start.evaluate(problem.as_supplied()) {
                Err(Error::NotSupplied { .. }) => false,
                other => other.map(|_| true)?,
            };
        if !is_supplied {
            problem.evaluate_value(start)?;
            if problem
                .residuals()
                .and_then(|mut residuals| residuals.rescale(start, 0.0))
                .is_some()
            {
                problem.evaluate_value(start)?;
            }
        }
        refuse_value(problem, start)?;
        self.iteration = 0;
        self.models.hessian.forget();
        self.models.gauss_newton.x.clear();
        self.scales.begin(start);
        if with_gradient && !is_supplied {
            match problem.gradient(&start.x, &mut start.gradient) {
                Err(Error::BudgetSpent) => {
                    start.gradient.fill(f64::NAN);
                    return Ok(Phase::Differentiate);
                }
                other => other?,
            };
        }
        if with_gradient && !self.lend(problem).admits(start) {
            return Err(refuse_gradient(problem, start)?);
        }
        Ok(Phase::Report(Event::Moved(Course::Progress)))
    }
}

fn refuse_value(problem: &mut dyn Problem, start: &Point) -> Result<(), Error> {
    let (what, value, output) = match start.residuals.iter().position(|r| !r.is_finite()) {
        Some(row) => (format!("residual {row}"), start.residuals[row], row),
        None if start.value.is_finite() => return Ok(()),
        None if start.residuals.is_empty() => {
            ("the value".into(), problem.meter().to_user(start.value), 0)
        }
        None => (
            "the norm of the residuals".into(),
            norm2(&start.residuals),
            0,
        ),
    };
    Err(not_finite(problem, start, what, value, output))
}

fn refuse_gradient(problem: &mut dyn Problem, start: &Point) -> Result<Error, Error> {
    let j = start
        .gradient
        .iter()
        .position(|slope| !slope.is_finite())
        .unwrap_or(0);
    let entry = match problem.residuals() {
        Some(mut residuals) => residuals.jacobian(&start.x)?.first_non_finite(j),
        None => None,
    };
    let (what, value, output) = match entry {
        Some((row, value)) => (
            format!("the derivative of residual {row} by variable {j}"),
            value,
            row,
        ),
        None => (
            format!("entry {j} of the gradient"),
            problem.meter().to_user(start.gradient[j]),
            0,
        ),
    };
    Ok(not_finite(problem, start, what, value, output))
}

fn not_finite(
    problem: &mut dyn Problem,
    start: &Point,
    what: String,
    value: f64,
    output: usize,
) -> Error {
    let cause = problem
        .inspect()
        .and_then(|inside| inside.explain_non_finite(&start.x, output));
    check::non_finite_at_start(what, value, cause)
}

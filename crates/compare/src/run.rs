//! Runs one solver from one start, whatever becomes of it.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use talweg_ad::internal::check;
use talweg_ad::{Error, FiniteDifferences};
use talweg_methods::{Convergence, Evaluations, Method, Stop, minimize};

use crate::task::{Limits, Log, Logged, Mark};
use crate::{Case, Outcome, Task};

pub(crate) type Adapter<'a> = Box<dyn Fn(&Task<'_>) -> Result<Outcome, Error> + 'a>;

pub(crate) enum Solver<'a> {
    Own(Box<dyn Method + 'a>),
    Outside(Adapter<'a>),
}

/// What every run of a study shares.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub limits: Limits,
    pub iterations: Option<usize>,
    pub stop: Stop,
    pub repeats: usize,
}

/// One method's run on one problem from one start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The problem's name.
    pub problem: String,
    /// Which of its starts, counted from 0.
    pub start: usize,
    /// The method's name.
    pub method: String,
    /// The number of variables.
    pub variables: usize,
    /// Whether the study's rule accepts the result.
    pub solved: bool,
    /// Whether the method said that it converged.
    pub claims_success: bool,
    /// How it ended: the method's status, its error, or its panic.
    pub ending: String,
    /// f at the point returned, if there is one and f is finite there.
    pub value: Option<f64>,
    /// How far that is above the minimum that it is judged against.
    pub error: Option<f64>,
    /// The iterations that it took.
    pub iterations: usize,
    /// The calls that it made.
    pub evaluations: Evaluations,
    /// For a run that is solved, the cost at which it first saw a value that the rule accepts. Every
    /// call costs 1, but a Hessian costs as many as there are variables.
    pub cost: Option<usize>,
    /// The median time over the repeats.
    pub time: Duration,
    /// The longest of those times less the shortest.
    pub time_spread: Duration,
    /// For a run that is solved, its observed order and rate of convergence.
    pub convergence: Option<Convergence>,
    /// The minimum that `error` is measured from.
    pub(crate) minimum: Option<f64>,
    pub(crate) records: Vec<(usize, f64)>,
    pub(crate) marks: Vec<Mark>,
}

impl Run {
    /// Whether the method said that it converged, and the study's rule disagrees.
    pub fn is_wrong_claim(&self) -> bool {
        self.claims_success && !self.solved
    }
}

/// A run that has yet to be judged.
pub(crate) fn perform(
    case: &Case<'_>,
    start: usize,
    (name, solver): &(String, Solver<'_>),
    rules: &Rules,
) -> Run {
    let (x, log) = (&case.starts[start], RefCell::default());
    let ended = guarded(|| {
        let (outcome, ending) = attempt(case, x, solver, rules, &log, true)?;
        check::length("the point returned", x.len(), outcome.x.len())?;
        Ok((case.value(&outcome.x)?, outcome, ending))
    });
    let time = |_| {
        let started = Instant::now();
        let _ = guarded(|| attempt(case, x, solver, rules, &RefCell::default(), false));
        started.elapsed()
    };
    let mut times: Vec<Duration> = (0..if ended.is_ok() { rules.repeats } else { 0 })
        .map(time)
        .collect();
    times.sort();
    let log: Log = log.into_inner();
    let (value, outcome, ending) = ended.unwrap_or_else(|ending| {
        (
            f64::NAN,
            Outcome::new(Vec::new(), log.marks.len().saturating_sub(1), false),
            ending,
        )
    });
    Run {
        problem: case.name.clone(),
        start,
        method: name.clone(),
        variables: x.len(),
        solved: false,
        claims_success: outcome.claims_success,
        ending,
        value: Some(value).filter(|value| value.is_finite()),
        error: None,
        iterations: outcome.iterations,
        evaluations: log.evaluations,
        cost: Some(log.cost(x.len())),
        time: times.get(times.len() / 2).copied().unwrap_or_default(),
        time_spread: times
            .last()
            .map_or(Duration::ZERO, |longest| *longest - times[0]),
        convergence: Convergence::from_errors(&log.steps),
        minimum: None,
        records: log.records,
        marks: log.marks,
    }
}

/// Turns an error or a panic into words.
pub(crate) fn guarded<T>(body: impl FnOnce() -> Result<T, Error>) -> Result<T, String> {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(result) => result.map_err(|error| format!("error: {error}")),
        Err(panic) => {
            let message = panic
                .downcast_ref::<&str>()
                .copied()
                .or(panic.downcast_ref::<String>().map(String::as_str));
            Err(format!("panicked: {}", message.unwrap_or("no message")))
        }
    }
}

fn attempt(
    case: &Case<'_>,
    start: &[f64],
    solver: &Solver<'_>,
    rules: &Rules,
    log: &RefCell<Log>,
    keeps_iterates: bool,
) -> Result<(Outcome, String), Error> {
    let started = Instant::now();
    let mut function = (case.source)(start)?;
    let mut function = Logged {
        function: &mut *function,
        log,
        limits: None,
    };
    let bounds = case
        .bounds
        .as_ref()
        .map(|(lower, upper)| (&lower[..], &upper[..]));
    match solver {
        Solver::Own(method) => {
            let mut setup = minimize(function, start)
                .method(method)
                .stop_when(rules.stop.clone());
            setup = setup.max_evaluations(rules.limits.evaluations);
            if let Some(iterations) = rules.iterations {
                setup = setup.max_iterations(iterations);
            }
            if let Some(time) = rules.limits.time {
                setup = setup.max_time(time);
            }
            if let Some((lower, upper)) = bounds {
                setup = setup.bounds(lower, upper);
            }
            if keeps_iterates {
                setup = setup
                    .observe(|iterate| log.borrow_mut().note_iterate(iterate.x(), iterate.value()));
            }
            let report = setup.run()?;
            Ok((
                Outcome::new(report.x, report.iterations, report.status.converged()),
                report.status.to_string(),
            ))
        }
        Solver::Outside(adapter) => {
            function.limits = Some((rules.limits, started));
            let result = adapter(&Task {
                function: RefCell::new(FiniteDifferences::new(function)),
                log,
                start,
                bounds,
            });
            let log = log.borrow();
            match result {
                Err(_) if log.is_spent && !log.records.is_empty() => Ok((
                    Outcome::new(
                        log.lowest_x.clone(),
                        log.marks.len().saturating_sub(1),
                        false,
                    ),
                    "out of budget".to_owned(),
                )),
                Err(error) => Err(error),
                Ok(outcome) if outcome.claims_success => Ok((outcome, "converged".to_owned())),
                Ok(outcome) => Ok((outcome, "not converged".to_owned())),
            }
        }
    }
}

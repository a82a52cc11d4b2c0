//! Every kind of entrant, as a function of a [`Task`].

use talweg_ad::Error;
use talweg_methods::{
    Fit, FitMethod, Method, NewtonRaphson, Report, Root, Status, find_root, least_squares, minimize,
};

use super::{Task, Verdict};

/// What a solver from another library returns. Talweg's own results convert into it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Its answer. The study evaluates f there by itself.
    pub x: Vec<f64>,
    /// The iterations that it took.
    pub iterations: usize,
    /// Whether it says that it converged.
    pub claims_success: bool,
    /// The status and the method, for a result of Talweg's.
    pub(super) report: Option<(Status, String)>,
}

impl Outcome {
    /// An outcome with these fields.
    pub fn new(x: Vec<f64>, iterations: usize, claims_success: bool) -> Self {
        Self {
            x,
            iterations,
            claims_success,
            report: None,
        }
    }

    pub(super) fn status(&self) -> Option<Status> {
        self.report.as_ref().map(|(status, _)| *status)
    }
}

macro_rules! outcome_from {
    ($($result:ty),*) => {$(
        impl From<$result> for Outcome {
            fn from(result: $result) -> Self {
                Self {
                    report: Some((result.status, result.method)),
                    ..Self::new(result.x, result.iterations, result.status.converged())
                }
            }
        }
    )*};
}

outcome_from!(Report, Fit, Root);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Minimizer,
    RootFinder,
    Outside,
}

type Adapter<'a> = Box<dyn Fn(&Task<'_>) -> Result<Outcome, Error> + 'a>;

pub(crate) struct Solver<'a> {
    pub name: String,
    pub(super) origin: Origin,
    pub(super) run: Adapter<'a>,
}

/// Runs any of Talweg's builders under a task's bounds and limits.
macro_rules! run_on {
    ($task:ident, $builder:expr) => {{
        let mut setup = $builder.max_evaluations($task.rules.limits.evaluations);
        if let Some(iterations) = $task.rules.iterations {
            setup = setup.max_iterations(iterations);
        }
        if let Some(time) = $task.rules.limits.time {
            setup = setup.max_time(time);
        }
        if let Some((lower, upper)) = $task.bounds() {
            setup = setup.bounds(lower, upper);
        }
        if $task.keeps_iterates {
            setup = setup.observe(|iterate| $task.note_iterate(iterate.x(), iterate.value()));
        }
        setup.run().map(Outcome::from)
    }};
}

fn minimize_by(method: &dyn Method, task: &Task<'_>) -> Result<Outcome, Error> {
    task.with_objective(|function| {
        let setup = minimize(function, task.start()).method(method);
        let setup = setup.stop_when(task.rules.stop.clone());
        match task.limits() {
            None => run_on!(task, setup),
            Some((lower, upper)) => {
                task.with_constraints(|c| run_on!(task, setup.constrain(c, lower, upper)))
            }
        }
    })
}

/// No named method for residuals honours constraints.
fn refuse_constraints(task: &Task<'_>) -> Result<(), Error> {
    let refusal = || Error::incompatible("a method for residuals", "it cannot honour constraints");
    task.limits().map_or(Ok(()), |_| Err(refusal()))
}

impl<'a> Solver<'a> {
    fn new(
        name: String,
        origin: Origin,
        run: impl Fn(&Task<'_>) -> Result<Outcome, Error> + 'a,
    ) -> Self {
        let run = Box::new(run);
        Self { name, origin, run }
    }

    pub fn minimizing(name: String, method: impl Method + 'a) -> Self {
        Self::new(name, Origin::Minimizer, move |task| {
            minimize_by(&method, task)
        })
    }

    pub fn fitting(name: String, method: impl FitMethod + Clone + 'a) -> Self {
        Self::new(name, Origin::Minimizer, move |task| {
            refuse_constraints(task)?;
            task.with_residuals(|r| {
                run_on!(task, least_squares(r, task.start()).method(method.clone()))
            })
        })
    }

    pub fn root_finding(name: String, method: NewtonRaphson) -> Self {
        Self::new(name, Origin::RootFinder, move |task| {
            refuse_constraints(task)?;
            task.with_residuals(|r| run_on!(task, find_root(r, task.start()).method(method)))
        })
    }

    pub fn outside(
        name: String,
        adapter: impl Fn(&Task<'_>) -> Result<Outcome, Error> + 'a,
    ) -> Self {
        Self::new(name, Origin::Outside, adapter)
    }

    /// The verdict on a run that `error` kept from starting, unless it is a plain failure.
    pub(super) fn refusal(&self, error: &Error) -> Option<Verdict> {
        match error {
            Error::Incompatible { .. } | Error::TooLarge { .. } => Some(Verdict::NotApplicable),
            Error::InvalidSetting { .. } => Some(Verdict::BadSetting),
            // The case has been validated, so these are of the method's own lists.
            Error::LengthMismatch { .. } | Error::InvalidEntry { .. } | Error::Empty { .. } => {
                (self.origin != Origin::Outside).then_some(Verdict::BadSetting)
            }
            _ => None,
        }
    }
}

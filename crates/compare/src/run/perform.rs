//! Runs one solver from one start, whatever becomes of it.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use talweg_ad::internal::Instant;
use talweg_ad::internal::{check, ensure_fits};
use talweg_ad::{Differentiable, DifferentiableResiduals, Error, FiniteDifferences};
use talweg_methods::{Convergence, Status, Stop};

use super::check::{Finding, examine};
use super::log::{Account, Log};
use super::logged::Logged;
use super::row::Evidence;
use super::solver::Origin;
use super::{Limits, Low, Outcome, Run, Solver, Task, Verdict};
use crate::problem::{Case, Disguise, SquaredNorm, Variant, Varied};

/// What every run of a study shares.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub limits: Limits,
    pub iterations: Option<usize>,
    pub stop: Stop,
    /// The greatest violation of a feasible point.
    pub feasibility: f64,
    /// Zero for no times.
    pub repeats: usize,
}

/// One run that is to be made.
pub(crate) struct Entry<'a, 's> {
    pub case: &'a Case<'s>,
    pub variant: Option<Variant>,
    pub start: &'a [f64],
    pub solver: &'a Solver<'s>,
    pub rules: &'a Rules,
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

/// The start and the variables that a solver is given.
struct Posed<'a, 's> {
    start: Vec<f64>,
    disguise: Option<Disguise<'a>>,
    /// The study's own copy of the constraints, which is made at its first use.
    referee: RefCell<Option<Box<dyn DifferentiableResiduals + 's>>>,
}

impl<'s> Entry<'_, 's> {
    /// A run that has yet to be judged, under this name and number.
    pub fn perform(&self, problem: String, start: usize) -> Run {
        let (n, posed) = (self.start.len(), self.pose());
        let (log, refusal) = (RefCell::default(), Cell::new(None));
        let mut violation = None;
        let ended = guarded(|| {
            let (outcome, ending) = self.attempt(&posed, &log, true)?.inspect_err(|error| {
                refusal.set(self.solver.refusal(error));
            })?;
            violation = self.violation(&posed, &outcome.x);
            let value = match violation.is_none_or(|violation| violation <= self.rules.feasibility)
            {
                true => self.case.value(&outcome.x)?,
                false => f64::NAN,
            };
            Ok((value, outcome, ending))
        });
        let repeats = self.time(&posed, if ended.is_ok() { self.rules.repeats } else { 0 });
        let mut log: Log = log.into_inner();
        // Only the repeats are timed, so that a study with none is the same each time.
        (log.lows.iter_mut()).for_each(|low| low.time = Duration::ZERO);
        let (value, outcome, ending) = ended.unwrap_or_else(|ending| {
            let iterations = log.marks.len().saturating_sub(1);
            (
                f64::NAN,
                Outcome::new(Vec::new(), iterations, false),
                ending,
            )
        });
        let spread = repeats.last().map(|(longest, _)| *longest - repeats[0].0);
        let median = repeats.len() / 2;
        let (time, timeline) = repeats.into_iter().nth(median).unwrap_or_default();
        let status = outcome.status();
        let mut run = Run {
            problem,
            variant: self.variant,
            start,
            method: self.solver.name.clone(),
            algorithm: algorithm(&outcome, &log),
            variables: n,
            verdict: Verdict::Failed,
            solved: false,
            claims_success: outcome.claims_success,
            ending,
            x: outcome.x,
            value: Some(value).filter(|value| value.is_finite()),
            violation,
            error: None,
            iterations: outcome.iterations,
            evaluations: log.evaluations,
            constraint_evaluations: log.constraint_evaluations,
            cost: None,
            time,
            time_spread: spread.unwrap_or_default(),
            convergence: None,
            minimum: None,
            evidence: Evidence {
                refusal: refusal.get(),
                finding: Finding::Unknown,
                is_stationary: outcome.claims_success || status == Some(Status::NotAMinimum),
                uses_residuals: log.uses_residuals,
                cost: log.cost,
                convergence: Convergence::from_errors(&log.steps),
                lows: log.lows,
                timeline,
                marks: log.marks,
            },
        };
        let seeks_root = match self.solver.origin {
            Origin::Outside => self.case.seeks_root,
            origin => origin == Origin::RootFinder,
        };
        // An adapter may have left the constraints out of the run whose status it returns.
        let is_of_case = self.case.constraints.is_none() || self.solver.origin != Origin::Outside;
        run.evidence.finding = match status {
            Some(Status::Unbounded) if is_of_case => Finding::Unbounded,
            // A minimum of ‖r‖ does not bear out the claim of a root.
            _ if seeks_root => Finding::Unknown,
            _ => examine(self.case, self.start, &run, self.rules.limits),
        };
        run
    }

    fn pose(&self) -> Posed<'_, 's> {
        let (mut start, domain) = (self.start.to_vec(), &self.case.domain);
        domain.project(&mut start);
        let disguise = (self.variant).map(|variant| Disguise::new(variant, start.len(), domain));
        if let Some(disguise) = &disguise {
            start = disguise.posed(&start);
        }
        Posed {
            start,
            disguise,
            referee: RefCell::new(None),
        }
    }

    /// The violation at `x`, in the case's own variables, if it has constraints.
    fn violation(&self, posed: &Posed<'_, 's>, x: &[f64]) -> Option<f64> {
        let (constraints, mut referee) =
            (self.case.constraints.as_ref()?, posed.referee.borrow_mut());
        if referee.is_none() {
            *referee = constraints.function(self.start).ok();
        }
        let measure = |c: &mut Box<dyn DifferentiableResiduals + 's>| {
            constraints.violation(&mut **c, &self.case.domain, x)
        };
        Some(referee.as_mut().map_or(f64::INFINITY, measure))
    }

    /// The time and the lows of each repeat, from the fastest.
    fn time(&self, posed: &Posed<'_, 's>, repeats: usize) -> Vec<(Duration, Vec<Low>)> {
        let repeat = |_| {
            let (log, started) = (RefCell::<Log>::default(), Instant::now());
            let _ = guarded(|| self.attempt(posed, &log, false));
            let time = started.elapsed().saturating_sub(log.borrow().overhead);
            (time.max(Duration::from_nanos(1)), log.into_inner().lows)
        };
        let mut repeats: Vec<_> = (0..repeats).map(repeat).collect();
        repeats.sort_by_key(|(time, _)| *time);
        repeats
    }

    /// The outcome and the ending. The outer error is the case's, and the inner one the solver's.
    fn attempt(
        &self,
        posed: &Posed<'_, 's>,
        log: &RefCell<Log>,
        keeps_iterates: bool,
    ) -> Result<Result<(Outcome, String), Error>, Error> {
        let meets = |x: &[f64]| self.violation(posed, x) <= Some(self.rules.feasibility);
        let constraints = self.case.constraints.as_ref();
        let account = Account {
            meets_constraints: constraints.map(|_| &meets as _),
            is_of_constraints: false,
            log,
            domain: &self.case.domain,
            started: Instant::now(),
            limits: (self.solver.origin == Origin::Outside).then_some(self.rules.limits),
        };
        let disguise = posed.disguise.as_ref();
        let mut function = self.objective(account, disguise)?;
        let open_residuals = || self.residuals(account, disguise);
        let exact = constraints.and(disguise).map(Disguise::exact);
        let constraints = constraints.map(|constraints| {
            let function: Box<dyn DifferentiableResiduals> = constraints.function(self.start)?;
            let account = Account {
                is_of_constraints: true,
                ..account
            };
            let function = disguised(Box::new(Logged { function, account }), exact.as_ref());
            Ok::<_, Error>((
                RefCell::new(function),
                &constraints.lower[..],
                &constraints.upper[..],
            ))
        });
        let result = (self.solver.run)(&Task {
            constraints: constraints.transpose()?,
            function: RefCell::new(FiniteDifferences::new(&mut *function)),
            residuals: RefCell::new(None),
            open_residuals: &open_residuals,
            account,
            disguise,
            start: &posed.start,
            rules: self.rules,
            keeps_iterates,
        });
        let log = log.borrow();
        let mut outcome = match result {
            Ok(outcome) => outcome,
            Err(_) if log.is_spent && !log.lows.is_empty() => {
                let iterations = log.marks.len().saturating_sub(1);
                let outcome = Outcome::new(log.lowest_x.clone(), iterations, false);
                return Ok(Ok((outcome, "out of budget".to_owned())));
            }
            Err(error) => return Ok(Err(error)),
        };
        check::length("the point returned", posed.start.len(), outcome.x.len())?;
        if let Some(disguise) = disguise {
            outcome.x = disguise.original(&outcome.x);
        }
        let ending = match outcome.status() {
            Some(Status::Failed) if log.is_spent => "out of budget".to_owned(),
            Some(status) => status.to_string(),
            None if outcome.claims_success => "converged".to_owned(),
            None => "not converged".to_owned(),
        };
        Ok(Ok((outcome, ending)))
    }

    /// f as the solver sees it. The account is kept inside the disguise, so it has true values.
    fn objective<'b>(
        &'b self,
        account: Account<'b>,
        disguise: Option<&'b Disguise<'b>>,
    ) -> Result<Box<dyn Differentiable + 'b>, Error> {
        let function: Box<dyn Differentiable> = match &self.case.objective {
            Some(source) => {
                let function: Box<dyn Differentiable> = source(self.start)?;
                Box::new(Logged { function, account })
            }
            // Each gradient takes a Jacobian, and is charged as one.
            None => SquaredNorm::boxed(self.logged_residuals(account)?)?,
        };
        Ok(match disguise {
            Some(disguise) => Box::new(Varied { function, disguise }),
            None => function,
        })
    }

    fn logged_residuals<'b>(
        &'b self,
        account: Account<'b>,
    ) -> Result<Box<dyn DifferentiableResiduals + 'b>, Error> {
        let function: Box<dyn DifferentiableResiduals> = self.case.residuals(self.start)?;
        ensure_fits("the residuals", function.count(), 1, "use fewer residuals")?;
        Ok(Box::new(Logged { function, account }))
    }

    /// The residuals as the solver sees them.
    fn residuals<'b>(
        &'b self,
        account: Account<'b>,
        disguise: Option<&'b Disguise<'b>>,
    ) -> Result<Box<dyn DifferentiableResiduals + 'b>, Error> {
        let function = self.logged_residuals(account)?;
        if disguise.is_some_and(|disguise| disguise.offset != 0.0) {
            let reason = "the variant adds a constant to f, which the residuals do not show";
            return Err(Error::incompatible("a method for residuals", reason));
        }
        account.log.borrow_mut().uses_residuals = true;
        Ok(disguised(function, disguise))
    }
}

fn disguised<'b>(
    function: Box<dyn DifferentiableResiduals + 'b>,
    disguise: Option<&'b Disguise<'b>>,
) -> Box<dyn DifferentiableResiduals + 'b> {
    match disguise {
        Some(disguise) => Box::new(Varied { function, disguise }),
        None => function,
    }
}

fn algorithm(outcome: &Outcome, log: &Log) -> String {
    let method = match &outcome.report {
        Some((_, method)) => method,
        None if outcome.x.is_empty() => return String::new(),
        None => "an adapter",
    };
    let form = if log.uses_residuals {
        "residuals"
    } else {
        "objective"
    };
    format!("{method} on the {form}")
}

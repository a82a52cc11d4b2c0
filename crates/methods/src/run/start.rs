//! The first point of a run, where bad input is still an error and not a status.

use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::norm2;

use super::driver::{Event, Phase, Shared};
use super::multistart::Multistart;
use super::progress::Course;
use crate::optimality::{PROBE, SHORT};
use crate::problem::{Point, Problem, push_inside};
use crate::search::Scope;

impl Shared<'_> {
    /// Evaluates the user's start, and returns the first phase. A run that may search replaces a start
    /// at which the function overflows. One outside the domain is a mistake, unless the search is global.
    pub(super) fn find_start(
        &mut self,
        problem: &mut dyn Problem,
        multistart: &mut Multistart<'_>,
        start: &mut Point,
        with_gradient: bool,
    ) -> Result<Phase, Error> {
        let refusal = match self.evaluate_start(problem, start, with_gradient) {
            Err(refusal @ Error::NonFiniteAtStart { .. }) => refusal,
            outcome => return outcome,
        };
        // Under constraints no iterate is on a bound, so the functions need not be finite there.
        if let Some(bounds) = self.bounds.as_ref().filter(|_| self.constrained.is_some()) {
            let mut inside = start.clone();
            for (j, x) in inside.x.iter_mut().enumerate() {
                *x = push_inside(*x, (bounds.lower[j], bounds.upper[j]), SHORT, 1.0);
            }
            if let Ok(phase) = self.evaluate_start(problem, &mut inside, with_gradient) {
                *start = inside;
                return Ok(phase);
            }
        }
        let scope = multistart.strategy.scope;
        if scope < Scope::OnFailure
            || (scope == Scope::OnFailure && is_outside_domain(problem, start))
        {
            return Err(refusal);
        }
        let origin = start.x.clone();
        while let Ok(Some(x)) = multistart.next_start(&mut self.lend(problem), &origin) {
            start.x.copy_from_slice(x);
            multistart.use_up_start();
            if let Ok(phase) = self.evaluate_start(problem, start, with_gradient) {
                return Ok(phase);
            }
        }
        Err(refusal)
    }

    /// Evaluates a start, and returns the first phase.
    pub(super) fn evaluate_start(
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
        if let Some(constrained) = &mut self.constrained {
            constrained
                .lend(problem)
                .0
                .describe_start(start, &self.scales)?;
        }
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
            if start.residuals.is_empty() || !self.leave_infinite_slope(problem, start)? {
                return Err(refuse_gradient(problem, start)?);
            }
            self.scales.begin(start);
        }
        Ok(Phase::Report(Event::Moved(Course::Progress)))
    }

    /// Moves the variables whose slope is not finite a little, to either side, and tells whether that
    /// has given a point to start from.
    fn leave_infinite_slope(
        &mut self,
        problem: &mut dyn Problem,
        start: &mut Point,
    ) -> Result<bool, Error> {
        let (mut context, mut trial) = (self.lend(problem), start.clone());
        for share in [PROBE, -PROBE, SHORT, -SHORT] {
            for j in (0..start.x.len()).filter(|&j| !start.gradient[j].is_finite()) {
                let x = start.x[j];
                trial.x[j] = context.clamp(j, x + share * context.scales.unit(j, x));
            }
            match context.evaluate(&mut trial) {
                Ok(false) => {}
                Err(Error::BudgetSpent) => break,
                outcome => {
                    *start = trial;
                    return outcome;
                }
            }
        }
        Ok(false)
    }
}

/// Whether the first value that is not finite is a NaN, and not the infinity of an overflow or a pole.
fn is_outside_domain(problem: &mut dyn Problem, start: &Point) -> bool {
    let graph = problem.inspect().and_then(|inside| inside.graph(&start.x));
    let first = graph.and_then(|graph| graph.values.iter().find(|value| !value.is_finite()));
    start.residuals.iter().any(|r| r.is_nan()) && first.is_none_or(|value| value.is_nan())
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

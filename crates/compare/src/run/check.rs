//! Puts a run's answer to the optimality check, from outside its method.
//!
//! The check asks for nine digits of x, and a study only for a value within its tolerance. So a
//! safeguarded Newton method goes on from the answer, and the check decides where that ends. An answer
//! is a local minimum if its value is within the tolerance of the value there.

use talweg_ad::Error;
use talweg_methods::{Auto, LevenbergMarquardt, Method, Status, TrustRegion};
use talweg_methods::{least_squares, minimize};

use super::{Limits, Run, guarded};
use crate::problem::Case;

/// Newton's method gains the 15 digits of a zero of x¹² in 400 steps.
const STEPS_TO_CONFIRM: usize = 500;
/// A fall without limit is tested each time that the count of steps has doubled.
const STEPS_TO_PROBE: usize = 130;

/// Where descent from an answer leads.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Finding {
    /// To a local minimum of this value.
    Minimum(f64),
    Unbounded,
    /// To neither, or the answer was not examined.
    #[default]
    Unknown,
}

/// Examines a claim of a minimum, and any value that could be taken for the least.
pub(super) fn examine(case: &Case<'_>, start: &[f64], run: &Run, limits: Limits) -> Finding {
    let Some(value) = run.value else {
        return Finding::Unknown;
    };
    let may_be_least = case.minima.iter().all(|&known| value < known);
    let calls = limits.evaluations.max(Limits::DEFAULT.evaluations);
    let from = |x: &[f64], is_claim: bool| match guarded(|| {
        descend(case, x, (is_claim, run.evidence.uses_residuals), calls)
    }) {
        Ok((status, value)) if status.converged() => Finding::Minimum(value),
        Ok((Status::Unbounded, _)) => Finding::Unbounded,
        _ => Finding::Unknown,
    };
    if !(run.claims_success || may_be_least) {
        return Finding::Unknown;
    }
    match from(&run.x, run.claims_success) {
        // An answer at the edge of the doubles has no room left to show a fall without limit.
        Finding::Unknown if may_be_least && from(start, false) == Finding::Unbounded => {
            Finding::Unbounded
        }
        finding => finding,
    }
}

fn descend(
    case: &Case<'_>,
    x: &[f64],
    (is_claim, uses_residuals): (bool, bool),
    calls: usize,
) -> Result<(Status, f64), Error> {
    // A trust region stays in the basin that it starts in. The default method is cheaper from afar.
    let (method, steps): (&dyn Method, _) = match is_claim {
        true => (&TrustRegion::new(), STEPS_TO_CONFIRM),
        false => (&Auto::new(), STEPS_TO_PROBE),
    };
    macro_rules! finish {
        ($builder:expr) => {{
            let mut setup = $builder.max_iterations(steps).max_evaluations(calls);
            if let Some((lower, upper)) = case.domain.bounds() {
                setup = setup.bounds(lower, upper);
            }
            let result = setup.run()?;
            Ok((result.status, case.value(&result.x)?))
        }};
    }
    match uses_residuals {
        true => {
            let mut residuals = case.residuals(x)?;
            finish!(least_squares(&mut *residuals, x).method(LevenbergMarquardt::new()))
        }
        false => {
            let mut function = case.function(x)?;
            finish!(minimize(&mut *function, x).method(method))
        }
    }
}

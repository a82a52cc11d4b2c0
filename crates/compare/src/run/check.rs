//! Puts a run's answer to the optimality check, from outside its method.
//!
//! The check asks for nine digits of x, and a study only for a value within its tolerance. So a
//! safeguarded Newton method goes on from the answer, and the check decides where that ends. An answer
//! is a local minimum if its value is within the tolerance of the value there.

use talweg_methods::{Auto, LevenbergMarquardt, Method, Status, TrustRegion};
use talweg_methods::{least_squares, minimize};

use super::leap::Leap;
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
    let is_least = |value: f64| case.minima.iter().all(|&known| value < known);
    let (is_claim, may_be_least) = (run.claims_success, run.value.is_some_and(is_least));
    if run.value.is_none() || !(is_claim || may_be_least) {
        return Finding::Unknown;
    }
    let descent = Descent {
        case,
        steps: if is_claim {
            STEPS_TO_CONFIRM
        } else {
            STEPS_TO_PROBE
        },
        calls: limits.evaluations.max(Limits::DEFAULT.evaluations),
    };
    // A trust region stays in the basin that it starts in. The default method is cheaper from afar.
    let (mut finding, _) = match (run.evidence.uses_residuals, is_claim) {
        (true, _) => descent.fit(&run.x),
        (false, true) => descent.minimize(&run.x, &TrustRegion::new()),
        (false, false) => descent.minimize(&run.x, &Auto::new()),
    };
    if finding == Finding::Unknown && is_claim {
        // A start that is itself a minimum ends the run before the leap.
        if let (found, 1..) = descent.minimize(start, &Leap(&run.x)) {
            finding = found;
        }
    }
    // An answer at the edge of the doubles has no room left to show a fall without limit.
    let falls = || descent.minimize(start, &Auto::new()).0 == Finding::Unbounded;
    match finding {
        Finding::Unknown if may_be_least && falls() => Finding::Unbounded,
        finding => finding,
    }
}

/// Runs on a case that nobody is charged for. Each gives its finding and its iterations.
struct Descent<'a, 's> {
    case: &'a Case<'s>,
    steps: usize,
    calls: usize,
}

macro_rules! finish {
    ($descent:ident, $builder:expr) => {{
        let mut setup = $builder
            .max_iterations($descent.steps)
            .max_evaluations($descent.calls);
        if let Some((lower, upper)) = $descent.case.domain.bounds() {
            setup = setup.bounds(lower, upper);
        }
        let result = setup.run()?;
        let finding = match result.status {
            status if status.converged() => Finding::Minimum($descent.case.value(&result.x)?),
            Status::Unbounded => Finding::Unbounded,
            _ => Finding::Unknown,
        };
        Ok((finding, result.iterations))
    }};
}

impl Descent<'_, '_> {
    fn minimize(&self, x: &[f64], method: &dyn Method) -> (Finding, usize) {
        let run = || {
            let mut function = self.case.function(x)?;
            finish!(self, minimize(&mut *function, x).method(method))
        };
        guarded(run).unwrap_or_default()
    }

    fn fit(&self, x: &[f64]) -> (Finding, usize) {
        let run = || {
            let mut residuals = self.case.residuals(x)?;
            finish!(
                self,
                least_squares(&mut *residuals, x).method(LevenbergMarquardt::new())
            )
        };
        guarded(run).unwrap_or_default()
    }
}

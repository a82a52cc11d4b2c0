//! Puts a run's answer to the optimality check, from outside its method.
//!
//! The check asks for nine digits of x, and a study only for a value within its tolerance. So a
//! safeguarded Newton method goes on from the answer, and the check decides where that ends. An answer
//! is a local minimum if its value is within the tolerance of the value there.

use talweg_ad::Error;
use talweg_methods::{Auto, LevenbergMarquardt, Method, Status, TrustRegion};
use talweg_methods::{least_squares, minimize};

use super::leap::Leap;
use super::{Limits, ROUNDING, Run, guarded};
use crate::problem::{Case, Constraints};

/// Newton's method gains the 15 digits of a zero of x¹² in 400 steps.
const STEPS_TO_CONFIRM: usize = 500;
/// A fall without limit is tested each time that the count of steps has doubled.
const STEPS_TO_PROBE: usize = 130;
/// Under constraints, descent first keeps within this share of each variable, or of 1, of the answer.
const NEAR: f64 = 1e-2;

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
    if let Some(constraints) = &case.constraints {
        return guarded(|| descent.under(constraints, &run.x)).unwrap_or_default();
    }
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
    /// An interior-point method first moves off the limits, and may leave the basin as it does. So it is
    /// held near `x`, and let go only if it finds no minimum there.
    fn under(&self, constraints: &Constraints<'_>, x: &[f64]) -> Result<Finding, Error> {
        let within = |share: f64| {
            let corner = |side: f64| {
                let mut corner =
                    Vec::from_iter(x.iter().map(|x| x + side * share * x.abs().max(1.0)));
                self.case.domain.project(&mut corner);
                corner
            };
            [corner(-1.0), corner(1.0)]
        };
        let descend = |[lower, upper]: &[Vec<f64>; 2]| {
            let (mut f, mut c) = (self.case.function(x)?, constraints.function(x)?);
            minimize(&mut *f, x)
                .method(&Auto::new() as &dyn Method)
                .bounds(lower, upper)
                .constrain(&mut *c, &constraints.lower, &constraints.upper)
                .max_iterations(self.steps)
                .max_evaluations(self.calls)
                .run()
        };
        let (small, whole) = (within(NEAR), within(f64::INFINITY));
        let near = descend(&small)?;
        let is_held =
            |j: usize| (0..2).any(|k| near.x[j] == small[k][j] && near.x[j] != whole[k][j]);
        if near.converged() && !(0..x.len()).any(is_held) {
            return Ok(Finding::Minimum(near.value));
        }
        let far = descend(&whole)?;
        // A minimum above a feasible point near the answer is in another basin.
        let is_lower = !near.constraints.violated.is_empty()
            || far.value <= near.value + ROUNDING * near.value.abs().max(1.0);
        Ok(match far.status {
            status if status.converged() && is_lower => Finding::Minimum(far.value),
            Status::Unbounded => Finding::Unbounded,
            _ => Finding::Unknown,
        })
    }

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

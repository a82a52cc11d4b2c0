//! The default method.

mod preconditioned;
mod relay;
mod units;
mod work;

use talweg_ad::Error;

use super::TrustRegion;
use super::descent::{Bfgs, Lbfgs};
use super::trust_region::TrustStepper;
use crate::interior::InteriorPoint;
use crate::run::{MakeStepper, Method, Stepper};
use crate::subproblem::{Context, Need, Storage};
use preconditioned::Preconditioned;
use relay::Relay;
use work::Work;

/// Up to this many variables, BFGS's matrix costs less than the iterations that it saves.
const LARGEST_BFGS: usize = 100;

/// Up to this many variables, a run that L-BFGS is slow to finish turns to a dense Hessian.
const LARGEST_DENSE: usize = 3000;

/// The default: picks and switches methods by the work that their steps take, which it counts from
/// the function's operations, the Hessian's entries and the fill of its factor. The report names
/// those that ran.
///
/// | the Hessian is | method |
/// |---|---|
/// | sparse, with a factor that is cheap beside the steps that [`Lbfgs`] would need | [`TrustRegion`] |
/// | written by hand, or of variables in unlike units | [`TrustRegion`] |
/// | any other that can be factorised, up to 3,000 variables if it is dense | [`Lbfgs`], then [`TrustRegion`] if that is slow |
/// | large and dense | [`Lbfgs`], finished by a matrix-free [`TrustRegion`] |
/// | not supplied | [`Bfgs`] or [`Lbfgs`], finished by [`TrustRegion`] on finite differences |
///
/// With automatic derivatives and no bounds, a costly factor is reused: it preconditions L-BFGS until
/// that has cost as much as another Newton step. Whichever runs, it leaves saddles and maxima.
///
/// Under [constraints](crate::Minimize::constrain), and once it has met the kinks of `abs`, `min` or
/// `max`, it is an interior-point method.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Auto;

impl Auto {
    /// The default method, for a list of methods to compare.
    pub fn new() -> Self {
        Self
    }
}

impl Method for Auto {
    fn name(&self) -> &str {
        "default"
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let n = start.len();
        // Derivatives written by hand have no operations to count, and may lack a Hessian.
        let is_counted = context.function.inspect().is_some() && !context.is_estimated();
        let supplied = context.function.as_supplied();
        let outcome = match is_counted {
            true => context.hessian.choose_form(supplied, start),
            false => context.hessian.update(supplied, start, Need::Cheapest),
        };
        let is_exact = match outcome {
            // The first step will meet a spent budget again, and end the run with a status.
            Ok(()) | Err(Error::BudgetSpent) => !context.is_estimated(),
            Err(Error::NotSupplied { .. }) => false,
            Err(error) => return Err(error),
        };
        let has_matrix = is_exact && context.hessian.is_matrix();
        let work = Work::count(context, n);
        let newton = TrustStepper::new(TrustRegion::new(), context.hessian.form());
        let suits_newton = match &context.hessian.storage {
            Storage::Sparse(matrix, _) => work.favours_newton(matrix),
            _ => !is_counted,
        };
        if has_matrix && suits_newton {
            return Ok(Box::new(newton));
        }
        context.hessian.dense_is_allowed = !has_matrix && is_exact && n <= LARGEST_DENSE;
        let memory = work.memory();
        let is_unbounded = context.bounds.is_none();
        let opening = match !is_exact && n <= LARGEST_BFGS && is_unbounded {
            true => Bfgs::new().start(context, start)?,
            false => Lbfgs::new().memory(memory).start(context, start)?,
        };
        let may_factorise = has_matrix || context.hessian.dense_is_allowed;
        let reuse = (may_factorise && is_unbounded).then(|| Preconditioned::stepper(n, memory));
        let work = may_factorise.then_some(work);
        Ok(Box::new(Relay::new(
            opening,
            newton,
            reuse.transpose()?,
            work,
        )))
    }

    fn honours_bounds(&self) -> bool {
        true
    }

    fn under_constraints(&self) -> Option<MakeStepper> {
        Some(InteriorPoint::stepper)
    }
}

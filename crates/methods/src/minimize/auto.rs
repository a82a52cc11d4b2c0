//! The default method.

use talweg_ad::{Error, Mode};

use super::TrustRegion;
use super::descent::{Bfgs, Lbfgs};
use super::trust_region::TrustStepper;
use crate::problem::Point;
use crate::run::{Method, Step, Stepper};
use crate::subproblem::{Context, Need};

/// Up to this many variables, BFGS's matrix costs less than the iterations that it saves.
const LARGEST_BFGS: usize = 100;

/// Up to this many variables, a run that L-BFGS is slow to finish turns to a dense Hessian.
const LARGEST_DENSE: usize = 3000;

/// Operations of a sparse factor for each entry of the matrix. L-BFGS is tried first above the second
/// and, between the two, where the factor is nearly dense; a grid's is not, and L-BFGS is slow on grids.
const CHEAP_FILL: f64 = 1e3;
const DEAR_FILL: f64 = 1e4;

/// The default: picks a method from the problem's size, its sparsity and the cost of its
/// derivatives. The report names the one that ran.
///
/// | the Hessian is | method |
/// |---|---|
/// | small, or sparse with a cheap factor | [`TrustRegion`] |
/// | sparse with a costly factor | [`Lbfgs`], finished by [`TrustRegion`] |
/// | large and dense | [`Lbfgs`], finished by [`TrustRegion`]: matrix-free or, in a long run of up to 3,000 variables, dense |
/// | not supplied | [`Bfgs`] or [`Lbfgs`], finished by [`TrustRegion`] on finite differences |
///
/// Whichever runs, it leaves saddles and maxima.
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
        let supplied = context.function.as_supplied();
        let mut is_exact = true;
        let has_matrix = match context.hessian.update(supplied, start, Need::Cheapest) {
            Ok(()) => context.hessian.is_matrix(),
            Err(Error::NotSupplied { .. }) => {
                is_exact = false;
                false
            }
            // The first step will meet it again, and end the run with a status.
            Err(Error::BudgetSpent) => true,
            Err(error) => return Err(error),
        };
        let newton = TrustStepper::new(TrustRegion::new(), context.hessian.form());
        let (bfgs, lbfgs) = (Bfgs::new(), Lbfgs::new());
        let n = start.len();
        let is_exact = is_exact && context.function.mode().mode != Mode::FiniteDifferences;
        let is_small = start.len() <= LARGEST_BFGS && context.bounds.is_none();
        let opening: &dyn Method = if is_small { &bfgs } else { &lbfgs };
        let fill_cost = context.hessian.storage.fill_cost();
        if has_matrix && fill_cost <= (2.0 * n as f64).clamp(CHEAP_FILL, DEAR_FILL) {
            return Ok(Box::new(newton));
        }
        context.hessian.dense_is_allowed = !has_matrix && is_exact && n <= LARGEST_DENSE;
        let matrix_after = match has_matrix {
            true => Some((fill_cost / 4.0) as usize),
            false => context
                .hessian
                .dense_is_allowed
                .then(|| n.max(n * n / 1000)),
        };
        Ok(Box::new(Relay {
            opening: opening.start(context, start)?,
            newton,
            has_handed_over: false,
            matrix_after,
        }))
    }

    fn honours_bounds(&self) -> bool {
        true
    }
}

/// A quasi-Newton method for as long as it makes progress that values can show, then Newton.
struct Relay {
    opening: Box<dyn Stepper>,
    newton: TrustStepper,
    has_handed_over: bool,
    /// The evaluations that cost about as much as a few factorised steps, if those are affordable.
    matrix_after: Option<usize>,
}

impl Stepper for Relay {
    fn describe(&self) -> String {
        match self.has_handed_over {
            true => format!(
                "{}, then {}",
                self.opening.describe(),
                self.newton.describe()
            ),
            false => self.opening.describe(),
        }
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let spent = context.function.meter().evaluations.total();
        if self.matrix_after.take_if(|after| spent >= *after).is_some() {
            context.hessian.turn_dense(current.x.len());
            self.newton.reset();
            self.has_handed_over = true;
        }
        if !self.has_handed_over {
            let step = self.opening.step(context, current, next)?;
            let fall = current.value - next.value;
            self.has_handed_over = step != Step::Moved
                || fall <= 0.0
                || (fall < 0.01 * current.value.abs()
                    && context.scales.may_be_noise(current, next));
            if step == Step::Moved {
                return Ok(step);
            }
        }
        self.newton.step(context, current, next)
    }

    fn reset(&mut self) {
        self.opening.reset();
        self.newton.reset();
        self.has_handed_over = false;
    }

    fn leaves_saddles(&self) -> bool {
        true
    }
}

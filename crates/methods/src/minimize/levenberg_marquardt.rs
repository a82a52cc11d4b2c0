use talweg_ad::Error;
use talweg_linalg::vector::{axpy, norm_max, scaled};

use talweg_ad::internal::check;
use talweg_linesearch::LineSearch;

use super::descent::{Remedy, Search, newton_stepper};
use crate::problem::Point;
use crate::run::{Method, Step, Stepper};
use crate::subproblem::{ACCEPTABLE, Context, Need, QuadraticModel};

const NAME: &str = "Levenberg–Marquardt";
const MOST_TRIALS: usize = 200;

/// The Levenberg–Marquardt method: Newton's step with a damping μ that a large value turns into a
/// short gradient step. It serves [`minimize`](crate::minimize), and is the default for
/// [`least_squares`](crate::least_squares).
///
/// # On a general objective
///
/// x₊ = x − (∇²f + μI)⁻¹∇f. μ follows the ratio ρ of the actual to the predicted fall by Nielsen's
/// rule: an accepted step multiplies it by max(⅓, 1 − (2ρ − 1)³), and rejected ones by 2, 4, 8 and
/// so on. An iteration costs one Hessian and a Cholesky factorisation per trial, dense or sparse as
/// the problem allows. Choose it as a simple globalised Newton method for variables of like scale.
///
/// # On residuals
///
/// The step v solves (JᵀJ + μD²)v = −Jᵀr, with μ chosen to keep ‖Dv‖ within a trust radius, and D
/// taken from the norms of J's columns, so that units do not matter (Moré, 1978). The system is
/// solved by Cholesky, or by a rank-revealing QR when it is ill-conditioned: O(mn² + n³) an
/// iteration for a dense Jacobian. A large sparse problem carries μ from step to step instead, so that
/// each takes one factorisation. Two uses of exact second derivatives are added:
///
/// - **Geodesic acceleration** (Transtrum and Sethna, 2012) bends the step along a curved valley,
///   to v + a/2 with (JᵀJ + μD²)a = −Jᵀr″, where r″ is the second derivative along v. A step with a
///   large bend is shortened before it is tried, which keeps parameters from running off to where
///   they have no effect.
/// - **Newton's step** replaces v near a minimum with large residuals, where Gauss–Newton would
///   converge slowly or not at all.
///
/// A step that would jump a pole of the model is shortened.
#[derive(Clone, Debug)]
pub struct LevenbergMarquardt {
    fixed_damping: Option<f64>,
    search: Option<Search>,
    pub(crate) accelerates: bool,
}

impl Default for LevenbergMarquardt {
    fn default() -> Self {
        Self {
            fixed_damping: None,
            search: None,
            accelerates: true,
        }
    }
}

impl LevenbergMarquardt {
    /// The method with an adaptive μ.
    pub fn new() -> Self {
        Self::default()
    }

    /// The textbook method for a general objective: one μ throughout, and full steps unless a
    /// [`line_search`](Self::line_search) is set.
    pub fn fixed(mu: f64) -> Self {
        Self {
            fixed_damping: Some(mu),
            ..Self::default()
        }
    }

    /// Uses this step rule along the direction that a [`fixed`](Self::fixed) μ gives.
    #[must_use]
    pub fn line_search(mut self, search: impl LineSearch + 'static) -> Self {
        self.search = Some(Search::new(search));
        self
    }

    /// Turns geodesic acceleration, which applies to residuals only, on or off. Without it, steps
    /// use first derivatives alone until the last digits are due.
    #[must_use]
    pub fn geodesic_acceleration(mut self, accelerates: bool) -> Self {
        self.accelerates = accelerates;
        self
    }

    fn refuse_line_search(&self) -> Result<(), Error> {
        let reason = "an adaptive μ sets the length of each step; use a fixed μ, or `GaussNewton` on residuals";
        self.search.as_ref().map_or(Ok(()), |search| {
            Err(Error::incompatible(search.get().name(), reason))
        })
    }

    pub(crate) fn validate_for_residuals(&self) -> Result<(), Error> {
        if self.fixed_damping.is_some() {
            let reason = "a fit adapts it; pass `SumOfSquares` to `minimize` for a fixed one";
            return Err(Error::incompatible("a fixed μ", reason));
        }
        self.refuse_line_search()
    }
}

impl Method for LevenbergMarquardt {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        if let Some(mu) = self.fixed_damping {
            check::non_negative("mu", mu)?;
            let search = self.search.clone().unwrap_or_else(Search::full_step);
            return newton_stepper(Remedy::Shift(mu), NAME, &search, context, start);
        }
        self.refuse_line_search()?;
        context
            .hessian
            .prepare(context.function, start, Need::Matrix)?;
        Ok(Box::new(Adaptive {
            form: context.hessian.form(),
            damping: None,
            model: QuadraticModel::default(),
        }))
    }
}

struct Adaptive {
    form: &'static str,
    damping: Option<f64>,
    model: QuadraticModel,
}

impl Adaptive {
    /// Raises the damping from `damping` until a step is accepted or none moves the point.
    fn try_from(
        &mut self,
        mut damping: f64,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let mut growth = 2.0_f64;
        for _ in 0..MOST_TRIALS {
            damping = damping.clamp(f64::MIN_POSITIVE, f64::MAX);
            if !context.hessian.factor(damping, &[])? {
                damping *= 4.0;
                continue;
            }
            scaled(&mut next.x, -1.0, &current.gradient);
            context.hessian.solve(&mut next.x);
            axpy(&mut next.x, 1.0, &current.x);
            if next.x == current.x {
                break;
            }
            let promise = self.model.promise(context, current, &next.x)?;
            let ratio = self.model.ratio(context, current, next, promise)?;
            if ratio > ACCEPTABLE {
                self.damping = Some(damping * (1.0 - (2.0 * ratio - 1.0).powi(3)).max(1.0 / 3.0));
                return Ok(Step::Moved);
            }
            damping *= growth;
            growth *= 2.0;
        }
        Ok(Step::Stalled)
    }
}

impl Stepper for Adaptive {
    fn describe(&self) -> String {
        [self.form, NAME].concat()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        context
            .hessian
            .update(context.function, &current.x, Need::Matrix)?;
        let stiffest = match norm_max(&context.hessian.scaling) {
            0.0 => norm_max(&current.gradient),
            curvature => curvature,
        };
        let damping = self.damping.unwrap_or(1e-3 * stiffest);
        if self.try_from(damping, context, current, next)? == Step::Moved {
            return Ok(Step::Moved);
        }
        // Damping that suits the stiffest variable can freeze the softest.
        let curved = context
            .hessian
            .scaling
            .iter()
            .filter(|&&weight| weight > 0.0);
        let softest = 1e-6 * curved.fold(stiffest, |least, &weight| least.min(weight));
        if softest < damping {
            return self.try_from(softest, context, current, next);
        }
        Ok(Step::Stalled)
    }

    fn reset(&mut self) {
        self.damping = None;
    }
}

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, norm_max, scaled};

use crate::hessian::Need;
use crate::trust_region::{ACCEPTABLE, Model};
use crate::{Context, Method, Point, Step, Stepper};

const NAME: &str = "Levenberg–Marquardt";
const MOST_TRIALS: usize = 200;

/// Levenberg–Marquardt for a general objective: x₊ = x − (∇²f + μI)⁻¹∇f.
///
/// A large μ gives a short gradient step and a small one Newton's. μ follows the ratio ρ of the
/// actual to the predicted fall by Nielsen's rule: an accepted step multiplies it by
/// max(⅓, 1 − (2ρ − 1)³), and rejected ones by 2, 4, 8 and so on.
///
/// An iteration costs one Hessian and a Cholesky factorisation per trial, dense or sparse as the
/// problem allows. Choose it as a simple globalised Newton method for variables of like scale.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LevenbergMarquardt {}

impl LevenbergMarquardt {
    /// The method with an adaptive μ.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Method for LevenbergMarquardt {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        context
            .hessian
            .prepare(context.function, start, Need::Matrix)?;
        Ok(Box::new(Adaptive {
            form: context.hessian.form(),
            damping: None,
            model: Model::default(),
        }))
    }
}

struct Adaptive {
    form: &'static str,
    damping: Option<f64>,
    model: Model,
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

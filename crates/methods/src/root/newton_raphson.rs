//! Newton's steps on a square system.

use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::vector::norm_max;

use crate::marquardt::{Marquardt, Trial};
use crate::optimality::SHORT;
use crate::problem::{Point, Tolerance};
use crate::run::{Method, Step, Stepper};
use crate::subproblem::{BoxStep, Context};

/// The shares of Newton's step that are tried before a Levenberg–Marquardt step.
const SHARES: [f64; 4] = [1.0, 0.5, 0.25, 0.125];

/// A step must gain this share of what it promises; one that is vast beside the variables, nearly all,
/// since off a turning point of a periodic residual it lands lower by chance.
const FAIR_GAIN: f64 = 0.2;
const VAST: (f64, f64) = (1e9, 0.9999);

/// The most steps that may raise ‖r‖ while they lower the norm of the balanced residuals.
const MOST_BALANCED_STEPS: usize = 100;

/// The Newton–Raphson method for [`find_root`](crate::find_root): the step v solves Jv = −r.
///
/// An iteration costs a Jacobian and an LU factorisation, dense or sparse as the problem allows, and
/// convergence to a simple root is quadratic.
#[derive(Clone, Copy, Debug, Default)]
pub struct NewtonRaphson {
    is_pure: bool,
}

impl NewtonRaphson {
    /// Halves a step that does not lower ‖r‖ enough, measured also with equations of unlike scale
    /// balanced. Where three halvings fail, J is singular or a bound is in the way, it takes a
    /// [`LevenbergMarquardt`](crate::LevenbergMarquardt) step.
    pub fn new() -> Self {
        Self::default()
    }

    /// Always takes the full step, as in the textbooks. It may diverge, and cannot honour bounds.
    pub fn pure() -> Self {
        Self { is_pure: true }
    }

    fn name(self) -> &'static str {
        if self.is_pure {
            "pure Newton–Raphson"
        } else {
            "Newton–Raphson"
        }
    }
}

pub(super) struct RootMethod(pub NewtonRaphson);

impl Method for RootMethod {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn start(&self, _: &mut Context<'_>, _: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        Ok(Box::new(RootStepper {
            settings: self.0,

            step: BoxStep::default(),
            fallback: Marquardt::new(true),
            balanced_steps: 0,
        }))
    }

    fn honours_bounds(&self) -> bool {
        !self.0.is_pure
    }
}

struct RootStepper {
    settings: NewtonRaphson,

    step: BoxStep,
    fallback: Marquardt,
    balanced_steps: usize,
}

impl Stepper for RootStepper {
    fn describe(&self) -> String {
        self.settings.name().to_owned()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let mut trial = Trial::new(context, current, next, &mut self.step)?;
        let allowed = match trial.context.scales.tolerance {
            Tolerance::Residual(size) => size,
            _ => 0.0,
        };
        if trial
            .context
            .gauss_newton
            .vanishes(current, |_| allowed, 1.0)
        {
            return Ok(Step::Stalled);
        }
        let is_slow = current.value > 0.25 * trial.next.value;
        if trial.snap_to_zero()? {
            return Ok(Step::Moved);
        }
        trial.begin_step();
        trial.context.function.meter().check_time()?;
        let is_solved = (trial.context.square)
            .solve(trial.context.gauss_newton, &mut trial.step.u)?
            && all_finite(&trial.step.u);
        if self.settings.is_pure {
            // Short steps that do not halve ‖r‖ are rounding.
            let is_done = !is_solved
                || (is_slow && longest_share(&trial) <= SHORT * SHORT.sqrt())
                || trial.try_step(1.0)?.is_none();
            return Ok(match is_done {
                true => Step::Stalled,
                false if trial.accept()? => Step::Moved,
                false => Step::LeftDomain,
            });
        }
        if is_solved && backtrack(&mut trial, &mut self.balanced_steps)? {
            self.fallback.reset();
            return Ok(Step::Moved);
        }
        self.fallback.step(context, current, next)
    }

    fn reset(&mut self) {
        self.fallback.reset();
        self.balanced_steps = 0;
    }

    fn leaves_saddles(&self) -> bool {
        !self.settings.is_pure
    }
}

/// The largest change that the step makes in any variable, as a share of its magnitude.
fn longest_share(trial: &Trial<'_, '_>) -> f64 {
    let (context, x) = (&trial.context, &trial.current.x);
    let share = |j: usize| {
        (trial.step.u[j] * context.gauss_newton.lengths[j]).abs() / context.scales.unit(j, x[j])
    };
    (0..x.len()).map(share).fold(0.0, f64::max)
}

/// Takes the longest share of the step that gives a fair part of the fall that it promises. Beside
/// the solutions of a large equation, ‖r‖ sees nothing but the bend of that one, so the fall in the
/// balanced residuals counts too.
fn backtrack(trial: &mut Trial<'_, '_>, balanced_steps: &mut usize) -> Result<bool, Error> {
    let least = if longest_share(trial) > VAST.0 {
        VAST.1
    } else {
        FAIR_GAIN
    };
    let longest = trial.step.longest();
    for share in SHARES.into_iter().filter(|&share| share <= longest) {
        let Some(decrease) = trial.try_step(share)? else {
            break;
        };
        let is_taken = decrease >= least * share
            || (*balanced_steps < MOST_BALANCED_STEPS
                && balanced_decrease(trial).is_some_and(|decrease| decrease >= least * share)
                && {
                    *balanced_steps += 1;
                    true
                });
        if is_taken && trial.accept()? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The share by which the point tried lowers the balanced residuals, if the rows are of unlike scale.
fn balanced_decrease(trial: &Trial<'_, '_>) -> Option<f64> {
    let factors = trial
        .context
        .gauss_newton
        .balancing_factors(trial.context.scales, &[])?;
    let largest = norm_max(&factors) * norm_max(&trial.current.residuals);
    let squares = |point: &Point| {
        point
            .residuals
            .iter()
            .zip(&factors)
            .map(|(r, factor)| (r * factor / largest).powi(2))
            .sum::<f64>()
    };
    Some(1.0 - squares(trial.next) / squares(trial.current))
}

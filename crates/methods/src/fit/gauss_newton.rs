//! Gauss–Newton with a line search.

use talweg_ad::Error;
use talweg_linalg::vector::scale;
use talweg_linesearch::{Armijo, LineSearch};

use super::method::{FitMethod, sealed};
use crate::marquardt::{PoleGuard, Trial};
use crate::minimize::descent::{DescentStepper, Direction, Length, Search};
use crate::problem::Point;
use crate::run::{Step, Stepper};
use crate::subproblem::{BoxStep, Context};

/// The Gauss–Newton method: a line search along the v that minimises ‖r + Jv‖, the shortest such v
/// if J is rank-deficient.
///
/// An iteration costs O(mn² + n³) for a dense Jacobian, and a linear problem takes one. It is the
/// cheaper method from a good start. From a poor one, or where J is nearly singular, it can stall
/// where [`LevenbergMarquardt`](crate::LevenbergMarquardt) would not.
#[derive(Clone, Debug)]
pub struct GaussNewton {
    search: Search,
}

impl Default for GaussNewton {
    fn default() -> Self {
        Self::new()
    }
}

impl GaussNewton {
    /// The method with [`Armijo`] backtracking.
    pub fn new() -> Self {
        Self {
            search: Search::new(Armijo::new()),
        }
    }

    /// Uses this rule for the length of each step.
    #[must_use]
    pub fn line_search(mut self, line_search: impl LineSearch + 'static) -> Self {
        self.search = Search::new(line_search);
        self
    }
}

impl FitMethod for GaussNewton {}

impl sealed::Sealed for GaussNewton {
    fn on_residuals(self) -> sealed::OnResiduals {
        sealed::OnResiduals(
            "Gauss–Newton",
            Box::new(move |n| {
                Ok(Box::new(LineSearching {
                    descent: DescentStepper::new(Given(vec![0.0; n]), &self.search, n)?,
                    step: BoxStep::default(),
                    poles: PoleGuard::default(),
                    last_length: f64::INFINITY,
                }))
            }),
        )
    }
}

/// The direction that the stepper has worked out.
struct Given(Vec<f64>);

impl Direction for Given {
    fn name(&self) -> &str {
        "Gauss–Newton"
    }

    fn direction(
        &mut self,
        _: &mut Context<'_>,
        _: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        direction.copy_from_slice(&self.0);
        Ok(Length::Natural)
    }
}

struct LineSearching {
    descent: DescentStepper<Given>,
    step: BoxStep,
    poles: PoleGuard,
    /// The length of the last step that polished.
    last_length: f64,
}

impl LineSearching {
    /// Searches along the direction, and halves it for as long as the search ends beyond a pole.
    fn search_short_of_poles(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        for _ in 0..f64::MANTISSA_DIGITS {
            let step = self.descent.attempt(context, current, next)?;
            if step != Step::Moved || !self.descent.search.get().is_monotone() {
                return Ok(step);
            }
            context.function.attach_residuals(next)?;
            if !self
                .poles
                .is_crossed(&mut Trial::new(context, current, next, &mut self.step)?)?
            {
                return Ok(step);
            }
            scale(&mut self.descent.rule.0, 0.5);
            scale(&mut self.step.image, 0.5);
        }
        Ok(Step::Stalled)
    }
}

impl Stepper for LineSearching {
    fn describe(&self) -> String {
        format!(
            "{} ({})",
            self.descent.rule.name(),
            self.descent.search.get().name()
        )
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let mut trial = Trial::new(context, current, next, &mut self.step)?;
        if trial.snap_to_zero()? {
            return Ok(Step::Moved);
        }
        trial.solve_undamped()?;
        trial.step.confine(trial.context.gauss_newton)?;
        let gain = trial.step.predict(trial.context.gauss_newton);
        if trial.step.reaches_bound {
            // The full step lands on the bound exactly, and may gain too little for a search to see.
            let is_taken = trial.try_step(1.0)?.is_some_and(|decrease| {
                decrease > 0.25 * gain || (trial.hides(gain) && trial.hides(-decrease))
            });
            if is_taken && trial.accept()? {
                return Ok(Step::Moved);
            }
        } else if trial.is_negligible(gain) {
            return Ok(Step::moved_if(trial.polish(&mut self.last_length)?));
        }
        for ((v, u), length) in self
            .descent
            .rule
            .0
            .iter_mut()
            .zip(&self.step.u)
            .zip(&context.gauss_newton.lengths)
        {
            *v = u * length;
        }
        self.last_length = f64::INFINITY;
        let step = self.search_short_of_poles(context, current, next)?;
        let is_level = step == Step::Moved
            && self.descent.search.get().is_monotone()
            && !(next.value < current.value);
        Ok(if is_level { Step::Stalled } else { step })
    }

    fn reset(&mut self) {
        self.descent.reset();
        self.last_length = f64::INFINITY;
    }

    fn leaves_saddles(&self) -> bool {
        true
    }
}

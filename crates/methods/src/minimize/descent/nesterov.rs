use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::{add_scaled, difference, dot};
use talweg_linesearch::Armijo;

use super::gradient::Steepest;

use super::{DescentStepper, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Step, Stepper};
use crate::subproblem::Context;

const NAME: &str = "Nesterov";

/// Nesterov's accelerated gradient method (1983): a gradient step from y = x + β·(x − x₋), with
/// β = (τ − 1)/τ₊, τ₊ = (1 + √(1 + 4τ²))/2 and τ = 1 at first.
///
/// Momentum restarts when the step goes against the gradient at y (O'Donoghue and Candès 2015), or
/// when a line search ends above f(x).
///
/// An iteration costs O(n) and a gradient more than [`GradientDescent`](crate::GradientDescent). On
/// a convex function the error in f falls as 1/k². Choose it for convex problems with a known
/// Lipschitz constant L, with a constant step of 1/L.
#[derive(Clone, Debug)]
pub struct Nesterov {
    momentum: Option<f64>,
    restarts: bool,
    search: Search,
}

impl Default for Nesterov {
    fn default() -> Self {
        Self {
            momentum: None,
            restarts: true,
            search: Search::new(Armijo::new().sufficient_decrease(0.5)),
        }
    }
}

impl Nesterov {
    /// The method with growing momentum and restarts.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this β, in [0, 1), at every iteration.
    #[must_use]
    pub fn momentum(mut self, momentum: f64) -> Self {
        self.momentum = Some(momentum);
        self
    }

    /// Never restarts, as in the original method, so that f may rise.
    #[must_use]
    pub fn without_restart(mut self) -> Self {
        self.restarts = false;
        self
    }

    line_search_method!("[`Armijo`] with α = ½");
}

impl Method for Nesterov {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        check::below_one("momentum", self.momentum.unwrap_or(0.0))?;
        Ok(Box::new(Accelerated {
            settings: self.clone(),
            descent: DescentStepper::new(Steepest::default(), &self.search, start.len())?,
            ahead: Point::zeros(start.len()),
            velocity: vec![0.0; start.len()],
            tau: None,
        }))
    }
}

struct Accelerated {
    settings: Nesterov,
    descent: DescentStepper<Steepest>,
    /// y.
    ahead: Point,
    /// x − x₋.
    velocity: Vec<f64>,
    /// `None` while there is no momentum.
    tau: Option<f64>,
}

impl Accelerated {
    /// Steps from the point that `momentum` leads to, and tells whether the result will do.
    fn coast(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
        momentum: f64,
    ) -> Result<bool, Error> {
        add_scaled(&mut self.ahead.x, &current.x, momentum, &self.velocity);
        if !self.ahead.evaluate(context.function)?
            || self.descent.attempt(context, &self.ahead, next)? != Step::Moved
        {
            return Ok(false);
        }
        let must_fall = self.settings.restarts && self.descent.search.get().is_monotone();
        Ok(!(must_fall && context.scales.has_risen(current, next)))
    }
}

impl Stepper for Accelerated {
    fn describe(&self) -> String {
        [NAME, ", ", self.descent.search.get().name()].concat()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        if let Some(tau) = self.tau {
            let next_tau = 0.5 + (0.25 + tau * tau).sqrt();
            let momentum = self.settings.momentum.unwrap_or((tau - 1.0) / next_tau);
            if self.coast(context, current, next, momentum)? {
                difference(&mut self.velocity, &next.x, &current.x);
                let overshoots =
                    self.settings.restarts && dot(&self.ahead.gradient, &self.velocity) > 0.0;
                self.tau = (!overshoots).then_some(next_tau);
                return Ok(Step::Moved);
            }
        }
        let step = self.descent.step(context, current, next)?;
        difference(&mut self.velocity, &next.x, &current.x);
        self.tau = (step == Step::Moved).then_some(1.0);
        Ok(step)
    }

    fn reset(&mut self) {
        self.descent.reset();
        self.tau = None;
    }
}

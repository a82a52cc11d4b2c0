//! Steps that are fixed in advance.

use talweg_ad::Error;
use talweg_ad::internal::check;

use crate::{Line, LineSearch, SearchOutcome, SearchStart};

/// The same step t at every iteration, at no cost.
///
/// Gradient descent converges for t < 2/L, where L is the Lipschitz constant of the gradient, and
/// can diverge beyond it. Choose it when L is known, or to follow a textbook.
#[derive(Clone, Copy, Debug)]
pub struct ConstantStep {
    step: f64,
}

impl ConstantStep {
    /// Always takes `step`.
    pub const fn new(step: f64) -> Self {
        Self { step }
    }
}

impl LineSearch for ConstantStep {
    fn name(&self) -> &str {
        "constant step"
    }

    fn validate(&self) -> Result<(), Error> {
        check::positive("step", self.step)
    }

    fn is_monotone(&self) -> bool {
        false
    }

    fn search(&self, _: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error> {
        Ok(SearchOutcome::Accepted(self.step.min(start.max_step)))
    }
}

/// The step s/(k + 1)ᵖ at iteration k = 0, 1, …, at no cost.
///
/// The steps tend to zero while their sum diverges, so no Lipschitz constant need be known, but
/// convergence is slow. Choose it for noisy gradients, or to follow a textbook.
#[derive(Clone, Copy, Debug)]
pub struct DiminishingStep {
    initial_step: f64,
    power: f64,
}

impl DiminishingStep {
    /// Begins with the step s, and has p = 1.
    pub const fn new(initial_step: f64) -> Self {
        Self {
            initial_step,
            power: 1.0,
        }
    }

    /// Sets p, in (0, 1].
    #[must_use]
    pub const fn power(mut self, p: f64) -> Self {
        self.power = p;
        self
    }
}

impl LineSearch for DiminishingStep {
    fn name(&self) -> &str {
        "diminishing step"
    }

    fn validate(&self) -> Result<(), Error> {
        check::positive("initial_step", self.initial_step)?;
        let diverges = self.power > 0.0 && self.power <= 1.0;
        check::setting("power", self.power, diverges, "above 0 and at most 1")
    }

    fn is_monotone(&self) -> bool {
        false
    }

    fn search(&self, _: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error> {
        let step = self.initial_step / (start.iteration as f64 + 1.0).powf(self.power);
        Ok(SearchOutcome::Accepted(step.min(start.max_step)))
    }
}

use talweg_ad::Error;
use talweg_ad::internal::{check, ensure_fits};
use talweg_linalg::SecantHistory;

use super::lbfgs_box::Boxed;
use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::Context;

const NAME: &str = "L-BFGS";

/// Limited-memory BFGS (Nocedal 1980): d = −H·∇f, where H is what the [`Bfgs`](crate::Bfgs) update
/// makes of (sᵀy/yᵀy)·I with the last m steps.
///
/// Under bounds it is L-BFGS-B (Byrd, Lu, Nocedal and Zhu 1995): the projected gradient path picks
/// the variables to hold, and the same model is minimised over the rest.
///
/// It costs O(m·n) in time and memory an iteration. Choose it for many variables when the problem
/// is not badly conditioned, or when only gradients are cheap.
#[derive(Clone, Debug)]
pub struct Lbfgs {
    memory: usize,
    search: Search,
}

impl Default for Lbfgs {
    fn default() -> Self {
        Self {
            memory: 10,
            search: Search::default(),
        }
    }
}

impl Lbfgs {
    /// The method with a memory of 10 steps.
    pub fn new() -> Self {
        Self::default()
    }

    /// Remembers this many steps.
    #[must_use]
    pub fn memory(mut self, steps: usize) -> Self {
        self.memory = steps;
        self
    }

    line_search_method!();
}

impl Method for Lbfgs {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let (n, slots) = (start.len(), self.memory.saturating_add(1));
        check::at_least_one("memory", self.memory)?;
        let per_slot = n.saturating_mul(2).saturating_add(slots);
        ensure_fits("the L-BFGS history", slots, per_slot, "lower its `memory`")?;
        if context.bounds.is_some() {
            ensure_fits(
                "the L-BFGS-B matrices",
                slots,
                slots.saturating_mul(24),
                "lower its `memory`",
            )?;
            return DescentStepper::boxed(Boxed::new(n, self.memory), &self.search, n);
        }
        DescentStepper::boxed(SecantHistory::new(n, self.memory), &self.search, n)
    }

    fn honours_bounds(&self) -> bool {
        true
    }
}

impl Direction for SecantHistory {
    fn name(&self) -> &str {
        NAME
    }

    #[inline]
    fn direction(
        &mut self,
        _: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        SecantHistory::direction(self, &point.gradient, direction);
        Ok(if self.is_empty() {
            Length::Arbitrary
        } else {
            Length::Natural
        })
    }

    #[inline]
    fn update(&mut self, from: &Point, to: &Point) {
        self.push(&from.x, &to.x, &from.gradient, &to.gradient);
    }

    fn reset(&mut self) -> bool {
        let had_memory = !self.is_empty();
        self.clear();
        had_memory
    }
}

//! What the other solves of a run say against a success from a scanned start.

use super::ranking::Solve;
use super::{Ending, Run, Status};
use crate::optimality::{Obstacle, SHORT};
use crate::problem::Problem;

/// The square of the least singular value of a Jacobian with unit columns that costs a third of the digits.
const ILL_CONDITIONED: f64 = 1e-10;
/// A slow solve has at most this share of its way still to go.
const CLOSING_IN: f64 = 0.25;

/// Where the first solve was when it ran out of iterations or stalled, and how far it had come.
pub(super) struct Approach {
    x: Vec<f64>,
    travel: Vec<f64>,
}

impl Approach {
    /// Whether `x` is where it was closing in. A drift goes on for further than it has come.
    fn leads_to(&self, x: &[f64]) -> bool {
        (0..x.len()).all(|j| (x[j] - self.x[j]).abs() <= CLOSING_IN * self.travel[j])
    }
}

impl Run<'_> {
    /// Takes the scale of the function, and the course of a slow approach, from the first solve.
    pub(super) fn note_first_solve(&mut self, problem: &dyn Problem, ending: &Ending) {
        let (scales, point) = (&self.shared.scales, &self.current);
        let size = match point.residuals.is_empty() {
            true => (scales.start_value - point.value).abs(),
            false => scales.start_value.sqrt() * problem.meter().unit,
        };
        self.multistart.scale = self.multistart.scale.min(size);
        let was_under_way = matches!(ending.status, Status::OutOfIterations | Status::Stalled);
        self.multistart.first = was_under_way.then(|| Approach {
            x: point.x.clone(),
            travel: (0..point.x.len()).map(|j| scales.range(j)).collect(),
        });
    }

    /// A solve that begins far down an endless valley has no history to show that, and may pass for a
    /// minimum. So a level floor counts only if a redundancy has been seen elsewhere, and a point that is
    /// nearly singular only if it is clearly below an unconfirmed solve.
    pub(super) fn with_doubts(&mut self, problem: &dyn Problem, ending: Ending) -> Ending {
        // Far enough out, rounding excuses any residual.
        if self.multistart.strategy.seeks_root
            && ending.status == Status::ConvergedToPrecision
            && self.height(problem, true).value > SHORT * self.multistart.scale
        {
            return Ending::obstructed(Obstacle::IllConditioned, self.circumstances(problem));
        }
        if !ending.status.converged()
            || self
                .multistart
                .first
                .as_ref()
                .is_some_and(|first| first.leads_to(&self.current.x))
        {
            return ending;
        }
        let (multistart, point) = (&self.multistart, &self.current);
        let is_accidental = ending.singular
            && self.check.findings.is_redundant
            && !multistart.shows_redundancy
            && point.value != 0.0;
        let (new, scale) = (self.height(problem, true).value, multistart.scale);
        let is_beside = |best: &Solve| match (best.height.value, point.residuals.is_empty()) {
            _ if best.ending.status.converged() || multistart.strategy.seeks_root => false,
            (old, true) => (old - new).abs() <= SHORT * scale,
            (old, false) => ((old - new) / scale * ((old + new) / scale)).abs() <= SHORT,
        };
        let is_beside = multistart.best.as_deref().is_some_and(is_beside);
        if !(is_accidental || (is_beside && (ending.singular || self.is_ill_conditioned()))) {
            return ending;
        }
        Ending::obstructed(Obstacle::NotExamined, self.circumstances(problem))
            .about(self.check.findings.variables.clone())
    }

    fn is_ill_conditioned(&mut self) -> bool {
        let (x, model) = (&self.current.x, &mut self.shared.models.gauss_newton);
        let is_held = |j: usize| {
            self.shared
                .bounds
                .as_ref()
                .is_some_and(|bounds| bounds.touches(j, x[j]))
        };
        let held: Vec<bool> = (0..x.len()).map(is_held).collect();
        model.x == *x
            && model
                .null_vector(ILL_CONDITIONED, &held)
                .is_ok_and(|null| null.is_some())
    }
}

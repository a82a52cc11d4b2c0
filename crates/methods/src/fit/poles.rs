//! Keeps steps from jumping across a pole of the model, beyond which lie minima that fit nothing.

use talweg_ad::Error;

use super::Trial;
use crate::problem::Point;
use crate::subproblem::Context;

/// A residual that passes through infinity ends on the side opposite to the one that its slope led
/// to. The trace is read only if one has, by this share of the largest change predicted.
const REVERSAL: f64 = 0.25;

/// Compares the sides of the poles, as the trace shows them, at the two ends of a step.
#[derive(Default)]
pub(super) struct PoleGuard {
    /// Whether a trace has shown that there are none to find.
    is_idle: bool,
    /// The last point that a step came from, and the sides there and at a step's end.
    from: Vec<f64>,
    sides: [Vec<f64>; 2],
    scratch: Vec<bool>,
}

impl PoleGuard {
    /// Whether a pole lies between the trial's two points. A removable one, as of sin(x)/x, stops only
    /// steps that the linear model does not predict.
    pub fn is_crossed(&mut self, trial: &mut Trial<'_, '_>) -> Result<bool, Error> {
        let model = &*trial.context.gauss_newton;
        if self.is_idle
            || model.matrix.is_sparse()
            || !(model.reversal(trial.next, &trial.step.image) > REVERSAL)
        {
            return Ok(false);
        }
        if self.from != trial.current.x {
            self.from.clear();
            self.read(trial.context, trial.current, 0)?;
            self.from.clone_from(&trial.current.x);
        }
        if !self.is_idle {
            self.read(trial.context, trial.next, 1)?;
        }
        let [before, after] = &self.sides;
        Ok(!self.is_idle && before.len() == after.len() && before != after)
    }

    fn read(&mut self, context: &mut Context<'_>, point: &Point, end: usize) -> Result<(), Error> {
        self.is_idle = context.graph(point)?.is_none_or(|graph| {
            graph.write_sides_of_poles(&mut self.sides[end], &mut self.scratch);
            self.sides[end].is_empty() && !graph.branches
        });
        Ok(())
    }
}

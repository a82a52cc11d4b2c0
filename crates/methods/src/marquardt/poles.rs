//! Keeps steps from jumping across a pole of the model, beyond which lie minima that fit nothing.

use talweg_ad::Error;
use talweg_ad::internal::Poles;

use super::Trial;

/// A residual that passes through infinity ends on the side opposite to the one that its slope led
/// to. The trace is read only if one has, by this share of the largest change predicted.
const REVERSAL: f64 = 0.25;

/// Compares the sides of the poles, as the trace shows them, at the two ends of a step.
#[derive(Default)]
pub(crate) struct PoleGuard {
    poles: Poles,
    /// Whether they hold at every point, as they do unless the function branches.
    is_settled: bool,
    sides: [Vec<f64>; 2],
}

impl PoleGuard {
    /// Whether a pole lies between the trial's two points. A removable one, as of sin(x)/x, stops only
    /// steps that the linear model does not predict.
    pub fn is_crossed(&mut self, trial: &mut Trial<'_, '_>) -> Result<bool, Error> {
        let model = &*trial.context.gauss_newton;
        let is_idle = (self.is_settled && self.poles.is_empty()) || model.matrix.is_sparse();
        if is_idle || !(model.reversal(trial.next, &trial.step.image) > REVERSAL) {
            return Ok(false);
        }
        if !self.is_settled {
            let graph = trial.context.graph(trial.current)?;
            graph.inspect(|graph| self.poles.read(graph));
            self.is_settled = graph.is_none_or(|graph| !graph.branches());
        }
        let [before, after] = &mut self.sides;
        self.poles.write_sides(&trial.current.x, before);
        self.poles.write_sides(&trial.next.x, after);
        Ok(before != after)
    }
}

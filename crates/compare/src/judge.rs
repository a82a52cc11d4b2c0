//! The one rule by which every run is judged.

use crate::Run;

/// A value solves a problem if it is within `relative`·|f\*| + `absolute` of a minimum f\*.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Judge {
    pub relative: f64,
    pub absolute: f64,
}

impl Judge {
    fn margin(self, minimum: f64) -> f64 {
        self.relative * minimum.abs() + self.absolute
    }

    /// Judges the runs from one start.
    pub fn apply(self, known: &[f64], runs: &mut [Run]) {
        let lowest = match known {
            [] => runs.iter().filter_map(|run| run.value).reduce(f64::min),
            known => known.iter().copied().reduce(f64::min),
        };
        for run in runs {
            let pair = run.value.zip(lowest);
            let reached = pair.and_then(|(value, lowest)| {
                let is_near = |minimum: &f64| (value - minimum).abs() <= self.margin(*minimum);
                // Doing better than what was known is no failure.
                (value <= lowest + self.margin(lowest))
                    .then_some(lowest)
                    .or(known.iter().copied().find(is_near))
            });
            run.solved = reached.is_some();
            run.minimum = reached.or(lowest);
            run.error = pair.map(|(value, lowest)| (value - reached.unwrap_or(lowest)).max(0.0));
            run.convergence = run.convergence.filter(|_| run.solved);
            run.cost = reached.and_then(|minimum| {
                let first = run
                    .records
                    .iter()
                    .find(|(_, value)| *value <= minimum + self.margin(minimum));
                first.map(|&(cost, _)| cost).or(run.cost)
            });
        }
    }
}

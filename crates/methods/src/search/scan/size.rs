//! How many candidates a scan draws and keeps.

use super::{MOST_ENTRIES, Scan};
use crate::problem::Problem;

/// The size of a scan, at an effort of 1.
#[derive(Clone, Copy)]
pub struct Size {
    pub rounds: usize,
    /// The candidates that each round draws, and those that it keeps.
    pub drawn: usize,
    pub kept: usize,
    pub starts: usize,
}

pub const AFTER_FAILURE: Size = Size {
    rounds: 4,
    drawn: 400,
    kept: 6,
    starts: 3,
};
pub const GLOBAL_FIT: Size = Size {
    rounds: 16,
    drawn: 400,
    kept: 8,
    starts: 12,
};
/// Candidates that cannot be refined say less of where they lead, so more of them become starts.
pub const GLOBAL_BY_VALUES: Size = Size {
    rounds: 4,
    drawn: 600,
    kept: 12,
    starts: 48,
};

impl Scan<'_> {
    /// Scales a `size` by the effort, and shrinks its rounds to the budget and to memory.
    pub(super) fn fit_to_limits(&self, size: Size, problem: &dyn Problem) -> Size {
        let times = |count: usize, factor: f64| (count as f64 * factor).ceil() as usize;
        let rounds = times(size.rounds, self.effort);
        let share = (size.rounds as f64 * self.effort).min(1.0);
        // A candidate takes up to two calls, and refinements as many again.
        let affordable = problem.meter().evaluations_left() / 4 / rounds.min(AFTER_FAILURE.rounds);
        let most = affordable
            .min(MOST_ENTRIES / self.roles.len())
            .max(size.kept);
        Size {
            rounds,
            drawn: times(size.drawn, share).min(most),
            kept: times(size.kept, share),
            starts: times(size.starts, self.effort),
        }
    }
}

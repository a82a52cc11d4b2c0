//! Limits on a search in one variable.

use std::time::Duration;

use talweg_ad::internal::Instant;

use super::ScalarStatus;

/// The limits that the user set.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub iterations: Option<usize>,
    pub evaluations: Option<usize>,
    pub time: Option<Duration>,
}

/// The limits of a search that has begun.
#[derive(Default)]
pub struct Budget {
    limits: Limits,
    deadline: Option<Instant>,
}

impl Budget {
    pub fn start(limits: Limits) -> Self {
        // A time too long to add to the clock is no limit.
        let deadline = limits
            .time
            .and_then(|time| Instant::now().checked_add(time));
        Self { limits, deadline }
    }

    /// Whether another iteration may follow these.
    pub fn allows_iteration(&self, iterations: usize) -> bool {
        self.limits
            .iterations
            .is_none_or(|limit| iterations < limit)
    }

    /// The limit that forbids another evaluation after these. The first is never refused for time,
    /// since a report needs a value.
    pub fn spent(&self, evaluations: usize) -> Option<ScalarStatus> {
        if self
            .limits
            .evaluations
            .is_some_and(|limit| evaluations >= limit)
        {
            return Some(ScalarStatus::OutOfEvaluations);
        }
        let is_late = evaluations > 0
            && self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline);
        is_late.then_some(ScalarStatus::OutOfTime)
    }
}

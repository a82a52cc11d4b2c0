//! Limits on a run, and the count of what it has used.

use std::time::{Duration, Instant};

use talweg_ad::Error;
use talweg_ad::internal::check;

use crate::Status;

/// The limits that the user set.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    pub iterations: Option<usize>,
    pub evaluations: Option<usize>,
    pub time: Option<Duration>,
}

impl Limits {
    pub fn validate(&self) -> Result<(), Error> {
        let allowed = self.evaluations != Some(0);
        check::setting(
            "max_evaluations",
            0,
            allowed,
            "at least 1, to evaluate the start",
        )
    }
}

/// Counts evaluations, and refuses the one that would pass a limit.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    pub limits: Limits,
    evaluations: usize,
    started: Instant,
}

impl Budget {
    pub fn start(limits: Limits) -> Self {
        Self {
            limits,
            evaluations: 0,
            started: Instant::now(),
        }
    }

    /// Pays for one evaluation. The first is never refused for time, since a report needs a value.
    #[inline]
    pub fn spend(&mut self) -> Result<(), Error> {
        let is_limited = self.limits.evaluations.is_some() || self.limits.time.is_some();
        if is_limited && self.evaluations > 0 && self.spent().is_some() {
            return Err(Error::BudgetSpent);
        }
        self.evaluations += 1;
        Ok(())
    }

    /// The limit on evaluations or time that has been reached, if any.
    pub fn spent(&self) -> Option<Status> {
        if self
            .limits
            .evaluations
            .is_some_and(|limit| self.evaluations >= limit)
        {
            return Some(Status::OutOfEvaluations);
        }
        self.limits
            .time
            .is_some_and(|limit| self.elapsed() >= limit)
            .then_some(Status::OutOfTime)
    }

    /// Takes back the payment for a call that evaluated nothing.
    pub fn refund(&mut self) {
        self.evaluations -= 1;
    }

    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }
}

//! Limits on a run, and the count of what it has used.

#[cfg(feature = "mpi")]
use std::sync::{Arc, atomic::AtomicU64, atomic::Ordering};
use std::time::Duration;

use talweg_ad::Error;
use talweg_ad::internal::{Instant, check, ensure_clock};

use super::Evaluations;

/// The limits that the user set.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    pub iterations: Option<usize>,
    pub evaluations: Option<usize>,
    pub time: Option<Duration>,
}

impl Limits {
    pub fn validate(&self) -> Result<(), Error> {
        ensure_clock(self.time)?;
        let allowed = self.evaluations != Some(0);
        check::setting(
            "max_evaluations",
            0,
            allowed,
            "at least 1, to evaluate the start",
        )
    }
}

/// Picks the count of one kind of call.
pub(super) type Kind = fn(&mut Evaluations) -> &mut usize;

/// The accounts of one run. It refuses the call that would pass a limit.
#[derive(Clone, Debug)]
pub(crate) struct Meter {
    pub limits: Limits,
    pub evaluations: Evaluations,
    /// The user's function is `sign`·`unit`² times the one that is minimised. The sign is −1 when
    /// maximising, and the unit keeps a sum of squares within the range of doubles.
    pub sign: f64,
    pub unit: f64,
    started: Instant,
    /// The nanoseconds that several processes agree have passed, so that all stop at the same call.
    #[cfg(feature = "mpi")]
    pub shared_clock: Option<Arc<AtomicU64>>,
}

impl Meter {
    pub fn start(limits: Limits, sign: f64) -> Self {
        Self {
            limits,
            evaluations: Evaluations::default(),
            sign,
            unit: 1.0,
            started: Instant::now(),
            #[cfg(feature = "mpi")]
            shared_clock: None,
        }
    }

    /// Pays for one call. The first is never refused for time, since a report needs a value.
    #[inline]
    pub(super) fn spend(&mut self, kind: Kind) -> Result<(), Error> {
        // A solver's limit may have been set after the start.
        ensure_clock(self.limits.time)?;
        let is_limited = self.limits.evaluations.is_some() || self.limits.time.is_some();
        if is_limited && self.evaluations.total() > 0 && self.is_spent() {
            return Err(Error::BudgetSpent);
        }
        *kind(&mut self.evaluations) += 1;
        Ok(())
    }

    /// Takes back the payment for a call that evaluated nothing.
    pub(super) fn refund(&mut self, kind: Kind) {
        *kind(&mut self.evaluations) -= 1;
    }

    pub fn is_out_of_evaluations(&self) -> bool {
        (self.limits.evaluations).is_some_and(|limit| self.evaluations.total() >= limit)
    }

    pub fn is_out_of_time(&self) -> bool {
        (self.limits.time).is_some_and(|limit| self.elapsed() >= limit)
    }

    pub fn is_spent(&self) -> bool {
        self.is_out_of_evaluations() || self.is_out_of_time()
    }

    pub fn evaluations_left(&self) -> usize {
        let limit = self.limits.evaluations.unwrap_or(usize::MAX);
        limit.saturating_sub(self.evaluations.total())
    }

    /// Brings the limits on calls and time halfway nearer, and returns the old ones.
    pub fn halve_what_is_left(&mut self) -> Limits {
        let (limits, spared) = (self.limits, self.evaluations_left() / 2);
        self.limits.evaluations = limits.evaluations.map(|limit| limit - spared);
        self.limits.time = limits
            .time
            .map(|limit| limit - limit.saturating_sub(self.elapsed()) / 2);
        limits
    }

    /// For work that makes no call, such as a factorisation.
    pub fn check_time(&self) -> Result<(), Error> {
        match self.is_out_of_time() {
            true => Err(Error::BudgetSpent),
            false => Ok(()),
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        (self.started).checked_add(self.limits.time.filter(|_| !self.is_shared())?)
    }

    /// Whether the function is spread over processes, each of which runs this loop.
    pub fn is_shared(&self) -> bool {
        #[cfg(feature = "mpi")]
        if self.shared_clock.is_some() {
            return true;
        }
        false
    }

    pub fn elapsed(&self) -> Duration {
        #[cfg(feature = "mpi")]
        if let Some(clock) = &self.shared_clock {
            return Duration::from_nanos(clock.load(Ordering::Relaxed));
        }
        self.started.elapsed()
    }

    /// A value or a slope of the user's function, from that of the one minimised.
    pub fn to_user(&self, value: f64) -> f64 {
        self.sign * value * self.unit * self.unit
    }
}

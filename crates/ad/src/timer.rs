//! Lets long work give up at a deadline. Without a deadline, no clock is read.

use std::cell::Cell;
use std::time::Duration;

use crate::clock::Instant;
use crate::error::Error;

/// The steps between readings of the clock. Shorter work is always finished.
pub const STEPS_PER_READING: usize = 1 << 16;
/// About what a step takes.
const NANOSECONDS_PER_STEP: f64 = 10.0;

/// The work cannot be finished by the deadline.
#[derive(Clone, Copy, Debug)]
pub struct Expired;

impl From<Expired> for Error {
    fn from(_: Expired) -> Self {
        Self::BudgetSpent
    }
}

/// Watches the deadline for one piece of work. The default has none.
#[derive(Default)]
pub struct Timer {
    deadline: Option<Instant>,
    /// Since the last reading.
    steps: Cell<usize>,
    has_expired: Cell<bool>,
}

impl Timer {
    pub fn new(deadline: Option<Instant>) -> Self {
        Self {
            deadline,
            ..Self::default()
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Whether the work was told to give up, so that its failure says nothing about the function.
    pub fn has_expired(&self) -> bool {
        self.has_expired.get()
    }

    /// Reads the clock, if there is a deadline.
    #[inline]
    pub fn check(&self) -> Result<(), Expired> {
        self.deadline
            .map_or(Ok(()), |_| self.require(Duration::ZERO))
    }

    /// Counts steps, and reads the clock after every [`STEPS_PER_READING`].
    #[inline(always)]
    pub fn tick(&self, steps: usize) -> Result<(), Expired> {
        if self.deadline.is_none() {
            return Ok(());
        }
        self.steps.set(self.steps.get().saturating_add(steps));
        if self.steps.get() < STEPS_PER_READING {
            return Ok(());
        }
        self.check()
    }

    /// Refuses work that cannot be interrupted, if it would end after the deadline.
    pub fn afford(&self, nanoseconds: f64) -> Result<(), Expired> {
        match (nanoseconds / NANOSECONDS_PER_STEP) as usize {
            steps @ ..STEPS_PER_READING => self.tick(steps),
            _ => self.require(Duration::from_nanos(nanoseconds as u64)),
        }
    }

    #[cold]
    fn require(&self, time: Duration) -> Result<(), Expired> {
        self.steps.set(0);
        let left = |deadline: Instant| deadline.saturating_duration_since(Instant::now());
        if self.deadline.is_some_and(|deadline| left(deadline) <= time) {
            self.has_expired.set(true);
            return Err(Expired);
        }
        Ok(())
    }
}

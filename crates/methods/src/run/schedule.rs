//! When the optimality check is worth its cost. Nothing here decides a verdict.

use super::multistart::TRAILING;
use crate::optimality::Occasion;

/// The checks that may fail before the check's own steps are taken. Their intervals add up to a long run.
const MOST_FAILURES: u32 = LONG_RUN.ilog2();
/// A slope that falls by this factor in one step, about √ε, has been squared by Newton's method.
const SUDDEN_FALL: f64 = 1e-8;
/// At the last iteration allowed, a slope below this share of the first earns a check.
const NEAR: f64 = 1e-4;
/// A check that is unlikely to pass yet waits this many more iterations.
const PATIENCE: usize = 16;
/// A slow approach gives no hint, so a run this long is checked whenever its length has doubled.
const LONG_RUN: usize = 256;
/// From this many iterations, a slope that is still large earns a look for kinks.
const ZIGZAG: usize = 64;
/// A method that cannot leave a saddle is stopped when it has been found at one this many times.
const SADDLE_SIGHTINGS: u32 = 3;
/// The check is no method. A run takes no more of its points than this.
const MOST_JUMPS: usize = 200;

#[derive(Debug, Default)]
pub(super) struct Schedule {
    /// Checks that fail come at growing intervals.
    failures: u32,
    next_check: usize,
    first_slope: Option<f64>,
    last_slope: f64,
    /// The slope at which the next check is likely to pass.
    slope_needed: Option<f64>,
    saddles: u32,
    jumps: usize,
}

impl Schedule {
    /// Takes note of the gradient's max-norm, and says whether to check the point.
    #[inline]
    pub fn is_due(&mut self, iteration: usize, slope: Option<f64>, step_hints: bool) -> bool {
        let before = std::mem::replace(&mut self.last_slope, slope.unwrap_or(0.0));
        self.first_slope = self.first_slope.or(slope);
        let is_early = self
            .slope_needed
            .is_some_and(|needed| self.last_slope > needed);
        let hints = step_hints || slope.is_some_and(|slope| slope <= SUDDEN_FALL * before);
        slope == Some(0.0)
            || (iteration >= LONG_RUN && iteration.is_power_of_two())
            || (hints && iteration >= self.next_check + usize::from(is_early) * PATIENCE)
    }

    /// At a kink the slope does not fall, however near the minimum is.
    #[inline]
    pub fn suspects_kink(&self, iteration: usize) -> bool {
        iteration >= ZIGZAG && iteration.is_power_of_two() && !self.is_near(Some(self.last_slope))
    }

    pub fn is_near(&self, slope: Option<f64>) -> bool {
        slope
            .zip(self.first_slope)
            .is_some_and(|(slope, first)| slope <= NEAR * first)
    }

    /// Takes note of a check whose step was `shortfall` times too long, if that is why it failed.
    pub fn note_failure(&mut self, iteration: usize, shortfall: Option<f64>) {
        self.next_check = iteration + (1_usize << self.failures.min(30)).min(1 + iteration / 8);
        self.failures += 1;
        self.slope_needed = shortfall.map(|shortfall| 4.0 * self.last_slope / shortfall);
    }

    /// A method that has hinted at a minimum in vain so often is as good as stalled. So is one that
    /// gives no hints, once a long run has doubled twice.
    pub fn occasion(&self, gives_hints: bool) -> Occasion {
        match self.failures < if gives_hints { MOST_FAILURES } else { 2 } {
            true => Occasion::Routine,
            false => Occasion::Stalled,
        }
    }

    pub fn forgives_saddle(&mut self) -> bool {
        self.saddles += 1;
        self.saddles < SADDLE_SIGHTINGS
    }

    pub fn allows_jump(&mut self, is_trailing: bool) -> bool {
        self.jumps += if is_trailing { TRAILING } else { 1 };
        self.jumps <= MOST_JUMPS
    }
}

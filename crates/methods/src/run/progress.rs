//! Tells from the iterates when a run has stopped making progress, or is diverging.

use super::driver::Shared;
use crate::problem::{Point, Stride, rounding_in};

/// A run climbs once f has risen this many times with no fall between, by more than √ε of itself.
const RISES: usize = 3;
const CLEAR_RISE: f64 = 1e-8;
/// A run that climbs diverges once its steps have grown by about 1/√ε.
const STEP_GROWTH: f64 = 1e8;
/// Progress is judged over windows of this many iterations, or an eighth of the run if that is more.
/// A method that has gone uphill is given the second length to come down again.
const WINDOWS: (usize, usize) = (30, 500);
/// In a window that shows progress, the steps shrink to this share, or some variable moves by ∛ε of
/// its size.
const CLOSING_IN: f64 = 0.7;
const UNDER_WAY: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Course {
    Progress,
    /// For a whole window f has not fallen measurably, the steps have not shrunk, and the point has
    /// gone nowhere.
    Stagnant,
    Diverging,
}

#[derive(Debug, Default)]
pub(super) struct Progress {
    lowest: f64,
    first_step: Option<f64>,
    rises: usize,
    /// Steps uphill in a row, however slight.
    creeps: usize,
    has_risen: bool,
    window: Window,
    /// The point at the end of the last window in which f did not fall; empty if there was none.
    anchor: Vec<f64>,
}

#[derive(Debug, Default)]
struct Window {
    began: usize,
    lowest: f64,
    path: f64,
    earlier_pace: f64,
}

impl Progress {
    pub fn begin(start: &Point) -> Self {
        let window = Window {
            lowest: start.value,
            earlier_pace: f64::INFINITY,
            ..Window::default()
        };
        Self {
            lowest: start.value,
            window,
            ..Self::default()
        }
    }

    /// The values of f that it remembers.
    pub fn values(&mut self) -> [&mut f64; 2] {
        [&mut self.lowest, &mut self.window.lowest]
    }

    /// Whether f has been rising, and is above where it began.
    pub fn is_climbing(&self, shared: &Shared<'_>, point: &Point) -> bool {
        self.rises >= RISES && point.value > shared.scales.start_value
    }

    /// Takes note of a step from a point of value `from`.
    #[inline]
    pub fn record(&mut self, shared: &Shared<'_>, from: f64, to: &Point, stride: Stride) -> Course {
        if to.value > from + CLEAR_RISE * from.abs() {
            (self.rises, self.has_risen) = (self.rises + 1, true);
        } else if to.value < from {
            self.rises = 0;
        }
        // Rounding would go both ways. Slopes that lead steadily uphill are wrong.
        self.creeps = if to.value > from { self.creeps + 1 } else { 0 };
        if self.creeps >= WINDOWS.0 && !self.has_risen {
            return Course::Stagnant;
        }
        if to.value < self.lowest {
            self.lowest = to.value;
        }
        self.window.path += stride.length;
        if stride.length > STEP_GROWTH * *self.first_step.get_or_insert(stride.length)
            && self.is_climbing(shared, to)
        {
            return Course::Diverging;
        }
        let length = if self.has_risen { WINDOWS.1 } else { WINDOWS.0 };
        if shared.iteration - self.window.began < length.max(shared.iteration / 8) {
            return Course::Progress;
        }
        self.close_window(shared, to)
    }

    fn close_window(&mut self, shared: &Shared<'_>, point: &Point) -> Course {
        let pace = self.window.path / (shared.iteration - self.window.began) as f64;
        let fell = self.lowest < self.window.lowest - rounding_in(self.window.lowest);
        let closes_in = pace < CLOSING_IN * self.window.earlier_pace;
        self.window = Window {
            began: shared.iteration,
            lowest: self.lowest,
            path: 0.0,
            // Against the slowest pace so far, so that noise cannot pass for progress for long.
            earlier_pace: if fell {
                pace
            } else {
                pace.min(self.window.earlier_pace)
            },
        };
        if fell || closes_in {
            return Course::Progress;
        }
        let has_moved = |(i, (x, anchor)): (usize, (&f64, &f64))| {
            (x - anchor).abs() > UNDER_WAY * shared.scales.size(i, *x)
        };
        let is_under_way =
            self.anchor.is_empty() || point.x.iter().zip(&self.anchor).enumerate().any(has_moved);
        self.anchor.clone_from(&point.x);
        if is_under_way {
            Course::Progress
        } else {
            Course::Stagnant
        }
    }
}

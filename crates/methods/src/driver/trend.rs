//! Tells from the course of a run when it has stopped making progress, or is running away.

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use crate::scales::{Stride, rounding_in};
use crate::{Context, Point};

/// Variables that have grown this many times over are taken to be heading for infinity.
const INFINITELY_FAR: f64 = 1e50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Course {
    Progress,
    /// f falls, but the steps have not shrunk for many iterations.
    Slow,
    /// For many iterations f has not fallen measurably, and the steps have not shrunk.
    Stagnant,
    /// The fall in f shows no sign of slowing.
    Plunging,
    Unbounded,
    /// The variables head for infinity while f levels off.
    Drifting,
    Diverging,
}

#[derive(Debug, Default)]
pub(super) struct Trend {
    start_value: f64,
    start_size: f64,
    lowest: f64,
    /// An upper bound on how far any variable has gone.
    travelled: f64,
    /// How many times in a row f has risen.
    rises: usize,
    has_risen: bool,
    window: Window,
    /// The value when the iteration count was half of the next power of two.
    halfway_value: f64,
}

#[derive(Debug, Default)]
struct Window {
    began: usize,
    lowest: f64,
    path: f64,
    earlier_pace: f64,
}

impl Trend {
    pub fn begin(start: &Point) -> Self {
        Self {
            start_value: start.value,
            start_size: norm_max(&start.x).max(1.0),
            lowest: start.value,
            halfway_value: start.value,
            window: Window {
                lowest: start.value,
                earlier_pace: f64::INFINITY,
                ..Window::default()
            },
            ..Self::default()
        }
    }

    /// Whether f has been rising, and is above where it began.
    pub fn is_climbing(&self, value: f64) -> bool {
        self.rises >= 3 && value > self.start_value
    }

    /// Takes note of the step that ended iteration number `iteration` at `to`.
    #[inline]
    pub fn record(&mut self, iteration: usize, from: f64, to: &Point, stride: Stride) -> Course {
        if to.value > from + 1e6 * rounding_in(from) {
            self.rises += 1;
            self.has_risen = true;
        } else {
            self.rises = 0;
        }
        if to.value < self.lowest {
            self.lowest = to.value;
        }
        self.travelled += stride.length;
        self.window.path += stride.length;

        let fall = self.start_value - to.value;
        if fall > 1e100 * (1.0 + self.start_value.abs()) {
            return Course::Unbounded;
        }
        if self.travelled > 1e8 * self.start_size {
            let growth = norm_max(&to.x) / self.start_size;
            if growth > 1e8 && self.is_climbing(to.value) {
                return Course::Diverging;
            }
            if growth > INFINITELY_FAR {
                return match from - to.value {
                    _ if fall < 0.0 => Course::Diverging,
                    last if last > 1e-6 * fall => Course::Unbounded,
                    _ => Course::Drifting,
                };
            }
        }
        if iteration.is_power_of_two() {
            let halfway = std::mem::replace(&mut self.halfway_value, to.value);
            if iteration >= 8 && fall > 0.0 && halfway - to.value >= 0.49 * fall {
                return Course::Plunging;
            }
        }
        // A method that may go uphill is given longer to come down again.
        let patience = if self.has_risen { 500 } else { 30 };
        if iteration - self.window.began < patience.max(iteration / 8) {
            return Course::Progress;
        }
        self.close_window(iteration)
    }

    fn close_window(&mut self, iteration: usize) -> Course {
        let pace = self.window.path / (iteration - self.window.began) as f64;
        let fell = self.lowest < self.window.lowest - rounding_in(self.window.lowest);
        let closing_in = pace < 0.7 * self.window.earlier_pace;
        self.window = Window {
            began: iteration,
            lowest: self.lowest,
            path: 0.0,
            // Against the slowest pace so far, so that noise cannot pass for progress for long.
            earlier_pace: if fell {
                pace
            } else {
                pace.min(self.window.earlier_pace)
            },
        };
        match (closing_in, fell) {
            (true, _) => Course::Progress,
            (false, true) => Course::Slow,
            (false, false) => Course::Stagnant,
        }
    }

    /// Whether f keeps falling, ever faster, along the line from the start through `point`, all the
    /// way to infinity.
    pub fn falls_for_ever(
        &self,
        context: &mut Context<'_>,
        point: &Point,
        trial: &mut [f64],
    ) -> Result<bool, Error> {
        let (mut value, mut last_fall) = (point.value, 0.0);
        if !(value < self.start_value) {
            return Ok(false);
        }
        for power in 1..=150 {
            let factor = 100.0_f64.powi(power);
            for (i, (trial, &start)) in trial.iter_mut().zip(&context.scales.start).enumerate() {
                *trial = context.clamp(i, start + factor * (point.x[i] - start));
            }
            let size = norm_max(trial);
            if !size.is_finite() {
                break;
            }
            let further = context.function.value(trial)?;
            let fall = value - further;
            if !(fall > 0.0 && fall >= 0.9 * last_fall) {
                return Ok(false);
            }
            if further == f64::NEG_INFINITY || size > INFINITELY_FAR * self.start_size {
                return Ok(true);
            }
            (value, last_fall) = (further, fall);
        }
        Ok(false)
    }
}

//! Differences at a ladder of steps, from which the best is picked for each entry. The checker does
//! not know the function's scale or noise, and must not blame a right derivative for either.

use crate::error::Error;

/// The ratio of one step to the last. It is not a power of two, so that rounding errors differ.
const RATIO: f64 = 5.3;
/// The relative error that is always forgiven.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Estimate {
    slope: f64,
    error: f64,
}

impl Estimate {
    const NONE: Self = Self {
        slope: f64::NAN,
        error: f64::INFINITY,
    };

    fn admits(self, supplied: f64) -> bool {
        (supplied - self.slope).abs() <= TOLERANCE * self.slope.abs() + 10.0 * self.error
    }
}

/// What the steps so far say about one entry.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// The two last rungs, with their rounding errors.
    recent: [Estimate; 2],
    /// The best estimate before truncation took over. Longer steps may jump over the features.
    first: Estimate,
    past_first: bool,
    /// The estimate with the most digits, for when short steps are lost in cancellation.
    sharpest: Estimate,
}

impl Entry {
    const START: Self = Self {
        recent: [Estimate::NONE; 2],
        first: Estimate::NONE,
        past_first: false,
        sharpest: Estimate::NONE,
    };

    fn climb(&mut self, above: Estimate) {
        let [below, middle] = self.recent;
        self.recent = [middle, above];
        // Truncation grows with the square of the step.
        let gaps =
            (middle.slope - below.slope).abs() + (middle.slope - above.slope).abs() / RATIO.powi(2);
        let rung = Estimate {
            error: middle.error + gaps,
            ..middle
        };
        self.past_first |= rung.error > 100.0 * self.first.error;
        if !self.past_first && rung.error < self.first.error {
            self.first = rung;
        }
        let sharpness = |estimate: Estimate| estimate.slope.abs() / estimate.error;
        if sharpness(rung) > sharpness(self.sharpest).max(1e4) {
            self.sharpest = rung;
        }
    }

    /// The estimates of Σ weightᵢ × entryᵢ.
    pub fn weighted_sum(entries: &[Self], weights: &[f64]) -> Self {
        let sum = |pick: fn(&Self) -> Estimate| {
            let mut sum = Estimate {
                slope: 0.0,
                error: 0.0,
            };
            for (term, weight) in entries.iter().map(pick).zip(weights) {
                sum.slope += weight * term.slope;
                sum.error += weight.abs() * term.error;
            }
            sum
        };
        Self {
            first: sum(|entry| entry.first),
            sharpest: sum(|entry| {
                if entry.sharpest.slope.is_nan() {
                    entry.first
                } else {
                    entry.sharpest
                }
            }),
            ..Self::START
        }
    }

    /// The estimate, if it rules out `supplied`.
    pub fn objection(&self, supplied: f64) -> Option<f64> {
        (!self.first.admits(supplied) && !self.sharpest.admits(supplied))
            .then_some(self.first.slope)
    }
}

/// Estimates the slope of each entry of `function(t, out)` at t = 0, where it is `centre`, with
/// steps from far below `scale` or 1, whichever is less, to a little below the greater.
pub(super) fn differentiate(
    centre: &[f64],
    scale: f64,
    mut function: impl FnMut(f64, &mut [f64]) -> Result<(), Error>,
) -> Result<Vec<Entry>, Error> {
    let mut entries = vec![Entry::START; centre.len()];
    let (mut near, mut far) = (centre.to_vec(), centre.to_vec());
    let mut step = 1e-9 * scale.min(1e3);
    while step < 0.3 * scale.max(1.0) {
        function(step, &mut near)?;
        function(-step, &mut far)?;
        // The weights of the centre, the near point and the far one.
        let mut weights = [0.0, 0.5, -0.5];
        if !near[0].is_finite() {
            std::mem::swap(&mut near, &mut far);
            function(-2.0 * step, &mut far)?;
            weights = [1.5, -2.0, 0.5];
        } else if !far[0].is_finite() {
            function(2.0 * step, &mut far)?;
            weights = [-1.5, 2.0, -0.5];
        }
        for (i, entry) in entries.iter_mut().enumerate() {
            let terms = [
                weights[0] * centre[i],
                weights[1] * near[i],
                weights[2] * far[i],
            ];
            entry.climb(Estimate {
                slope: terms.iter().sum::<f64>() / step,
                error: f64::EPSILON * terms.iter().map(|term| term.abs()).sum::<f64>() / step,
            });
        }
        step *= RATIO;
    }
    Ok(entries)
}

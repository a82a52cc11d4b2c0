use talweg_ad::Error;
use talweg_ad::internal::check;

use super::check_wolfe;
use super::interpolation::{cubic, quadratic, secant};
use super::trial::{Gallop, Lowest, Trial, is_wide, split};
use crate::{Line, LineSearch, SearchOutcome, SearchStart};

/// An interval that has not shrunk by this factor in two trials is bisected.
const SHRINKAGE: f64 = 0.66;
/// An interval this narrow, relative to its steps, has nothing more to give.
const NARROWEST: f64 = 1e-10;

/// A search for a step that meets the strong Wolfe conditions (Moré and Thuente, 1994):
///
/// φ(t) ≤ φ(0) + μ·t·φ′(0) and |φ′(t)| ≤ η·|φ′(0)|.
///
/// Each trial costs a value and a slope, and one or two trials are usual. Choose it for
/// quasi-Newton and conjugate-gradient directions, which rely on the second condition.
///
/// It departs from the paper in three ways. A trial that is not finite shortens the step. After six
/// moves in one direction it moves by orders of magnitude. Where the change in φ is as small as
/// rounding, it judges the first condition by the slopes, so φ may rise in its last digits.
#[derive(Clone, Copy, Debug)]
pub struct MoreThuente {
    sufficient_decrease: f64,
    curvature: Option<f64>,
    max_evaluations: usize,
}

impl Default for MoreThuente {
    fn default() -> Self {
        Self::new()
    }
}

impl MoreThuente {
    /// μ = 10⁻⁴, with the η that suits the method.
    pub const fn new() -> Self {
        Self {
            sufficient_decrease: 1e-4,
            curvature: None,
            max_evaluations: 50,
        }
    }

    /// Sets μ, in (0, 1).
    #[must_use]
    pub const fn sufficient_decrease(mut self, mu: f64) -> Self {
        self.sufficient_decrease = mu;
        self
    }

    /// Sets η, in [μ, 1). The smaller it is, the closer the step is to a minimum.
    #[must_use]
    pub const fn curvature(mut self, eta: f64) -> Self {
        self.curvature = Some(eta);
        self
    }

    /// Limits the trials of one search. The default is 50.
    #[must_use]
    pub const fn max_evaluations(mut self, count: usize) -> Self {
        self.max_evaluations = count;
        self
    }
}

impl LineSearch for MoreThuente {
    fn name(&self) -> &str {
        "Moré–Thuente"
    }

    fn validate(&self) -> Result<(), Error> {
        check::fraction("sufficient_decrease", self.sufficient_decrease)?;
        check_wolfe(
            self.sufficient_decrease,
            self.curvature,
            self.max_evaluations,
        )
    }

    fn search(&self, line: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error> {
        if !start.descends() {
            return Ok(SearchOutcome::Failed);
        }
        let step = start.first_step(start.suggested_step);
        let (value, slope) = evaluate(line, step)?;
        if self.accepts(Trial::new(start, step, value, slope), start) {
            return Ok(SearchOutcome::Accepted(step));
        }
        self.search_on(line, start, step, value, slope)
    }
}

impl MoreThuente {
    #[inline(always)]
    fn accepts(&self, trial: Trial, start: &SearchStart) -> bool {
        let eta = self
            .curvature
            .unwrap_or(start.curvature.max(self.sufficient_decrease));
        let is_level = trial.slope.abs() <= -eta * start.slope
            || (trial.step >= start.max_step && (f64::MIN..0.0).contains(&trial.slope));
        is_level
            && trial.change <= self.sufficient_decrease * start.slope * trial.step
            && trial.change >= f64::MIN
    }

    /// Goes on from a first trial that failed. Kept apart, since most do not.
    #[inline(never)]
    fn search_on(
        &self,
        line: &mut dyn Line,
        start: &SearchStart,
        mut step: f64,
        mut value: f64,
        mut slope: f64,
    ) -> Result<SearchOutcome, Error> {
        let mut lowest = Lowest::new(start);
        let mut interval = Interval::new(start, self.sufficient_decrease * start.slope);
        for spent in 1.. {
            let trial = Trial::new(start, step, value, slope);
            if self.accepts(trial, start) {
                return Ok(SearchOutcome::Accepted(step));
            }
            if trial.is_finite() {
                lowest.offer(step, value);
            }
            match interval.next_step(trial, start) {
                Some(next) if spent < self.max_evaluations => step = next,
                _ => break,
            }
            (value, slope) = evaluate(line, step)?;
        }
        Ok(lowest.outcome())
    }
}

/// The value and the slope, read in place. Moving the result would load both at once, which stalls.
#[inline(always)]
fn evaluate(line: &mut dyn Line, step: f64) -> Result<(f64, f64), Error> {
    match &line.slope(step) {
        &Ok((value, slope)) => Ok((value, slope)),
        Err(error) => Err(error.clone()),
    }
}

/// The interval of uncertainty.
struct Interval {
    /// The end with the lowest value. The line falls from it towards the other end.
    best: Trial,
    /// Absent until a minimum or the edge of the domain is bracketed.
    other: Option<Trial>,
    /// μ·φ′(0), until a trial has decreased enough and is rising; then 0.
    tilt: f64,
    /// The widths after the last trial and after the one before it.
    widths: [f64; 2],
    outward: Gallop,
    inward: Gallop,
}

impl Interval {
    fn new(start: &SearchStart, tilt: f64) -> Self {
        Self {
            best: Trial::origin(start),
            other: None,
            tilt,
            widths: [f64::INFINITY; 2],
            outward: Gallop::default(),
            inward: Gallop::default(),
        }
    }

    /// Takes in a trial that was not accepted, and says where to look next, if anywhere.
    fn next_step(&mut self, trial: Trial, start: &SearchStart) -> Option<f64> {
        let proposed = if trial.is_finite() {
            self.absorb(trial)
        } else {
            self.other = Some(trial);
            f64::NAN
        };
        let next = match self.other {
            Some(other) => self.keep_inside(proposed, other.step, start)?,
            None if self.outward.is_spent() => return None,
            None => {
                let leap = self.outward.next_factor() * trial.step;
                proposed.max(leap).min(start.max_step).min(f64::MAX)
            }
        };
        (next != trial.step).then_some(next)
    }

    /// Moves an end to `trial`, and proposes a step by the paper's four cases.
    fn absorb(&mut self, trial: Trial) -> f64 {
        let has_decreased = trial.change <= self.tilt * trial.step;
        if has_decreased && trial.slope >= 0.0 {
            self.tilt = 0.0;
        }
        // A lower point that is not low enough counts as a rise, on the tilted line.
        let is_tilted = !has_decreased && trial.change <= self.best.change;
        let tilt = if is_tilted { self.tilt } else { 0.0 };
        let (best, new) = (self.best.tilted(tilt), trial.tilted(tilt));
        let other = self.other.map(|other| other.tilted(tilt));

        if new.change > best.change {
            self.other = Some(trial);
            return after_rise(best, new);
        }
        let proposed = if (new.slope > 0.0) != (best.slope > 0.0) {
            self.other = Some(self.best);
            let [_, farther] = by_distance(new, cubic(new, best), secant(new, best));
            farther
        } else {
            further_downhill(best, new, other)
        };
        self.best = trial;
        proposed
    }

    /// Replaces a proposal that would make too little progress.
    fn keep_inside(&mut self, proposed: f64, other: f64, start: &SearchStart) -> Option<f64> {
        let (low, high) = (self.best.step.min(other), self.best.step.max(other));
        let width = high - low;
        if width <= (NARROWEST * high).max(start.min_step) {
            return None;
        }
        let is_slow = width >= SHRINKAGE * self.widths[1];
        self.widths = [width, self.widths[0]];
        let is_lost = self.outward.has_begun() || self.inward.has_begun();
        let mut next = if !(low < proposed && proposed < high) || (is_lost && is_wide(low, high)) {
            split(low, high)
        } else if is_slow {
            low + 0.5 * width
        } else {
            proposed
        };
        if self.best.step == 0.0 {
            next = next.min(high / self.inward.next_factor());
        }
        Some(next.max(start.min_step)).filter(|&next| low < next && next < high)
    }
}

/// The cubic's step and another, the one nearer to `from` first.
fn by_distance(from: Trial, cubic: Option<f64>, other: f64) -> [f64; 2] {
    let cubic = cubic.unwrap_or(other);
    if (cubic - from.step).abs() < (other - from.step).abs() {
        [cubic, other]
    } else {
        [other, cubic]
    }
}

/// The step after a trial that is higher than the best point.
fn after_rise(best: Trial, new: Trial) -> f64 {
    let quadratic = quadratic(best, new);
    match by_distance(best, cubic(best, new), quadratic) {
        [nearer, cubic] if nearer == quadratic => cubic + 0.5 * (quadratic - cubic),
        [cubic, _] => cubic,
    }
}

/// The step after a trial that is lower than the best point and still falling.
fn further_downhill(best: Trial, new: Trial, other: Option<Trial>) -> f64 {
    let advance = new.step - best.step;
    let limit = other.map_or(new.step + 4.0 * advance, |other| other.step);
    if new.slope.abs() >= best.slope.abs() {
        return other.map_or(limit, |other| cubic(new, other).unwrap_or(f64::NAN));
    }
    let ahead = cubic(new, best).filter(|&step| (step > new.step) == (advance > 0.0));
    let [nearer, farther] = by_distance(new, ahead.or(Some(limit)), secant(new, best));
    if other.is_some() {
        let reach = SHRINKAGE * (limit - new.step).abs();
        nearer.max(new.step - reach).min(new.step + reach)
    } else if best.step == 0.0 {
        farther.min(limit)
    } else {
        farther.min(limit).max(new.step + 1.1 * advance)
    }
}

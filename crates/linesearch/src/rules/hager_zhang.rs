use std::convert::Infallible;

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::check_wolfe;
use super::interpolation::secant;
use super::trial::{Gallop, Lowest, Trial, is_wide, split};
use crate::{Line, LineSearch, SearchOutcome, SearchStart};

/// The paper's ρ: the growth of the step until a minimum is bracketed.
const GROWTH: f64 = 5.0;
/// The paper's γ: an interval that two secant steps have not shrunk by this factor is bisected.
const SHRINKAGE: f64 = 0.66;

/// A search by double secant steps on the slope (Hager and Zhang, 2005), for a step that meets the
/// Wolfe conditions
///
/// φ(t) ≤ φ(0) + δ·t·φ′(0) and φ′(t) ≥ σ·φ′(0),
///
/// or their approximate form (2δ − 1)·φ′(0) ≥ φ′(t) ≥ σ·φ′(0), with φ(t) no higher than φ(0).
///
/// Each trial costs a value and a slope. It leans on slopes, which keep their digits near a minimum
/// long after values have lost theirs. Choose it for conjugate gradients at tight tolerances.
///
/// It departs from the paper in letting φ rise by rounding only, not by 10⁻⁶ of itself, in
/// shortening a trial that is not finite, and in moving by orders of magnitude when far out of scale.
#[derive(Clone, Copy, Debug)]
pub struct HagerZhang {
    sufficient_decrease: f64,
    curvature: Option<f64>,
    max_evaluations: usize,
}

impl Default for HagerZhang {
    fn default() -> Self {
        Self::new()
    }
}

impl HagerZhang {
    /// δ = 0.1, with the σ that suits the method.
    pub const fn new() -> Self {
        Self {
            sufficient_decrease: 0.1,
            curvature: None,
            max_evaluations: 50,
        }
    }

    /// Sets δ, in (0, ½).
    #[must_use]
    pub const fn sufficient_decrease(mut self, delta: f64) -> Self {
        self.sufficient_decrease = delta;
        self
    }

    /// Sets σ, in [δ, 1).
    #[must_use]
    pub const fn curvature(mut self, sigma: f64) -> Self {
        self.curvature = Some(sigma);
        self
    }

    /// Limits the trials of one search. The default is 50.
    #[must_use]
    pub const fn max_evaluations(mut self, count: usize) -> Self {
        self.max_evaluations = count;
        self
    }
}

impl LineSearch for HagerZhang {
    fn name(&self) -> &str {
        "Hager–Zhang"
    }

    fn validate(&self) -> Result<(), Error> {
        let delta = self.sufficient_decrease;
        let allowed = delta > 0.0 && delta < 0.5;
        check::setting(
            "sufficient_decrease",
            delta,
            allowed,
            "strictly between 0 and 0.5",
        )?;
        check_wolfe(delta, self.curvature, self.max_evaluations)
    }

    fn search(&self, line: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error> {
        if !start.descends() {
            return Ok(SearchOutcome::Failed);
        }
        let mut search = Search {
            line,
            start,
            delta: self.sufficient_decrease,
            sigma: self
                .curvature
                .unwrap_or(start.curvature.max(self.sufficient_decrease)),
            trials_left: self.max_evaluations,
            lowest: Lowest::new(start),
        };
        let Err(end) = search.run();
        end
    }
}

/// Any trial can end the search, so its outcome travels as the error, by `?`.
type Going<T> = Result<T, Result<SearchOutcome, Error>>;

/// A falling point no higher than φ(0), and a rising point beyond it.
type Bracket = (Trial, Trial);

fn is_falling(trial: Trial) -> bool {
    trial.slope < 0.0 && trial.change <= 0.0
}

struct Search<'a> {
    line: &'a mut dyn Line,
    start: &'a SearchStart,
    delta: f64,
    sigma: f64,
    trials_left: usize,
    lowest: Lowest,
}

impl Search<'_> {
    fn run(&mut self) -> Going<Infallible> {
        let mut bracket = self.bracket()?;
        loop {
            let width = bracket.1.step - bracket.0.step;
            bracket = self.double_secant(bracket)?;
            let (a, b) = (bracket.0.step, bracket.1.step);
            // Two secant steps that both overshoot are a sign of a wrong scale.
            if b - a > SHRINKAGE * width || a == 0.0 || is_wide(a, b) {
                bracket = if a == 0.0 {
                    self.pull_back(bracket.0, bracket.1)?
                } else {
                    self.update(bracket, self.inside(split(a, b), a, b)?)?
                };
            }
        }
    }

    fn give_up<T>(&self) -> Going<T> {
        Err(Ok(self.lowest.outcome()))
    }

    /// `step`, lengthened to one that moves the point, unless that leaves the interval.
    fn inside(&self, step: f64, low: f64, high: f64) -> Going<f64> {
        let step = step.max(self.start.min_step);
        if low < step && step < high {
            Ok(step)
        } else {
            self.give_up()
        }
    }

    fn try_step(&mut self, step: f64) -> Going<Trial> {
        if self.trials_left == 0 {
            return self.give_up();
        }
        self.trials_left -= 1;
        let (value, slope) = self.line.slope(step).map_err(Err)?;
        let trial = Trial::new(self.start, step, value, slope);
        if !trial.is_finite() {
            return Ok(Trial {
                step,
                change: f64::INFINITY,
                slope: f64::NAN,
            });
        }
        self.lowest.offer(step, value);
        let first = self.start.slope;
        let has_decreased = trial.change <= self.delta * step * first
            || (trial.change <= 0.0 && slope <= (2.0 * self.delta - 1.0) * first);
        if has_decreased && (slope >= self.sigma * first || step >= self.start.max_step) {
            return Err(Ok(SearchOutcome::Accepted(step)));
        }
        Ok(trial)
    }

    fn bracket(&mut self) -> Going<Bracket> {
        let mut low = Trial::origin(self.start);
        let mut step = self.start.first_step(self.start.suggested_step);
        let mut gallop = Gallop::default();
        loop {
            let trial = self.try_step(step)?;
            if trial.slope >= 0.0 {
                return Ok((low, trial));
            }
            if !is_falling(trial) {
                return self.pull_back(low, trial);
            }
            if gallop.is_spent() {
                return self.give_up();
            }
            low = trial;
            step = (gallop.next_factor().max(GROWTH) * step)
                .min(self.start.max_step)
                .min(f64::MAX);
        }
    }

    /// Bisects until there is a falling point beyond 0, and a rising one beyond that.
    fn pull_back(&mut self, mut low: Trial, mut high: Trial) -> Going<Bracket> {
        let mut gallop = Gallop::default();
        while !(low.step > 0.0 && high.slope >= 0.0) {
            let step = if low.step == 0.0 {
                high.step / gallop.next_factor().max(GROWTH)
            } else {
                split(low.step, high.step)
            };
            let trial = self.try_step(self.inside(step, low.step, high.step)?)?;
            *(if is_falling(trial) {
                &mut low
            } else {
                &mut high
            }) = trial;
        }
        Ok((low, high))
    }

    fn update(&mut self, (low, high): Bracket, step: f64) -> Going<Bracket> {
        if !(low.step < step && step < high.step && step >= self.start.min_step) {
            return Ok((low, high));
        }
        let trial = self.try_step(step)?;
        if is_falling(trial) {
            Ok((trial, high))
        } else if trial.slope >= 0.0 {
            Ok((low, trial))
        } else {
            self.pull_back(low, trial)
        }
    }

    fn double_secant(&mut self, old: Bracket) -> Going<Bracket> {
        let step = secant(old.0, old.1);
        let new = self.update(old, step)?;
        if step == new.1.step {
            self.update(new, secant(new.1, old.1))
        } else if step == new.0.step {
            self.update(new, secant(new.0, old.0))
        } else {
            Ok(new)
        }
    }
}

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::interpolation::quadratic;
use super::trial::{Gallop, Lowest, Trial, is_wide, split};
use crate::{Line, LineSearch, SearchOutcome, SearchStart};

/// The most trials of one search. With β = ½, it spans the whole range of `f64`.
const MAX_TRIALS: usize = 2200;

/// Backtracking (Armijo, 1966): the first of the steps s, βs, β²s, … for which
///
/// φ(0) − φ(t) ≥ −α·t·φ′(0).
///
/// Each trial costs one value. Choose it for Newton directions, whose unit step is usually right,
/// or when slopes cost much more than values.
///
/// Set s, α and β for the textbook's rule. Left unset, s is the method's own guess,
/// lengthened while φ stays nearly straight, and each shorter step comes from a parabola through
/// what is known. Where the change in φ is as small as rounding, the slope decides, so φ may
/// rise in its last digits.
///
/// ```
/// # use talweg_linesearch::Armijo;
/// let textbook = Armijo::new().initial_step(2.0).sufficient_decrease(0.25).shrink(0.5);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Armijo {
    initial_step: Option<f64>,
    sufficient_decrease: Option<f64>,
    shrink: Option<f64>,
    two_sided: bool,
}

impl Default for Armijo {
    fn default() -> Self {
        Self::new()
    }
}

/// What one trial showed.
enum Finding {
    Passes,
    /// It passes, and φ is still nearly straight.
    Short,
    /// It passes, but neither the value nor the slope has moved.
    Negligible,
    /// It fails, with this change in φ.
    TooLong(f64),
}

impl Armijo {
    /// α = 10⁻⁴, from the method's own first step, shortened by interpolation.
    pub const fn new() -> Self {
        Self {
            initial_step: None,
            sufficient_decrease: None,
            shrink: None,
            two_sided: false,
        }
    }

    /// Sets s, the step that every search starts from.
    #[must_use]
    pub const fn initial_step(mut self, s: f64) -> Self {
        self.initial_step = Some(s);
        self
    }

    /// Sets α, in (0, 1): the share of the predicted decrease that a step must achieve.
    #[must_use]
    pub const fn sufficient_decrease(mut self, alpha: f64) -> Self {
        self.sufficient_decrease = Some(alpha);
        self
    }

    /// Sets β, in (0, 1): the factor that shortens a rejected step.
    #[must_use]
    pub const fn shrink(mut self, beta: f64) -> Self {
        self.shrink = Some(beta);
        self
    }

    /// Also rejects steps that are too short: t is taken only if it passes the test and t/β fails.
    /// Unless they are set, β is ½ and α is ¼; a tiny α would stretch every step to the far side of
    /// the valley.
    #[must_use]
    pub const fn two_sided(mut self) -> Self {
        self.two_sided = true;
        self
    }

    #[inline]
    fn judge(
        &self,
        line: &mut dyn Line,
        start: &SearchStart,
        step: f64,
        lowest: &mut Lowest,
    ) -> Result<Finding, Error> {
        let value = line.value(step)?;
        lowest.offer(step, value);
        let required = self.alpha() * step * start.slope;
        let change = value - start.value;
        let is_blurred = start.is_blurred(step, value);
        // A fall that may be rounding passes the textbook's test, but shows nothing of the scale.
        let is_believed = !is_blurred || self.initial_step.is_some();
        if change <= required && change < 0.0 && change.is_finite() && is_believed {
            let is_straight = change <= 0.9 * step * start.slope;
            return Ok(if is_straight {
                Finding::Short
            } else {
                Finding::Passes
            });
        }
        if !is_blurred {
            return Ok(Finding::TooLong(change));
        }
        let trial = Trial::new(start, step, value, line.slope(step)?.1);
        Ok(if !trial.is_finite() || trial.change > required {
            Finding::TooLong(trial.change)
        } else if trial.slope <= 0.999 * start.slope {
            Finding::Negligible
        } else if trial.slope <= 0.8 * start.slope {
            Finding::Short
        } else {
            Finding::Passes
        })
    }

    #[inline]
    fn alpha(&self) -> f64 {
        self.sufficient_decrease
            .unwrap_or(if self.two_sided { 0.25 } else { 1e-4 })
    }

    fn fixed_factor(&self) -> Option<f64> {
        self.shrink.or(self.two_sided.then_some(0.5))
    }

    /// Shortens `step`, which failed with `change`, until it passes.
    fn backtrack(
        &self,
        line: &mut dyn Line,
        start: &SearchStart,
        (mut step, mut change): (f64, f64),
        mut lowest: Lowest,
    ) -> Result<SearchOutcome, Error> {
        let mut gallop = Gallop::default();
        for _ in 0..MAX_TRIALS {
            let long = step;
            step = match self.fixed_factor() {
                Some(beta) => beta * long,
                None => {
                    let rejected = Trial {
                        step,
                        change,
                        slope: f64::NAN,
                    };
                    let vertex = quadratic(Trial::origin(start), rejected);
                    let share = if change.is_finite() {
                        vertex / long
                    } else {
                        0.25
                    };
                    (share.clamp(0.1, 0.5) * long).min(long / gallop.next_factor())
                }
            };
            if long <= start.min_step || step == 0.0 {
                break;
            }
            step = step.max(start.min_step);
            match self.judge(line, start, step, &mut lowest)? {
                Finding::TooLong(next) => change = next,
                Finding::Passes | Finding::Short if !gallop.has_begun() => {
                    return Ok(SearchOutcome::Accepted(step));
                }
                // A leap may have gone far past the steps that pass.
                finding => return self.narrow(line, start, (step, finding), long, lowest),
            }
        }
        Ok(lowest.outcome())
    }

    /// Lengthens `step`, which passed, until it is worth taking or a longer one fails.
    fn lengthen(
        &self,
        line: &mut dyn Line,
        start: &SearchStart,
        (mut step, mut finding): (f64, Finding),
        mut lowest: Lowest,
    ) -> Result<SearchOutcome, Error> {
        let mut gallop = Gallop::default();
        for _ in 0..MAX_TRIALS {
            let is_too_short = self.initial_step.is_none() && !matches!(finding, Finding::Passes);
            if step >= start.max_step || !(self.two_sided || is_too_short) {
                return Ok(SearchOutcome::Accepted(step));
            }
            let factor = match self.fixed_factor() {
                Some(beta) if self.two_sided => beta.recip(),
                _ if gallop.is_spent() => break,
                _ => gallop.next_factor().max(10.0),
            };
            let longer = (factor * step).min(start.max_step).min(f64::MAX);
            if longer == step {
                break;
            }
            match self.judge(line, start, longer, &mut lowest)? {
                Finding::TooLong(_) => {
                    return self.narrow(line, start, (step, finding), longer, lowest);
                }
                next => (step, finding) = (longer, next),
            }
        }
        Ok(lowest.outcome())
    }

    /// Closes a gap of orders of magnitude between a step that passes and one that fails.
    fn narrow(
        &self,
        line: &mut dyn Line,
        start: &SearchStart,
        (mut short, mut finding): (f64, Finding),
        mut long: f64,
        mut lowest: Lowest,
    ) -> Result<SearchOutcome, Error> {
        let is_fixed = self.fixed_factor().is_some();
        while is_wide(short, long) && (!is_fixed || matches!(finding, Finding::Negligible)) {
            let step = split(short, long);
            match self.judge(line, start, step, &mut lowest)? {
                Finding::TooLong(_) => long = step,
                next => (short, finding) = (step, next),
            }
        }
        // Values that refuse what an unchanged slope promises mean that the slope is wrong.
        Ok(match finding {
            Finding::Passes | Finding::Short => SearchOutcome::Accepted(short),
            _ => lowest.outcome(),
        })
    }
}

impl LineSearch for Armijo {
    fn name(&self) -> &str {
        if self.two_sided {
            "two-sided Armijo"
        } else {
            "Armijo"
        }
    }

    fn validate(&self) -> Result<(), Error> {
        self.initial_step
            .map_or(Ok(()), |s| check::positive("initial_step", s))?;
        check::fraction("sufficient_decrease", self.alpha())?;
        self.shrink
            .map_or(Ok(()), |beta| check::fraction("shrink", beta))
    }

    fn search(&self, line: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error> {
        if !start.descends() {
            return Ok(SearchOutcome::Failed);
        }
        let step = start.first_step(self.initial_step.unwrap_or(start.suggested_step));
        let mut lowest = Lowest::new(start);
        match self.judge(line, start, step, &mut lowest)? {
            Finding::TooLong(change) => self.backtrack(line, start, (step, change), lowest),
            finding => self.lengthen(line, start, (step, finding), lowest),
        }
    }
}

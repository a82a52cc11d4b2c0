//! The one rule by which every run is judged.

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::check::Finding;
use super::{ROUNDING, Run, Verdict};

/// A value solves a problem if it is within `relative`·|f\*| + `absolute` of a minimum f\*.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Judge {
    pub relative: f64,
    pub absolute: f64,
}

impl Run {
    /// The local minimum that the check found from its answer.
    fn bottom(&self) -> Option<f64> {
        match self.evidence.finding {
            Finding::Minimum(value) => Some(value),
            _ => None,
        }
    }

    /// Its value, less any gain from a violation within the tolerance. Only the check can tell that gain,
    /// since it goes on to a feasible point.
    fn feasible_value(&self) -> Option<f64> {
        match self.violation.is_none_or(|violation| violation <= ROUNDING) {
            true => self.value,
            false => Some(self.value?.max(self.bottom()?)),
        }
    }

    /// The cost of first seeing a value of at most `target`, or else of the whole run, whose last step
    /// need not be evaluated. `None` if the calls are too few to account for the answer.
    fn cost_to_reach(&self, target: f64) -> Option<usize> {
        let (evidence, calls) = (&self.evidence, self.evaluations);
        let seen = evidence.lows.iter().find(|low| low.value <= target);
        // No step can be aimed without a derivative, or the n + 1 values that estimate one.
        let could_aim = calls.total() > calls.values || calls.values > self.variables;
        (seen.map(|low| low.cost))
            .or(could_aim.then_some(evidence.cost))
            .filter(|_| evidence.cost >= self.iterations)
    }
}

impl Judge {
    pub fn validate(self) -> Result<(), Error> {
        check::non_negative("tolerance", self.relative)?;
        check::non_negative("tolerance", self.absolute)
    }

    fn margin(self, minimum: f64) -> f64 {
        self.relative * minimum.abs() + self.absolute
    }

    /// Judges the runs from one start.
    pub fn apply(self, known: &[f64], runs: &mut [Run]) {
        // Where f falls without limit, a low value is no achievement unless it is a local minimum's.
        let is_unbounded = (runs.iter()).any(|run| run.evidence.finding == Finding::Unbounded);
        let may_be_least = |run: &Run| !is_unbounded || run.bottom().is_some();
        // A saddle is not the best value reached, if the check went on from it to a lower one.
        let reached = |run: &Run| {
            [
                run.feasible_value(),
                run.bottom().filter(|_| run.evidence.is_stationary),
            ]
        };
        let lowest = match known {
            [] => (runs.iter().filter(|run| may_be_least(run)))
                .flat_map(reached)
                .flatten()
                .reduce(f64::min),
            known => known.iter().copied().reduce(f64::min),
        };
        for run in runs {
            let value = run.value.unwrap_or(f64::NAN);
            let is_down_to = |minimum: &f64| value <= minimum + self.margin(*minimum);
            let is_near = |minimum: &f64| (value - minimum).abs() <= self.margin(*minimum);
            // Doing better than what was known is no failure.
            let met = (lowest.filter(|lowest| is_down_to(lowest) && may_be_least(run)))
                .or(known.iter().copied().find(is_near));
            run.verdict = match run.evidence.refusal {
                Some(refusal) => refusal,
                None if met.is_some() => Verdict::Solved,
                None if !run.claims_success => Verdict::Failed,
                None if run.bottom().as_ref().is_some_and(is_down_to) => Verdict::OtherMinimum,
                None => Verdict::WrongClaim,
            };
            run.solved = met.is_some();
            run.minimum = met.or(lowest);
            run.error = (run.value.zip(run.minimum))
                .filter(|_| run.solved || may_be_least(run))
                .map(|(value, minimum)| (value - minimum).max(0.0));
            run.convergence = run.evidence.convergence.filter(|_| run.solved);
            run.cost = met.and_then(|minimum| run.cost_to_reach(minimum + self.margin(minimum)));
        }
    }
}

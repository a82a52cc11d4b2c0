//! Decides after each iteration whether the run is over, and when the final check is worth its cost.

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use super::{Course, Driver, Ending, current_iterate};
use crate::meter::Metered;
use crate::scales::rounding_in;
use crate::verdict::{Urgency, Verdict, is_at_kink};
use crate::{Iterate, Reason, Status};

/// A method that cannot leave a saddle is stopped when it has been found at one this many times.
const SADDLE_SIGHTINGS: u32 = 3;

/// This many modest steps in a row hint at a singular minimum, where steps never get small.
const CRAWL: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Review {
    /// Whether the default rule applies.
    seeks_minimum: bool,
    /// Whether the current iterate has yet to be reviewed, because the run was interrupted.
    pub is_due: bool,
    /// Whether the budget ran out before the start's gradient was known.
    pub lacks_gradient: bool,
    /// Whether an observer stopped the run at its start, and the caller has yet to hear of it.
    pub stop_is_news: bool,
    /// Whether the next iteration moves to the lower point that the check found.
    pub escapes: bool,
    /// Whether tiny variables have been tried at zero.
    pub has_tried_zero: bool,
    /// Checks that fail come at growing intervals.
    failures: u32,
    next_check: usize,
    /// The slope at which the next check is likely to pass.
    slope_needed: f64,
    saddles: u32,
    modest_steps: usize,
    start_slope: f64,
    last_slope: f64,
    anchor: Vec<f64>,
}

impl Review {
    pub fn begin(driver: &Driver<'_>) -> Self {
        Self {
            seeks_minimum: driver.stop.asks_for_minimum() && !driver.stepper.has_own_test(),
            start_slope: norm_max(&driver.current.gradient),
            slope_needed: f64::INFINITY,
            ..Self::default()
        }
    }
}

impl Driver<'_> {
    /// Applies the stopping rule to the current iterate, then looks at the course of the run.
    #[inline]
    pub(super) fn review(
        &mut self,
        function: &mut dyn Metered,
        course: Course,
        at_limit: bool,
    ) -> Result<bool, Error> {
        self.review.is_due = true;
        if self.review.lacks_gradient {
            function.gradient(&self.current.x, &mut self.current.gradient)?;
            self.review.lacks_gradient = false;
        }
        let iterate = current_iterate!(self, function.meter());
        let ended = if let Some(reason) = self.stop.fired(&iterate, None) {
            self.honour_rule(function, reason)?
        } else {
            let slope = self
                .review
                .seeks_minimum
                .then(|| iterate.gradient_max_norm());
            slope.is_some_and(|slope| self.check_is_worthwhile(slope, at_limit))
                && self.check(function, at_limit)?
        };
        let ended = ended || (course != Course::Progress && self.follow(function, course)?);
        self.review.is_due = false;
        Ok(ended)
    }

    /// Ends the run as the user's rule says, unless that would rest on a convention at a kink, or
    /// the method is one that leaves saddles.
    fn honour_rule(&mut self, function: &mut dyn Metered, reason: Reason) -> Result<bool, Error> {
        let mut ending = Ending::new(Status::Converged, reason);
        let doubtful = reason.presumes_minimum()
            && (self.stepper.leaves_saddles()
                || (self.has_gradient
                    && self.current.gradient.contains(&0.0)
                    && function.meter().budget.spent().is_none()
                    && is_at_kink(&mut self.shared.lend(function), &self.current)));
        if doubtful {
            match self.judge(function, Urgency::DeadEnd)? {
                Verdict::Lower { .. } if self.stepper.leaves_saddles() => {
                    self.review.escapes = true;
                    return Ok(false);
                }
                verdict @ (Verdict::Lower { .. } | Verdict::Saddle) => {
                    return self.end(Ending::from_verdict(verdict, self.judge.findings));
                }
                _ => ending.findings = self.judge.findings,
            }
        }
        self.end(ending)
    }

    /// Whether the last step hints that the point is stationary.
    #[inline]
    fn check_is_worthwhile(&mut self, slope: Option<f64>, at_limit: bool) -> bool {
        let is_level = self.is_level();
        let review = &mut self.review;
        let before = std::mem::replace(&mut review.last_slope, slope.unwrap_or(0.0));
        if slope
            .is_some_and(|slope| slope == 0.0 || (at_limit && slope <= 1e-4 * review.start_slope))
        {
            return true;
        }
        let Some(stride) = self.stride else {
            return false;
        };

        review.modest_steps = if stride.modest {
            review.modest_steps + 1
        } else {
            0
        };
        let hint = stride.small
            || review.modest_steps >= CRAWL
            || is_level
            || slope.is_some_and(|slope| slope <= 1e-8 * before);
        let patience = if review.last_slope <= review.slope_needed {
            0
        } else {
            2 * CRAWL
        };
        hint && (at_limit || self.shared.iteration >= review.next_check + patience)
    }

    #[inline]
    fn is_level(&self) -> bool {
        self.stride.is_some()
            && (self.other.value - self.current.value).abs() <= rounding_in(self.current.value)
    }

    /// Runs the final check on a run that could go on.
    fn check(&mut self, function: &mut dyn Metered, at_limit: bool) -> Result<bool, Error> {
        if self
            .rule_with_minimum(function, Reason::minimum(""))
            .is_none()
        {
            return Ok(false);
        }
        let urgency = match () {
            () if at_limit || self.review.modest_steps >= CRAWL * CRAWL => Urgency::Pressing,
            () if self.is_level() => Urgency::Level,
            () => Urgency::Routine,
        };
        let verdict = self.judge(function, urgency)?;
        match verdict {
            Verdict::Minimum { .. } => return self.conclude(function, verdict),
            Verdict::Lower { .. } if self.stepper.leaves_saddles() => {
                self.review.escapes = true;
                return Ok(false);
            }
            Verdict::Lower { .. } | Verdict::Saddle if !self.stepper.leaves_saddles() => {
                self.review.saddles += 1;
                if self.review.saddles >= SADDLE_SIGHTINGS {
                    return self.conclude(function, verdict);
                }
            }
            _ => {}
        }
        let iteration = self.shared.iteration;
        let wait = (1_usize << self.review.failures.min(30)).min(1 + iteration / 8);
        self.review.next_check = iteration + wait;
        self.review.failures += 1;
        self.review.slope_needed = self
            .judge
            .findings
            .shortfall
            .map_or(f64::INFINITY, |shortfall| {
                4.0 * self.review.last_slope / shortfall
            });
        Ok(false)
    }

    fn follow(&mut self, function: &mut dyn Metered, course: Course) -> Result<bool, Error> {
        match course {
            Course::Stagnant if !self.stepper.has_own_test() => {
                self.review_dead_end(function, true)
            }
            Course::Plunging if self.falls_for_ever(function)? => self.end(Ending::unbounded()),
            Course::Unbounded => self.end(Ending::unbounded()),
            Course::Drifting => self.end(Ending::drifting()),
            Course::Diverging => self.end(Ending::diverged()),
            Course::Slow if self.review.seeks_minimum && self.has_gradient => {
                self.rescale_zeros(function).map(|_| false)
            }
            Course::Progress | Course::Slow | Course::Stagnant | Course::Plunging => Ok(false),
        }
    }

    fn falls_for_ever(&mut self, function: &mut dyn Metered) -> Result<bool, Error> {
        // The judge's trial is free unless it holds a way out, and then the run goes on anyway.
        if self.review.escapes {
            return Ok(false);
        }
        let trial = &mut self.judge.trial.x;
        trial.resize(self.current.x.len(), 0.0);
        (self.trend).falls_for_ever(&mut self.shared.lend(function), &self.current, trial)
    }

    /// The method can do no more: ends the run, unless there is a lower point to go on from. A method
    /// that `still_steps` may also be making progress that values cannot show.
    pub(super) fn review_dead_end(
        &mut self,
        function: &mut dyn Metered,
        still_steps: bool,
    ) -> Result<bool, Error> {
        if self.trend.is_climbing(self.current.value) {
            return self.end(Ending::diverged());
        }
        let mut verdict = self.judge(function, Urgency::DeadEnd)?;
        if matches!(verdict, Verdict::NotYet | Verdict::Plateau) && self.rescale_zeros(function)? {
            verdict = self.judge(function, Urgency::DeadEnd)?;
            if verdict == Verdict::NotYet {
                // The method's steps may have been as tiny as the variables.
                self.stepper.reset();
                return Ok(false);
            }
        }
        match verdict {
            Verdict::Lower { .. } if self.stepper.leaves_saddles() => {
                self.review.escapes = true;
                Ok(false)
            }
            Verdict::NotYet | Verdict::Plateau if still_steps && self.is_under_way() => Ok(false),
            Verdict::NotYet if self.falls_for_ever(function)? => self.end(Ending::unbounded()),
            Verdict::NotYet if self.shared.hessian.turn_dense(self.current.x.len()) => {
                self.stepper.reset();
                Ok(false)
            }

            _ => self.conclude(function, verdict),
        }
    }

    /// Whether the iterate is far from where it was when last asked.
    fn is_under_way(&mut self) -> bool {
        let (x, anchor, scales) = (
            &self.current.x,
            &mut self.review.anchor,
            &self.shared.scales,
        );
        let has_moved = anchor.is_empty()
            || (0..x.len()).any(|i| (x[i] - anchor[i]).abs() > 1e-5 * scales.size(i, x[i]));
        anchor.clone_from(x);
        has_moved
    }

    /// Ends the run on the method's own word, which stands in for the final check.
    pub(super) fn accept_own_test(
        &mut self,
        function: &mut dyn Metered,
        evidence: &'static str,
    ) -> Result<bool, Error> {
        self.end_at_minimum(
            function,
            Ending::new(Status::Converged, Reason::minimum(evidence)),
        )
    }

    fn conclude(&mut self, function: &mut dyn Metered, verdict: Verdict) -> Result<bool, Error> {
        let ending = Ending::from_verdict(verdict, self.judge.findings);
        match ending.status.converged() {
            true => self.end_at_minimum(function, ending),
            false => self.end(ending),
        }
    }

    /// At a minimum that the rule does not accept, a tolerance was tighter than doubles allow, or a
    /// goal was out of reach.
    fn end_at_minimum(&mut self, function: &dyn Metered, ending: Ending) -> Result<bool, Error> {
        let ending = match self.rule_with_minimum(function, ending.reason) {
            Some(reason) => Ending { reason, ..ending },
            None if self.stop.sets_goal() => Ending {
                findings: ending.findings,
                ..Ending::short_of_goal()
            },
            None => Ending {
                status: Status::ConvergedToPrecision,
                reason: Reason::other(
                    "the point is an optimum, and no step comes nearer the rule's tolerance",
                ),
                ..ending
            },
        };
        self.end(ending)
    }

    fn rule_with_minimum(&self, function: &dyn Metered, minimum: Reason) -> Option<Reason> {
        let meter = function.meter();
        self.stop
            .fired(&current_iterate!(self, meter), Some(minimum))
    }

    fn judge(&mut self, function: &mut dyn Metered, urgency: Urgency) -> Result<Verdict, Error> {
        if !self.has_gradient {
            function.gradient(&self.current.x, &mut self.current.gradient)?;
        }
        if !self.current.is_finite() {
            self.judge.findings = Default::default();
            return Ok(Verdict::NotYet);
        }
        (self.judge).examine(&mut self.shared.lend(function), &self.current, urgency)
    }
}

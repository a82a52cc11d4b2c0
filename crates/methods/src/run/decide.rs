//! The test phase: whether the run is over, goes on, or moves to a point that the check has found.

use talweg_ad::Error;

use super::drift::LONG_DRIFT;
use super::driver::{Event, Phase};
use super::ending::Circumstances;
use super::progress::Course;
use super::{Ending, Reason, Run, Status};
use crate::optimality::{Obstacle, Occasion, Refutation, SHORT, Verdict};
use crate::problem::{Problem, Tolerance, rounding_in};

type Decision = Result<Option<Ending>, Error>;

impl Run<'_> {
    /// Returns the ending, or else sets the next phase.
    #[inline]
    pub(super) fn test(&mut self, problem: &mut dyn Problem, event: Event) -> Decision {
        self.phase = Phase::Propose;
        let decision = match event {
            _ if self.shared.constrained.is_some() => match self.kinks.predecessor() {
                Some(_) => self.test_on_kinks(problem, event),
                None => self.test_constrained(problem, event),
            },
            Event::Moved(course) => self.after_step(problem, course),
            Event::Refined => self.after_refinement(problem),
            Event::Stalled => self.after_stall(problem),
            Event::LeftDomain => self.failure(problem, Ending::left_domain()).map(Some),
            Event::Claimed => self.after_claim(problem, self.claim),
        };
        if decision.is_err() {
            self.phase = Phase::Test(event);
        }
        decision
    }

    #[inline]
    fn after_step(&mut self, problem: &mut dyn Problem, course: Course) -> Decision {
        let iterate = self.current_iterate(problem.meter());
        if let Some(reason) = self.stop.fired(&iterate, None) {
            return self.honour_rule(problem, reason);
        }
        if self.traits.seeks_minimum {
            let (slope, is_last) = (iterate.gradient_max_norm(), self.is_at_limit(problem));
            let is_due = self
                .schedule
                .is_due(self.shared.iteration, slope, self.hint());
            if (is_due || (is_last && self.schedule.is_near(slope)))
                && self
                    .fired_at_minimum(problem, Reason::minimum(""))
                    .is_some()
            {
                let occasion = self.schedule.occasion(self.current.residuals.is_empty());
                let decision = self.check_under_way(problem, occasion)?;
                if decision.is_some() || self.phase != Phase::Propose {
                    return Ok(decision);
                }
                if is_due {
                    self.schedule
                        .note_failure(self.shared.iteration, self.check.findings.shortfall);
                }
            }
        }
        if self.schedule.suspects_kink(self.shared.iteration) && self.lifts_kinks(problem, false)? {
            return Ok(None);
        }
        if self.traits.seeks_minimum
            && self.shared.models.gauss_newton.is_large()
            && let Some(variables) =
                (self.drift.prompt).find(&mut self.shared.lend(problem), &self.current)?
        {
            return Ok(Some(
                Ending::drifting(self.circumstances(problem)).about(variables),
            ));
        }
        match course {
            Course::Diverging if self.is_climbing() => Ok(Some(Ending::diverged())),
            Course::Stagnant if !self.stepper.has_own_test() => self.after_stall(problem),
            _ if self.is_abandoned(problem)? => {
                Ok(Some(Ending::drifting(self.circumstances(problem))))
            }
            _ if self.drift.is_due(self.shared.iteration) => self.look_ahead(problem),
            _ => Ok(None),
        }
    }

    /// Whether the last step was small, or left f level. A method for residuals stalls by itself when
    /// its steps are done.
    #[inline]
    fn hint(&self) -> bool {
        if let Tolerance::Residual(size) = self.shared.scales.tolerance {
            return size > 0.0 && self.current.residuals.iter().all(|r| r.abs() <= size);
        }
        self.current.residuals.is_empty()
            && self.last_move.is_some_and(|(stride, _)| {
                stride.is_small
                    || (self.other.value - self.current.value).abs()
                        <= rounding_in(self.current.value)
            })
    }

    /// Checks a run that could go on. An obstacle that more steps may remove does not end it.
    fn check_under_way(&mut self, problem: &mut dyn Problem, occasion: Occasion) -> Decision {
        let is_gaining = occasion != Occasion::Routine
            || (self.last_move.is_some_and(|(stride, _)| !stride.is_small)
                && self.other.value - self.current.value > rounding_in(self.current.value));
        let verdict = self.examine(problem, occasion)?;
        let is_final = match verdict {
            Verdict::Minimum { .. } => true,
            Verdict::Refuted(refutation) if self.takes(refutation) => true,
            Verdict::NotStationary
            | Verdict::Unconfirmed(Obstacle::NotExamined | Obstacle::NoRoot) => false,
            // A method may yet leave a saddle by itself.
            Verdict::Refuted(_) => !is_gaining && !self.schedule.forgives_saddle(),
            Verdict::Unconfirmed(Obstacle::NoEffect) if self.check.stops_at_plateau => true,
            Verdict::Unconfirmed(_) => !is_gaining,
        };
        match is_final {
            true => self.conclude(problem, verdict),
            false => Ok(None),
        }
    }

    fn after_refinement(&mut self, problem: &mut dyn Problem) -> Decision {
        if let Some(reason) = self
            .stop
            .fired(&self.current_iterate(problem.meter()), None)
        {
            return self.honour_rule(problem, reason);
        }
        self.check_under_way(problem, Occasion::Refined)
    }

    fn after_stall(&mut self, problem: &mut dyn Problem) -> Decision {
        if self.is_climbing() {
            return Ok(Some(Ending::diverged()));
        }
        let verdict = self.examine(problem, Occasion::Stalled)?;
        if verdict == Verdict::NotStationary
            && self.shared.models.hessian.turn_dense(self.current.x.len())
        {
            self.stepper.reset();
            return Ok(None);
        }
        self.conclude(problem, verdict)
    }

    /// A method's own test serves where derivatives cannot, as on a kink. The check can only overrule it.
    fn after_claim(&mut self, problem: &mut dyn Problem, evidence: &'static str) -> Decision {
        match self.examine(problem, Occasion::Stalled)? {
            verdict @ (Verdict::Refuted(
                Refutation::Slope | Refutation::Saddle | Refutation::Plateau,
            )
            | Verdict::Unconfirmed(
                Obstacle::NoEffect | Obstacle::OneSided | Obstacle::Saturated,
            )) => self.conclude(problem, verdict),
            verdict @ (Verdict::NotStationary | Verdict::Unconfirmed(_))
                if self.check.findings.is_flat =>
            {
                self.conclude(problem, verdict)
            }
            _ => Ok(Some(self.at_minimum(
                problem,
                Ending::new(Status::Converged, Reason::minimum(evidence)),
            ))),
        }
    }

    /// Ends the run as a textbook rule says, unless the point is a saddle that the method can leave,
    /// or its small gradient is only the convention at a kink.
    fn honour_rule(&mut self, problem: &mut dyn Problem, reason: Reason) -> Decision {
        let mut ending = Ending::new(Status::Converged, reason);
        let may_be_convention = self.traits.has_gradient
            && self.current.gradient.contains(&0.0)
            && !problem.meter().is_spent();
        if reason.presumes_minimum()
            && (self.stepper.leaves_saddles()
                || (may_be_convention
                    && problem
                        .trace()?
                        .is_some_and(|inside| !inside.is_smooth_at(&self.current.x))))
        {
            if let verdict @ Verdict::Refuted(Refutation::Saddle | Refutation::Plateau) =
                self.examine(problem, Occasion::Routine)?
            {
                return self.conclude(problem, verdict);
            }
            (ending.distance, ending.singular) =
                (self.check.findings.distance, self.check.findings.singular);
        }
        Ok(Some(ending))
    }

    fn examine(&mut self, problem: &mut dyn Problem, occasion: Occasion) -> Result<Verdict, Error> {
        let mut context = self.shared.lend(problem);
        if !self.traits.has_gradient {
            context
                .function
                .gradient(&self.current.x, &mut self.current.gradient)?;
        }
        if !context.admits(&mut self.current) {
            self.check.findings = Default::default();
            return Ok(Verdict::Unconfirmed(Obstacle::DomainEdge));
        }
        self.check.stops_at_plateau = self.multistart.may_scan() && self.current.value > 0.0;
        let verdict = self.check.examine(&mut context, &self.current, occasion)?;
        let is_incomplete = match verdict {
            Verdict::Unconfirmed(Obstacle::NoEffect) => {
                self.check.stops_at_plateau && !self.gives_way_to_scan(problem)?
            }
            // A later solve may have begun far down an endless valley, which only the whole run shows.
            Verdict::Minimum { .. } if self.check.findings.singular => {
                (self.shared.scales).trace_back(&self.current.x, &self.multistart.first_start)
            }
            _ => false,
        };
        if is_incomplete {
            return self.examine(problem, occasion);
        }
        Ok(verdict)
    }

    /// Any method takes a correction of its last digits; only some leave saddles and plateaus.
    fn takes(&self, refutation: Refutation) -> bool {
        refutation == Refutation::Refinement
            || self.stepper.leaves_saddles()
            || (refutation == Refutation::Slope && self.stepper.has_own_test())
    }

    /// Acts on the check's last word.
    pub(super) fn conclude(&mut self, problem: &mut dyn Problem, verdict: Verdict) -> Decision {
        let has_met_kink =
            self.check.is_on_kink() || verdict == Verdict::Unconfirmed(Obstacle::Kink);
        let may_be_kink = match verdict {
            Verdict::Refuted(_) => false,
            Verdict::NotStationary
            | Verdict::Unconfirmed(Obstacle::NotExamined | Obstacle::WrongSlope) => true,
            _ => has_met_kink,
        };
        if may_be_kink && self.lifts_kinks(problem, has_met_kink)? {
            return Ok(None);
        }
        let circumstances = self.circumstances(problem);
        let ending = match verdict {
            Verdict::Minimum { to_precision } => {
                let mut ending = Ending::minimum(to_precision, circumstances);
                if self.check.findings.is_redundant && self.shared.models.gauss_newton.is_large() {
                    ending.reason = Ending::NOT_UNIQUE;
                }
                (ending.distance, ending.singular) =
                    (self.check.findings.distance, self.check.findings.singular);
                return Ok(Some(self.at_minimum(problem, ending)));
            }
            Verdict::Refuted(Refutation::Plateau) if self.gives_way_to_scan(problem)? => {
                Ending::plateau(circumstances)
            }
            Verdict::Refuted(refutation)
                if self.takes(refutation)
                    && self.schedule.allows_jump(self.is_trailing(problem)) =>
            {
                self.phase = Phase::Jump(refutation);
                return Ok(None);
            }
            Verdict::Refuted(Refutation::Saddle) => Ending::saddle(circumstances),
            Verdict::Refuted(Refutation::Plateau) => Ending::plateau(circumstances),
            Verdict::Unconfirmed(obstacle) => Ending::obstructed(obstacle, circumstances),
            Verdict::NotStationary | Verdict::Refuted(_) => {
                match self
                    .check
                    .obstacle_to_step(&mut self.shared.lend(problem), &self.current)?
                {
                    Some(obstacle) => Ending::obstructed(obstacle, circumstances),
                    None => Ending::stalled(circumstances),
                }
            }
        };
        let ending = ending.about(self.check.findings.variables.clone());
        self.failure(
            problem,
            Ending {
                singular: self.check.findings.singular,
                ..ending
            },
        )
        .map(Some)
    }

    /// At a minimum that the rule does not accept, its tolerance is tighter than doubles allow, or its
    /// goal is out of reach.
    fn at_minimum(&self, problem: &dyn Problem, ending: Ending) -> Ending {
        let (status, reason) = match self.fired_at_minimum(problem, ending.reason) {
            Some(reason) => (ending.status, reason),
            None if self.stop.sets_goal() => (Status::Stalled, Ending::SHORT_OF_GOAL),
            None => (Status::ConvergedToPrecision, Ending::BEYOND_RULE),
        };
        Ending {
            status,
            reason,
            ..ending
        }
    }

    fn fired_at_minimum(&self, problem: &dyn Problem, minimum: Reason) -> Option<Reason> {
        self.stop
            .fired(&self.current_iterate(problem.meter()), Some(minimum))
    }

    /// `ending`, unless the course of the run explains the failure better.
    fn failure(&mut self, problem: &mut dyn Problem, ending: Ending) -> Result<Ending, Error> {
        if self.shared.constrained.is_some() {
            return Ok(ending);
        }
        if self.is_climbing() {
            return Ok(Ending::diverged());
        }
        let unbounded = self
            .drift
            .unbounded_variables(&mut self.shared.lend(problem), &self.current)?;
        Ok(unbounded.map_or(ending, |variables| Ending::unbounded().about(variables)))
    }

    /// Ends a run that is on its way to infinity.
    #[cold]
    fn look_ahead(&mut self, problem: &mut dyn Problem) -> Decision {
        let circumstances = self.circumstances(problem);
        let (mut context, current) = (self.shared.lend(problem), &self.current);
        if self.drift.is_plunging(&context, current)
            && let Some(variables) = self.drift.unbounded_variables(&mut context, current)?
        {
            return Ok(Some(Ending::unbounded().about(variables)));
        }
        // A large fit first lets its other variables settle.
        let is_judged = !context.gauss_newton.is_large() || context.iteration >= LONG_DRIFT;
        if self.traits.seeks_minimum && is_judged && self.drift.levels_off(&mut context, current)? {
            return Ok(Some(
                Ending::drifting(circumstances).about(self.drift.runaways(&context, current)),
            ));
        }
        self.drift.note(self.shared.iteration, current);
        Ok(None)
    }

    /// More iterations do not help a run that drifts, or that creeps along a kink.
    #[cold]
    pub(super) fn out_of_iterations(&mut self, problem: &mut dyn Problem) -> Ending {
        let limit = problem.meter().limits.iterations;
        let ending = Ending::out_of_iterations(limit.unwrap_or(self.shared.iteration));
        if self.phase == Phase::Relaunch || self.shared.constrained.is_some() {
            return ending;
        }
        let (mut context, current) = (self.shared.lend(problem), &self.current);
        // A slow method creeps towards any minimum in the same way.
        if self.stepper.leaves_saddles() && self.drift.is_fading(&context, current) {
            return ending
                .advising(Ending::DRIFT_ADVICE)
                .about(self.drift.runaways(&context, current));
        }
        let is_short = |i: usize| {
            (current.x[i] - self.other.x[i]).abs() <= SHORT * context.scales.unit(i, current.x[i])
        };
        let creeps =
            limit.is_none() && self.last_move.is_some() && (0..current.x.len()).all(is_short);
        if creeps
            && context
                .graph(current)
                .is_ok_and(|graph| graph.is_some_and(|graph| graph.is_piecewise()))
        {
            return ending.advising(Ending::KINK_ADVICE);
        }
        ending
    }

    /// A safeguarded method goes uphill only for a while, and on purpose.
    fn is_climbing(&self) -> bool {
        !self.stepper.leaves_saddles() && self.progress.is_climbing(&self.shared, &self.current)
    }

    pub(super) fn circumstances(&self, problem: &dyn Problem) -> Circumstances {
        Circumstances {
            tolerance: self.shared.scales.tolerance,
            is_robust: self.stepper.leaves_saddles(),
            is_supplied: problem.mode().mode == talweg_ad::Mode::Supplied,
        }
    }
}

//! The loop: propose a step, vet it, accept it, report it, test it.

use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::norm_max;

use super::drift::Drift;
use super::kinks::Kinks;
use super::multistart::Multistart;
use super::observe::Observers;
use super::progress::{Course, Progress};
use super::schedule::Schedule;
use super::{Ending, Status, Step, Stepper, Stop};
use crate::optimality::{Check, Refutation};
use crate::problem::{BlockFunctions, Bounds, Point, Problem, Restriction, Scales, Stride};
use crate::subproblem::{Constrained, Context, Models, Traces};

/// What a run does next. An error leaves the phase as it was, so a run can go on after any budget.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    /// Find the gradient at the start, which a budget has cut short.
    Differentiate,
    /// Ask the method for a step.
    Propose,
    /// Move to the better point that the optimality check has found.
    Jump(Refutation),
    /// Show the iterate to the observers.
    Report(Event),
    /// Decide whether the run is over.
    Test(Event),
    /// Begin the next local solve of a search, or end it.
    Relaunch,
}

/// What led to the current iterate. It holds no text, so that a phase fits in a register.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Event {
    /// The start, or a step.
    Moved(Course),
    /// The check's own Newton step.
    Refined,
    /// The method found no step.
    Stalled,
    LeftDomain,
    /// The method's own test holds, as the run's `claim` describes it.
    Claimed,
}

/// One run, apart from its problem, which each call lends it.
pub(crate) struct Run<'a> {
    pub(super) phase: Phase,
    pub(super) claim: &'static str,
    pub(super) ending: Option<Ending>,
    pub(super) stepper: Box<dyn Stepper>,
    pub(super) traits: Traits,
    pub(super) stop: Stop,
    pub(super) observers: Observers<'a>,
    pub(super) shared: Shared<'a>,
    pub(super) kinks: Kinks,
    pub(super) check: Check,
    pub(super) schedule: Schedule,
    pub(super) progress: Progress,
    pub(super) drift: Drift,
    pub(super) multistart: Multistart<'a>,
    /// The iterations before the present local solve, with one for each move to a new start.
    pub(super) earlier_iterations: usize,
    pub(super) current: Point,
    /// The method's trial during a step; between steps, the previous iterate.
    pub(super) other: Point,
    /// The best iterate, which is kept only while the current one is worse.
    pub(super) best: (bool, Point),
    /// The last step and the max-norm of the gradient after it, if the last iteration moved.
    pub(super) last_move: Option<(Stride, f64)>,
}

/// What the loop needs to know of its method and its stopping rule.
#[derive(Clone, Copy)]
pub(super) struct Traits {
    pub uses_gradient: bool,
    /// Whether each iterate's gradient is known, for the method or for the rule.
    pub has_gradient: bool,
    pub honours_bounds: bool,
    pub seeks_minimum: bool,
    pub default_iterations: usize,
}

/// What the loop lends to the method and to the check.
pub(super) struct Shared<'a> {
    pub bounds: Option<Bounds>,
    pub constrained: Option<Box<Constrained<dyn BlockFunctions + 'a>>>,
    pub traces: Option<&'a Traces<'a>>,
    pub scales: Scales,
    pub models: Models,
    pub iteration: usize,
    pub scratch: [Vec<f64>; 2],
}

impl Shared<'_> {
    #[inline]
    pub fn lend<'a>(&'a mut self, problem: &'a mut dyn Problem) -> Context<'a> {
        Context {
            constrained: self
                .constrained
                .as_deref_mut()
                .map(|constrained| constrained as _),
            traces: self.traces,
            ..(self.models).lend(problem, self.bounds.as_ref(), &self.scales, self.iteration)
        }
    }

    /// Runs `call` for a method. One that does not honour bounds can only have fixed variables, and
    /// sees the function restricted to the others.
    #[inline]
    pub fn lend_to_method<T>(
        &mut self,
        problem: &mut dyn Problem,
        honours_bounds: bool,
        call: impl FnOnce(&mut Context<'_>) -> T,
    ) -> T {
        let mut restriction;
        let (function, bounds): (&mut dyn Problem, _) = match &self.bounds {
            Some(bounds) if !honours_bounds => {
                restriction = Restriction {
                    problem,
                    bounds,
                    scratch: &mut self.scratch,
                };
                (&mut restriction, None)
            }
            bounds => (problem, bounds.as_ref()),
        };
        call(&mut Context {
            constrained: self
                .constrained
                .as_deref_mut()
                .map(|constrained| constrained as _),
            ..(self.models).lend(function, bounds, &self.scales, self.iteration)
        })
    }
}

impl Run<'_> {
    pub fn run(&mut self, problem: &mut dyn Problem) -> Status {
        loop {
            if let Some(status) = self.step(problem) {
                return status;
            }
        }
    }

    /// Takes one iteration, and returns the status once the run has ended.
    #[inline]
    pub fn step(&mut self, problem: &mut dyn Problem) -> Option<Status> {
        if let Some(ending) = &mut self.ending {
            if !ending.lets_go_on() {
                return Some(ending.status);
            }
            self.ending = None;
        }
        self.advance_to(self.iteration() + 1, problem);
        self.ending.as_mut().map(Ending::announce)
    }

    /// Goes through the phases until `iteration` is complete and tested, or the run has ended.
    #[inline]
    pub(super) fn advance_to(&mut self, iteration: usize, problem: &mut dyn Problem) {
        while let Some(ending) = problem.under_deadline(|problem| self.solve_to(iteration, problem))
        {
            if !self.goes_on_searching(problem, &ending) {
                return self.finish(problem, ending);
            }
        }
    }

    /// The same for one local solve, whose ending it returns.
    #[inline]
    fn solve_to(&mut self, iteration: usize, problem: &mut dyn Problem) -> Option<Ending> {
        loop {
            let begins_iteration = match self.phase {
                Phase::Propose | Phase::Jump(_) => true,
                Phase::Relaunch => self.has_more_starts(),
                _ => false,
            };
            if begins_iteration && self.is_at_limit(problem) {
                return Some(self.out_of_iterations(problem));
            }
            if begins_iteration && self.iteration() >= iteration {
                return None;
            }
            match self.advance(problem) {
                Ok(None) => {}
                Ok(ending) => return ending,
                Err(error) => return Some(Ending::from_error(error, problem.meter())),
            }
        }
    }

    /// One phase.
    #[inline]
    fn advance(&mut self, problem: &mut dyn Problem) -> Result<Option<Ending>, Error> {
        self.phase = match self.phase {
            Phase::Differentiate => {
                self.shared.lend(problem).evaluate(&mut self.current)?;
                Phase::Report(Event::Moved(Course::Progress))
            }
            Phase::Propose => self.propose(problem)?,
            Phase::Jump(refutation) => self.jump(problem, refutation)?,
            Phase::Report(event) => {
                self.phase = Phase::Test(event);
                return Ok(self.report(problem)?.then(Ending::stopped));
            }
            Phase::Test(event) => return self.test(problem, event),
            Phase::Relaunch => return self.relaunch(problem),
        };
        Ok(None)
    }

    #[inline]
    fn propose(&mut self, problem: &mut dyn Problem) -> Result<Phase, Error> {
        self.last_move = None;
        let (stepper, current, next) = (&mut self.stepper, &self.current, &mut self.other);
        let step = |context: &mut Context<'_>| stepper.step(context, current, next);
        let event = match self
            .shared
            .lend_to_method(problem, self.traits.honours_bounds, step)?
        {
            Step::Moved => {
                self.vet(problem)?;
                return Ok(self
                    .accept(problem)?
                    .map_or(Phase::Test(Event::LeftDomain), |course| {
                        Phase::Report(Event::Moved(course))
                    }));
            }
            Step::Stalled => return Ok(Phase::Test(Event::Stalled)),
            Step::LeftDomain => return Ok(Phase::Test(Event::LeftDomain)),
            Step::Stayed => Event::Moved(Course::Progress),
            Step::Converged(evidence) => {
                self.claim = evidence;
                Event::Claimed
            }
        };
        self.shared.iteration += 1;
        Ok(Phase::Report(event))
    }

    fn jump(&mut self, problem: &mut dyn Problem, refutation: Refutation) -> Result<Phase, Error> {
        self.other.clone_from(&self.check.trial);
        self.stepper.reset();
        Ok(match self.accept(problem)? {
            None => Phase::Test(Event::LeftDomain),
            Some(_) if refutation == Refutation::Refinement => Phase::Report(Event::Refined),
            Some(course) => Phase::Report(Event::Moved(course)),
        })
    }

    /// Refuses a trial of the wrong shape, and completes one that lacks its gradient or residuals.
    #[inline]
    fn vet(&mut self, problem: &mut dyn Problem) -> Result<(), Error> {
        let (n, next) = (self.current.x.len(), &mut self.other);
        check::length("the method's next point", n, next.x.len())?;
        check::length("the method's next gradient", n, next.gradient.len())?;
        if let Some(bounds) = self
            .shared
            .bounds
            .as_ref()
            .filter(|_| !self.traits.honours_bounds)
        {
            bounds.project(&mut next.x);
        }
        if self.traits.has_gradient && !self.traits.uses_gradient {
            problem.gradient(&next.x, &mut next.gradient)?;
        }
        if let Some(bounds) = self
            .shared
            .bounds
            .as_ref()
            .filter(|_| next.standing.is_some())
        {
            bounds.limit_slopes(next);
        }
        problem.attach_residuals(next)
    }

    /// Makes the trial the current iterate, unless it is not finite.
    #[inline]
    fn accept(&mut self, problem: &mut dyn Problem) -> Result<Option<Course>, Error> {
        let steepest = if self.traits.has_gradient {
            norm_max(&self.other.gradient)
        } else {
            0.0
        };
        if !self.other.value.is_finite() || (self.traits.uses_gradient && !steepest.is_finite()) {
            return Ok(None);
        }
        let Some(stride) = self.shared.scales.record(&self.current.x, &self.other.x) else {
            return Ok(None);
        };
        let (is_kept, best) = &mut self.best;
        let is_lowest = self
            .other
            .is_as_good_as(if *is_kept { best } else { &self.current });
        if !is_lowest && !*is_kept {
            best.clone_from(&self.current);
        }
        *is_kept = !is_lowest;
        std::mem::swap(&mut self.current, &mut self.other);
        self.shared.iteration += 1;
        self.last_move = Some((stride, steepest));
        if !self.current.residuals.is_empty() && self.shared.constrained.is_none() {
            self.rescale(problem)?;
        }
        Ok(Some(self.progress.record(
            &self.shared,
            self.other.value,
            &self.current,
            stride,
        )))
    }

    /// Keeps a sum of squares within the range of doubles, by a change of unit.
    fn rescale(&mut self, problem: &mut dyn Problem) -> Result<(), Error> {
        // In the unit of residuals that vanish faster than their Jacobian, the Hessian would overflow.
        let (scales, norms) = (&self.shared.scales, &self.shared.models.gauss_newton.norms);
        let effect = |(j, norm): (usize, &f64)| norm * scales.unit(j, self.current.x[j]);
        let least = f64::EPSILON.powi(2) * norms.iter().enumerate().map(effect).fold(0.0, f64::max);
        let Some(factor) = problem
            .residuals()
            .and_then(|mut residuals| residuals.rescale(&self.current, least))
        else {
            return Ok(());
        };
        let scaled = |value: &mut f64| {
            *value = if *value == 0.0 {
                0.0
            } else {
                (*value * factor).clamp(f64::MIN, f64::MAX)
            }
        };
        for point in [&mut self.other, &mut self.best.1] {
            point
                .gradient
                .iter_mut()
                .chain([&mut point.value])
                .for_each(scaled);
        }
        let earlier = self
            .progress
            .values()
            .into_iter()
            .chain(self.drift.values());
        earlier
            .chain([&mut self.shared.scales.start_value])
            .for_each(scaled);
        self.shared.models.hessian.forget();
        self.shared
            .lend(problem)
            .evaluate(&mut self.current)
            .map(drop)
    }

    /// Shows the iterate to the observers, and tells whether any asked to stop.
    #[inline]
    fn report(&mut self, problem: &dyn Problem) -> Result<bool, Error> {
        if self.observers.is_empty() {
            return Ok(false);
        }
        let mut observers = std::mem::take(&mut self.observers);
        let stops = observers.show(&self.current_iterate(problem.meter()));
        self.observers = observers;
        stops
    }

    #[inline]
    pub(super) fn iteration(&self) -> usize {
        self.earlier_iterations + self.shared.iteration
    }

    /// The user's limit is on the whole run, and the default one on each local solve.
    #[inline]
    pub(super) fn is_at_limit(&self, problem: &dyn Problem) -> bool {
        match problem.meter().limits.iterations {
            Some(limit) => self.iteration() >= limit,
            None => {
                self.phase != Phase::Relaunch
                    && self.shared.iteration >= self.traits.default_iterations
            }
        }
    }
}

//! The state of a run, and the outline of one iteration.

use talweg_ad::Error;

use super::endgame::{Endgame, Polish};
use super::evaluator::{Evaluator, Point};
use super::local::LocalModel;
use super::method::{Progress, Stepper};
use super::newton::Newton;
use super::run::Watchers;
use super::step::Step;
use crate::{Reason, Status};

/// How a run ended.
pub(crate) type Ending = (Status, Reason);

/// Makes one move, or says why there is none to make.
type Iteration<'i> = &'i mut dyn FnMut(&mut Search<'_>) -> Result<Option<Ending>, Error>;

pub(crate) struct Search<'a> {
    pub evaluator: Evaluator<'a>,
    pub point: Point,
    /// The point last tried or, just after a move, the one left behind.
    pub trial: Point,
    /// A point that was lower than a later one, which only rounding or a fixed step allows.
    pub lowest: Option<Point>,
    pub model: LocalModel,
    pub step: Step,
    pub newton: Newton,
    pub iterations: usize,
    pub max_iterations: usize,
    pub tolerance: f64,
    /// Whether the term that Gauss–Newton leaves out was found to matter.
    pub needs_newton: bool,
    /// Whether the last trial was NaN or infinite, or had such a Jacobian.
    pub left_domain: bool,
    pub endgame: Endgame,
}

impl<'a> Search<'a> {
    /// A search from `point`, which has yet to be linearised.
    pub fn new(
        evaluator: Evaluator<'a>,
        point: Point,
        max_iterations: usize,
        tolerance: f64,
    ) -> Self {
        let (count, dimension) = (point.residuals.len(), point.x.len());
        Self {
            evaluator,
            trial: point.clone(),
            lowest: None,
            model: LocalModel::new(count, dimension),
            step: Step::new(count, dimension),
            newton: Newton::default(),
            iterations: 0,
            max_iterations,
            tolerance,
            needs_newton: false,
            left_domain: false,
            endgame: Endgame::new(&point.x),
            point,
        }
    }

    /// Repeats `iterate` until it gives an ending. Also returns any error that ended the run; a
    /// Jacobian that is not finite at the start is refused.
    pub fn run(
        &mut self,
        watchers: &mut Watchers<'_>,
        iterate: Iteration<'_>,
    ) -> Result<(Ending, Option<Error>), Error> {
        let outcome = match self.model.move_to(&mut self.evaluator, &self.point) {
            Ok(None) => self.repeat(watchers, iterate),
            Ok(Some(entry)) => return Err(self.evaluator.non_finite_slope(&self.point.x, entry)),
            Err(Error::BudgetSpent) => Err(Error::BudgetSpent),
            Err(error) => return Err(error),
        };
        Ok(self.conclude(outcome))
    }

    fn repeat(
        &mut self,
        watchers: &mut Watchers<'_>,
        iterate: Iteration<'_>,
    ) -> Result<Ending, Error> {
        let mut gradient = Vec::new();
        loop {
            if watchers.audience.is_present() {
                self.model.gradient(&mut gradient);
                if watchers.show(
                    &self.evaluator,
                    self.iterations,
                    (&self.point, &self.trial),
                    Some(&gradient),
                )? {
                    return Ok((Status::Stopped, Reason::other("an observer asked to stop")));
                }
            }
            if let Some(ending) = iterate(self)? {
                return Ok(ending);
            }
        }
    }

    /// Makes one move, or says why there is none to make.
    pub fn iterate(&mut self, method: &mut dyn Stepper) -> Result<Option<Ending>, Error> {
        if self.point.norm == 0.0 {
            return Ok(Some((
                Status::Converged,
                Reason::minimum("every residual is zero"),
            )));
        }
        if self.snap_to_zero()? {
            return Ok(None);
        }
        loop {
            if !self.endgame.is_polishing() {
                self.forget_known_errors();
                match method.step(self)? {
                    Progress::Moved => return Ok(None),
                    Progress::Exhausted => self.endgame.begin_polishing(),
                }
            }
            let ending = match self.polish()? {
                Polish::Moved => return Ok(None),
                Polish::Settled(settled) => self.confirm(settled)?,
                Polish::Unsettled if self.learn_errors()? => continue,
                Polish::Unsettled if self.endgame.grants_restart(self.point.norm) => {
                    method.restart();
                    continue;
                }
                Polish::Unsettled => self.diagnose()?,
            };
            // The survey may have found a lower point, far from what the method knows.
            method.restart();
            self.endgame.stop_polishing();
            return Ok(ending);
        }
    }

    /// To be called before a move. The limit ends a run only when there is a move to make.
    pub fn check_iterations(&self) -> Result<(), Error> {
        if self.iterations < self.max_iterations {
            Ok(())
        } else {
            Err(Error::BudgetSpent)
        }
    }

    /// Sets the step to the full Gauss–Newton step over the variables that no bound stops.
    pub fn solve_undamped(&mut self) -> Result<(), Error> {
        self.step
            .begin(&mut self.model, self.evaluator.bounds, &self.point.x);
        self.model.factor()?;
        self.model.solve_step(&mut self.step.u);
        Ok(())
    }

    /// Whether a full step that promises `gain` should be left to the endgame.
    pub fn is_nearly_done(&mut self, gain: f64) -> bool {
        !self.step.reaches_bound
            && !self.endgame.has_stalled_at(self.point.norm)
            && self.is_negligible(gain)
    }

    /// Evaluates `fraction` of the step, and returns the decrease. `None` if it does not move.
    pub fn try_step(&mut self, fraction: f64) -> Result<Option<f64>, Error> {
        let from = (&self.point.x[..], fraction);
        if !self
            .step
            .place(&self.model, self.evaluator.bounds, from, &mut self.trial.x)
        {
            return Ok(None);
        }
        self.evaluator.evaluate(&mut self.trial)?;
        self.left_domain = !self.trial.norm.is_finite();
        Ok(Some(self.model.compare(&self.point, &self.trial).decrease))
    }

    /// Whether a `change` between the point and the trial would be lost in rounding.
    pub fn trial_hides(&mut self, change: f64) -> bool {
        if !self.trial.norm.is_finite() {
            return self.model.hides(change);
        }
        self.trial.residuals == self.point.residuals
            || (self.model.hides(change)
                && change <= self.model.noise_between(&self.point, &self.trial))
    }

    /// Moves to the trial, unless its Jacobian is not finite.
    pub fn accept(&mut self) -> Result<bool, Error> {
        self.left_domain = self
            .model
            .move_to(&mut self.evaluator, &self.trial)?
            .is_some();
        if !self.left_domain {
            self.advance();
        }
        Ok(!self.left_domain)
    }

    /// Makes the trial the current point, and counts an iteration.
    pub fn advance(&mut self) {
        if self.trial.norm > self.point.norm {
            match &mut self.lowest {
                Some(lowest) if lowest.norm <= self.point.norm => {}
                Some(lowest) => lowest.copy_from(&self.point),
                None => self.lowest = Some(self.point.clone()),
            }
        }
        std::mem::swap(&mut self.point, &mut self.trial);
        self.iterations += 1;
    }

    /// How the run ended, and any error worth showing. Unless it converged, the search goes back to
    /// the lowest point that it accepted.
    fn conclude(&mut self, outcome: Result<Ending, Error>) -> (Ending, Option<Error>) {
        let (ending, error) = match outcome {
            Ok(ending) => (ending, None),
            Err(Error::BudgetSpent) => (self.spent_budget(), None),
            Err(error) => (
                (Status::Failed, Reason::other("an error ended the run")),
                Some(error),
            ),
        };
        if let Some(lowest) = self.lowest.take()
            && !ending.0.converged()
            && lowest.norm < self.point.norm
        {
            self.point = lowest;
        }
        (ending, error)
    }

    fn spent_budget(&self) -> Ending {
        let budget = &self.evaluator.budget;
        match budget.spent() {
            Some(status @ Status::OutOfEvaluations) => (
                status,
                Reason::limit("max_evaluations", budget.evaluations()),
            ),
            Some(status) => (status, Reason::other("`max_time` has passed")),
            None => (
                Status::OutOfIterations,
                Reason::limit("max_iterations", self.max_iterations),
            ),
        }
    }
}

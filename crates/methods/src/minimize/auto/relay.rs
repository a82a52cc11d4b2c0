//! The default method's steps: quasi-Newton ones while they are the cheaper, and Newton's between.

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use super::preconditioned::Preconditioned;
use super::units::has_unlike_units;
use super::work::Work;
use crate::minimize::descent::{DescentStepper, Direction, is_level};
use crate::minimize::trust_region::TrustStepper;
use crate::problem::Point;
use crate::run::{Step, Stepper};
use crate::subproblem::Context;

/// A quasi-Newton step understates the way that remains, so it must be within this share of the tolerance.
const MARGIN: f64 = 0.3;
/// A fall of less than this share of f may be noise.
const SLIGHT_FALL: f64 = 0.01;
/// A Newton step that leaves more than this share of the gradient has met its rounding (Kantorovich).
const CONTRACTION: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Opening,
    Newton,
    /// The last Newton step's factor serves, as long as the run's count of Hessians is this.
    Reuse(usize),
    /// Quasi-Newton steps have gone as far as they can, and Newton's come next.
    Refined,
}

pub(super) struct Relay {
    opening: Box<dyn Stepper>,
    newton: TrustStepper,
    /// Absent under bounds, and where the Hessian will not be factorised.
    reuse: Option<DescentStepper<Preconditioned>>,
    /// Absent if Newton's steps are a last resort, for when the opening makes no more progress.
    work: Option<Work>,
    stage: Stage,
    /// The evaluations in the stage's completed steps.
    spent: usize,
    /// Whether [`refine`](Self::refine) is under way, and the point that it has reached.
    refinement: (bool, Point),
    /// Whether this solve began with the opening, and whether it has taken a Newton step.
    has_run: [bool; 2],
}

impl Relay {
    pub fn new(
        opening: Box<dyn Stepper>,
        newton: TrustStepper,
        reuse: Option<DescentStepper<Preconditioned>>,
        work: Option<Work>,
    ) -> Self {
        Self {
            opening,
            newton,
            reuse,
            work,
            stage: Stage::Opening,
            spent: 0,
            refinement: Default::default(),
            has_run: [true, false],
        }
    }

    /// The evaluations that `stage` may make before a Newton step is due.
    fn allowance(&self, stage: Stage) -> usize {
        match (stage, &self.work) {
            (Stage::Opening, None) => usize::MAX,
            (Stage::Opening, Some(work)) => work.opening(),
            (Stage::Reuse(_), Some(work)) => work.newton_step(),
            _ => 0,
        }
    }

    /// One quasi-Newton step, and whether it moved.
    fn secant_step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<bool, Error> {
        let before = context.function.meter().evaluations.total();
        let step = match (self.stage, &mut self.reuse) {
            (Stage::Reuse(_), Some(reuse)) => reuse.step(context, current, next)?,
            _ => self.opening.step(context, current, next)?,
        };
        self.spent += context.function.meter().evaluations.total() - before;
        Ok(step == Step::Moved)
    }

    /// A step that leaves f level calls for the check, which takes a Hessian, though the last digits
    /// are still to be found. So the step goes on until they are, or it has cost as much as Newton's.
    fn refine(&mut self, context: &mut Context<'_>, next: &mut Point) -> Result<Step, Error> {
        let allowance = self.work.as_ref().map_or(0, Work::newton_step);
        let mut reached = std::mem::take(&mut self.refinement.1);
        let outcome = loop {
            match self.secant_step(context, &reached, next) {
                Ok(true) => std::mem::swap(&mut reached, next),
                outcome => break outcome.map(drop),
            }
            let is_within = |(i, (to, from)): (usize, (&f64, &f64))| {
                (to - from).abs() <= MARGIN * context.scales.tolerance(i, *to)
            };
            if self.spent >= allowance || reached.x.iter().zip(&next.x).enumerate().all(is_within) {
                break Ok(());
            }
        };
        next.clone_from(&reached);
        self.refinement = (outcome.is_err(), reached);
        outcome?;
        self.stage = Stage::Refined;
        Ok(Step::Moved)
    }

    fn newton_step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        if context.function.meter().evaluations.total() >= self.allowance(Stage::Opening)
            && context.hessian.turn_dense(current.x.len())
        {
            self.newton.reset();
        }
        let was_refined = self.stage == Stage::Refined;
        if !was_refined {
            self.stage = Stage::Newton;
        }
        self.has_run[1] = true;
        let step = self.newton.step(context, current, next)?;
        self.stage = Stage::Newton;
        if step != Step::Moved {
            return Ok(step);
        }
        if is_level(current, next) {
            // More steps may only wander along the floor of a singular minimum. Where they are dear, it
            // is left to the check to find any that help.
            let is_idle = norm_max(&next.gradient) > CONTRACTION * norm_max(&current.gradient);
            let is_dear = self.work.as_ref().is_some_and(Work::is_newton_dear);
            return Ok(Step::moved_if(!(was_refined && is_idle && is_dear)));
        }
        // Newton's method may follow slopes uphill within the noise, which a search would undo.
        let is_reusable = context.hessian.is_matrix() && next.value < current.value;
        if let Some(reuse) = self.reuse.as_mut().filter(|_| is_reusable) {
            reuse.reset();
            reuse.rule.update(current, next);
            let hessians = context.function.meter().evaluations.hessians;
            (self.stage, self.spent) = (Stage::Reuse(hessians), 0);
        }
        Ok(step)
    }
}

impl Stepper for Relay {
    fn describe(&self) -> String {
        match self.has_run {
            [true, true] => [self.opening.describe(), self.newton.describe()].join(", then "),
            [true, false] => self.opening.describe(),
            [false, _] => self.newton.describe(),
        }
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        if self.refinement.0 {
            return self.refine(context, next);
        }
        if context.iteration == 0 && self.work.is_some() {
            let opens = !(context.hessian.is_matrix() && has_unlike_units(current));
            self.stage = if opens { Stage::Opening } else { Stage::Newton };
            self.has_run = [opens, false];
        }
        let hessians = context.function.meter().evaluations.hessians;
        if matches!(self.stage, Stage::Reuse(then) if then != hessians)
            || self.spent >= self.allowance(self.stage)
            || !self.secant_step(context, current, next)?
        {
            return self.newton_step(context, current, next);
        }
        if self.work.is_some() && is_level(current, next) {
            self.refinement.1.clone_from(next);
            self.spent = 0;
            return self.refine(context, next);
        }
        let fall = current.value - next.value;
        let is_noise = self.work.is_none()
            && fall < SLIGHT_FALL * current.value.abs()
            && context.scales.may_be_noise(current, next);
        if fall <= 0.0 || is_noise {
            self.stage = Stage::Newton;
        }
        Ok(Step::Moved)
    }

    /// A point that the check has found is one for Newton's method. A new solve chooses afresh.
    fn reset(&mut self) {
        self.opening.reset();
        self.newton.reset();
        (self.spent, self.refinement.0) = (0, false);
        self.stage = match self.work {
            Some(_) => Stage::Newton,
            None => Stage::Opening,
        };
    }

    fn leaves_saddles(&self) -> bool {
        true
    }
}

//! The method for constraints: a primal–dual interior-point method with a filter line search
//! (Wächter and Biegler, 2006), finished by Newton's method on the active set.
//!
//! | file | holds |
//! |---|---|
//! | `barrier` | the barrier problem and its iterate |
//! | `start` | the units, the first iterate and its multipliers |
//! | `direction` | Newton's direction, with the inertia corrected |
//! | `filter` | the line search |
//! | `restoration` | the way back to feasibility, by least squares |
//! | `finish` | the last digits |
//!
//! It departs from the paper in these ways. Bounds are never relaxed. The objective and the rows are
//! scaled up as well as down. A slack follows its row when that moves away from the limit. And a small
//! μ is no evidence of convergence: it only says when to try the active set.

mod barrier;
mod direction;
mod filter;
mod finish;
mod restoration;
mod start;

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use crate::optimality::PROBE;
use crate::problem::{Point, Program, Scales, Side, Stage};
use crate::run::{Step, Stepper};
use crate::subproblem::{ActiveSet, Context};
use barrier::Barrier;
use direction::Direction;
use filter::{Filter, Search};

/// μ falls to the lesser of this share of itself and this power (the paper's κ_μ and θ_μ).
const REDUCTION: (f64, f64) = (0.2, 1.5);
/// It does so once the barrier problem's error is within this many times μ (κ_ε). That error is the
/// worst limit's, so with many limits the second number holds.
const SOLVED: (f64, f64) = (10.0, 30.0);
/// The active set is tried from this μ down, and with many limits from the second.
const FINISH: (f64, f64) = (1e-5, 1e-8);
const MANY_LIMITS: usize = 200;
/// Nothing is learnt below this μ, about ε².
const LEAST_MU: f64 = 1e-32;
/// The method has stalled after this many searches that fail at a feasible point, with no
/// good step between.
const MOST_FAILURES: usize = 3;
/// The same for restorations that each begin within this share of the violation at the one before.
const SAME_VIOLATION: f64 = 0.01;
/// Iterates this many times larger than the start have left for infinity: the first if neither a limit
/// nor curvature lies ahead, and the second in any case. So has f, if it has fallen by the third
/// number times its first scale.
const RUNAWAY: (f64, f64, f64) = (1e13, 1e20, 1e100);
/// f is then unbounded if a feasible point is lower by this many times that scale, 1/√ε.
const PLUNGE: f64 = 1e8;
/// How often a solve may lift other kinks and begin again.
const MOST_LIFTS: usize = 32;

#[derive(Default)]
pub(crate) struct InteriorPoint {
    barrier: Barrier,
    direction: Direction,
    filter: Filter,
    has_begun: bool,
    /// Whether the barrier problem is solved as well as rounding allows.
    is_exhausted: bool,
    /// Whether the iterate has moved since the active set was last tried.
    has_moved: bool,
    /// The unit of f when the solve began; zero before.
    first_level: f64,
    failures: usize,
    /// θ at the last restoration, and how often in a row it has been much the same.
    restorations: (f64, usize),
    lifts: usize,
    rescalings: usize,
    has_kinks: bool,
}

/// What the method works with during one step.
struct Work<'a, 'p> {
    program: &'a mut Program<'p>,
    model: &'a mut ActiveSet,
    scales: &'a Scales,
}

impl InteriorPoint {
    pub fn stepper() -> Box<dyn Stepper> {
        Box::<Self>::default()
    }

    fn advance(
        &mut self,
        work: &mut Work<'_, '_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let is_set_up = self.has_begun && !self.barrier.has_outgrown_level();
        if !is_set_up && !self.begin(work, current)? {
            return Ok(Step::LeftDomain);
        }
        loop {
            while self.is_exhausted || self.is_solved() {
                let has_finished = self.try_to_finish(work, next)?;
                let mu = self.barrier.mu;
                self.barrier.lower_mu(self.next_mu(work));
                self.filter.clear();
                self.is_exhausted = false;
                if has_finished {
                    return Ok(Step::Moved);
                }
                if mu < f64::EPSILON && self.takes_new_units() {
                    return Ok(Step::Stayed);
                }
                if mu < LEAST_MU {
                    return self.stall(work, current);
                }
            }
            let search = match self.direction.find(work, &mut self.barrier)? {
                true => self
                    .filter
                    .search(work, &mut self.barrier, &mut self.direction)?,
                false => Search::Failed,
            };
            match search {
                Search::Moved if self.filter.is_creeping() => {}
                Search::Moved => self.failures = 0,
                Search::Tiny => self.is_exhausted = true,
                Search::Failed if self.barrier.is_nearly_feasible() => {
                    (self.failures, self.is_exhausted) = (self.failures + 1, true);
                    match self.failures > MOST_FAILURES {
                        true => return self.stall(work, current),
                        false => continue,
                    }
                }
                Search::Failed if self.is_cycling() => {
                    return self.stall(work, current);
                }
                Search::Failed => match self.restore(work, next)? {
                    Some(step) => return Ok(step),
                    None => self.failures = 0,
                },
            }
            self.has_moved = true;
            return self.publish(work, next).map(|()| Step::Moved);
        }
    }

    fn is_solved(&self) -> bool {
        let is_small = self.barrier.limits.len() < MANY_LIMITS;
        self.barrier.error() <= self.barrier.mu * if is_small { SOLVED.0 } else { SOLVED.1 }
    }

    /// A μ that gives f to the tolerance is not passed over, and with many limits is left slowly: far
    /// below it, rounding decides which gaps close.
    fn next_mu(&self, work: &Work<'_, '_>) -> f64 {
        let (barrier, mu) = (&self.barrier, self.barrier.mu);
        let limits = barrier.limits.len();
        let enough = finish::wanted_gap(work, barrier) / barrier.level / limits as f64;
        let floor = match () {
            () if mu > enough => REDUCTION.0 * enough,
            () if limits >= MANY_LIMITS => REDUCTION.0.powi(3) * mu,
            () => 0.0,
        };
        mu.powf(REDUCTION.1).max(floor).min(REDUCTION.0 * mu)
    }

    /// Lifts the kinks that matter at `point`, and tells whether that changes the program.
    fn lift(&mut self, work: &mut Work<'_, '_>, point: &Point) -> Result<bool, Error> {
        let y = point
            .standing
            .as_ref()
            .map_or(&[][..], |standing| &standing.multipliers);
        let has_changed = self.lifts < MOST_LIFTS
            && work
                .program
                .lift(&point.x, y, &work.scales.reach(&point.x))?;
        self.lifts += usize::from(has_changed);
        self.has_kinks |= work.program.state.is_lifted();
        Ok(has_changed)
    }

    /// Takes note of a restoration that is due, and tells whether the last ones have led back here.
    fn is_cycling(&mut self) -> bool {
        let (violation, (last, repeats)) = (
            self.barrier.violation(&self.barrier.point),
            self.restorations,
        );
        let is_same = (violation - last).abs() <= SAME_VIOLATION * last;
        self.restorations = (violation, if is_same { repeats + 1 } else { 0 });
        self.restorations.1 > MOST_FAILURES
    }

    /// Whether to begin again, because the unit of f was taken where it was far steeper.
    fn takes_new_units(&mut self) -> bool {
        self.has_begun = !(self.barrier.is_lost_in_level() && self.rescalings < MOST_FAILURES);
        self.rescalings += usize::from(!self.has_begun);
        !self.has_begun
    }

    /// What is in the way may be a kink that was not lifted.
    fn stall(&mut self, work: &mut Work<'_, '_>, current: &Point) -> Result<Step, Error> {
        self.has_begun = !(self.lift(work, current)? || self.takes_new_units());
        Ok(if self.has_begun {
            Step::Stalled
        } else {
            Step::Stayed
        })
    }

    fn try_to_finish(&mut self, work: &mut Work<'_, '_>, next: &mut Point) -> Result<bool, Error> {
        let threshold = if self.barrier.limits.len() < MANY_LIMITS {
            FINISH.0
        } else {
            FINISH.1
        };
        if self.barrier.mu > threshold || !self.has_moved {
            return Ok(false);
        }
        let has_finished = finish::finish(work, &self.barrier)?;
        if has_finished {
            work.model.publish(work.program, work.scales, next)?;
        }
        if has_finished && work.program.state.is_lifted() && !finish::is_faithful(work, next)? {
            next.standing.get_or_insert_default().stage = Stage::UnderWay;
            self.has_begun = !self.lift(work, next)?;
        }
        self.has_moved = false;
        Ok(has_finished)
    }

    fn publish(&mut self, work: &mut Work<'_, '_>, next: &mut Point) -> Result<(), Error> {
        let barrier = &self.barrier;
        let (at, n) = (&barrier.point.at, barrier.point.at.x.len());
        (work.program).publish(
            at,
            (&barrier.multipliers, &barrier.dual_residual[..n]),
            work.scales,
            next,
        )?;
        let is_ray = self.direction.shift > 0.0
            && filter::closing_rate(barrier, &self.direction.step) <= PROBE;
        let far = if is_ray { RUNAWAY.0 } else { RUNAWAY.1 };
        let (start, scale) = (
            work.scales.start_value,
            work.scales.start_value.abs() + self.first_level,
        );
        if norm_max(&next.x) > far * norm_max(&work.scales.start).max(1.0)
            || start - next.value > RUNAWAY.2 * scale
        {
            let is_unbounded =
                restoration::is_unbounded(work, barrier, start - PLUNGE * scale, next)?;
            next.standing.get_or_insert_default().stage = Stage::Runaway(is_unbounded);
        }
        Ok(())
    }
}

/// The side on which a slot is always held.
fn permanent_side((lower, upper): (f64, f64)) -> Side {
    if lower == upper {
        Side::Both
    } else {
        Side::Free
    }
}

impl Stepper for InteriorPoint {
    fn describe(&self) -> String {
        match self.has_kinks {
            true => "interior point, with kinks as constraints",
            false => "interior point",
        }
        .to_owned()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let scales = context.scales;
        let Some((mut program, model)) = context.program() else {
            return Err(Error::incompatible(
                "the interior-point method",
                "there are no constraints",
            ));
        };
        self.advance(
            &mut Work {
                program: &mut program,
                model,
                scales,
            },
            current,
            next,
        )
    }

    fn reset(&mut self) {
        (
            self.has_begun,
            self.lifts,
            self.rescalings,
            self.first_level,
        ) = (false, 0, 0, 0.0);
    }

    fn leaves_saddles(&self) -> bool {
        true
    }
}

//! The units of a solve, its first iterate and its first multipliers.

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use super::barrier::{Barrier, Freedom, Limit};
use super::{InteriorPoint, MANY_LIMITS, Work};
use crate::problem::{Evaluation, Point, Stage, push_inside, refill};
use crate::subproblem::{about_one, seeded};

/// The first μ, ten times the paper's, which draws the first iterates further from corners; and the
/// share of its unit by which a start is pushed off a limit.
const FIRST_MU: f64 = 1.0;
pub(super) const PUSH: f64 = 1e-2;
/// A start that is inside its bounds by this share was put there on purpose, and is not pushed.
const CLEAR_OF_BOUND: f64 = 1e-6;
/// All barriers together start at no more than this many times the pull of f: where there are few
/// limits, and where there are many, and iterations are dear.
const BARRIER_WEIGHTS: (f64, f64) = (10.0, 0.3);
/// A variable is scaled so that its size is between these.
pub(super) const ORDINARY: (f64, f64) = (1e-2, 1e2);
/// A function is scaled so that its steepest slope is between these.
const SLOPES: (f64, f64) = (1.0, 100.0);
/// The solve begins again if f and a slope pass this many units. A slope alone may be a root's, near zero.
const OUTGROWN: f64 = 1e8;
/// How far a second point lies, whose slopes show whether those at the start are small by accident.
const ASIDE: f64 = 0.1;
/// The least first μ, after an escape from a saddle.
const LEAST_FIRST_MU: f64 = 1e-12;
/// How often a push that leaves the domain is shortened, each time to this share.
const RETREATS: (usize, f64) = (4, 1e-3);

impl InteriorPoint {
    /// Sets up a solve from `current`, and tells whether there is an interior point to begin at.
    pub(super) fn begin(
        &mut self,
        work: &mut Work<'_, '_>,
        current: &Point,
    ) -> Result<bool, Error> {
        self.lift(work, current)?;
        let barrier = &mut self.barrier;
        let (n, m) = work.program.state.shape();
        let freedom = |slot: usize| match work.program.state.range(slot) {
            (lower, upper) if lower == upper => Freedom::Fixed,
            (f64::NEG_INFINITY, f64::INFINITY) => Freedom::Unlimited,
            _ => Freedom::Limited,
        };
        barrier.freedoms = (0..n + m).map(freedom).collect();
        // A large μ would lead back to the saddle.
        let limited = barrier
            .freedoms
            .iter()
            .filter(|&&freedom| freedom == Freedom::Limited)
            .count();
        barrier.mu = match current.standing.as_ref().map(|standing| standing.stage) {
            Some(Stage::Escape(fall)) => (PUSH * fall / barrier.level / limited.max(1) as f64)
                .clamp(LEAST_FIRST_MU, FIRST_MU),
            _ => FIRST_MU,
        };
        refill(&mut barrier.units, n + m, 1.0);
        for (j, &x) in current.x.iter().enumerate() {
            barrier.units[j] = unit_of(
                x.abs().max(work.scales.range(j).min(1.0)),
                work.program.state.range(j),
            );
        }
        let push = PUSH * (barrier.mu / FIRST_MU).min(1.0);
        if !barrier.place(work, &current.x, push)? {
            return Ok(false);
        }
        barrier.choose_units(work)?;
        let pull: f64 = (barrier.point.at.gradient.iter().zip(&barrier.units))
            .map(|(g, unit)| g.abs() * unit)
            .filter(|g| g.is_finite())
            .sum();
        let weight = if limited < MANY_LIMITS {
            BARRIER_WEIGHTS.0
        } else {
            BARRIER_WEIGHTS.1
        };
        barrier.mu = (barrier.mu).min(weight * (pull / barrier.level).max(1.0) / limited as f64);
        barrier.set_limits(work, push);
        self.direction.estimate_multipliers(work, barrier)?;
        self.filter.begin(barrier);
        self.restorations = (0.0, 0);
        if self.first_level == 0.0 {
            self.first_level = barrier.level;
        }
        (
            self.has_begun,
            self.has_moved,
            self.is_exhausted,
            self.failures,
        ) = (true, true, false, 0);
        Ok(true)
    }
}

/// 1, unless its magnitude `x`, or else its bounds, show that the variable is far from that size.
fn unit_of(x: f64, (lower, upper): (f64, f64)) -> f64 {
    let size = match (x, lower.abs().min(upper.abs())) {
        (0.0, _) => (upper - lower).min(1.0),
        (_, f64::INFINITY) => x.abs(),
        (_, nearer) => x.abs().max(nearer.min(1.0)),
    };
    if size.is_normal() {
        size / size.clamp(ORDINARY.0, ORDINARY.1)
    } else {
        1.0
    }
}

impl Barrier {
    /// Evaluates a point near `x` that is inside the bounds by `push` units, or less if the domain is
    /// narrower. Tells whether there is one.
    pub fn place(
        &mut self,
        work: &mut Work<'_, '_>,
        x: &[f64],
        mut push: f64,
    ) -> Result<bool, Error> {
        for _ in 0..RETREATS.0 {
            let (state, at) = (&mut *work.program.state, &mut self.point.at);
            at.x.clear();
            let inside =
                |j: usize, share: f64| push_inside(x[j], state.range(j), share, self.units[j]);
            at.x.extend((0..x.len()).map(|j| {
                if inside(j, CLEAR_OF_BOUND) == x[j] {
                    x[j]
                } else {
                    inside(j, push)
                }
            }));
            if at.x.len() < state.shape().0 {
                state.complete(&mut at.x);
            }
            if work.program.derivatives(at)? && self.has_finite_slopes(&self.point.at) {
                return Ok(true);
            }
            push *= RETREATS.1;
        }
        Ok(false)
    }

    /// The steepest slope of each row, and last of f, by a variable that can move.
    fn note_slopes(&self, at: &Evaluation, slopes: &mut [f64]) {
        let last = slopes.len() - 1;
        let of_objective = at
            .gradient
            .iter()
            .enumerate()
            .map(|(j, &slope)| (last, j, slope));
        for (i, j, slope) in at.jacobian.iter().chain(of_objective) {
            if self.freedoms[j] != Freedom::Fixed && slope.is_finite() {
                slopes[i] = slopes[i].max(slope.abs() * self.units[j]);
            }
        }
    }

    fn choose_units(&mut self, work: &mut Work<'_, '_>) -> Result<(), Error> {
        let (n, at) = (self.variables(), &self.point.at);
        let mut slopes = vec![0.0; at.constraints.len() + 1];
        self.note_slopes(at, &mut slopes);
        if slopes.iter().any(|&slope| slope < ASIDE * SLOPES.0) {
            let (mut rng, mut aside) = (seeded(), Evaluation::default());
            let moved = |j: usize| {
                let x = at.x[j]
                    + ASIDE
                        * about_one(&mut rng)
                        * if at.x[j] == 0.0 {
                            self.units[j]
                        } else {
                            at.x[j]
                        };
                push_inside(x, work.program.state.range(j), PUSH, self.units[j])
            };
            aside.x = (0..n).map(moved).collect();
            match work.program.derivatives(&mut aside) {
                Ok(true) => self.note_slopes(&aside, &mut slopes),
                Err(Error::BudgetSpent) => return Err(Error::BudgetSpent),
                // The functions need not be defined at a point that no step has led to.
                Ok(false) | Err(_) => {}
            }
        }
        let unit = |&slope: &f64| {
            if slope.is_normal() {
                slope / slope.clamp(SLOPES.0, SLOPES.1)
            } else {
                1.0
            }
        };
        self.units.truncate(n);
        self.units.extend(slopes.iter().map(unit));
        self.level = self.units.pop().unwrap_or(1.0);
        Ok(())
    }

    /// Sets the slacks from the rows, inside their limits by `push` units, and lists the limits.
    pub fn set_limits(&mut self, work: &Work<'_, '_>, push: f64) {
        let (n, point, state) = (self.point.at.x.len(), &mut self.point, &*work.program.state);
        let slack = |(row, &c): (usize, &f64)| {
            push_inside(c, state.range(n + row), push, self.units[n + row])
        };
        point.slacks = point.at.constraints.iter().enumerate().map(slack).collect();
        point.gaps.clear();
        self.limits.clear();
        for slot in (0..self.units.len()).filter(|&slot| self.freedoms[slot] == Freedom::Limited) {
            let ((lower, upper), unit) = (state.range(slot), self.units[slot]);
            for (sign, bound) in [(1.0, lower), (-1.0, upper)]
                .into_iter()
                .filter(|limit| limit.1.is_finite())
            {
                let gap = (sign * (*point.slot(slot) - bound))
                    .max((push * (upper - lower)).min(f64::EPSILON * push * unit));
                let multiplier = self.mu / FIRST_MU * self.level / unit;
                point.gaps.push(gap);
                self.limits.push(Limit {
                    slot,
                    sign,
                    bound,
                    damping: if (upper - lower).is_finite() {
                        0.0
                    } else {
                        Self::damping(unit, gap)
                    },
                    multiplier: multiplier
                        .max(self.mu * self.level / gap)
                        .min(self.level / unit),
                    earlier_ratios: [self.level / unit / unit; 2],
                });
            }
        }
        refill(&mut self.multipliers, point.slacks.len(), 0.0);
        self.measure();
    }

    /// The steepest slope of f, in units.
    fn steepest(&self) -> f64 {
        let slopes = self
            .point
            .at
            .gradient
            .iter()
            .zip(&self.units)
            .zip(&self.freedoms);
        let moving = slopes.filter(|(_, freedom)| **freedom != Freedom::Fixed);
        moving
            .map(|((slope, unit), _)| slope.abs() * unit / self.level)
            .fold(0.0, f64::max)
    }

    /// Whether f has become so much steeper than at the start that its unit misleads.
    pub fn has_outgrown_level(&self) -> bool {
        self.point.at.value.abs() > OUTGROWN * self.level && self.steepest() > OUTGROWN
    }

    /// The same for an f that has become far less steep.
    pub fn is_lost_in_level(&self) -> bool {
        self.steepest().is_normal() && self.steepest() < OUTGROWN.recip()
    }

    /// The largest multiplier in `y`, in units.
    pub fn largest_multiplier(&self, y: &[f64]) -> f64 {
        let in_units = y
            .iter()
            .zip(&self.units[self.variables()..])
            .map(|(y, unit)| y * unit);
        norm_max(&Vec::from_iter(in_units)) / self.level
    }
}

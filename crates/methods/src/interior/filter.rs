//! The filter line search, with second-order corrections. Constants have the paper's names and values.

use talweg_ad::Error;

use super::Work;
use super::barrier::{Barrier, Primal};
use super::direction::Direction;

/// The margins γ_θ and γ_φ by which a trial must improve, and Armijo's η_φ.
const MARGINS: (f64, f64) = (1e-5, 1e-8);
const ARMIJO: f64 = 1e-8;
/// The powers s_θ and s_φ of the switching condition.
const POWERS: (f64, f64) = (1.1, 2.3);
/// θ_min and θ_max, as shares of the first θ or of 1.
const VIOLATIONS: (f64, f64) = (1e-4, 1e4);
/// γ_α, the share of the shortest useful step at which the search gives up.
const SAFETY: f64 = 0.05;
/// The most second-order corrections, and the share κ_soc to which each must cut θ.
const CORRECTIONS: (usize, f64) = (4, 0.99);
/// τ_min, the least share of a gap or a multiplier that a step may use.
const TO_BOUNDARY: f64 = 0.99;
/// A step within this share of every slot is lost in rounding, and so is such a change in f.
const TINY: f64 = 10.0 * f64::EPSILON;
/// A barrier problem is left after more steps in a row than this that promise no measurable fall.
const MOST_IDLE: usize = 3;
/// After this many shortened steps in a row, the filter may be what blocks the way, and is emptied.
/// That is done at most the second number of times.
const RESETS: (usize, usize) = (5, 5);
/// After this many steps in a row that are each below this length, the search has failed.
const CREEPING: (usize, f64) = (10, 1e-3);

pub(super) enum Search {
    Moved,
    /// The step was taken, but is lost in rounding.
    Tiny,
    Failed,
}

#[derive(Default)]
pub(super) struct Filter {
    /// The pairs (θ, φ) that a trial must beat in one or the other. φ is less that of the iterate.
    entries: Vec<(f64, f64)>,
    first_violation: f64,
    blocked: usize,
    resets: usize,
    short_steps: usize,
    idle_steps: usize,
    trial: Primal,
}

/// What a trial is judged against.
#[derive(Clone, Copy)]
struct Origin {
    violation: f64,
    slope: f64,
    /// The rounding of θ and of φ.
    noise: (f64, f64),
}

/// Why a trial is accepted or not.
#[derive(Clone, Copy, PartialEq)]
enum Judgement {
    /// φ falls as its slope promises, and the filter stays as it is.
    Armijo,
    Improves,
    Filtered,
    Rejected,
}

impl Filter {
    pub fn begin(&mut self, barrier: &Barrier) {
        self.first_violation = barrier.violation(&barrier.point).max(1.0);
        (self.blocked, self.resets, self.short_steps) = (0, 0, 0);
        self.clear();
    }

    /// Whether the last step was cut very short.
    pub fn is_creeping(&self) -> bool {
        self.short_steps > 0
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.idle_steps = 0;
    }

    /// Bars every point with this θ or more, so that a solve cannot return to where it was stuck. A θ
    /// below θ_min is no bar, or steps along a curved constraint could only creep.
    pub fn tighten(&mut self, violation: f64) {
        self.entries
            .push((violation.max(VIOLATIONS.0), f64::NEG_INFINITY));
    }

    /// Bars points that are no better than one with this θ and with the iterate's φ.
    fn bar(&mut self, violation: f64) {
        self.entries
            .push(((1.0 - MARGINS.0) * violation, -MARGINS.1 * violation));
    }

    /// Moves the iterate along the direction, if some length is acceptable.
    pub fn search(
        &mut self,
        work: &mut Work<'_, '_>,
        barrier: &mut Barrier,
        direction: &mut Direction,
    ) -> Result<Search, Error> {
        let origin = Origin {
            violation: barrier.violation(&barrier.point),
            slope: direction.slope(barrier),
            noise: (
                barrier.noise,
                TINY * barrier.point.at.value.abs() / barrier.level,
            ),
        };
        let is_idle = origin.slope.abs() <= origin.noise.1 && barrier.is_nearly_feasible();
        self.idle_steps = if is_idle { self.idle_steps + 1 } else { 0 };
        let is_tiny = is_tiny(barrier, &direction.step);
        let (first, mut was_filtered) = (longest_step(barrier, &direction.step), false);
        let (mut length, shortest) = (first, self.shortest(origin));
        while length >= shortest || length == first {
            let mut judgement =
                self.try_length(work, barrier, (length, &direction.step), origin, length)?;
            let mut taken = length;
            if is_tiny && self.trial.at.value.is_finite() {
                judgement = Judgement::Armijo;
            }
            let is_accepted =
                |judgement| matches!(judgement, Judgement::Armijo | Judgement::Improves);
            if length == first && !is_accepted(judgement) && self.trial.at.value.is_finite() {
                (judgement, taken) = self
                    .correct(work, barrier, direction, origin, first)?
                    .unwrap_or((judgement, length));
            }
            if is_accepted(judgement)
                && work.program.derivatives(&mut self.trial.at)?
                && barrier.has_finite_slopes(&self.trial.at)
            {
                self.short_steps = if length
                    < CREEPING.1
                        * if barrier.is_nearly_feasible() {
                            first
                        } else {
                            1.0
                        } {
                    self.short_steps + 1
                } else {
                    0
                };
                if self.short_steps > CREEPING.0 {
                    break;
                }
                self.accept(
                    barrier,
                    direction,
                    taken,
                    (judgement == Judgement::Improves).then_some(origin.violation),
                );
                self.blocked = if was_filtered { self.blocked + 1 } else { 0 };
                if self.blocked >= RESETS.0 && self.resets < RESETS.1 {
                    (self.blocked, self.resets) = (0, self.resets + 1);
                    self.clear();
                }
                return Ok(if is_tiny || self.idle_steps > MOST_IDLE {
                    Search::Tiny
                } else {
                    Search::Moved
                });
            }
            was_filtered = judgement == Judgement::Filtered;
            length *= 0.5;
        }
        self.short_steps = 0;
        Ok(Search::Failed)
    }

    /// α_min, below which the linear models say that no trial can be accepted.
    fn shortest(
        &self,
        Origin {
            violation, slope, ..
        }: Origin,
    ) -> f64 {
        let mut least = MARGINS.0;
        if slope < 0.0 {
            least = least.min(MARGINS.1 * violation / -slope);
            if violation <= VIOLATIONS.0 * self.first_violation {
                least = least.min(violation.powf(POWERS.0) / (-slope).powf(POWERS.1));
            }
        }
        (SAFETY * least).max(f64::EPSILON)
    }

    /// Evaluates the trial a length along a step, and judges it as one `nominal` along the direction.
    fn try_length(
        &mut self,
        work: &mut Work<'_, '_>,
        barrier: &Barrier,
        (length, step): (f64, &[f64]),
        origin: Origin,
        nominal: f64,
    ) -> Result<Judgement, Error> {
        barrier.displace(&mut self.trial, length, step);
        work.program.state.bounds.project(&mut self.trial.at.x);
        if !work.program.values(&mut self.trial.at)? {
            return Ok(Judgement::Rejected);
        }
        barrier.follow_rows(&mut self.trial);
        let (violation, rise) = (
            barrier.violation(&self.trial),
            barrier.rise(&self.trial) - origin.noise.1,
        );
        let old = origin.violation;
        let is_for_value = origin.slope < 0.0
            && old <= VIOLATIONS.0 * self.first_violation
            && nominal * (-origin.slope).powf(POWERS.1)
                > (old - origin.noise.0).max(0.0).powf(POWERS.0);
        let is_better = match is_for_value {
            true => rise <= ARMIJO * nominal * origin.slope,
            false => violation <= (1.0 - MARGINS.0) * old || rise <= -MARGINS.1 * old,
        };
        let is_barred =
            |&(theta, phi): &(f64, f64)| violation - origin.noise.0 > theta && rise > phi;
        Ok(match () {
            () if !(is_better
                && rise.is_finite()
                && violation <= VIOLATIONS.1 * self.first_violation) =>
            {
                Judgement::Rejected
            }
            () if self.entries.iter().any(is_barred) => Judgement::Filtered,
            () if is_for_value => Judgement::Armijo,
            () => Judgement::Improves,
        })
    }

    /// Bends a first trial that raised θ back towards the constraints, which cures the Maratos effect.
    /// If that is accepted it becomes the direction, and its length is returned.
    fn correct(
        &mut self,
        work: &mut Work<'_, '_>,
        barrier: &Barrier,
        direction: &mut Direction,
        origin: Origin,
        first: f64,
    ) -> Result<Option<(Judgement, f64)>, Error> {
        let (mut violation, mut length) = (barrier.violation(&self.trial), first);
        if violation < origin.violation || violation <= origin.noise.0 {
            return Ok(None);
        }
        let saved = (direction.step.clone(), direction.multiplier_step.clone());
        let misfit = |point: &Primal, row: usize| point.at.constraints[row] - point.slacks[row];
        let mut misfits =
            Vec::from_iter((0..barrier.multipliers.len()).map(|row| misfit(&barrier.point, row)));
        for _ in 0..CORRECTIONS.0 {
            (misfits.iter_mut().enumerate())
                .for_each(|(row, sum)| *sum = length * *sum + misfit(&self.trial, row));
            if !direction.solve(work, barrier, &misfits) {
                break;
            }
            length = longest_step(barrier, &direction.step);
            let judgement =
                self.try_length(work, barrier, (length, &direction.step), origin, first)?;
            if matches!(judgement, Judgement::Armijo | Judgement::Improves) {
                return Ok(Some((judgement, length)));
            }
            let last = std::mem::replace(&mut violation, barrier.violation(&self.trial));
            if !(self.trial.at.value.is_finite() && violation <= CORRECTIONS.1 * last) {
                break;
            }
        }
        (direction.step, direction.multiplier_step) = saved;
        Ok(None)
    }

    /// Makes the trial the iterate, and moves the multipliers. `barred` is the old θ, if it joins the filter.
    fn accept(
        &mut self,
        barrier: &mut Barrier,
        direction: &Direction,
        length: f64,
        barred: Option<f64>,
    ) {
        barred.into_iter().for_each(|violation| self.bar(violation));
        let rise = barrier.rise(&self.trial);
        self.entries.iter_mut().for_each(|entry| entry.1 -= rise);
        let (weight, share) = (barrier.weight(), to_boundary(barrier));
        let changes = Vec::from_iter(barrier.limits.iter().zip(&barrier.point.gaps).map(
            |(limit, gap)| {
                (weight - limit.multiplier * limit.sign * direction.step[limit.slot]) / gap
                    - limit.multiplier
            },
        ));
        let falling = barrier
            .limits
            .iter()
            .zip(&changes)
            .filter(|(_, change)| **change < 0.0);
        let dual_length = falling
            .map(|(limit, change)| -share * limit.multiplier / change)
            .fold(1.0, f64::min);
        (barrier.limits.iter_mut().zip(changes))
            .for_each(|(limit, change)| limit.multiplier += dual_length * change);
        (barrier
            .multipliers
            .iter_mut()
            .zip(&direction.multiplier_step))
        .for_each(|(y, change)| *y += length * change);
        std::mem::swap(&mut barrier.point, &mut self.trial);
        barrier.measure();
    }
}

fn to_boundary(barrier: &Barrier) -> f64 {
    (1.0 - barrier.mu).clamp(TO_BOUNDARY, 1.0 - TINY.sqrt())
}

/// The longest share of `step`, up to all of it, that leaves a part of every gap.
fn longest_step(barrier: &Barrier, step: &[f64]) -> f64 {
    let share = to_boundary(barrier);
    share / closing_rate(barrier, step).max(share)
}

/// The largest share of any gap that `step` uses.
pub(super) fn closing_rate(barrier: &Barrier, step: &[f64]) -> f64 {
    let gaps = barrier.limits.iter().zip(&barrier.point.gaps);
    gaps.map(|(limit, gap)| -limit.sign * step[limit.slot] / gap)
        .fold(0.0, f64::max)
}

fn is_tiny(barrier: &Barrier, step: &[f64]) -> bool {
    let x = &barrier.point.at.x;
    (x.iter().zip(step).zip(&barrier.units))
        .all(|((x, step), unit)| step.abs() <= TINY * (x.abs() + barrier.mu * unit))
        && barrier.is_nearly_feasible()
}

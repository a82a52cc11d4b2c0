//! Newton's method on the active set. Interior points only approach their limits; this lands on them.

use talweg_ad::Error;
use talweg_linalg::vector::axpy;

use super::barrier::Barrier;
use super::{Work, permanent_side};
use crate::optimality::{PROBE, SHORT};
use crate::problem::{Point, Side, Tolerance};
use crate::subproblem::{ActiveSet, Spring};

/// The most changes of the working set. More would mean that μ is still too large to show it.
const MOST_CHANGES: usize = 5;
/// A change may concern this many slots, or else fewer than the last one; at first, one in a hundred.
const FEW: usize = 4;
const SLOTS_PER_AMENDMENT: usize = 100;
/// Newton's step on xᵖ shrinks to 1 − 1/p of itself, and must do so for p up to 12.
const CONTRACTION: f64 = 11.0 / 12.0;
const MOST_STEPS: usize = 256;
/// A step longer than this, in units, leaves the place that the interior point has found.
const LONGEST: f64 = 0.5;
/// A step within this share of the tolerance has nothing more to give.
const SPENT: f64 = 1e-5;
/// Steps that shrink to this share each time converge faster than linearly.
const FAST: f64 = 0.1;
/// A multiplier of the wrong sign by this share of its terms is not rounding.
const WRONG_SIGN: f64 = 1e-12;

/// The sum of the limits' multipliers times their gaps at which f is known to the tolerance.
pub(super) fn wanted_gap(work: &Work<'_, '_>, barrier: &Barrier) -> f64 {
    work.scales.step_share.min(Tolerance::STEP) * ActiveSet::value_scale(&barrier.point.at)
}

/// Tells whether the model is left linearised at a point where Newton's method has ended.
///
/// Where f is all but level across many limits, as on a singular arc, no μ shows which are active. Once
/// the value is known to the tolerance, the limits keep their barriers, as springs.
pub(super) fn finish(work: &mut Work<'_, '_>, barrier: &Barrier) -> Result<bool, Error> {
    take_working_set(work, barrier);
    if solve(work)? {
        return Ok(true);
    }
    if barrier.duality_gap() > wanted_gap(work, barrier) || barrier.limits.is_empty() {
        return Ok(false);
    }
    take_working_set(work, barrier);
    add_springs(work.model, barrier);
    for steps in 0..FEW {
        if !work.model.linearise(work.program, work.scales)? {
            break;
        }
        let (model, state) = (&mut *work.model, &*work.program.state);
        let units = model.units(state.own.0, work.scales);
        let is_short = model.step_share(units.len(), |j, _| units[j]) <= SHORT;
        if (is_short && steps > 0) || !model.crossings(state).is_empty() {
            return Ok(is_short);
        }
        take_step(work);
    }
    Ok(false)
}

/// Whether a step's `change` leaves nothing of the multiplier `y` but the step's own error.
fn cancels(y: f64, change: f64) -> bool {
    y != 0.0 && (y + change).abs() <= SHORT * y.abs()
}

fn take_step(work: &mut Work<'_, '_>) {
    let (n, model) = (work.model.variables(), &mut *work.model);
    axpy(&mut model.at.x, 1.0, &model.step[..n]);
    work.program.state.bounds.project(&mut model.at.x);
    for (y, &change) in model.multipliers.iter_mut().zip(&model.step[n..]) {
        *y = if cancels(*y, change) {
            0.0
        } else {
            *y + change
        };
    }
}

fn take_working_set(work: &mut Work<'_, '_>, barrier: &Barrier) {
    let (model, state) = (&mut *work.model, &*work.program.state);
    model.at.x.clone_from(&barrier.point.at.x);
    model.multipliers.clone_from(&barrier.multipliers);
    model.springs.clear();
    barrier.sizes(&mut model.sizes);
    model.sides.clear();
    model
        .sides
        .extend((0..barrier.units.len()).map(|slot| permanent_side(state.range(slot))));
    barrier.mark_active(&mut model.sides);
}

fn add_springs(model: &mut ActiveSet, barrier: &Barrier) {
    let (n, point) = (barrier.variables(), &barrier.point);
    model.springs.resize(model.sides.len(), Spring::default());
    model.duality_gap = barrier.duality_gap();
    for (limit, &gap) in barrier.limits.iter().zip(&point.gaps) {
        let (slot, spring) = (limit.slot, &mut model.springs[limit.slot]);
        spring.anchor = if slot < n {
            point.at.x[slot]
        } else {
            point.slacks[slot - n]
        };
        spring.force -= limit.sign * limit.multiplier;
        spring.stiffness += limit.multiplier / gap;
        model.sides[slot] = Side::Free;
    }
}

/// Newton's method, with the working set amended on the way. It ends when the steps are spent, or stop
/// shrinking; a very short one may fail to shrink once, as it mends the error of the one before.
fn solve(work: &mut Work<'_, '_>) -> Result<bool, Error> {
    let (mut changes, mut last, mut was_spent) = (0, f64::INFINITY, false);
    let (mut setbacks, mut spent_steps) = (0, 0);
    let mut most_amendments = FEW + work.model.sides.len() / SLOTS_PER_AMENDMENT;
    for _ in 0..MOST_STEPS {
        if !work.model.linearise(work.program, work.scales)? {
            return Ok(false);
        }
        let amendments = amend_working_set(work);
        if amendments > 0 {
            let is_spreading = amendments > most_amendments;
            (changes, last, most_amendments) = (changes + 1, f64::INFINITY, amendments.max(FEW));
            match changes > MOST_CHANGES || is_spreading {
                true => return Ok(false),
                false => continue,
            }
        }
        let (model, own) = (&mut *work.model, work.program.state.own.0);
        let (n, units) = (model.variables(), model.units(own, work.scales));
        let length = model.step_share(n, |j, _| units[j]);
        // Where convergence is only linear, the tolerance is enough.
        let share = if length > FAST * last { 1.0 } else { SPENT };
        let is_spent =
            model.step_share(own, |j, x| work.scales.tolerance(j, x)) <= share && length <= PROBE;
        let is_done = is_spent
            && model.multiplier_change(cancels) <= WRONG_SIGN
            && (was_spent || model.multiplier_change(|_, _| true) <= WRONG_SIGN);
        setbacks += usize::from(length > CONTRACTION * last && !is_spent);
        spent_steps += usize::from(is_spent);
        if model.is_at_rounding
            || is_done
            || spent_steps > FEW
            || setbacks > usize::from(length <= PROBE)
        {
            return Ok(length <= SHORT && make_exact(work)?);
        }
        if length > LONGEST && !model.is_consistent {
            return Ok(false);
        }
        (last, was_spent) = (length, is_spent);
        take_step(work);
    }
    Ok(false)
}

/// Holds the limits that the step crosses or, if there are none, frees those whose multipliers have
/// the wrong sign. Returns how many there were.
fn amend_working_set(work: &mut Work<'_, '_>) -> usize {
    let model = &mut *work.model;
    let mut changes = model.crossings(work.program.state);
    if changes.is_empty() {
        let wrong = model
            .pressures()
            .into_iter()
            .enumerate()
            .filter(|&(_, pressure)| pressure < -WRONG_SIGN);
        changes.extend(wrong.map(|(slot, _)| (slot, Side::Free)));
    }
    changes
        .iter()
        .for_each(|&(slot, side)| model.sides[slot] = side);
    changes.len()
}

/// Rounds the variables onto the ties of lifted kinks, and gives each kink its true value.
fn make_exact(work: &mut Work<'_, '_>) -> Result<bool, Error> {
    let (model, state) = (&mut *work.model, &mut *work.program.state);
    if !state.is_lifted() {
        return Ok(true);
    }
    let (n, units) = (model.variables(), model.units(state.own.0, work.scales));
    let mut reach = vec![0.0; model.multipliers.len()];
    (model.at.jacobian.iter()).for_each(|(i, j, entry)| reach[i] += entry.abs() * units[j]);
    let is_tight = |row: usize| {
        model.sides[n + row] != Side::Free || model.at.constraints[row] <= WRONG_SIGN * reach[row]
    };
    let mut x = model.at.x.clone();
    state.snap(&mut x, &is_tight);
    if x == model.at.x {
        return Ok(true);
    }
    model.at.x = x;
    model.linearise(work.program, work.scales)
}

/// Whether the lifted program is the user's around `point`: the functions take the branches that were
/// traced, and no kink's variable wants to leave the kink.
pub(super) fn is_faithful(work: &mut Work<'_, '_>, point: &Point) -> Result<bool, Error> {
    let units = work.model.units(point.x.len(), work.scales);
    Ok(work.model.step_share(units.len(), |j, _| units[j]) <= SHORT
        && work.program.lifts_hold_at(&point.x))
}

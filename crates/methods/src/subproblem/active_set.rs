//! Newton's step on a working set of constraints and bounds, each held as an equality.

use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::Triplets;

use super::kkt::Kkt;
use crate::problem::{Evaluation, Point, Program, ProgramState, Scales, Side, Stage, refill};

/// The share of its terms that rounding leaves in a sum, and that differences leave in a slope.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
const ESTIMATED: f64 = 1e-10;
/// Terms below this share of the largest, √ε, may be only the errors of earlier steps.
const NEGLIGIBLE: f64 = 1.5e-8;
/// The share of the right-hand side that a step may leave.
const ACCURACY: f64 = 1e-15;

/// What stands for the barrier of a slot that cannot be told to be active or not. It adds the slope
/// `force` + `stiffness`·(value − `anchor`).
#[derive(Clone, Copy, Default)]
pub(crate) struct Spring {
    pub anchor: f64,
    pub force: f64,
    pub stiffness: f64,
}

/// The method that finishes on a working set and the check share this, and its factorisation.
#[derive(Default)]
pub(crate) struct ActiveSet {
    pub at: Evaluation,
    /// The working set, by slot.
    pub sides: Vec<Side>,
    /// Empty, or else a spring for each slot, of no stiffness where there is none; and the sum of those
    /// limits' multipliers times their gaps, which bounds what the springs cost in f.
    pub springs: Vec<Spring>,
    pub duality_gap: f64,
    /// The rows' multipliers, zero outside the working set.
    pub multipliers: Vec<f64>,
    /// The Lagrangian's gradient, and the lower triangle of its Hessian.
    pub lagrangian: Vec<f64>,
    pub hessian: Triplets,
    /// For each slot, the sum of the magnitudes of the terms in its equation.
    pub terms: Vec<f64>,
    /// The excess that each row is allowed.
    pub allowances: Vec<f64>,
    /// The change in each variable, and then in each multiplier.
    pub step: Vec<f64>,
    /// Whether every equation holds to rounding, so that the step is zero.
    pub is_at_rounding: bool,
    /// Whether the step solves its equations.
    pub is_consistent: bool,
    /// Whether the Hessian is positive semidefinite on the working set's null space.
    pub is_convex: bool,
    pub kkt: Kkt,
    /// The size of each variable, from which the equilibration begins.
    pub sizes: Vec<f64>,
}

impl ActiveSet {
    pub fn variables(&self) -> usize {
        self.at.x.len()
    }

    /// Whether a slot is an unknown of the step: a variable that is free, or a row that is held.
    pub fn is_unknown(&self, slot: usize) -> bool {
        (self.sides[slot] == Side::Free) == (slot < self.variables()) || self.spring(slot).is_some()
    }

    pub fn spring(&self, slot: usize) -> Option<Spring> {
        (self.springs.get(slot).copied())
            .filter(|spring| spring.stiffness > 0.0 && self.sides[slot] == Side::Free)
    }

    /// The change in f when each variable changes by all of itself, which owes nothing to an offset of f.
    pub fn value_scale(at: &Evaluation) -> f64 {
        let terms = at
            .gradient
            .iter()
            .zip(&at.x)
            .map(|(slope, x)| (slope * x).abs());
        terms.filter(|term| term.is_finite()).sum()
    }

    /// The value of a slot at `at`.
    pub fn value_of(at: &Evaluation, slot: usize) -> f64 {
        slot.checked_sub(at.x.len())
            .map_or_else(|| at.x[slot], |row| at.constraints[row])
    }

    /// Puts the working set's variables on their bounds, and finds Newton's step from there. Tells
    /// whether there is one.
    pub fn linearise(&mut self, program: &mut Program<'_>, scales: &Scales) -> Result<bool, Error> {
        let n = self.variables();
        for (slot, &side) in self.sides.iter().enumerate() {
            match (slot.checked_sub(n), side) {
                (Some(row), Side::Free) if self.spring(slot).is_none() => {
                    self.multipliers[row] = 0.0
                }
                (Some(_), _) | (None, Side::Free) => {}
                (None, _) => self.at.x[slot] = side.limit(program.state.range(slot)),
            }
        }
        self.step.clear();
        if !program.derivatives(&mut self.at)? {
            return Ok(false);
        }
        program.hessian(&self.at.x, true, &self.multipliers, &mut self.hessian)?;
        program
            .state
            .allowances(&self.at, scales, &mut self.allowances);
        self.lagrangian.clone_from(&self.at.gradient);
        (self.at.jacobian).add_transposed_product(&self.multipliers, &mut self.lagrangian);
        self.add_up_terms();
        self.is_at_rounding = self.set_right_hand_side(program, scales);
        self.assemble()?;
        let Some(is_convex) = self.kkt.factor(0.0)?.filter(|_| all_finite(&self.step)) else {
            return Ok(false);
        };
        self.is_convex = is_convex;
        self.is_consistent = self.is_at_rounding
            || (self.kkt.solve(&mut self.step, ACCURACY))
                .iter()
                .all(|&share| share < 0.5);
        Ok(all_finite(&self.step))
    }

    /// Takes the KKT matrix of the present working set.
    pub fn assemble(&mut self) -> Result<(), Error> {
        let (n, mut kkt) = (self.variables(), std::mem::take(&mut self.kkt));
        let diagonal = |slot: usize| match self.spring(slot) {
            Some(spring) if slot < n => Some(spring.stiffness),
            Some(spring) => Some(-spring.stiffness.recip()),
            None => self.is_unknown(slot).then_some(0.0),
        };
        let outcome = kkt.assemble(
            (n, self.sides.len() - n),
            (&self.hessian, &self.at.jacobian),
            &diagonal,
            &self.sizes,
            Self::value_scale(&self.at),
        );
        self.kkt = kkt;
        outcome
    }

    fn add_up_terms(&mut self) {
        let (at, n, terms) = (&self.at, self.at.x.len(), &mut self.terms);
        terms.clear();
        terms.extend(
            at.gradient
                .iter()
                .chain(&at.constraints)
                .map(|term| term.abs()),
        );
        let size = |term: f64| if term.is_finite() { term.abs() } else { 0.0 };
        for (i, j, entry) in at.jacobian.iter() {
            terms[j] += size(entry * self.multipliers[i]);
            terms[n + i] += size(entry * at.x[j]);
        }
        for (i, j, entry) in self.hessian.iter() {
            terms[i] += size(entry * at.x[j]);
            terms[j] += if i == j { 0.0 } else { size(entry * at.x[i]) };
        }
    }

    /// Leaves out what is only rounding, which a singular matrix would magnify. Tells whether all is.
    fn set_right_hand_side(&mut self, program: &mut Program<'_>, scales: &Scales) -> bool {
        let (n, is_estimated) = (self.variables(), program.is_estimated());
        refill(&mut self.step, self.sides.len(), 0.0);
        for slot in 0..self.sides.len() {
            let mut noise = ROUNDING * self.terms[slot];
            let value = Self::value_of(&self.at, slot);
            let residual = match (slot.checked_sub(n), self.spring(slot)) {
                _ if !self.is_unknown(slot) => continue,
                (Some(_), None) => value - self.sides[slot].limit(program.state.range(slot)),
                (Some(row), Some(spring)) => {
                    value
                        - spring.anchor
                        - (self.multipliers[row] - spring.force) / spring.stiffness
                }
                (None, None) => self.lagrangian[slot],
                (None, Some(spring)) => {
                    noise += ROUNDING * spring.stiffness * value.abs();
                    self.lagrangian[slot]
                        + spring.force
                        + spring.stiffness * (value - spring.anchor)
                }
            };
            if is_estimated && slot < program.state.own.0 {
                let unit = scales.unit(slot, self.at.x[slot]);
                noise += ESTIMATED * (self.terms[slot] + self.at.value.abs() / unit);
            }
            if !(residual.abs() <= noise && residual.is_finite()) {
                self.step[slot] = -residual;
            }
        }
        self.step.iter().all(|&entry| entry == 0.0)
    }

    /// For each slot held by one limit, its multiplier after the step, as a share of the terms that it
    /// balances. It is negative if the slot should be freed, and zero for any other slot.
    pub fn pressures(&self) -> Vec<f64> {
        let (n, step) = (self.variables(), &self.step);
        let mut slopes = self.lagrangian.clone();
        self.at
            .jacobian
            .add_transposed_product(&step[n..], &mut slopes);
        for (i, j, entry) in self
            .hessian
            .iter()
            .filter(|&(i, j, entry)| i != j && entry.is_finite())
        {
            slopes[i] += entry * step[j];
            slopes[j] += entry * step[i];
        }
        let share = |term: f64, j: usize| match term {
            _ if term.is_infinite() => term.signum(),
            _ => term / self.terms[j].max(term.abs()).max(f64::MIN_POSITIVE),
        };
        let mut pressures = vec![0.0_f64; self.sides.len()];
        for (j, &slope) in slopes
            .iter()
            .enumerate()
            .filter(|&(j, _)| self.sides[j].sign() != 0.0)
        {
            pressures[j] = share(-self.sides[j].sign() * slope, j);
        }
        for (i, j, entry) in self.at.jacobian.iter() {
            let signed = self.sides[n + i].sign() * (self.multipliers[i] + step[n + i]);
            let pressure = share(signed * entry.abs(), j);
            if self.sides[j] != Side::Both && pressure.abs() > pressures[n + i].abs() {
                pressures[n + i] = pressure;
            }
        }
        pressures
    }

    /// The most that the step changes a multiplier's term in the Lagrangian's gradient, as a share of
    /// all the terms there. Only the multipliers that `count`, given their value and change, are read.
    pub fn multiplier_change(&self, counts: impl Fn(f64, f64) -> bool) -> f64 {
        let changes = &self.step[self.variables()..];
        let effects = self
            .terms
            .iter()
            .zip(&self.sizes)
            .map(|(terms, size)| terms * size);
        let least = NEGLIGIBLE
            * effects
                .filter(|effect| effect.is_finite())
                .fold(0.0, f64::max);
        let entries = self
            .at
            .jacobian
            .iter()
            .filter(|&(i, j, _)| self.is_unknown(j) && counts(self.multipliers[i], changes[i]));
        entries
            .map(|(i, j, entry)| {
                (entry * changes[i]).abs() / self.terms[j].max(least / self.sizes[j])
            })
            .fold(0.0, f64::max)
    }

    /// The slots outside the working set that the step takes beyond a limit, each with that limit.
    pub fn crossings(&self, state: &ProgramState) -> Vec<(usize, Side)> {
        let n = self.variables();
        let mut values = Vec::from_iter(self.at.x.iter().zip(&self.step).map(|(x, d)| x + d));
        values.extend_from_slice(&self.at.constraints);
        (self.at.jacobian).add_product(&self.step[..n], &mut values[n..]);
        let crossing = |slot: usize| Some((slot, self.side_beyond(state, slot, values[slot])?));
        (0..values.len()).filter_map(crossing).collect()
    }

    /// The limit that a slot outside the working set is beyond, if it has this `value`.
    pub fn side_beyond(&self, state: &ProgramState, slot: usize, value: f64) -> Option<Side> {
        let (lower, upper) = state.range(slot);
        let row = slot.checked_sub(self.variables());
        let slack = row.map_or(0.0, |row| {
            self.allowances[row].min(ROUNDING * self.terms[slot])
        });
        match () {
            () if self.sides[slot] != Side::Free => None,
            () if value < lower - slack => Some(Side::Lower),
            () if value > upper + slack => Some(Side::Upper),
            () => None,
        }
    }

    /// The largest change in any of the user's variables, as a share of the `length` that it is given.
    pub fn step_share(&self, own: usize, length: impl Fn(usize, f64) -> f64) -> f64 {
        let share = |j: usize| self.step[j].abs() / length(j, self.at.x[j]);
        (0..own)
            .filter(|&j| self.step[j] != 0.0)
            .map(share)
            .fold(0.0, f64::max)
    }

    /// A length for each variable: its magnitude or its range, unless it is zero beside the others in
    /// its effect. It then gets the length that would match their effect, up to 1.
    pub fn units(&self, own: usize, scales: &Scales) -> Vec<f64> {
        let (x, d) = (&self.at.x, self.kkt.scales());
        let magnitude = |j: usize| {
            if j < own {
                x[j].abs().max(scales.range(j))
            } else {
                x[j].abs()
            }
        };
        let free = (0..x.len()).filter(|&j| self.sides[j] == Side::Free);
        let effect = free.map(|j| magnitude(j) / d[j]).fold(0.0, f64::max);
        let unit = |j: usize| match (magnitude(j), effect * d[j]) {
            (_, 0.0) => magnitude(j).max(1.0),
            (magnitude, matching) if magnitude < f64::EPSILON.sqrt() * matching => {
                magnitude.max(matching.min(1.0))
            }
            (magnitude, _) => magnitude,
        };
        (0..x.len()).map(unit).collect()
    }

    /// Makes `point` the present one, on its working set.
    pub fn publish(
        &self,
        program: &mut Program<'_>,
        scales: &Scales,
        point: &mut Point,
    ) -> Result<(), Error> {
        let n = self.variables();
        let force = |j: usize| self.spring(j).map_or(0.0, |spring| spring.force);
        let free = |j: usize| {
            if self.is_unknown(j) {
                self.lagrangian[j] + force(j)
            } else {
                0.0
            }
        };
        let lagrangian = Vec::from_iter((0..n).map(free));
        program.publish(&self.at, (&self.multipliers, &lagrangian), scales, point)?;
        let standing = point.standing.get_or_insert_default();
        standing.stage = Stage::OnActiveSet;
        if !point.residuals.is_empty() {
            standing.are_normals_estimated = program.is_estimated();
            let is_normal = |i: usize| self.sides[n + i] != Side::Free;
            let normals = self.at.jacobian.iter().filter(|&(i, ..)| is_normal(i));
            normals.for_each(|(i, j, entry)| standing.normals.push(i, j, entry));
        }
        Ok(())
    }
}

//! The barrier problem: minimise φ = f − μ·Σ ln(gap) subject to c(x) = s, where each finite limit of a
//! variable or a slack s has a gap.

use talweg_ad::internal::check::all_finite;

use super::start::ORDINARY;
use crate::problem::{Evaluation, Side, refill};

/// A slot with one limit is pulled towards it by this share of μ, lest it run off where f is level.
const DAMPING: f64 = 1e-5;
/// A limit's multiplier stays within this factor of μ/gap.
const CENTRALITY: f64 = 1e10;
/// Multipliers beyond this size, in units, scale the error down.
const LARGE_MULTIPLIER: f64 = 100.0;
/// A gap below this share of its limit has more digits than their sum, and is kept apart.
const NARROW: f64 = 1e-3;
/// The share of its terms that rounding may leave in a row.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// One finite limit of a slot.
pub(super) struct Limit {
    pub slot: usize,
    /// 1 for a lower limit and −1 for an upper one, so that gap = sign·(value − `bound`).
    pub sign: f64,
    pub bound: f64,
    /// The pull towards it, for a unit of μ.
    pub damping: f64,
    pub multiplier: f64,
    /// The multiplier over the gap at the last solution but one of a barrier problem, and at the last.
    pub earlier_ratios: [f64; 2],
}

/// The primal part of an iterate.
#[derive(Clone, Default)]
pub(super) struct Primal {
    pub at: Evaluation,
    pub slacks: Vec<f64>,
    /// One for each limit.
    pub gaps: Vec<f64>,
}

impl Primal {
    pub fn slot(&mut self, slot: usize) -> &mut f64 {
        match slot.checked_sub(self.at.x.len()) {
            None => &mut self.at.x[slot],
            Some(row) => &mut self.slacks[row],
        }
    }
}

/// How a slot can move.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Fixed,
    Limited,
    Unlimited,
}

#[derive(Default)]
pub(super) struct Barrier {
    /// μ, as a share of the `level`.
    pub mu: f64,
    /// The unit of f, and that of each slot.
    pub level: f64,
    pub units: Vec<f64>,
    pub freedoms: Vec<Freedom>,
    pub limits: Vec<Limit>,
    pub point: Primal,
    /// The rows' multipliers.
    pub multipliers: Vec<f64>,
    /// The gradient of the Lagrangian by each slot, with the limits' multipliers.
    pub dual_residual: Vec<f64>,
    /// The errors in stationarity and in the rows, in units, and what rounding allows in θ.
    errors: (f64, f64),
    pub noise: f64,
    has_moved: bool,
}

impl Barrier {
    pub fn variables(&self) -> usize {
        self.point.at.x.len()
    }

    /// Writes the size of each variable: its unit, or that of its present magnitude if that is more.
    pub fn sizes(&self, out: &mut Vec<f64>) {
        out.clear();
        out.extend(
            self.point
                .at
                .x
                .iter()
                .zip(&self.units)
                .map(|(x, unit)| unit.max(x.abs() / ORDINARY.1)),
        );
    }

    /// μ in the units of f.
    pub fn weight(&self) -> f64 {
        self.mu * self.level
    }

    /// θ, the 1-norm of c − s in units.
    pub fn violation(&self, point: &Primal) -> f64 {
        let rows = point
            .at
            .constraints
            .iter()
            .zip(&point.slacks)
            .zip(&self.units[self.variables()..]);
        rows.map(|((c, s), unit)| (c - s).abs() / unit).sum()
    }

    /// φ at `point` less φ at the iterate, in units.
    pub fn rise(&self, point: &Primal) -> f64 {
        let term = |((limit, new), old): ((&Limit, &f64), &f64)| {
            limit.damping * (new - old) - (new / old).ln()
        };
        let terms: f64 = self
            .limits
            .iter()
            .zip(&point.gaps)
            .zip(&self.point.gaps)
            .map(term)
            .sum();
        (point.at.value - self.point.at.value) / self.level + self.mu * terms
    }

    /// Writes φ's gradient by each slot.
    pub fn gradient(&self, out: &mut Vec<f64>) {
        out.clone_from(&self.point.at.gradient);
        out.resize(self.units.len(), 0.0);
        for (limit, gap) in self.limits.iter().zip(&self.point.gaps) {
            out[limit.slot] += limit.sign * self.weight() * (limit.damping - gap.recip());
        }
    }

    /// Sets the variables, slacks and gaps of `trial` to those a `length` along `step`.
    pub fn displace(&self, trial: &mut Primal, length: f64, step: &[f64]) {
        let (point, n) = (&self.point, self.variables());
        let moved = |(value, change): (&f64, &f64)| value + length * change;
        trial.at.x.clear();
        trial.at.x.extend(point.at.x.iter().zip(step).map(moved));
        trial.slacks.clear();
        trial
            .slacks
            .extend(point.slacks.iter().zip(&step[n..]).map(moved));
        trial.gaps.clear();
        for (limit, gap) in self.limits.iter().zip(&point.gaps) {
            let (gap, value) = (
                gap + length * limit.sign * step[limit.slot],
                trial.slot(limit.slot),
            );
            let found = limit.sign * (*value - limit.bound);
            let is_narrow = gap < NARROW * limit.bound.abs() || found <= 0.0;
            if is_narrow {
                *value = limit.bound + limit.sign * gap;
            }
            trial.gaps.push(if is_narrow { gap } else { found });
        }
    }

    /// Moves to its row's value each slack that thereby leaves its only limit, which lowers θ and φ.
    pub fn follow_rows(&self, trial: &mut Primal) {
        let n = self.variables();
        for (limit, gap) in self
            .limits
            .iter()
            .zip(&mut trial.gaps)
            .filter(|(limit, _)| limit.damping > 0.0)
        {
            if let Some(row) = limit.slot.checked_sub(n) {
                let value = trial.at.constraints[row];
                let room = limit.sign * (value - limit.bound);
                if limit.sign * (value - trial.slacks[row]) > 0.0 && room > *gap {
                    (trial.slacks[row], *gap) = (value, room);
                }
            }
        }
        for row in
            (0..trial.slacks.len()).filter(|row| self.freedoms[n + row] == Freedom::Unlimited)
        {
            trial.slacks[row] = trial.at.constraints[row];
        }
    }

    /// Whether the derivatives that a step needs are finite.
    pub fn has_finite_slopes(&self, at: &Evaluation) -> bool {
        let is_usable =
            |j: usize, slope: f64| slope.is_finite() || self.freedoms[j] == Freedom::Fixed;
        (all_finite(&at.gradient) && all_finite(&at.jacobian.values))
            || (at
                .gradient
                .iter()
                .enumerate()
                .all(|(j, &slope)| is_usable(j, slope))
                && at.jacobian.iter().all(|(_, j, slope)| is_usable(j, slope)))
    }

    /// Takes note of a new iterate.
    pub fn measure(&mut self) {
        let (n, weight, at) = (self.variables(), self.weight(), &self.point.at);
        let mut terms = Vec::new();
        refill(&mut terms, self.multipliers.len(), 0.0);
        for (i, j, entry) in at.jacobian.iter().filter(|entry| entry.2.is_finite()) {
            terms[i] += (entry * at.x[j]).abs();
        }
        let (mut primal, mut noise) = (0.0_f64, 0.0);
        for (i, (terms, unit)) in terms.iter().zip(&self.units[n..]).enumerate() {
            let rounding = ROUNDING * (terms + at.constraints[i].abs());
            primal =
                primal.max(((at.constraints[i] - self.point.slacks[i]).abs() - rounding) / unit);
            noise += rounding / unit;
        }
        let residual = &mut self.dual_residual;
        residual.clone_from(&at.gradient);
        at.jacobian
            .add_transposed_product(&self.multipliers, residual);
        residual.extend(self.multipliers.iter().map(|y| -y));
        let mut sum: f64 = (self.multipliers.iter().zip(&self.units[n..]))
            .map(|(y, unit)| y.abs() * unit)
            .sum();
        for (limit, gap) in self.limits.iter_mut().zip(&self.point.gaps) {
            let central = weight / gap;
            limit.multiplier = limit
                .multiplier
                .max(central / CENTRALITY)
                .min(central * CENTRALITY);
            residual[limit.slot] -= limit.sign * (limit.multiplier - weight * limit.damping);
            sum += limit.multiplier * self.units[limit.slot];
        }
        let mut dual = 0.0_f64;
        for ((residual, unit), &freedom) in residual.iter_mut().zip(&self.units).zip(&self.freedoms)
        {
            *residual = if freedom == Freedom::Fixed {
                0.0
            } else {
                *residual
            };
            dual = dual.max(residual.abs() * unit / self.level);
        }
        let mean = sum / self.level / (self.multipliers.len() + self.limits.len()).max(1) as f64;
        (self.errors, self.noise) = ((dual / (mean / LARGE_MULTIPLIER).max(1.0), primal), noise);
        self.has_moved = true;
    }

    /// The paper's E_μ.
    pub fn error(&self) -> f64 {
        let products = self
            .limits
            .iter()
            .zip(&self.point.gaps)
            .map(|(limit, gap)| limit.multiplier * gap);
        let off_centre = products.map(|product| (product / self.level - self.mu).abs());
        off_centre.fold(self.errors.0.max(self.errors.1), f64::max)
    }

    /// The sum of the limits' multipliers times their gaps, by which f may exceed its minimum.
    pub fn duality_gap(&self) -> f64 {
        (self.limits.iter().zip(&self.point.gaps))
            .map(|(limit, gap)| limit.multiplier * gap)
            .sum()
    }

    /// Whether restoring feasibility could gain nothing.
    pub fn is_nearly_feasible(&self) -> bool {
        self.errors.1
            <= self
                .mu
                .min(f64::EPSILON.sqrt())
                .max(f64::EPSILON.powf(0.75))
    }

    pub fn lower_mu(&mut self, mu: f64) {
        if std::mem::take(&mut self.has_moved) {
            for (limit, gap) in self.limits.iter_mut().zip(&self.point.gaps) {
                limit.earlier_ratios = [limit.earlier_ratios[1], limit.multiplier / gap];
            }
        }
        self.mu = mu;
    }

    /// Marks the limits that look active: as μ has fallen, their gaps have shrunk faster than their
    /// multipliers (Tapia's indicator), which is a test free of units.
    pub fn mark_active(&self, sides: &mut [Side]) {
        for (limit, gap) in self.limits.iter().zip(&self.point.gaps) {
            let earlier = limit.earlier_ratios[usize::from(self.has_moved)];
            if limit.multiplier / gap > earlier {
                sides[limit.slot] = if limit.sign > 0.0 {
                    Side::Lower
                } else {
                    Side::Upper
                };
            }
        }
    }

    /// The pull on a slot with one limit, from which it starts at this gap.
    pub fn damping(unit: f64, gap: f64) -> f64 {
        DAMPING / unit.max(gap)
    }
}

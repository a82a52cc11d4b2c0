//! Newton's direction for the barrier problem.
//!
//! With Σ = multiplier/gap for each slot, and the slacks eliminated, it solves
//! [W + Σₓ + δ, Jᵀ; J, −1/(Σₛ + δ)]·[dx; dy] = −[∇ₓφ + Jᵀy; c − s + (∇ₛφ − y)/(Σₛ + δ)].

use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::SaddlePoint;
use talweg_linalg::vector::dot;

use super::Work;
use super::barrier::{Barrier, Freedom};
use crate::problem::refill;
use crate::subproblem::seeded;

/// The paper's correction of inertia: the first δ, its growth at first and later, its decay from one
/// iteration to the next, and its range.
const FIRST_SHIFT: f64 = 1e-4;
const GROWTH: (f64, f64) = (100.0, 8.0);
const DECAY: f64 = 1.0 / 3.0;
const SHIFTS: (f64, f64) = (1e-40, 1e40);
/// δ differs between slots by up to this share. Otherwise variables that enter alike stay equal, on a
/// ridge between two minima.
const UNEVEN: f64 = 0.1;
/// The share of the right-hand side that a solve aims to leave. Beyond the second the constraints
/// contradict each other, and beyond the third there is no step.
const ACCURACY: f64 = 1e-7;
const CONTRADICTORY: f64 = 1e-6;
const INCONSISTENT: f64 = 1e-3;
/// First multipliers larger than this, in units, are not believed.
const LARGEST_ESTIMATE: f64 = 1e3;

#[derive(Default)]
pub(super) struct Direction {
    /// The change in each slot, and in each row's multiplier.
    pub step: Vec<f64>,
    pub multiplier_step: Vec<f64>,
    /// φ's gradient.
    gradient: Vec<f64>,
    /// Σ + δ.
    stiffness: Vec<f64>,
    /// The last δ that was not zero, in units.
    last_shift: f64,
    /// The present δ.
    pub shift: f64,
    solution: Vec<f64>,
}

impl Direction {
    /// The slope of φ along the step, in units.
    pub fn slope(&self, barrier: &Barrier) -> f64 {
        dot(&self.gradient, &self.step) / barrier.level
    }

    /// Factorises the matrix for the present `stiffness`, and tells whether its inertia is right.
    fn factorise(&self, work: &mut Work<'_, '_>, barrier: &Barrier) -> Result<bool, Error> {
        let unit = barrier.level
            * if self.shift > 0.0 {
                self.shift.min(1.0)
            } else {
                1.0
            };
        work.program.objective.meter().check_time()?;
        let (n, model) = (barrier.variables(), &mut *work.model);
        let diagonal = |slot: usize| match (slot < n, barrier.freedoms[slot]) {
            (true, Freedom::Fixed) | (false, Freedom::Unlimited) => None,
            (true, _) => Some(self.stiffness[slot]),
            (false, Freedom::Fixed) => Some(0.0),
            (false, Freedom::Limited) => Some(-self.stiffness[slot].recip()),
        };
        barrier.sizes(&mut model.sizes);
        let matrices = (&model.hessian, &barrier.point.at.jacobian);
        model.kkt.assemble(
            (n, barrier.multipliers.len()),
            matrices,
            &diagonal,
            &model.sizes,
            unit,
        )?;
        Ok(model.kkt.factor(0.0)? == Some(true))
    }

    /// Finds the direction, and tells whether there is one.
    pub fn find(&mut self, work: &mut Work<'_, '_>, barrier: &mut Barrier) -> Result<bool, Error> {
        let point = &barrier.point;
        (work.program).hessian(
            &point.at.x,
            true,
            &barrier.multipliers,
            &mut work.model.hessian,
        )?;
        // A curvature that is infinite at one point, as that of |x|^1.5 at zero, is no guide to a step.
        if !all_finite(&work.model.hessian.values) {
            (work.model.hessian.values.iter_mut())
                .for_each(|entry| *entry = if entry.is_finite() { *entry } else { 0.0 });
        }
        barrier.gradient(&mut self.gradient);
        for (slope, _) in
            (self.gradient.iter_mut().zip(&barrier.freedoms)).filter(|(_, f)| **f == Freedom::Fixed)
        {
            *slope = 0.0;
        }
        let misfits = Vec::from_iter(
            point
                .at
                .constraints
                .iter()
                .zip(&point.slacks)
                .map(|(c, s)| c - s),
        );
        let mut shift = 0.0;
        while shift < SHIFTS.1 {
            self.shift = shift;
            self.stiffness.clear();
            let mut rng = seeded();
            let uneven =
                |unit: &f64| shift * (1.0 + UNEVEN * rng.f64()) * barrier.level / unit / unit;
            self.stiffness.extend(barrier.units.iter().map(uneven));
            for (limit, gap) in barrier.limits.iter().zip(&point.gaps) {
                self.stiffness[limit.slot] += limit.multiplier / gap;
            }
            if self.factorise(work, barrier)? && self.solve(work, barrier, &misfits) {
                self.last_shift = if shift > 0.0 { shift } else { self.last_shift };
                return Ok(true);
            }
            shift = match (shift, self.last_shift) {
                (0.0, 0.0) => FIRST_SHIFT,
                (0.0, last) => (DECAY * last).max(SHIFTS.0),
                (_, 0.0) => GROWTH.0 * shift,
                _ => GROWTH.1 * shift,
            };
        }
        Ok(false)
    }

    /// Sets the step that removes these `misfits` c − s, with the last factorisation. Tells whether
    /// there is one: if not, the matrix is singular along a direction in which φ slopes.
    pub fn solve(&mut self, work: &mut Work<'_, '_>, barrier: &Barrier, misfits: &[f64]) -> bool {
        let (n, jacobian, y) = (
            barrier.variables(),
            &barrier.point.at.jacobian,
            &barrier.multipliers,
        );
        let mut misfits = misfits.to_vec();
        let mut shares = self.solve_once(work, barrier, &misfits);
        let mut rates = vec![0.0; y.len()];
        jacobian.add_product(&self.solution[..n], &mut rates);
        // Where the linearised equalities contradict each other, dx is their least-squares solution and
        // dy is without bound. It is found again, for the part of the misfits that can be removed.
        if shares[1] > CONTRADICTORY {
            for row in (0..y.len()).filter(|row| barrier.freedoms[n + row] == Freedom::Fixed) {
                misfits[row] = -rates[row];
            }
            shares = self.solve_once(work, barrier, &misfits);
            rates.fill(0.0);
            jacobian.add_product(&self.solution[..n], &mut rates);
        }
        self.step.clone_from(&self.solution);
        self.solution[n..].clone_into(&mut self.multiplier_step);
        for (row, slot) in (n..self.step.len()).enumerate() {
            let unit = barrier.units[slot];
            self.step[slot] = match barrier.freedoms[slot] {
                Freedom::Fixed | Freedom::Unlimited => 0.0,
                // Each of the two equations for ds is accurate where its divisor is large.
                Freedom::Limited if self.stiffness[slot] * unit * unit < barrier.level => {
                    rates[row] + misfits[row]
                }
                Freedom::Limited => {
                    (y[row] + self.solution[slot] - self.gradient[slot]) / self.stiffness[slot]
                }
            };
        }
        shares[0] <= INCONSISTENT && all_finite(&self.step) && all_finite(&self.multiplier_step)
    }

    fn solve_once(
        &mut self,
        work: &mut Work<'_, '_>,
        barrier: &Barrier,
        misfits: &[f64],
    ) -> [f64; 2] {
        let (n, y, rhs) = (
            barrier.variables(),
            &barrier.multipliers,
            &mut self.solution,
        );
        rhs.clone_from(&self.gradient);
        barrier
            .point
            .at
            .jacobian
            .add_transposed_product(y, &mut rhs[..n]);
        for (slot, entry) in rhs.iter_mut().enumerate() {
            *entry = match (slot.checked_sub(n), barrier.freedoms[slot]) {
                (None, Freedom::Fixed) | (Some(_), Freedom::Unlimited) => 0.0,
                (None, _) => -*entry,
                (Some(row), Freedom::Fixed) => -misfits[row],
                (Some(row), Freedom::Limited) => {
                    -misfits[row] - (*entry - y[row]) / self.stiffness[slot]
                }
            };
        }
        work.model.kkt.solve(rhs, ACCURACY)
    }

    /// Gives the rows the multipliers that best cancel the gradient, by least squares.
    pub fn estimate_multipliers(
        &mut self,
        work: &mut Work<'_, '_>,
        barrier: &mut Barrier,
    ) -> Result<(), Error> {
        let (n, m) = (barrier.variables(), barrier.multipliers.len());
        (self.shift, self.last_shift) = (0.0, 0.0);
        work.model.hessian.clear();
        if SaddlePoint::is_sparse(n + m) {
            // With the Hessian's pattern, this factorisation's analysis serves all later ones.
            (work.program).hessian(
                &barrier.point.at.x,
                true,
                &vec![1.0; m],
                &mut work.model.hessian,
            )?;
            work.model.hessian.values.fill(0.0);
        }
        self.stiffness.clear();
        self.stiffness
            .extend(barrier.units.iter().map(|unit| barrier.level / unit / unit));
        if m > 0 && self.factorise(work, barrier)? {
            self.gradient.clone_from(&barrier.dual_residual);
            self.solve_once(work, barrier, &vec![0.0; m]);
            if barrier.largest_multiplier(&self.solution[n..]) <= LARGEST_ESTIMATE {
                barrier.multipliers.copy_from_slice(&self.solution[n..]);
                barrier.measure();
            }
        }
        refill(&mut self.step, n + m, 0.0);
        Ok(())
    }
}

//! Variable projection (Golub and Pereyra, 1973): the linear parameters of a fit follow from the
//! others by one linear solve, so only those others need be searched for.

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::least_squares::DenseLeastSquares;
use talweg_linalg::vector::{axpy, dot, norm2, scale};

use crate::problem::{Bounds, Loss, ResidualProblem};

/// How often a robust loss reweights the rows in one projection.
const REWEIGHTINGS: usize = 4;
/// The damping of a refinement's first step, and its factors after a success and after a failure.
const DAMPING: (f64, f64, f64) = (1e-2, 0.1, 8.0);
/// A refinement ends once a step lowers the cost by less than this share.
const SETTLED: f64 = 1e-7;

/// A candidate's cost includes this share, √ε, of its linear terms. That keeps it from running down a
/// valley in which they cancel, to where no check could tell it from a minimum.
const CANCELLATION: f64 = 1.5e-8;

/// What a search does with a variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// It is fixed, or not used.
    Held,
    Linear,
    /// It is searched for, and likely to be of this magnitude.
    Scanned(f64),
}

/// A point that a scan has tried.
pub(super) struct Candidate {
    pub x: Vec<f64>,
    pub cost: f64,
    /// Σ |xⱼ|·‖Jⱼ‖ over the scanned variables, once it has been refined.
    pub sensitivity: f64,
}

impl Candidate {
    /// The cost with an ample allowance for rounding, by which a wave of absurd frequency can seem best.
    pub fn merit(&self) -> f64 {
        self.cost + 1024.0 * f64::EPSILON * self.sensitivity
    }
}

/// The square root of the summed loss, which is finite wherever the residuals are; otherwise infinity.
pub(super) fn cost_of(residuals: &[f64], loss: Loss) -> f64 {
    let cost = match loss.is_robust() {
        true => norm2(&Vec::from_iter(
            residuals.iter().map(|&r| loss.root_value(r)),
        )),
        false => norm2(residuals),
    };
    cost.min(f64::INFINITY)
}

/// The linear model r + J·v of the residuals at one point.
pub(super) struct Projection<'a> {
    bounds: Option<&'a Bounds>,
    loss: Loss,
    residuals: Vec<f64>,
    jacobian: DMatrix<f64>,
    /// J with weighted rows and unit columns, and −r with the same weights.
    weighted: DMatrix<f64>,
    target: Vec<f64>,
    solver: DenseLeastSquares,
}

impl<'a> Projection<'a> {
    pub fn new((rows, n): (usize, usize), loss: Loss, bounds: Option<&'a Bounds>) -> Self {
        Self {
            bounds,
            loss,
            residuals: vec![0.0; rows],
            jacobian: DMatrix::zeros(rows, n),
            weighted: DMatrix::zeros(rows, n),
            target: vec![0.0; rows],
            solver: DenseLeastSquares::new(n, 0.0),
        }
    }

    /// Sets the linear variables of `x` to their best values, and returns the cost there.
    pub fn project(
        &mut self,
        problem: &mut ResidualProblem<'_>,
        roles: &[Role],
        x: &mut [f64],
    ) -> Result<f64, Error> {
        if !roles.contains(&Role::Linear) {
            return Ok(cost_of(problem.at(x)?, self.loss));
        }
        // From zero, no large term cancels.
        for j in (0..x.len()).filter(|&j| roles[j] == Role::Linear) {
            x[j] = self.clamp(j, 0.0);
        }
        if !self.linearise(problem, x)? {
            return Ok(f64::INFINITY);
        }
        self.step(roles, f64::INFINITY, Loss::Squared, x);
        for _ in 0..REWEIGHTINGS * usize::from(self.loss.is_robust()) {
            self.step(roles, f64::INFINITY, self.loss, x);
        }
        let cancelled = self.effects(x, |j| roles[j] == Role::Linear);
        Ok((cost_of(&self.residuals, self.loss) + CANCELLATION * cancelled).min(f64::INFINITY))
    }

    /// Lowers the cost by damped Gauss–Newton steps, each followed by a projection (Kaufman,
    /// 1975), with at most this many `trials`.
    pub fn refine(
        &mut self,
        problem: &mut ResidualProblem<'_>,
        roles: &[Role],
        candidate: &mut Candidate,
        trials: usize,
    ) -> Result<(), Error> {
        let Candidate {
            x,
            cost,
            sensitivity,
        } = candidate;
        let (mut damping, mut trial) = (DAMPING.0, x.clone());
        for _ in 0..trials {
            if !self.linearise(problem, x)? {
                break;
            }
            *sensitivity = self.effects(x, |j| matches!(roles[j], Role::Scanned(_)));
            trial.clone_from(x);
            self.step(roles, damping, self.loss, &mut trial);
            if !all_finite(&trial) {
                break;
            }
            let lower = self.project(problem, roles, &mut trial)?;
            let is_settled = (lower - *cost).abs() <= SETTLED * *cost && damping <= DAMPING.0;
            damping *= if lower < *cost { DAMPING.1 } else { DAMPING.2 };
            if lower < *cost {
                std::mem::swap(x, &mut trial);
                *cost = lower;
            }
            if is_settled {
                break;
            }
        }
        Ok(())
    }

    /// Σ |xⱼ|·‖Jⱼ‖ over the variables that `count`.
    fn effects(&self, x: &[f64], counts: impl Fn(usize) -> bool) -> f64 {
        let effect = |j: usize| x[j].abs() * norm2(self.jacobian.column(j).as_slice());
        (0..x.len())
            .filter(|&j| counts(j) && x[j] != 0.0)
            .map(effect)
            .sum()
    }

    fn clamp(&self, j: usize, x: f64) -> f64 {
        self.bounds.map_or(x, |bounds| bounds.clamp(j, x))
    }

    /// Tells whether the residuals are finite.
    fn linearise(&mut self, problem: &mut ResidualProblem<'_>, x: &[f64]) -> Result<bool, Error> {
        let (residuals, jacobian) = problem.linearisation(x)?;
        self.residuals.copy_from_slice(residuals);
        let entries = self.jacobian.as_mut_slice();
        entries.fill(0.0);
        jacobian.for_each(|i, j, entry| entries[j * residuals.len() + i] = entry);
        Ok(all_finite(residuals))
    }

    /// Weights each row by √(ψ(r)/r), as in iteratively reweighted least squares, and returns the
    /// norms that the columns then had. A column that is held or not finite is cleared.
    fn weigh(&mut self, loss: Loss, moves: impl Fn(usize) -> bool) -> Vec<f64> {
        let weight = |&r: &f64| {
            if r == 0.0 {
                1.0
            } else {
                (loss.influence(r).0 / r).sqrt()
            }
        };
        let weights: Vec<f64> = self
            .residuals
            .iter()
            .filter(|_| loss.is_robust())
            .map(weight)
            .collect();
        let weigh = |column: &mut [f64]| {
            (column.iter_mut().zip(&weights)).for_each(|(entry, weight)| *entry *= weight)
        };
        self.target.copy_from_slice(&self.residuals);
        scale(&mut self.target, -1.0);
        weigh(&mut self.target);
        self.weighted.copy_from(&self.jacobian);
        let columns = self
            .weighted
            .as_mut_slice()
            .chunks_exact_mut(self.target.len());
        let normalise = |(j, column): (usize, &mut [f64])| {
            weigh(column);
            let norm = if moves(j) { norm2(column) } else { 0.0 };
            if !norm.is_normal() {
                column.fill(0.0);
                return 0.0;
            }
            scale(column, norm.recip());
            norm
        };
        columns.enumerate().map(normalise).collect()
    }

    /// Moves `x`, and the residuals with it, to the model's minimum under this `damping` of the scanned
    /// variables. A variable that would pass a bound stops there, and the rest are solved for again.
    fn step(&mut self, roles: &[Role], damping: f64, loss: Loss, x: &mut [f64]) {
        let moves =
            |j: usize| roles[j] == Role::Linear || (roles[j] != Role::Held && damping.is_finite());
        let (norms, rows) = (self.weigh(loss, moves), self.target.len());
        let size = norm2(&self.target);
        let weight = |j: usize| match roles[j] {
            _ if norms[j] == 0.0 => f64::INFINITY,
            // A variable with a faint effect must not leap by many times its magnitude.
            Role::Scanned(typical) => {
                let effect = norms[j] * x[j].abs().max(typical);
                damping * (size / effect).powi(2).max(1.0)
            }
            _ => 0.0,
        };
        let mut weights: Vec<f64> = (0..x.len()).map(weight).collect();
        let (mut u, from) = (vec![0.0; x.len()], x.to_vec());
        self.solver.set_matrix(&self.weighted);
        loop {
            let column = |j: usize| &self.weighted.as_slice()[j * rows..][..rows];
            (0..x.len()).for_each(|j| u[j] = dot(column(j), &self.target));
            self.solver.factor(&self.weighted, &weights);
            self.solver.solve(&self.target, &mut u);
            let mut worst = (0.0, 0);
            for j in (0..x.len()).filter(|&j| weights[j].is_finite()) {
                let free = from[j] + u[j] / norms[j];
                x[j] = if free.is_nan() {
                    free
                } else {
                    self.clamp(j, free)
                };
                let excess = (free - x[j]).abs() * norms[j];
                worst = if excess > worst.0 { (excess, j) } else { worst };
            }
            let (excess, j) = worst;
            if excess == 0.0 {
                break;
            }
            axpy(&mut self.target, (from[j] - x[j]) * norms[j], column(j));
            weights[j] = f64::INFINITY;
        }
        for j in (0..x.len()).filter(|&j| x[j] != from[j]) {
            axpy(
                &mut self.residuals,
                x[j] - from[j],
                &self.jacobian.as_slice()[j * rows..][..rows],
            );
        }
    }
}

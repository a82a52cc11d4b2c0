//! A nonlinear program: minimise f(x) subject to bounds on x and limits on c(x).
//!
//! Multipliers y are those of the Lagrangian f + yᵀc. A *slot* is a variable or, after all of those, a
//! constraint's row. Where kinks have been [lifted](lift), their variables follow the user's, and
//! their rows the user's rows.

mod blocks;
mod curvature;
mod lift;
mod standing;

use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::Triplets;

use super::{Bounds, Problem, ResidualProblem, ResidualState, refill};
pub(crate) use blocks::{Block, BlockFunctions, Functions, KeptBlock};
use curvature::Matrices;
use lift::Lift;
pub use standing::ConstraintReport;
pub(crate) use standing::{Side, Stage, Standing};

/// f and c at a point, and their first derivatives if those were asked for.
#[derive(Clone, Default)]
pub(crate) struct Evaluation {
    pub x: Vec<f64>,
    pub value: f64,
    pub constraints: Vec<f64>,
    pub gradient: Vec<f64>,
    pub jacobian: Triplets,
}

/// What a run keeps of its program between calls.
pub(crate) struct ProgramState {
    pub bounds: Bounds,
    pub limits: Bounds,
    /// The numbers of the user's own variables and rows.
    pub own: (usize, usize),
    blocks: Vec<ResidualState>,
    /// The epigraph form of the objective, and then of each block of constraints, where one is in use.
    lifts: Vec<Option<Lift>>,
    matrices: Matrices,
}

/// The program, with the functions that a call lends it.
pub(crate) struct Program<'a> {
    pub objective: &'a mut dyn Problem,
    pub functions: &'a mut dyn BlockFunctions,
    pub state: &'a mut ProgramState,
}

impl ProgramState {
    /// The numbers of variables and of rows.
    pub fn shape(&self) -> (usize, usize) {
        (self.bounds.lower.len(), self.limits.lower.len())
    }

    /// The lower and upper limit of a slot.
    #[inline]
    pub fn range(&self, slot: usize) -> (f64, f64) {
        match slot.checked_sub(self.bounds.lower.len()) {
            None => (self.bounds.lower[slot], self.bounds.upper[slot]),
            Some(row) => (self.limits.lower[row], self.limits.upper[row]),
        }
    }

    /// How far `value` is above the upper limit of `row`; negative below the lower, and else zero.
    #[inline]
    pub fn excess(&self, row: usize, value: f64) -> f64 {
        value - self.limits.clamp(row, value)
    }

    /// The rows of block `k`.
    fn rows(&self, k: usize) -> std::ops::Range<usize> {
        let first = self.blocks[..k].iter().map(ResidualState::count).sum();
        first..first + self.blocks[k].count()
    }
}

impl Program<'_> {
    fn block(&mut self, k: usize) -> ResidualProblem<'_> {
        ResidualProblem {
            function: self.functions.get(k),
            state: &mut self.state.blocks[k],
        }
    }

    /// Whether any first derivatives are finite differences.
    pub fn is_estimated(&mut self) -> bool {
        self.objective.mode().mode == talweg_ad::Mode::FiniteDifferences
            || (self.state.blocks.iter()).any(|block| block.jacobian_accuracy() > 0.0)
    }

    /// Sets f and c from `at.x`, and tells whether they are finite.
    pub fn values(&mut self, at: &mut Evaluation) -> Result<bool, Error> {
        at.value = f64::NAN;
        if !self.constraints(at, false)? {
            return Ok(false);
        }
        if self.state.lifts[0].is_none() {
            at.value = self.objective.value(&at.x[..self.state.own.0])?;
        }
        Ok(at.value.is_finite())
    }

    /// Sets their first derivatives too, and tells whether the values are finite.
    pub fn derivatives(&mut self, at: &mut Evaluation) -> Result<bool, Error> {
        at.value = f64::NAN;
        if !self.constraints(at, true)? {
            return Ok(false);
        }
        if self.state.lifts[0].is_none() {
            let n = self.state.own.0;
            at.value = self.objective.gradient(&at.x[..n], &mut at.gradient[..n])?;
        }
        Ok(at.value.is_finite())
    }

    /// Sets c, and its Jacobian if `with_slopes`, without a call to the objective. Tells whether c is
    /// finite.
    pub fn constraints(&mut self, at: &mut Evaluation, with_slopes: bool) -> Result<bool, Error> {
        self.objective.meter().check_time()?;
        if !all_finite(&at.x) {
            return Ok(false);
        }
        let (n, m) = self.state.shape();
        at.constraints.resize(m, 0.0);
        if with_slopes {
            at.jacobian.clear();
            refill(&mut at.gradient, n, 0.0);
        }
        for k in 0..self.state.blocks.len() {
            let (rows, x) = (self.state.rows(k), &at.x[..self.state.own.0]);
            if self.state.lifts[k + 1].is_some() {
                continue;
            }
            let mut block = self.block(k);
            let values = block.at(x)?;
            if !all_finite(values) {
                at.constraints[rows].copy_from_slice(values);
                return Ok(false);
            }
            at.constraints[rows.clone()].copy_from_slice(values);
            if with_slopes {
                let jacobian = block.jacobian(x)?;
                let keeps_zeros = jacobian.is_sparse();
                jacobian.for_each(|i, j, entry| {
                    if keeps_zeros || entry != 0.0 {
                        at.jacobian.push(rows.start + i, j, entry);
                    }
                });
            }
        }
        for lift in self.state.lifts.iter_mut().flatten() {
            lift.evaluate(at, with_slopes)?;
        }
        Ok(all_finite(&at.constraints))
    }

    /// Writes the lower triangle of Σ yᵢ∇²cᵢ, with ∇²f added if `with_objective`.
    pub fn hessian(
        &mut self,
        x: &[f64],
        with_objective: bool,
        y: &[f64],
        out: &mut Triplets,
    ) -> Result<(), Error> {
        out.clear();
        let (own, mut matrices) = (
            &x[..self.state.own.0],
            std::mem::take(&mut self.state.matrices),
        );
        if with_objective && self.state.lifts[0].is_none() {
            matrices.add_objective(self.objective, own, &self.state.bounds, out)?;
        }
        for k in 0..self.state.blocks.len() {
            if self.state.lifts[k + 1].is_none() {
                let weights = &y[self.state.rows(k)];
                let mut block = ResidualProblem {
                    function: self.functions.get(k),
                    state: &mut self.state.blocks[k],
                };
                matrices.add_weighted(&mut block, own, weights, &self.state.bounds, out)?;
            }
        }
        self.state.matrices = matrices;
        for lift in self.state.lifts.iter_mut().flatten() {
            lift.add_hessian(x, f64::from(with_objective), y, out)?;
        }
        Ok(())
    }
}

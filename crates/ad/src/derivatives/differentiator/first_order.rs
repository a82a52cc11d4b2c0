//! The outputs and their first derivatives. A Jacobian is stored by columns, so a gradient is one.
//!
//! The views check the lengths of what is written to.

use super::blocks::Blocks;
use super::choice::{
    DENSE_SAMPLE_SHARE, FEWEST_SPARSE_VARIABLES, GRADIENTS_PER_SPARSE_JACOBIAN,
    MOST_FALLBACK_VARIABLES, SELDOM_DENSE, SPARSE_SHARE,
};
use super::{Differentiator, Erased};
use crate::check::all_finite;
use crate::error::Error;
use crate::evaluation::is_too_large;
use crate::forward::Passes;
use crate::function::{Function, Kind};
use crate::mode::{Mode, ModeChoice};
use crate::plan::{Planner, Validity};
use crate::scalar::rules::strong_dot;
use crate::sparse_matrix::SparseMatrix;
use crate::timer::Timer;

impl<F: Function> Differentiator<F> {
    #[inline(always)]
    pub fn values(&mut self, x: &[f64], values: &mut [f64]) -> Result<(), Error> {
        self.check_length("the point", x.len())?;
        if let Some(plan) = self.planner.plan()
            && F::KIND == Kind::Objective
            && plan.validity != Validity::Guessed
            && plan.supplied == 0
        {
            values[0] = plan.value(x);
            if plan.validity == Validity::Everywhere || !values[0].is_nan() {
                return self.function.check_count();
            }
        }
        values.fill(0.0);
        self.function.eval(x, values)?;
        if F::KIND == Kind::Residuals {
            self.engines.blocks.remember(x, values);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn jacobian(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        self.check_length("the point", x.len())?;
        self.erased().count_calls(x, 1);
        if self.choice.mode != Mode::Forward
            && self.erased().recorded_jacobian(x, values, jacobian)?
        {
            return Ok(());
        }
        if !(self.engines.passes).jacobian(&self.function, x, values, jacobian)? {
            self.erased().settle_jacobian(x, values, jacobian)?;
        }
        Ok(())
    }

    /// Says whether the Jacobian is sparse enough to have been written.
    pub fn sparse_jacobian(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.erased().check_point(x)?;
        let is_known = self.is_sparse.is_some()
            || (self.variables >= SELDOM_DENSE && self.erased().block_plan(x, true)?.is_some());
        if !is_known
            && self.variables >= FEWEST_SPARSE_VARIABLES
            && Passes::sampled_density(&self.function, x, values.len())? > DENSE_SAMPLE_SHARE
        {
            self.is_sparse = Some(false);
        }
        if self.is_sparse == Some(false) {
            self.engines.blocks = Blocks::Refused;
            return Ok(false);
        }
        let plan = self.erased().block_plan(x, true)?;
        let is_written = if plan.is_some_and(|plan| plan.jacobian(x, jacobian)) {
            if !self.engines.blocks.recall(x, values) {
                self.values(x, values)?;
            }
            true
        } else {
            (self.erased()).recorded_sparse_jacobian(x, values, jacobian)?
        };
        Ok(self.erased().judge_sparsity(is_written.then_some(jacobian)))
    }
}

impl Erased<'_> {
    /// The Jacobian in any mode but forward. `false` if forward passes must serve after all.
    fn recorded_jacobian(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<bool, Error> {
        self.function.verify()?;
        if self.estimates() {
            values[0] = self.estimate(|estimator, f| estimator.gradient(f, x, jacobian))?;
            return Ok(true);
        }
        let had_plan = self.planner.plan().is_some();
        let plan = self.first_order_plan(x, values);
        let mut planned = plan.map(|plan| plan.jacobian(x, values, jacobian));
        let rows = values.len();
        let entries = || {
            let columns = jacobian.chunks(rows).enumerate();
            columns.flat_map(|(j, column)| {
                column
                    .iter()
                    .enumerate()
                    .map(move |(i, &entry)| (i, j, entry))
            })
        };
        if had_plan && !(planned.is_some() && self.accepts(x, values, entries)?) {
            if self.planner.rival() == Mode::Forward {
                return Ok(false);
            }
            planned = None;
        }
        let outcome = match (planned, self.function.kind()) {
            (Some(is_finite), _) => Ok(is_finite),
            (None, Kind::Objective) => self.taped_gradient(x, jacobian).map(|value| {
                values[0] = value;
                self.planner.note_gradient(jacobian);
                all_finite(jacobian)
            }),
            (None, Kind::Residuals) => {
                (self.engines.traced()).outputs(&self.function, x, |sweeps, graph| {
                    graph.write_outputs(values);
                    sweeps.jacobian(graph, jacobian).map(|()| true)
                })
            }
        };
        match outcome {
            Ok(true) => Ok(true),
            Ok(false) => self.settle_jacobian(x, values, jacobian).map(|()| true),
            Err(error) => self.fall_back_on_passes(error).map(|()| false),
        }
    }

    fn taped_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let engines = &mut self.engines;
        let outcome = (engines.tape.get_or_insert_default()).gradient(&self.function, x, gradient);
        if let Err(error) = &outcome
            && is_too_large(error)
        {
            // Gradients come first, and a trace is larger than a tape.
            let was_crowded = engines.traced().holds_memory();
            engines.traced().give_up(error);
            engines.tape = None;
            if was_crowded {
                return self.taped_gradient(x, gradient);
            }
        }
        outcome
    }

    /// Turns to forward mode if `error` says that the operations cannot be recorded for their number.
    #[cold]
    fn fall_back_on_passes(&mut self, error: Error) -> Result<(), Error> {
        let is_forced = self.options.mode == Some(Mode::Tape);
        if !is_too_large(&error) || is_forced || self.variables > MOST_FALLBACK_VARIABLES {
            return Err(error);
        }
        self.planner = Planner::new(Mode::Forward, self.options);
        self.planner.decline();
        self.choice = ModeChoice {
            mode: Mode::Forward,
            reason: "the tape would not fit in memory",
        };
        Ok(())
    }

    /// Computes a Jacobian that is not finite again, with zero times infinity taken as zero.
    #[cold]
    fn settle_jacobian(
        &mut self,
        x: &[f64],
        values: &[f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        if !all_finite(values) {
            return Ok(());
        }
        let traced = self.engines.traced();
        let outcome = traced.outputs(&self.function, x, |sweeps, graph| {
            sweeps.jacobian(graph, jacobian)
        });
        self.if_settled(outcome).map(drop)
    }

    /// `None` if there is no trace to settle a result, which then stands as it is.
    pub(super) fn if_settled<T>(&self, outcome: Result<T, Error>) -> Result<Option<T>, Error> {
        match outcome {
            Err(error) if self.is_untraceable(&error) || is_too_large(&error) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn recorded_sparse_jacobian(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.count_calls(x, GRADIENTS_PER_SPARSE_JACOBIAN);
        let is_planned = (self.first_order_plan(x, values))
            .is_some_and(|plan| plan.sparse_jacobian(x, values, jacobian));
        Ok(
            (is_planned && self.accepts(x, values, || jacobian.triplets())?)
                || self.traced_sparse_jacobian(x, values, jacobian)?,
        )
    }

    /// Whether the Jacobian, if one was written, is sparse enough to go on with.
    fn judge_sparsity(&mut self, jacobian: Option<&SparseMatrix>) -> bool {
        let is_small = self.variables < FEWEST_SPARSE_VARIABLES;
        let most = SPARSE_SHARE * self.function.outputs() as f64 * self.variables as f64;
        let is_sparse =
            jacobian.is_some_and(|matrix| is_small || matrix.values.len() as f64 <= most);
        if !is_sparse {
            self.engines.blocks = Blocks::Refused;
        }
        self.is_sparse = Some(is_sparse);
        if is_sparse && !is_small && self.choice.mode == Mode::Forward {
            self.choice = ModeChoice {
                mode: Mode::Tape,
                reason: "a sparse Jacobian",
            };
            self.planner = Planner::new(Mode::Tape, self.options);
        }
        is_sparse
    }

    fn traced_sparse_jacobian(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        let outcome = (self.engines.traced()).outputs(&self.function, x, |sweeps, graph| {
            graph.write_outputs(values);
            sweeps.sparse_jacobian(graph, jacobian)
        });
        match outcome {
            Err(error) if self.is_untraceable(&error) => Ok(false),
            Err(error) if is_too_large(&error) && x.len() <= MOST_FALLBACK_VARIABLES => Ok(false),
            outcome => outcome,
        }
    }

    /// An objective's value, and its slope along `direction`.
    pub fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        self.check_point(x)?;
        self.check_length("the direction", direction.len())?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.slope(f, x, direction));
        }
        let (value, slope) = match self.planner.plan() {
            Some(plan) if plan.validity == Validity::Everywhere => plan.slope(x, direction),
            _ => self.engines.passes.slope(&self.function, x, direction)?,
        };
        if slope.is_finite() || !value.is_finite() {
            return Ok((value, slope));
        }
        let (traced, timer) = (self.engines.traced(), &Timer::default());
        let outcome = traced.weighted_sum(&self.function, x, &[1.0], timer, |sweeps| {
            Ok(strong_dot(sweeps.gradient(), direction))
        });
        Ok((value, self.if_settled(outcome)?.unwrap_or(slope)))
    }
}

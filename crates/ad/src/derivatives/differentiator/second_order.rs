//! The second derivatives of Σ wᵢrᵢ(x), for the outputs r and the weights w.
//!
//! They come from the plan if there is one, from hyper-dual passes where those are the cheaper, and
//! otherwise from sweeps over the trace, which also settle any result that is not finite.

use nalgebra::DMatrix;

use super::Erased;
use super::blocks::Blocks;
use super::choice::{LONG_FUNCTION, LONG_TABLE, MOST_HYPER_DUAL_VARIABLES};
use crate::check::{self, all_finite};
use crate::error::Error;
use crate::evaluation::is_too_large;
use crate::forward::WIDEST;
use crate::function::Kind;
use crate::graph::{Sweeps, has_operands};
use crate::mode::Mode;
use crate::scalar::rules::{scale, strong_dot};
use crate::sparse_matrix::SparseMatrix;
use crate::timer::Timer;

impl Erased<'_> {
    pub fn hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.check_weights(x, weights)?;
        check::square("the Hessian", self.variables, hessian)?;
        if self.estimates() {
            self.estimate(|estimator, f| estimator.hessian(f, x, hessian))?;
            scale(weights[0], hessian.as_mut_slice());
            return Ok(());
        }
        let timer = &self.timer();
        if (self.second_order_plan(x))
            .is_some_and(|plan| plan.dense_hessian(x, weights, hessian, timer))
        {
            return Ok(());
        }
        let passes_first = self.is_long_table() || self.has_few_passes(x);
        if passes_first
            && (self.engines.passes).hessian(&self.function, x, weights, hessian, timer)?
        {
            return Ok(());
        }
        let swept = self.sweep(x, weights, timer, |sweeps| sweeps.hessian(hessian, timer))?;
        if swept.is_none() && !passes_first {
            (self.engines.passes).hessian(&self.function, x, weights, hessian, timer)?;
        }
        Ok(())
    }

    pub fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        self.check_weights(x, weights)?;
        self.check_length("the vector", v.len())?;
        self.check_length("the product", product.len())?;
        if self.estimates() {
            self.estimate(|estimator, f| estimator.hessian_vector(f, x, v, product))?;
            scale(weights[0], product);
            return Ok(());
        }
        let plan = self.block_plan(x, false)?;
        if plan.is_some_and(|plan| plan.hessian_vector(x, weights, v, product)) {
            return Ok(());
        }
        let timer = &self.timer();
        let plan = self.second_order_plan(x);
        if plan.is_some_and(|plan| plan.hessian_vector(x, weights, v, product, timer)) {
            return Ok(());
        }
        let passes_first = self.is_long_table();
        let (f, passes) = (&self.function, &mut self.engines.passes);
        if passes_first && passes.hessian_vector(f, x, weights, v, product, timer)? {
            return Ok(());
        }
        let swept = self.sweep(x, weights, timer, |sweeps| {
            product.copy_from_slice(sweeps.hessian_vector(v, timer)?);
            Ok(())
        })?;
        if swept.is_none() && !passes_first {
            (self.engines.passes).hessian_vector(&self.function, x, weights, v, product, timer)?;
        }
        Ok(())
    }

    /// Says whether the Hessian is sparse enough for its lower triangle to have been written.
    pub fn sparse_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.check_weights(x, weights)?;
        // Only the other kind of plan gives matrices, and a method that wants one will want more.
        self.engines.blocks = Blocks::Refused;
        let timer = &self.timer();
        if let Some(plan) = self.second_order_plan(x)
            && let Some(is_sparse) = plan.sparse_hessian(x, weights, hessian, timer)
        {
            return Ok(is_sparse);
        }
        if self.estimates() || self.is_long_table() || self.engines.traced().is_hessian_dense() {
            return Ok(false);
        }
        let swept = self.sweep(x, weights, timer, |sweeps| {
            sweeps.sparse_hessian(hessian, timer)
        })?;
        Ok(swept == Some(true))
    }

    /// An objective's value, and its slope and curvature along `direction`.
    pub fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        self.check_point(x)?;
        self.check_length("the direction", direction.len())?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.curvature(f, x, direction));
        }
        let timer = &self.timer();
        let planned = (self.present_plan(x)).and_then(|plan| plan.curvature(x, direction, timer));
        let mut found = planned.unwrap_or_default();
        if planned.is_none() {
            (self.engines.passes)
                .curvatures(&self.function, x, direction, |_, parts| found = parts)?;
        }
        let (value, slope, curvature) = found;
        if all_finite(&[slope, curvature]) || !value.is_finite() {
            return Ok(found);
        }
        let outcome =
            (self.engines.traced()).weighted_sum(&self.function, x, &[1.0], timer, |sweeps| {
                let slope = strong_dot(sweeps.gradient(), direction);
                let product = sweeps.hessian_vector(direction, timer)?;
                Ok((value, slope, strong_dot(product, direction)))
            });
        Ok(self.if_settled(outcome)?.unwrap_or(found))
    }

    /// Writes each output's curvature along `direction`.
    pub fn curvatures(
        &mut self,
        x: &[f64],
        direction: &[f64],
        out: &mut [f64],
    ) -> Result<(), Error> {
        self.check_point(x)?;
        self.check_length("the direction", direction.len())?;
        let take = |i: usize, (_, _, curvature)| out[i] = curvature;
        (self.engines.passes).curvatures(&self.function, x, direction, take)
    }

    fn check_weights(&self, x: &[f64], weights: &[f64]) -> Result<(), Error> {
        self.check_point(x)?;
        check::length(
            "the vector of weights",
            self.function.outputs(),
            weights.len(),
        )
    }

    /// Whether a pass for each entry of the Hessian is faster than a trace.
    fn has_few_passes(&mut self, x: &[f64]) -> bool {
        let f = &self.function;
        let is_long = || f.kind() == Kind::Objective && has_operands(f, x, LONG_FUNCTION);
        self.choice.mode == Mode::Forward
            && (x.len() <= MOST_HYPER_DUAL_VARIABLES
                || (x.len() <= WIDEST && *self.is_long.get_or_insert_with(is_long)))
    }

    /// Whether the trace would take many times the memory of the Jacobian, and is not made for it.
    fn is_long_table(&self) -> bool {
        let is_wide_and_sparse = self.is_sparse == Some(true) && self.variables > WIDEST;
        self.choice.mode != Mode::Tape
            && !is_wide_and_sparse
            && self.function.outputs() / LONG_TABLE > self.variables
    }

    /// Runs `body` on the sweeps at `x`. `None` if there are none, and passes can stand in.
    fn sweep<T>(
        &mut self,
        x: &[f64],
        weights: &[f64],
        timer: &Timer,
        body: impl FnOnce(&mut Sweeps) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let passes_are_few = self.variables <= WIDEST || self.is_long_table();
        match (self.engines.traced()).weighted_sum(&self.function, x, weights, timer, body) {
            Err(error) if self.is_untraceable(&error) => Ok(None),
            Err(error) if is_too_large(&error) && passes_are_few => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

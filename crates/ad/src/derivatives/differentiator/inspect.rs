//! What the solvers learn from the operations of a function.

use nalgebra::DMatrix;

use super::{Differentiator, Erased, PlainValues};
use crate::check;
use crate::clock::Instant;
use crate::differentiable::{Differentiable, Inspect};
use crate::error::Error;
use crate::function::{Function, Kind};
use crate::graph::Graph;
use crate::memory::ensure_fits;
use crate::mode::Mode;
use crate::sparse_matrix::SparseMatrix;

/// What the analyses of a [`Graph`] allocate for each of its values, unless they test for more.
const DOUBLES_PER_VALUE: usize = 5;
/// The nanoseconds that it takes to compute, record and sweep one entry of the tape.
const PER_TAPED_OPERATION: f64 = 5.0;

impl Erased<'_> {
    /// The graph at `x`, with room to analyse it.
    fn graph(&mut self, x: &[f64]) -> Result<&Graph, Error> {
        self.check_point(x)?;
        let timer = self.timer();
        let graph = self.engines.traced().graph(&self.function, x, &timer)?;
        let (what, advice) = ("an analysis of the function's operations", "do without it");
        ensure_fits(what, graph.values.len(), DOUBLES_PER_VALUE, advice)?;
        Ok(graph)
    }

    /// Writes an estimate of the rounding error in each output.
    pub fn rounding_errors(&mut self, x: &[f64], errors: &mut [f64]) -> Result<(), Error> {
        let outcome = self.graph(x).map(|graph| graph.rounding_errors(errors));
        (self.if_settled(outcome)?).ok_or(check::not_supplied("error bound"))
    }

    fn is_smooth_at(&mut self, x: &[f64]) -> Result<bool, Error> {
        self.check_point(x)?;
        let timer = self.timer();
        self.engines
            .traced()
            .is_smooth_at(&self.function, x, &timer)
    }

    fn explain_non_finite(&mut self, x: &[f64], output: usize) -> Option<String> {
        self.check_point(x).ok()?;
        let timer = self.timer();
        (self.engines.traced()).explain_non_finite(&self.function, x, output, &timer)
    }
}

impl<F: Function> Inspect for Differentiator<F> {
    fn plain_value(&mut self, x: &[f64]) -> Option<f64> {
        // The values of residuals never come from the plan.
        let is_planned = F::KIND == Kind::Objective && self.choice.mode == Mode::Plan;
        is_planned.then(|| PlainValues(&self.function).value(x).ok())?
    }

    fn graph(&mut self, x: &[f64]) -> Option<&Graph> {
        self.erased().graph(x).ok()
    }

    fn is_smooth_at(&mut self, x: &[f64]) -> bool {
        // Without a trace, as for a black box, no kink is known.
        self.erased().is_smooth_at(x).unwrap_or(true)
    }

    fn may_have_kinks(&self) -> bool {
        (self.engines.traced.as_ref()).is_none_or(|traced| traced.has_kinks() != Some(false))
    }

    fn explain_non_finite(&mut self, x: &[f64], output: usize) -> Option<String> {
        self.erased().explain_non_finite(x, output)
    }

    fn weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.erased().hessian(x, weights, hessian)
    }

    fn sparse_weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.erased().sparse_hessian(x, weights, hessian)
    }

    fn gradient_nanoseconds(&mut self) -> Option<f64> {
        let taped = (self.engines.tape.as_ref()).map(|tape| tape.operations() as f64);
        let planned = self.planner.plan().map(|plan| plan.nanoseconds());
        planned.or(taped.map(|operations| PER_TAPED_OPERATION * operations))
    }

    fn set_deadline(&mut self, deadline: Option<Instant>) {
        if std::mem::replace(&mut self.deadline, deadline) != deadline {
            self.choice = self.planner.resume().unwrap_or(self.choice);
        }
    }
}

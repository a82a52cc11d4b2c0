//! A plan, and the values and first derivatives that it gives.

use super::branches::Validity;
use super::execution::{Kernel, Sources};
use super::kernels::{Pass, Source};
use super::matrices::Jacobian;
use super::refusal::{FILLS_IN, Refusal};
use super::replay::{self, Replay, all_finite, backward, compile};
use super::second_order::SecondOrder;
use super::serial::Serial;
use super::supplied;
use crate::function::Kind;
use crate::graph::Graph;
use crate::sparse_matrix::SparseMatrix;
use crate::timer::Timer;

/// Replays a function for its outputs and their first and second derivatives.
///
/// A method that returns `false` or `None` has no answer, or one that is not finite. The caller
/// then asks the trace, which knows what to make of zero times infinity.
pub struct Plan {
    pub validity: Validity,
    /// How many numbers it must be [given](Self::supply) at each point.
    pub supplied: usize,
    pub(super) replay: Replay,
    /// Of residuals. An objective has its gradient instead.
    pub(super) jacobian: Option<Jacobian>,
    /// Of an objective, or of the weighted sum of residuals once second derivatives need it.
    pub(super) gradient: Vec<Kernel>,
    /// An objective's value, as one sum for each block.
    partial_sums: Vec<f64>,
    /// That sum's derivatives by the stage values.
    pub(super) adjoints: Vec<f64>,
    /// A vector with an entry for each variable, for results that the caller does not see.
    spare: Vec<f64>,
    /// A sparse matrix's entries, on their way to a dense one.
    pub(super) entries: Vec<f64>,
    pub(super) second_order: SecondOrder,
}

impl Plan {
    /// A `forced` plan is made wherever that is possible, and not only where it is likely to pay.
    pub(super) fn new(
        graph: &Graph,
        kind: Kind,
        forced: bool,
        timer: &Timer,
    ) -> Result<Self, Refusal> {
        let (mut layout, validity) = replay::group(graph, kind, forced, timer)?;
        let mut partial_sums = Vec::new();
        match kind {
            Kind::Objective => partial_sums.resize(layout.separate_partial_sums(), 0.0),
            Kind::Residuals => layout.weigh_outputs(),
        }
        let replay = Replay::new(layout, graph.values.len(), timer)?;
        let layout = &replay.layout;
        let (gradient, jacobian) = match kind {
            Kind::Objective => (compile(&layout.groups, Pass::Gradient, timer)?, None),
            Kind::Residuals => {
                let jacobian = Jacobian::new(layout, replay.room(), timer).ok_or(FILLS_IN)?;
                (Vec::new(), Some(jacobian))
            }
        };
        Ok(Self {
            validity,
            supplied: supplied::count(graph),
            adjoints: vec![0.0; replay.stages.len()],
            replay,
            jacobian,
            gradient,
            partial_sums,
            spare: Vec::new(),
            entries: Vec::new(),
            second_order: SecondOrder::default(),
        })
    }

    /// The estimated time for first derivatives, on one thread.
    pub fn nanoseconds(&self) -> f64 {
        let (stages, outputs) = self.replay.nanoseconds();
        let backward = self.gradient.iter().map(|kernel| kernel.nanoseconds);
        match self.jacobian {
            // The values, and about twice as much again for their derivatives.
            Some(_) => 3.0 * (stages + outputs),
            None => stages + backward.sum::<f64>(),
        }
    }

    /// Takes what the function's calls supply at the point of the next calls.
    pub fn supply(&mut self, numbers: &[f64]) {
        let layout = &mut self.replay.layout;
        for (offset, &index) in layout.stage_offsets.iter_mut().zip(&layout.supplied) {
            *offset = numbers[index as usize];
        }
    }

    /// An objective's value.
    pub fn value(&mut self, x: &[f64]) -> f64 {
        self.partial_sums.fill(-0.0);
        self.replay.run_outputs(x, &mut self.partial_sums);
        self.total()
    }

    /// Whether the guards hold at `x`.
    pub fn holds_at(&mut self, x: &[f64]) -> bool {
        if self.jacobian.is_none() {
            return !self.value(x).is_nan();
        }
        self.entries.clone_from(&self.replay.layout.output_offsets);
        self.replay.run_outputs(x, &mut self.entries);
        !self.entries[0].is_nan()
    }

    fn total(&self) -> f64 {
        self.partial_sums.iter().sum::<f64>() + self.replay.layout.output_offsets[0]
    }

    /// Writes the gradient of an objective, or of the sum of residuals with `weights`. Returns an
    /// objective's value, to the same bits as [`value`](Self::value).
    pub(super) fn gradient(&mut self, x: &[f64], weights: &[f64], gradient: &mut [f64]) -> f64 {
        self.partial_sums.fill(-0.0);
        self.replay.run_stages(x);
        backward(
            &mut self.replay.engine,
            &mut self.replay.layout,
            &mut self.gradient,
            Sources::at(x, &self.replay.stages).with(Source::Weights, weights),
            (Source::Adjoints, &mut self.adjoints),
            (gradient, &mut self.partial_sums),
            Serial::pull_back,
        );
        self.total()
    }

    /// Runs `body` with a vector that has an entry for each variable.
    pub(super) fn with_spare<T>(&mut self, body: impl FnOnce(&mut Self, &mut [f64]) -> T) -> T {
        let mut spare = std::mem::take(&mut self.spare);
        spare.resize(self.replay.layout.variables, 0.0);
        let result = body(self, &mut spare);
        self.spare = spare;
        result
    }

    /// An objective's value, and its slope along `direction`.
    pub fn slope(&mut self, x: &[f64], direction: &[f64]) -> (f64, f64) {
        self.with_spare(|plan, gradient| {
            (plan.gradient(x, &[], gradient), dot(gradient, direction))
        })
    }

    /// Writes the outputs, and the Jacobian by columns.
    pub fn jacobian(&mut self, x: &[f64], values: &mut [f64], dense: &mut [f64]) -> bool {
        let Some(jacobian) = &mut self.jacobian else {
            values[0] = self.gradient(x, &[], dense);
            return all_finite(dense);
        };
        let (pattern, first) = (jacobian.pattern(), self.replay.stages.len());
        (self.entries).resize(pattern.entries() - pattern.start(first), 0.0);
        let is_finite = run_jacobian(&mut self.replay, jacobian, x, values, &mut self.entries);
        jacobian
            .pattern()
            .write_dense(first, &self.entries, values.len(), dense);
        is_finite
    }

    /// Writes residuals and their Jacobian.
    pub fn sparse_jacobian(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        matrix: &mut SparseMatrix,
    ) -> bool {
        let Some(jacobian) = &mut self.jacobian else {
            return false;
        };
        let first = self.replay.stages.len();
        jacobian.pattern().shape(first, x.len(), matrix);
        run_jacobian(&mut self.replay, jacobian, x, values, &mut matrix.values)
    }
}

fn run_jacobian(
    replay: &mut Replay,
    jacobian: &mut Jacobian,
    x: &[f64],
    values: &mut [f64],
    entries: &mut [f64],
) -> bool {
    values.copy_from_slice(&replay.layout.output_offsets);
    replay.run_outputs(x, values);
    let sources = Sources::at(x, &replay.stages);
    jacobian.run(&replay.layout, &mut replay.engine, &sources, entries);
    all_finite(entries)
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

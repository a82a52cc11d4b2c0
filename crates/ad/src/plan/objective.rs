//! The plan of an objective.

use nalgebra::DMatrix;

use super::Plan;
use super::execution::{Kernel, Sources};
use super::kernels::{Pass, Source};
use super::matrices::{Hessian, Obstacle, within_memory};
use super::replay::{self, Refusal, Replay, all_finite, backward, compile, forward};
use crate::SparseMatrix;
use crate::sweeps::most_sparse_hessian_entries;
use crate::trace::Graph;

/// Replays an objective for its value and its first and second derivatives.
///
/// A method that returns `false` or `None` has no answer, or one that is not finite. The caller
/// then asks the trace, which knows what to make of zero times infinity.
pub struct ObjectivePlan {
    replay: Replay,
    gradient: Vec<Kernel>,
    /// The value, as one sum for each block.
    partial_sums: Vec<f64>,
    adjoints: Vec<f64>,
    /// A vector with an entry for each variable, for results that the caller does not see.
    spare: Vec<f64>,
    products: Option<Products>,
    hessian: Option<Result<Hessian, Obstacle>>,
    /// A Hessian's entries, on their way to a dense matrix.
    entries: Vec<f64>,
}

/// What Hessian-vector products need.
struct Products {
    forward: Vec<Kernel>,
    backward: Vec<Kernel>,
    tangents: Vec<f64>,
    adjoint_tangents: Vec<f64>,
}

impl Plan for ObjectivePlan {
    fn new(graph: &Graph, forced: bool) -> Result<Self, Refusal> {
        let mut layout = replay::group(graph, forced)?;
        Ok(Self {
            partial_sums: vec![0.0; layout.separate_partial_sums()],
            gradient: compile(&layout.groups, Pass::Gradient),
            adjoints: vec![0.0; layout.stage_offsets.len()],
            spare: Vec::new(),
            products: None,
            hessian: None,
            entries: Vec::new(),
            replay: Replay::new(layout, graph.values.len()),
        })
    }

    fn nanoseconds(&self) -> f64 {
        let backward: f64 = self.gradient.iter().map(|kernel| kernel.nanoseconds).sum();
        self.replay.nanoseconds().0 + backward
    }

    fn limit_threads(&mut self, threads: usize) {
        self.replay.engine.threads = threads;
    }
}

impl ObjectivePlan {
    pub fn value(&mut self, x: &[f64]) -> f64 {
        self.partial_sums.fill(-0.0);
        self.replay.run_outputs(x, &mut self.partial_sums);
        self.total()
    }

    fn total(&self) -> f64 {
        self.partial_sums.iter().sum::<f64>() + self.replay.layout.output_offsets[0]
    }

    /// The value, to the same bits as [`value`](Self::value), and whether the gradient is finite.
    pub fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> (f64, bool) {
        self.partial_sums.fill(-0.0);
        self.replay.run_stages(x);
        backward(
            &mut self.replay.engine,
            &self.replay.layout.groups,
            &mut self.gradient,
            Sources::at(x, &self.replay.stages),
            (Source::Adjoints, &mut self.adjoints),
            gradient,
            &mut self.partial_sums,
        );
        (self.total(), all_finite(gradient))
    }

    /// Runs `body` with a vector that has an entry for each variable.
    fn with_spare<T>(&mut self, body: impl FnOnce(&mut Self, &mut [f64]) -> T) -> T {
        let mut spare = std::mem::take(&mut self.spare);
        spare.resize(self.replay.layout.variables, 0.0);
        let result = body(self, &mut spare);
        self.spare = spare;
        result
    }

    /// The value and the slope along `direction`.
    pub fn slope(&mut self, x: &[f64], direction: &[f64]) -> (f64, f64) {
        self.with_spare(|plan, gradient| (plan.gradient(x, gradient).0, dot(gradient, direction)))
    }

    /// The value, and the slope and the curvature along `direction`.
    pub fn curvature(&mut self, x: &[f64], direction: &[f64]) -> (f64, f64, f64) {
        let (value, slope) = self.slope(x, direction);
        self.with_spare(|plan, product| {
            plan.multiply(x, direction, product);
            (value, slope, dot(product, direction))
        })
    }

    pub fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> bool {
        self.prepare_second_order(x);
        self.multiply(x, v, product);
        all_finite(product)
    }

    /// Second derivatives read the stage values and their adjoints, if there are any.
    fn prepare_second_order(&mut self, x: &[f64]) {
        if !self.adjoints.is_empty() {
            self.with_spare(|plan, gradient| plan.gradient(x, gradient));
        }
    }

    fn multiply(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) {
        let Replay {
            layout,
            engine,
            stages,
            ..
        } = &mut self.replay;
        let (groups, stage_groups) = (&layout.groups, &layout.groups[..layout.stage_groups]);
        let products = self.products.get_or_insert_with(|| Products {
            forward: compile(stage_groups, Pass::Tangent),
            backward: compile(groups, Pass::Product),
            tangents: vec![0.0; stages.len()],
            adjoint_tangents: vec![0.0; stages.len()],
        });
        let sources = Sources::at(x, stages)
            .with(Source::Adjoints, &self.adjoints)
            .with(Source::Direction, v);
        products.tangents.fill(0.0);
        let tangents = (Source::Tangents, &mut products.tangents[..]);
        forward(
            engine,
            stage_groups,
            &mut products.forward,
            sources,
            tangents,
        );
        backward(
            engine,
            groups,
            &mut products.backward,
            sources.with(Source::Tangents, &products.tangents),
            (Source::AdjointTangents, &mut products.adjoint_tangents),
            product,
            &mut [],
        );
    }

    /// Whether the Hessian is sparse enough to have been written to `matrix`.
    pub fn sparse_hessian(&mut self, x: &[f64], matrix: &mut SparseMatrix) -> Option<bool> {
        let n = self.replay.layout.variables;
        let limit = most_sparse_hessian_entries(n, self.replay.operations);
        match self.hessian(limit) {
            Ok(hessian) if hessian.pattern().entries() <= limit => {
                hessian.pattern().shape(0, n, matrix);
            }
            Ok(_) | Err(Obstacle::DenserThan(_)) => return Some(false),
            Err(Obstacle::TooLarge) => return None,
        }
        self.run_hessian(x, &mut matrix.values).then_some(true)
    }

    pub fn dense_hessian(&mut self, x: &[f64], matrix: &mut DMatrix<f64>) -> bool {
        let Ok(count) = self.hessian(matrix.len()).map(|h| h.pattern().entries()) else {
            return false;
        };
        let mut entries = std::mem::take(&mut self.entries);
        entries.resize(count, 0.0);
        let finite = self.run_hessian(x, &mut entries);
        if let Some(Ok(hessian)) = &self.hessian {
            hessian.pattern().write_dense(0, &entries, matrix);
            matrix.fill_upper_triangle_with_lower_triangle();
        }
        self.entries = entries;
        finite
    }

    /// The Hessian's structure, which is sought again only under a higher limit than before.
    fn hessian(&mut self, limit: usize) -> Result<&Hessian, Obstacle> {
        if matches!(self.hessian, Some(Err(Obstacle::DenserThan(tried))) if tried < limit) {
            self.hessian = None;
        }
        let hessian = self.hessian.get_or_insert_with(|| {
            let (room, fitting) = (self.replay.room(), within_memory(limit));
            Hessian::new(&self.replay.layout, room, fitting).map_err(|obstacle| match obstacle {
                Obstacle::DenserThan(_) => Obstacle::DenserThan(limit),
                Obstacle::TooLarge => obstacle,
            })
        });
        hessian.as_ref().map_err(|&obstacle| obstacle)
    }

    fn run_hessian(&mut self, x: &[f64], values: &mut [f64]) -> bool {
        self.prepare_second_order(x);
        let Some(Ok(hessian)) = &mut self.hessian else {
            return false;
        };
        let sources = Sources::at(x, &self.replay.stages).with(Source::Adjoints, &self.adjoints);
        hessian.run(
            &self.replay.layout,
            &mut self.replay.engine,
            &sources,
            values,
        );
        all_finite(values)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

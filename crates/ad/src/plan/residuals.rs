//! The plan of a vector of residuals.

use nalgebra::DMatrix;

use super::Plan;
use super::execution::Sources;
use super::matrices::Jacobian;
use super::replay::{self, Refusal, Replay, all_finite};
use crate::SparseMatrix;
use crate::trace::Graph;

const FILLS_IN: Refusal = "no plan: too many of the function's values depend on most variables";

/// Replays residuals for their values and their Jacobian.
///
/// A method that returns `false` found a Jacobian that is not finite. The caller then asks the
/// trace, which knows what to make of zero times infinity.
pub struct ResidualsPlan {
    replay: Replay,
    jacobian: Jacobian,
    /// The Jacobian's entries, on their way to a dense matrix.
    entries: Vec<f64>,
}

impl Plan for ResidualsPlan {
    fn new(graph: &Graph, forced: bool) -> Result<Self, Refusal> {
        let replay = Replay::new(replay::group(graph, forced)?, graph.values.len());
        Ok(Self {
            jacobian: Jacobian::new(&replay.layout, replay.room()).ok_or(FILLS_IN)?,
            entries: Vec::new(),
            replay,
        })
    }

    fn nanoseconds(&self) -> f64 {
        // The values, and about twice as much again for their derivatives.
        let (stages, outputs) = self.replay.nanoseconds();
        3.0 * (stages + outputs)
    }

    fn limit_threads(&mut self, threads: usize) {
        self.replay.engine.threads = threads;
    }
}

impl ResidualsPlan {
    pub fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) {
        residuals.copy_from_slice(&self.replay.layout.output_offsets);
        self.replay.run_outputs(x, residuals);
    }

    /// How many entries the sparse Jacobian has.
    pub fn entries(&self) -> usize {
        let pattern = self.jacobian.pattern();
        pattern.entries() - pattern.start(self.replay.stages.len())
    }

    pub fn sparse_jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        matrix: &mut SparseMatrix,
    ) -> bool {
        let pattern = self.jacobian.pattern();
        pattern.shape(self.replay.stages.len(), x.len(), matrix);
        self.run(x, residuals, &mut matrix.values)
    }

    pub fn dense_jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        matrix: &mut DMatrix<f64>,
    ) -> bool {
        let mut entries = std::mem::take(&mut self.entries);
        entries.resize(self.entries(), 0.0);
        let finite = self.run(x, residuals, &mut entries);
        let pattern = self.jacobian.pattern();
        pattern.write_dense(self.replay.stages.len(), &entries, matrix);
        self.entries = entries;
        finite
    }

    fn run(&mut self, x: &[f64], residuals: &mut [f64], entries: &mut [f64]) -> bool {
        self.residuals(x, residuals);
        let replay = &mut self.replay;
        let sources = Sources::at(x, &replay.stages);
        self.jacobian
            .run(&replay.layout, &mut replay.engine, &sources, entries);
        all_finite(entries)
    }
}

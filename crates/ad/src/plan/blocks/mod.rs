//! Plans for residuals that fall into blocks, such as the edges of a graph or the subjects of a study.
//!
//! The residuals of a block are differentiated together. The trace is never held whole, so making such a
//! plan costs about three traces and little memory, and it is simply made again when a branch changes.

mod cutter;
mod groups;

use super::execution::{Engine, Kernel, Sinks, Sources};
use super::grouping::Group;
use super::kernels::{Sink, Source, block_product_program};
use crate::check::all_finite;
use crate::error::Error;
use crate::function::DynFunction;
use crate::graph::Recorder;
use crate::memory::ensure_fits;
use crate::sparse_matrix::SparseMatrix;
use cutter::{Cutter, REPETITION};

/// With fewer operations than this, a trace for each Jacobian costs less than compiling.
const FEWEST_OPERATIONS: usize = 1 << 14;

/// The blocks of one family whose residuals are the same nodes.
struct BlockGroup {
    /// Its columns are the inputs, then the row of each residual.
    group: Group,
    outputs: Vec<usize>,
    /// Counts the comparisons that have another outcome.
    guards: Option<Kernel>,
    jacobian: Kernel,
    product: Option<Kernel>,
}

/// The derivatives of residuals, wherever their comparisons come out as at the point traced.
pub struct BlockPlan {
    groups: Vec<BlockGroup>,
    row_starts: Vec<usize>,
    column_indices: Vec<u32>,
    /// The last point at which it is known to hold.
    point: Vec<f64>,
    /// Whether the function read a value, so that the plan holds only at the point traced.
    is_opaque: bool,
    pub engine: Engine,
}

impl BlockPlan {
    /// `None` unless `f` is long, and falls into many blocks of few shapes.
    pub fn new(f: &dyn DynFunction, x: &[f64]) -> Result<Option<Self>, Error> {
        let Some((graph, mut cutter)) = Recorder::stream(f, x, Cutter::new(x.len()))? else {
            return Ok(None);
        };
        let operations = cutter.end() - x.len();
        let slots = (cutter.finish(&graph)).filter(|_| {
            operations >= FEWEST_OPERATIONS && REPETITION * cutter.distinct <= operations
        });
        let compiled = slots.and_then(|slots| groups::compile(cutter, &slots, operations));
        Ok(compiled.map(|(groups, row_starts, column_indices)| Self {
            groups,
            row_starts,
            column_indices,
            point: x.to_vec(),
            is_opaque: graph.is_opaque,
            engine: Engine::new(),
        }))
    }

    /// Whether every comparison has the same outcome at `x`.
    pub fn holds_at(&mut self, x: &[f64]) -> bool {
        if (self.point.iter().zip(x)).all(|(a, b)| a.to_bits() == b.to_bits()) {
            return true;
        }
        let (sources, mut changes) = (Sources::at(x, &[]), [f64::from(self.is_opaque)]);
        for BlockGroup { group, guards, .. } in &mut self.groups {
            if let (Some(guards), [0.0]) = (guards, changes) {
                let sinks = Sinks::default().with(Sink::Results, &mut changes);
                self.engine.run(group, guards, &sources, sinks);
            }
        }
        if changes == [0.0] {
            self.point.copy_from_slice(x);
        }
        changes == [0.0]
    }

    /// Writes the Jacobian at a point where the plan holds, and says whether it is finite.
    pub fn jacobian(&mut self, x: &[f64], out: &mut SparseMatrix) -> bool {
        let entries = self.column_indices.len();
        if out.values.capacity() < entries && ensure_fits("", entries, 2, "").is_err() {
            return false;
        }
        out.reset(x.len());
        out.row_starts.clone_from(&self.row_starts);
        (out.column_indices).extend(self.column_indices.iter().map(|&j| j as usize));
        out.values.resize(entries, 0.0);
        let sources = Sources::at(x, &[]);
        for part in &mut self.groups {
            let sinks = Sinks::default().with(Sink::Results, &mut out.values);
            (self.engine).run(&part.group, &mut part.jacobian, &sources, sinks);
        }
        all_finite(&out.values)
    }

    /// Likewise for Σ wᵢ∇²rᵢ·v.
    pub fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> bool {
        let sources = Sources::at(x, &[]).with(Source::Direction, v);
        let sources = sources.with(Source::Weights, weights);
        out.fill(0.0);
        for part in &mut self.groups {
            let (group, outputs) = (&part.group, &part.outputs);
            let new = || Kernel::new(group, block_product_program(group, outputs), None);
            let kernel = part.product.get_or_insert_with(new);
            let sinks = Sinks::default().with(Sink::Variables, out);
            self.engine.run(group, kernel, &sources, sinks);
        }
        all_finite(out)
    }
}

//! The Cholesky factor of AᵀA + W, computed from the rows of A by supernodes, left to right.
//!
//! AᵀA is never stored: each supernode sums its own part. Columns are ordered in [`blocks`] by approximate
//! minimum degree. That puts a large independent set first, such as a bundle's points or the parameters of
//! each subject, so the last supernodes hold its Schur complement, as dense panels where that is full.

mod blocks;
mod lists;
mod panel;
mod structure;
mod substitution;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

use super::SparseRows;
use crate::sparse::zeros;
use crate::{FactorCost, FactorError};
use blocks::BlockGraph;
use panel::{Matrix, Workspace};
use structure::Structure;
use substitution::substitute;

/// Runs the work on the calling thread, and perhaps at the same time on others.
pub type Team<'a> = &'a dyn Fn(&(dyn Fn() + Sync));

/// A factor for one pattern of A.
pub struct NormalCholesky {
    pub cost: FactorCost,
    /// A copy of the pattern would be half as large as A's entries.
    fingerprint: [u64; 4],
    stage: Stage,
}

enum Stage {
    /// Even finding the structure takes time in proportion to the size of the factor.
    Ordered(BlockGraph),
    Allocated(Factor),
}

struct Factor {
    structure: Structure,
    values: Vec<f64>,
    ranks: Vec<u32>,
    /// The weights or the right-hand side, by place; and a supernode's part of the latter.
    ordered: Vec<f64>,
    part: Vec<f64>,
    idle: Mutex<Vec<Workspace>>,
}

impl NormalCholesky {
    pub fn new(a: SparseRows<'_>) -> Result<Self, FactorError> {
        let graph = BlockGraph::new(a)?;
        Ok(Self {
            cost: graph.cost,
            fingerprint: fingerprint(a),
            stage: Stage::Ordered(graph),
        })
    }

    pub fn has_pattern_of(&self, a: SparseRows<'_>) -> bool {
        self.fingerprint == fingerprint(a)
    }

    /// Factorises with the diagonal of AᵀA times 1 + `shift`. A column of infinite weight is cut off from the
    /// rest. The result does not depend on the `team`.
    pub fn factor(
        &mut self,
        a: SparseRows<'_>,
        weights: &[f64],
        shift: f64,
        team: Team<'_>,
    ) -> Result<(), FactorError> {
        if let Stage::Ordered(graph) = &self.stage {
            (Vec::<f64>::new().try_reserve_exact(self.cost.entries))
                .map_err(|_| FactorError::TooLarge)?;
            let structure = Structure::new(graph);
            let heights = structure.supernodes.iter().map(|node| node.height);
            self.stage = Stage::Allocated(Factor {
                values: zeros(structure.entries)?,
                ranks: vec![0; a.columns],
                ordered: vec![0.0; a.columns],
                part: vec![0.0; heights.max().unwrap_or(0)],
                idle: Mutex::default(),
                structure,
            });
        }
        let is_definite = match &mut self.stage {
            Stage::Allocated(factor) => factor.compute(a, weights, shift, team),
            Stage::Ordered(_) => false,
        };
        is_definite
            .then_some(())
            .ok_or(FactorError::NotPositiveDefinite)
    }

    /// Overwrites `rhs` with the solution. The last factorisation must have succeeded.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        match &mut self.stage {
            Stage::Allocated(factor) => factor.solve(rhs),
            Stage::Ordered(_) => rhs.fill(f64::NAN),
        }
    }
}

/// A hash of the pattern, in four independent lanes. Two patterns share one about once in 2⁶⁴.
fn fingerprint(a: SparseRows<'_>) -> [u64; 4] {
    let mut lanes = [a.columns, a.row_starts.len(), a.values.len(), 1].map(|size| size as u64);
    let mut mix = |chunk: &[usize]| {
        for (lane, &index) in lanes.iter_mut().zip(chunk) {
            // Each step can be undone, so no one difference is lost. The factor is 2⁶⁴ over the golden ratio.
            *lane = (*lane ^ index as u64)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
                .rotate_left(29);
        }
    };
    for indices in [a.row_starts, a.column_indices] {
        let (chunks, rest) = indices.as_chunks::<4>();
        chunks.iter().for_each(|chunk| mix(chunk));
        mix(rest);
    }
    lanes
}

impl Factor {
    fn compute(&mut self, a: SparseRows<'_>, weights: &[f64], shift: f64, team: Team<'_>) -> bool {
        let (structure, idle) = (&self.structure, &self.idle);
        for ((&place, rank), &weight) in structure.places.iter().zip(&mut self.ranks).zip(weights) {
            *rank = if weight.is_infinite() { 0 } else { place + 1 };
            self.ordered[place as usize] = weight;
        }
        let matrix = &Matrix {
            a,
            ranks: &self.ranks,
            weights: &self.ordered,
            shift,
        };
        let (nodes, tasks) = (&structure.supernodes, &structure.tasks);
        let start_of = |s: usize| nodes.get(s).map_or(structure.entries, |node| node.start);
        let (mut rest, mut queue) = (&mut self.values[..], Vec::with_capacity(tasks.len()));
        for (index, (task, _)) in tasks.iter().enumerate() {
            let own;
            (own, rest) = rest.split_at_mut(start_of(task.end) - start_of(task.start));
            queue.push((index, own));
        }
        // A task waits only for ones that were taken before it, so one thread can do them all.
        queue.sort_by_key(|&(index, _)| !tasks[index].1);
        let queue = Mutex::new(queue.into_iter());
        let finished = Vec::from_iter(tasks.iter().map(|_| OnceLock::<&[f64]>::new()));
        let is_definite = AtomicBool::new(true);
        let work = || {
            let spare = idle.lock().ok().and_then(|mut idle| idle.pop());
            let mut workspace = spare.unwrap_or_default();
            while let Some((index, values)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                let (task, offset) = (&tasks[index].0, start_of(tasks[index].0.start));
                for s in task
                    .clone()
                    .take_while(|_| is_definite.load(Ordering::Relaxed))
                {
                    let (own, panel) =
                        values[..start_of(s + 1) - offset].split_at_mut(start_of(s) - offset);
                    let done = |source: usize| {
                        let (mut entries, mut offset) = (&*own, offset);
                        if source < task.start {
                            let other = tasks.partition_point(|(task, _)| task.end <= source);
                            (entries, offset) =
                                (finished[other].wait(), start_of(tasks[other].0.start));
                        }
                        &entries[start_of(source) - offset..start_of(source + 1) - offset]
                    };
                    if !workspace.compute((structure, matrix), s, panel, &done) {
                        is_definite.store(false, Ordering::Relaxed);
                    }
                }
                finished[index].get_or_init(|| values);
            }
            if let Ok(mut idle) = idle.lock() {
                idle.push(workspace);
            }
        };
        if tasks.len() > 1 {
            team(&work)
        } else {
            work()
        }
        is_definite.into_inner()
    }

    fn solve(&mut self, rhs: &mut [f64]) {
        let (structure, x) = (&self.structure, &mut self.ordered[..]);
        (structure.places.iter().zip(&*rhs)).for_each(|(&place, &b)| x[place as usize] = b);
        substitute(structure, &self.values, x, &mut self.part);
        (structure.places.iter().zip(rhs)).for_each(|(&place, b)| *b = x[place as usize]);
    }
}

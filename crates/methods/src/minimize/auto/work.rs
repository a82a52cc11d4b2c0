//! What steps cost. Every figure is a count times a typical time, never a measurement, so the same
//! problem takes the same path on every run.

use std::collections::VecDeque;

use talweg_ad::SparseMatrix;

use crate::subproblem::{Context, Storage};

/// The nanoseconds of an operation in a factorisation, and of one pair of L-BFGS for each variable.
const PER_FLOP: f64 = 0.1;
const PER_PAIR: f64 = 1.0;
/// The nanoseconds that a trust-region step spends on each entry of the Hessian, outside the factor.
const PER_ENTRY: f64 = 10.0;
/// A gradient whose operations are not counted is taken to cost this much for each variable.
const PER_UNCOUNTED_VARIABLE: f64 = 10.0;
/// A Hessian costs this many gradients, and this many more for each entry in a row of its triangle.
const HESSIAN_GRADIENTS: (f64, f64) = (4.0, 1.0);
/// The factorisations in a typical trust-region step.
const FACTORISATIONS: f64 = 3.0;
/// The fewest and the most pairs that L-BFGS keeps.
const MEMORY: (usize, usize) = (10, 100);
/// The pairs may take this share of a gradient's time.
const MEMORY_SHARE: f64 = 0.1;
/// More pairs than the fewest must fit in this many doubles for the steps, and as many for the gradients.
const MOST_DOUBLES: f64 = 1e6;
/// L-BFGS solves a well-conditioned problem of any size in about this many evaluations.
const TYPICAL_SOLVE: usize = 50;
/// It would solve a quadratic in one step for each variable, and is failing after this many.
const MOST_SWEEPS: f64 = 3.0;
/// A Newton step that takes fewer nanoseconds than this for each variable is not worth avoiding.
const LIGHT: f64 = 1000.0;

/// The nanoseconds of the parts of a step.
pub(super) struct Work {
    variables: f64,
    gradient: f64,
    /// A Hessian and its factorisations.
    newton: f64,
}

impl Work {
    /// For the sparse Hessian that the context holds, or else for a dense one.
    pub fn count(context: &mut Context<'_>, variables: usize) -> Self {
        let n = variables as f64;
        let counted = (context.function.inspect()).and_then(|inside| inside.gradient_nanoseconds());
        let gradient = counted.unwrap_or(PER_UNCOUNTED_VARIABLE * n);
        let (entries, flops) = match &mut context.hessian.storage {
            Storage::Sparse(matrix, cholesky) => {
                let cost = cholesky.analyze(matrix.row_starts(), matrix.column_indices());
                (
                    matrix.values().len() as f64,
                    cost.map_or(0.0, |cost| cost.flops),
                )
            }
            _ => (n * (n + 1.0) / 2.0, n.powi(3) / 3.0),
        };
        let hessian = gradient * (HESSIAN_GRADIENTS.0 + HESSIAN_GRADIENTS.1 * entries / n);
        Self {
            variables: n,
            gradient,
            newton: hessian + PER_ENTRY * entries + FACTORISATIONS * PER_FLOP * flops,
        }
    }

    /// The pairs that L-BFGS can afford.
    pub fn memory(&self) -> usize {
        let pairs = MEMORY_SHARE * self.gradient / (PER_PAIR * self.variables);
        (pairs.min(MOST_DOUBLES / self.variables) as usize).clamp(MEMORY.0, MEMORY.1)
    }

    /// The steps of L-BFGS that cost as much as one of Newton's method.
    fn ratio(&self) -> f64 {
        self.newton / (self.gradient + PER_PAIR * self.variables * self.memory() as f64)
    }

    /// The evaluations that L-BFGS may make in place of one Newton step. At worst that doubles its cost.
    pub fn newton_step(&self) -> usize {
        self.ratio().min(MOST_SWEEPS * self.variables).ceil() as usize
    }

    /// The evaluations that L-BFGS may make before the first Newton step.
    pub fn opening(&self) -> usize {
        TYPICAL_SOLVE + self.newton_step()
    }

    /// Whether one Newton step costs as much as a whole solve by L-BFGS.
    pub fn is_newton_dear(&self) -> bool {
        self.newton_step() >= TYPICAL_SOLVE
    }

    /// Whether Newton's method is best from the start. A gradient passes information only between
    /// neighbours, so L-BFGS needs a step for each link of the longest path in the Hessian's graph.
    pub fn favours_newton(&self, hessian: &SparseMatrix) -> bool {
        self.newton <= LIGHT * self.variables || self.ratio() <= depth(hessian) as f64
    }
}

/// The depth of a breadth-first search of a matrix's graph, given its lower triangle. In a connected
/// graph that is between half the diameter and all of it.
fn depth(lower: &SparseMatrix) -> usize {
    let (n, starts) = (lower.shape().0, lower.row_starts());
    let earlier = |i: usize| &lower.column_indices()[starts[i]..starts[i + 1]];
    let mut later = vec![Vec::new(); n];
    for i in 0..n {
        earlier(i).iter().for_each(|&j| later[j].push(i));
    }
    let (mut is_seen, mut queue, mut deepest) = (vec![false; n], VecDeque::new(), 0);
    let mut is_new = |i: usize| !std::mem::replace(&mut is_seen[i], true);
    for root in 0..n {
        queue.extend(is_new(root).then_some((root, 0)));
        while let Some((i, level)) = queue.pop_front() {
            let neighbours = earlier(i).iter().chain(&later[i]);
            queue.extend(neighbours.filter(|&&j| is_new(j)).map(|&j| (j, level + 1)));
            deepest = deepest.max(level);
        }
    }
    deepest
}

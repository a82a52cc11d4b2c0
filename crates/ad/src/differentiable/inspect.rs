use nalgebra::DMatrix;

use crate::clock::Instant;
use crate::error::Error;
use crate::graph::Graph;
use crate::sparse_matrix::SparseMatrix;

/// What a solver can learn from the operations that make up a function of one output or many.
pub trait Inspect {
    /// The first output computed with plain `f64`s, if other calls may have summed it in another
    /// order.
    fn plain_value(&mut self, x: &[f64]) -> Option<f64>;

    /// The operations at `x`, unless they cannot be traced or do not fit in memory.
    fn graph(&mut self, x: &[f64]) -> Option<&Graph>;

    /// Whether the derivatives at `x` rest on no convention: no tie in `abs`, `min`, `max` or
    /// `select`, and no zero that meets an infinite derivative of a variable.
    fn is_smooth_at(&mut self, x: &[f64]) -> bool;

    /// False if a trace that was made for another purpose had no `abs`, `min` or `max`.
    fn may_have_kinks(&self) -> bool {
        true
    }

    /// The operation and arguments that first make `output` or its derivatives at `x` NaN or
    /// infinite, such as `ln(-2) is NaN`.
    fn explain_non_finite(&mut self, x: &[f64], output: usize) -> Option<String>;

    /// Writes both triangles of Σ wᵢ∇²rᵢ(x), for the outputs r and the `weights` w.
    fn weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut DMatrix<f64>,
    ) -> Result<(), Error>;

    /// The same as [`sparse_hessian`](super::Differentiable::sparse_hessian) writes it.
    fn sparse_weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut SparseMatrix,
    ) -> Result<bool, Error>;

    /// The time that first derivatives take, from counts of operations and never from a clock. It is
    /// known once they have been recorded on the tape or planned.
    fn gradient_nanoseconds(&mut self) -> Option<f64>;

    /// Makes set-up work, such as tracing and planning, give up at `deadline`. First derivatives then
    /// carry on without a plan, and second derivatives return [`Error::BudgetSpent`].
    fn set_deadline(&mut self, _deadline: Option<Instant>) {}
}

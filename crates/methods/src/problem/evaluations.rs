//! Counts of the calls to the user's function.

use std::fmt;

/// How often the function was called, by kind. Finite differences count as the calls they make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evaluations {
    /// Calls for the value alone.
    pub values: usize,
    /// Calls for the value and the gradient together.
    pub gradients: usize,
    /// Calls for a dense or sparse Hessian.
    pub hessians: usize,
    /// Calls for a Hessian-vector product.
    pub hessian_vectors: usize,
    /// Calls for the slope or the curvature along a line.
    pub directional: usize,
}

impl Evaluations {
    /// Calls of every kind, which is what `max_evaluations` limits.
    pub fn total(&self) -> usize {
        self.values + self.gradients + self.hessians + self.hessian_vectors + self.directional
    }
}

impl fmt::Display for Evaluations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = [
            (self.values, "value"),
            (self.gradients, "gradient"),
            (self.hessians, "Hessian"),
            (self.hessian_vectors, "Hessian-vector product"),
            (self.directional, "directional derivative"),
        ];
        let mut separator = "";
        for (count, kind) in kinds.into_iter().filter(|&(count, _)| count > 0) {
            let plural = if count == 1 { "" } else { "s" };
            write!(f, "{separator}{count} {kind}{plural}")?;
            separator = ", ";
        }
        Ok(())
    }
}

/// The calls that a fit or a search for a root has made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResidualEvaluations {
    /// Of the residuals alone, those for finite differences included.
    pub residuals: usize,
    /// Of the Jacobian.
    pub jacobians: usize,
    /// Of second derivatives and error bounds.
    pub others: usize,
}

impl ResidualEvaluations {
    /// A sum of squares counts residuals as values, and Jacobians as gradients.
    pub(crate) fn new(calls: Evaluations) -> Self {
        Self {
            residuals: calls.values,
            jacobians: calls.gradients,
            others: calls.total() - calls.values - calls.gradients,
        }
    }

    /// All of them, which is what `max_evaluations` limits.
    pub fn total(&self) -> usize {
        self.residuals + self.jacobians + self.others
    }
}

impl fmt::Display for ResidualEvaluations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} of the residuals, {} of the Jacobian",
            self.residuals, self.jacobians
        )?;
        if self.others > 0 {
            write!(f, ", {} others", self.others)?;
        }
        Ok(())
    }
}

//! Newton's equations Jv = −r for as many residuals as variables, by LU, dense or sparse.

use talweg_ad::Error;
use talweg_ad::internal::ensure_fits;
use talweg_linalg::vector::norm_max;
use talweg_linalg::{Lu, SparseLu};

use super::{GaussNewtonModel, about_one, seeded};
use crate::problem::{Jacobian, refill};

/// A Jacobian with a larger condition number, its rows and columns scaled, counts as singular: 1/ε,
/// less a hundred for the growth of rounding.
const WORST_CONDITION: f64 = 3e13;

/// A step shorter than this, in the model's units, owes nothing to a pivot that is only rounding.
const UNSUSPICIOUS: f64 = 1e3;

#[derive(Default)]
pub(crate) struct SquareSolver {
    dense: Option<Lu>,
    sparse: SparseLu,
    probe: Vec<f64>,
}

impl SquareSolver {
    /// Sets `u` to Newton's step, unless the Jacobian is singular. With more variables than residuals,
    /// some of them fixed, it is the least-squares step.
    pub fn solve(&mut self, model: &mut GaussNewtonModel, u: &mut [f64]) -> Result<bool, Error> {
        if u.len() != model.target.len() {
            model.factor()?;
            model.solve_step(u);
            return Ok(true);
        }
        if !self.factor(&model.matrix)? {
            return Ok(false);
        }
        u.copy_from_slice(&model.target);
        self.back_substitute(u);
        Ok(norm_max(u) < UNSUSPICIOUS || !self.is_singular(&model.matrix))
    }

    /// Factorises a square matrix, and tells whether it has all its pivots.
    pub fn factor(&mut self, matrix: &Jacobian) -> Result<bool, Error> {
        Ok(match matrix {
            Jacobian::Dense(matrix) => {
                let lu = self.dense.get_or_insert_with(|| Lu::new(matrix.ncols()));
                lu.factor(matrix).is_ok()
            }
            Jacobian::Sparse(matrix) => {
                self.dense = None;
                let (starts, columns) = (matrix.row_starts(), matrix.column_indices());
                if let Ok(cost) = self.sparse.analyze(starts, columns) {
                    let advice = "use `least_squares`, which can do without them";
                    ensure_fits("the Jacobian's factors", cost.entries, 2, advice)?;
                }
                self.sparse.factor(starts, columns, matrix.values()).is_ok()
            }
        })
    }

    pub fn back_substitute(&mut self, rhs: &mut [f64]) {
        match &mut self.dense {
            Some(lu) => lu.solve(rhs),
            None => self.sparse.solve(rhs),
        }
    }

    /// Whether the factors owe a pivot to rounding, as those of two parallel lines do. A step through
    /// such a pivot goes so far that rounding would hide any residual.
    pub fn is_singular(&mut self, matrix: &Jacobian) -> bool {
        let (mut probe, mut rng) = (std::mem::take(&mut self.probe), seeded());
        refill(&mut probe, matrix.shape().0, 0.0);
        matrix.for_each(|i, _, entry| probe[i] += entry.abs());
        probe
            .iter_mut()
            .for_each(|size| *size *= about_one(&mut rng));
        self.back_substitute(&mut probe);
        let condition = norm_max(&probe);
        self.probe = probe;
        !(condition < WORST_CONDITION)
    }
}

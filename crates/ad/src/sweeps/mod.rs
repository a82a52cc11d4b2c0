//! Derivatives from a traced graph. Here zero times an infinite derivative is zero, so these sweeps
//! also settle the results that the faster modes leave as NaN.

mod edge_pushing;
mod edges;
mod expansion;
mod products;
mod rows;

use nalgebra::DMatrix;

use crate::rules::strong_product;
use crate::trace::Graph;
use crate::{Error, SparseMatrix};
use edge_pushing::{EdgePushing, Limits};
use expansion::Expansion;
use products::Products;
use rows::Rows;

/// The columns of a dense matrix that one sweep computes.
const LANES: usize = 8;
/// Up to this many variables, sweeps for the columns beat the sparse algorithms.
const FEW_VARIABLES: usize = 4 * LANES;

/// Unit vectors for the variables from `first` on.
fn unit_vectors(first: usize) -> impl Fn(usize) -> [f64; LANES] {
    move |variable| std::array::from_fn(|lane| f64::from(variable == first + lane))
}

/// A quarter of the triangle, or far more entries than the function has operations. A small matrix
/// is never refused.
pub fn most_sparse_hessian_entries(variables: usize, operations: usize) -> usize {
    (variables.saturating_mul(variables) / 8)
        .min(64 * operations)
        .max(1 << 12)
}

/// The work at which a sparse result is not worth having.
fn most_work(expansion: &Expansion) -> usize {
    (1 << 20) + 256 * expansion.places()
}

/// The steps of a sparse algorithm that cost about as much as sweeps for every column.
fn work_of_sweeps(expansion: &Expansion) -> usize {
    expansion
        .variables
        .div_ceil(LANES)
        .saturating_mul(expansion.places())
        / 2
}

/// The buffers of the sweeps, and what they have learnt about one function.
#[derive(Default)]
pub struct Sweeps {
    expansion: Expansion,
    one: Products<1>,
    several: Products<LANES>,
    edge_pushing: EdgePushing,
    rows: Rows,
    sparse: SparseMatrix,
    /// Whether a sparse matrix was asked for and proved too dense.
    too_dense: bool,
    /// Whether a sparse algorithm proved the slower way to a dense matrix.
    sweeps_are_faster: bool,
}

impl Sweeps {
    /// Takes a weighted sum of the graph's outputs as the function whose gradient and Hessian the
    /// next calls give. A call for a Jacobian unloads it.
    pub fn load(&mut self, graph: &Graph, weights: &[f64]) -> Result<(), Error> {
        self.expansion.build(graph)?;
        self.expansion.weigh(weights);
        Ok(())
    }

    pub fn gradient(&self) -> &[f64] {
        &self.expansion.adjoints[..self.expansion.variables]
    }

    pub fn hessian_vector(&mut self, v: &[f64]) -> Result<&[f64], Error> {
        Ok(self
            .one
            .hessian(&self.expansion, |i| [v[i]])?
            .as_flattened())
    }

    pub fn hessian(&mut self, hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        let n = self.expansion.variables;
        if n > FEW_VARIABLES && !self.sweeps_are_faster {
            let limits = Limits {
                entries: n * n,
                work: work_of_sweeps(&self.expansion),
            };
            self.sweeps_are_faster =
                !self
                    .edge_pushing
                    .hessian(&self.expansion, limits, &mut self.sparse);
        }
        if n > FEW_VARIABLES && !self.sweeps_are_faster {
            self.sparse.write_dense(hessian);
        } else {
            for first in (0..n).step_by(LANES) {
                let columns = self.several.hessian(&self.expansion, unit_vectors(first))?;
                for column in first..n.min(first + LANES) {
                    for row in column..n {
                        hessian[(row, column)] = columns[row][column - first];
                    }
                }
            }
        }
        hessian.fill_upper_triangle_with_lower_triangle();
        Ok(())
    }

    /// Whether a sparse result has been refused, as every later one will be.
    pub fn is_too_dense(&self) -> bool {
        self.too_dense
    }

    /// Writes the lower triangle, unless it is too dense to be worth storing.
    pub fn sparse_hessian(&mut self, hessian: &mut SparseMatrix) -> bool {
        let n = self.expansion.variables;
        let entries = most_sparse_hessian_entries(n, self.expansion.places());
        let work = most_work(&self.expansion);
        self.too_dense = self.too_dense
            || !self
                .edge_pushing
                .hessian(&self.expansion, Limits { entries, work }, hessian);
        !self.too_dense
    }

    /// Writes the Jacobian of the graph's outputs to `jacobian`, which is outputs × variables.
    pub fn jacobian(&mut self, graph: &Graph, jacobian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.expansion.build(graph)?;
        let n = graph.variables;
        if n > FEW_VARIABLES && !self.sweeps_are_faster {
            let work = work_of_sweeps(&self.expansion);
            if self.rows.jacobian(&self.expansion, work, &mut self.sparse) {
                self.sparse.write_dense(jacobian);
                return Ok(());
            }
            self.sweeps_are_faster = true;
        }
        for first in (0..n).step_by(LANES) {
            let tangents = self
                .several
                .tangents(&self.expansion, unit_vectors(first))?;
            for (row, output) in self.expansion.outputs.iter().enumerate() {
                let slopes = output.place().map_or([0.0; LANES], |place| tangents[place]);
                for (column, slope) in (first..n).zip(slopes) {
                    jacobian[(row, column)] = strong_product(output.slope, slope);
                }
            }
        }
        Ok(())
    }

    /// Writes the Jacobian of the graph's outputs, unless it is too dense to be worth storing.
    pub fn sparse_jacobian(
        &mut self,
        graph: &Graph,
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        if !self.too_dense {
            self.expansion.build(graph)?;
            let work = most_work(&self.expansion);
            self.too_dense = !self.rows.jacobian(&self.expansion, work, jacobian);
        }
        Ok(!self.too_dense)
    }
}

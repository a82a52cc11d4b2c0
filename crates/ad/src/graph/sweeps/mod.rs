//! Derivatives from a traced graph. Here zero times an infinite derivative is zero, so these sweeps
//! also settle the results that the faster modes leave as NaN.

mod buffers;
mod edge_pushing;
mod edges;
mod expansion;
mod products;
mod rows;

use nalgebra::DMatrix;

use crate::error::Error;
use crate::graph::Graph;
use crate::scalar::rules::strong_product;
use crate::sparse_matrix::SparseMatrix;
use crate::timer::Timer;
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
    hessian: Density,
    jacobian: Density,
}

/// What the sparse algorithm for a matrix has shown.
#[derive(Default)]
struct Density {
    /// A sparse result was asked for, and proved too dense.
    too_dense: bool,
    /// Sweeps for the columns are the faster way to a dense result.
    sweeps_are_faster: bool,
}

impl Sweeps {
    /// Takes a weighted sum of the graph's outputs as the function whose gradient and Hessian the
    /// next calls give. A call for a Jacobian unloads it.
    pub fn load(&mut self, graph: &Graph, weights: &[f64], timer: &Timer) -> Result<(), Error> {
        self.expansion.build(graph, timer)?;
        self.expansion.weigh(weights, timer)
    }

    /// Keeps only the memory, for another function.
    pub fn forget(&mut self) {
        (self.hessian, self.jacobian) = Default::default();
    }

    /// Only the buffers that every sweep overwrites, for a function of any size.
    pub fn into_scratch(self) -> Self {
        Self {
            expansion: self.expansion,
            one: self.one,
            several: self.several,
            ..Self::default()
        }
    }

    pub fn gradient(&self) -> &[f64] {
        &self.expansion.adjoints[..self.expansion.variables]
    }

    pub fn hessian_vector(&mut self, v: &[f64], timer: &Timer) -> Result<&[f64], Error> {
        let product = self.one.hessian(&self.expansion, |i| [v[i]], timer)?;
        Ok(product.as_flattened())
    }

    pub fn hessian(&mut self, hessian: &mut DMatrix<f64>, timer: &Timer) -> Result<(), Error> {
        let (expansion, n) = (&self.expansion, self.expansion.variables);
        if n > FEW_VARIABLES && !self.hessian.sweeps_are_faster {
            let limits = Limits {
                entries: n * n,
                work: work_of_sweeps(expansion),
            };
            let is_written =
                (self.edge_pushing).hessian(expansion, limits, &mut self.sparse, timer)?;
            self.hessian.sweeps_are_faster = !is_written;
        }
        if n > FEW_VARIABLES && !self.hessian.sweeps_are_faster {
            self.sparse.write_dense(hessian.as_mut_slice());
        } else {
            for first in (0..n).step_by(LANES) {
                let columns = self
                    .several
                    .hessian(expansion, unit_vectors(first), timer)?;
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

    /// Whether a sparse Hessian has been refused, as every later one will be.
    pub fn is_hessian_dense(&self) -> bool {
        self.hessian.too_dense
    }

    /// Writes the lower triangle, unless it is too dense to be worth storing.
    pub fn sparse_hessian(
        &mut self,
        hessian: &mut SparseMatrix,
        timer: &Timer,
    ) -> Result<bool, Error> {
        let expansion = &self.expansion;
        let limits = Limits {
            entries: most_sparse_hessian_entries(expansion.variables, expansion.places()),
            work: most_work(expansion),
        };
        self.hessian.too_dense = self.hessian.too_dense
            || !(self.edge_pushing).hessian(expansion, limits, hessian, timer)?;
        Ok(!self.hessian.too_dense)
    }

    /// Writes the Jacobian of the graph's outputs, by columns.
    pub fn jacobian(&mut self, graph: &Graph, jacobian: &mut [f64]) -> Result<(), Error> {
        let timer = &Timer::default();
        let (rows, n) = (graph.outputs.len(), graph.variables);
        if rows == 1 {
            self.load(graph, &[1.0], timer)?;
            jacobian.copy_from_slice(self.gradient());
            return Ok(());
        }
        self.expansion.build(graph, timer)?;
        let expansion = &self.expansion;
        if n > FEW_VARIABLES && !self.jacobian.sweeps_are_faster {
            let work = work_of_sweeps(expansion);
            if self.rows.jacobian(expansion, work, &mut self.sparse)? {
                self.sparse.write_dense(jacobian);
                return Ok(());
            }
            self.jacobian.sweeps_are_faster = true;
        }
        for first in (0..n).step_by(LANES) {
            let tangents = self
                .several
                .tangents(expansion, unit_vectors(first), timer)?;
            for (row, output) in expansion.outputs.iter().enumerate() {
                let slopes = output.place().map_or([0.0; LANES], |place| tangents[place]);
                for (column, slope) in (first..n).zip(slopes) {
                    jacobian[column * rows + row] = strong_product(output.slope, slope);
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
        if !self.jacobian.too_dense {
            self.expansion.build(graph, &Timer::default())?;
            let work = most_work(&self.expansion);
            self.jacobian.too_dense = !self.rows.jacobian(&self.expansion, work, jacobian)?;
        }
        Ok(!self.jacobian.too_dense)
    }
}

//! Derivatives of residuals from their trace.

use nalgebra::DMatrix;

use super::forward::Erased;
use crate::sweeps::Sweeps;
use crate::trace::{Graph, Recorder, explain_non_finite};
use crate::{Error, SparseMatrix};

/// The trace at the last point that needed one.
#[derive(Default)]
pub struct Traced {
    recorder: Recorder,
    sweeps: Sweeps,
    /// The weights that `sweeps` is loaded with. Empty if it is not loaded.
    weights: Vec<f64>,
}

impl Traced {
    /// The graph at `x`, which is traced again only if `x` has changed.
    pub fn graph(&mut self, f: &dyn Erased, x: &[f64]) -> Result<&Graph, Error> {
        if !self.recorder.is_at(x) {
            self.weights.clear();
            self.recorder
                .record(x, f.rows(), &|x, out| f.trace(x, out))?;
        }
        Ok(self.recorder.graph())
    }

    fn prepare_jacobian(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        residuals: &mut [f64],
    ) -> Result<(), Error> {
        self.weights.clear();
        let graph = self.graph(f, x)?;
        for (residual, &output) in residuals.iter_mut().zip(&graph.outputs) {
            *residual = graph.value(output);
        }
        Ok(())
    }

    pub fn jacobian(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.prepare_jacobian(f, x, residuals)?;
        self.sweeps.jacobian(self.recorder.graph(), jacobian)
    }

    pub fn sparse_jacobian(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.prepare_jacobian(f, x, residuals)?;
        self.sweeps.sparse_jacobian(self.recorder.graph(), jacobian)
    }

    pub fn hessian_vector(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        product.copy_from_slice(self.sweeps(f, x, weights)?.hessian_vector(v)?);
        Ok(())
    }

    pub fn sweeps(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        weights: &[f64],
    ) -> Result<&mut Sweeps, Error> {
        self.graph(f, x)?;
        if self.weights != weights {
            self.weights.clear();
            self.sweeps.load(self.recorder.graph(), weights)?;
            self.weights.extend_from_slice(weights);
        }
        Ok(&mut self.sweeps)
    }

    pub fn explain_non_finite(&mut self, f: &dyn Erased, x: &[f64], row: usize) -> Option<String> {
        let mut graph = self.graph(f, x).ok()?.clone();
        graph.outputs = vec![*graph.outputs.get(row)?];
        explain_non_finite(&graph)
    }
}

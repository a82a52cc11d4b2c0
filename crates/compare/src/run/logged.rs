//! Charges each call to a function. This is the one measure of work, [`Run::cost`](crate::Run::cost).

use nalgebra::DMatrix;
use talweg_ad::internal::Instant;
use talweg_ad::internal::{Graph, Inspect};
use talweg_ad::{Differentiable, DifferentiableResiduals, Error, ModeChoice, SparseMatrix};

use super::log::{Account, Kind};
use crate::problem::Inspected;

const VALUE: Kind = |calls| &mut calls.values;
const GRADIENT: Kind = |calls| &mut calls.gradients;
const HESSIAN: Kind = |calls| &mut calls.hessians;
const PRODUCT: Kind = |calls| &mut calls.hessian_vectors;
const DIRECTIONAL: Kind = |calls| &mut calls.directional;

/// The fewest products with a vector, from either side, that give this many entries of a matrix.
fn products(entries: usize, (rows, columns): (usize, usize)) -> usize {
    entries.div_ceil(rows.max(columns).max(1)).max(1)
}

/// The same from a lower triangle that has its whole diagonal.
fn symmetric_products(lower: &SparseMatrix) -> usize {
    let entries = (2 * lower.values().len()).saturating_sub(lower.shape().0);
    products(entries, lower.shape())
}

/// A function that charges every call to an account, and refuses those past its limits.
pub(super) struct Logged<'a, F: ?Sized> {
    pub function: Box<F>,
    pub account: Account<'a>,
}

impl<F: ?Sized> Logged<'_, F> {
    fn call<T>(
        &mut self,
        (kind, cost): (Kind, usize),
        call: impl FnOnce(&mut F) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.account.allow()?;
        call(&mut self.function).inspect(|_| self.account.charge(kind, cost))
    }

    /// A call for a sparse Hessian, which is free if there is none.
    fn call_sparse(
        &mut self,
        hessian: &mut SparseMatrix,
        call: impl FnOnce(&mut F, &mut SparseMatrix) -> Result<bool, Error>,
    ) -> Result<bool, Error> {
        self.account.allow()?;
        let is_sparse = call(&mut self.function, hessian)?;
        if is_sparse {
            self.account.charge(HESSIAN, symmetric_products(hessian));
        }
        Ok(is_sparse)
    }

    fn note_residuals(&self, x: &[f64], residuals: &[f64]) {
        if !self.account.is_of_constraints {
            (self.account).note_value(x, residuals.iter().map(|r| r * r).sum());
        }
    }
}

impl Differentiable for Logged<'_, dyn Differentiable + '_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        let value = self.call((VALUE, 1), |f| f.value(x))?;
        Ok(self.account.note_value(x, value))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let value = self.call((GRADIENT, 1), |f| f.gradient(x, gradient))?;
        Ok(self.account.note_value(x, value))
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.call((HESSIAN, x.len()), |f| f.hessian(x, hessian))
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.call((PRODUCT, 1), |f| f.hessian_vector(x, v, product))
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        self.call_sparse(hessian, |f, hessian| f.sparse_hessian(x, hessian))
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        let (value, slope) = self.call((DIRECTIONAL, 1), |f| f.slope(x, direction))?;
        Ok((self.account.note_value(x, value), slope))
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        let (value, slope, curvature) =
            self.call((DIRECTIONAL, 1), |f| f.curvature(x, direction))?;
        Ok((self.account.note_value(x, value), slope, curvature))
    }

    fn dimension(&self) -> Option<usize> {
        self.function.dimension()
    }

    fn mode(&self) -> ModeChoice {
        self.function.mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.function.inspect().is_some().then_some(self)
    }
}

impl DifferentiableResiduals for Logged<'_, dyn DifferentiableResiduals + '_> {
    fn count(&self) -> usize {
        self.function.count()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        self.call((VALUE, 1), |f| f.residuals(x, residuals))?;
        self.note_residuals(x, residuals);
        Ok(())
    }

    fn jacobian(
        &mut self,
        x: &[f64],
        r: &mut [f64],
        dense: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        let cost = products(dense.len(), dense.shape());
        self.call((GRADIENT, cost), |f| f.jacobian(x, r, dense))?;
        self.note_residuals(x, r);
        Ok(())
    }

    fn sparse_jacobian(
        &mut self,
        x: &[f64],
        r: &mut [f64],
        sparse: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.account.allow()?;
        let is_sparse = self.function.sparse_jacobian(x, r, sparse)?;
        if is_sparse {
            (self.account).charge(GRADIENT, products(sparse.values().len(), sparse.shape()));
            self.note_residuals(x, r);
        }
        Ok(is_sparse)
    }

    fn curvatures(&mut self, x: &[f64], direction: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.call((DIRECTIONAL, 1), |f| f.curvatures(x, direction, out))
    }

    fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        self.call((PRODUCT, 1), |f| f.hessian_vector(x, weights, v, product))
    }

    fn rounding_errors(&mut self, x: &[f64], errors: &mut [f64]) -> Result<(), Error> {
        self.call((DIRECTIONAL, 1), |f| f.rounding_errors(x, errors))
    }

    fn dimension(&self) -> Option<usize> {
        self.function.dimension()
    }

    fn mode(&self) -> ModeChoice {
        self.function.mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.function.inspect().is_some().then_some(self)
    }
}

/// Hessians are charged by this way too. Reading the trace is free, as it is in a method's own count.
impl<F: Inspected + ?Sized> Inspect for Logged<'_, F> {
    fn plain_value(&mut self, x: &[f64]) -> Option<f64> {
        self.function.inside()?.plain_value(x)
    }

    fn graph(&mut self, x: &[f64]) -> Option<&Graph> {
        self.function.inside()?.graph(x)
    }

    fn is_smooth_at(&mut self, x: &[f64]) -> bool {
        (self.function.inside()).is_none_or(|inside| inside.is_smooth_at(x))
    }

    fn explain_non_finite(&mut self, x: &[f64], output: usize) -> Option<String> {
        self.function.inside()?.explain_non_finite(x, output)
    }

    fn weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        dense: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.call((HESSIAN, x.len()), |f| {
            f.traced()?.weighted_hessian(x, weights, dense)
        })
    }

    fn sparse_weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        sparse: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.call_sparse(sparse, |f, sparse| {
            f.traced()?.sparse_weighted_hessian(x, weights, sparse)
        })
    }

    fn gradient_nanoseconds(&mut self) -> Option<f64> {
        self.function.inside()?.gradient_nanoseconds()
    }

    fn set_deadline(&mut self, deadline: Option<Instant>) {
        if let Ok(inside) = self.function.traced() {
            inside.set_deadline(deadline);
        }
    }
}

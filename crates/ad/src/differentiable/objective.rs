use nalgebra::DMatrix;

use super::inspect::Inspect;
use crate::error::Error;
use crate::mode::ModeChoice;
use crate::sparse_matrix::SparseMatrix;

/// A function of plain numbers, with whichever derivatives it can supply. This is all that the
/// solvers see.
///
/// `Derivatives` implements it for any `Objective`. Implement it yourself for code that cannot be
/// generic over the scalar. Only [`value`](Self::value) is required: solvers estimate what is
/// missing by finite differences, and their report says so.
///
/// Outside the function's domain, return NaN or infinity, and the solver will shorten its step. An
/// error, made with [`Error::evaluation`], ends the run.
pub trait Differentiable {
    /// f(x).
    fn value(&mut self, x: &[f64]) -> Result<f64, Error>;

    /// Writes ∇f(x) to `gradient` and returns f(x).
    #[allow(unused_variables)]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        Err(Error::NotSupplied { what: "gradient" })
    }

    /// Writes both triangles of ∇²f(x) to `hessian`, which is n × n.
    #[allow(unused_variables)]
    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        Err(Error::NotSupplied { what: "Hessian" })
    }

    /// Writes ∇²f(x)·v to `product`.
    #[allow(unused_variables)]
    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        Err(Error::NotSupplied {
            what: "Hessian-vector product",
        })
    }

    /// Writes the lower triangle of ∇²f(x), with every diagonal entry present, to `hessian`.
    ///
    /// Returns `false`, with `hessian` unspecified, if there is no sparse form or it would be too
    /// dense to be worth storing. The pattern may differ from one call to the next.
    #[allow(unused_variables)]
    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        Ok(false)
    }

    /// f(x) and the slope ∇f(x)·d along `direction`.
    #[allow(unused_variables)]
    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        Err(Error::NotSupplied { what: "slope" })
    }

    /// f(x), the slope ∇f(x)·d and the curvature dᵀ∇²f(x)·d along `direction`.
    #[allow(unused_variables)]
    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        Err(Error::NotSupplied { what: "curvature" })
    }

    /// The number of variables, if only one is allowed. A start of another length is refused.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// How gradients are computed, and why.
    fn mode(&self) -> ModeChoice {
        ModeChoice::SUPPLIED
    }

    /// A view into the function's operations, which only automatic differentiation has.
    #[doc(hidden)]
    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        None
    }
}

impl<D: Differentiable + ?Sized> Differentiable for &mut D {
    #[inline]
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        (**self).value(x)
    }

    #[inline]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        (**self).gradient(x, gradient)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        (**self).hessian(x, hessian)
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        (**self).hessian_vector(x, v, product)
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        (**self).sparse_hessian(x, hessian)
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        (**self).slope(x, direction)
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        (**self).curvature(x, direction)
    }

    fn dimension(&self) -> Option<usize> {
        (**self).dimension()
    }

    fn mode(&self) -> ModeChoice {
        (**self).mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        (**self).inspect()
    }
}

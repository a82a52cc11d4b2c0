use std::time::Instant;

use nalgebra::DMatrix;

use crate::trace::Graph;
use crate::{Error, ModeChoice, SparseMatrix};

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

    /// The same as [`Differentiable::sparse_hessian`] writes it.
    fn sparse_weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut SparseMatrix,
    ) -> Result<bool, Error>;

    /// Makes set-up work, such as tracing and planning, give up at `deadline`.
    fn set_deadline(&mut self, _deadline: Option<Instant>) {}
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

use nalgebra::DMatrix;

use super::inspect::Inspect;
use crate::error::Error;
use crate::mode::ModeChoice;
use crate::sparse_matrix::SparseMatrix;

/// A vector function of plain numbers, with whichever derivatives it can supply. This is all that
/// the least-squares and root solvers see.
///
/// `Jacobians` implements it for any [`Residuals`](crate::Residuals). Implement it yourself for code
/// that cannot be generic over the scalar. Without a Jacobian, solvers use finite differences.
/// Without second derivatives they take plain Gauss–Newton steps, and cannot tell a saddle from a
/// minimum.
///
/// Outside the function's domain, write NaN or infinity, and the solver will shorten its step. An
/// error, made with [`Error::evaluation`], ends the run.
pub trait DifferentiableResiduals {
    /// The number of residuals, m.
    fn count(&self) -> usize;

    /// Overwrites `residuals`, which may hold anything, with r(x).
    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error>;

    /// Writes r(x) to `residuals`, and every ∂rᵢ/∂xⱼ, zeros included, to `jacobian`, which is m × n.
    #[allow(unused_variables)]
    fn jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        Err(Error::NotSupplied { what: "Jacobian" })
    }

    /// Like [`jacobian`](Self::jacobian), in sparse form. Solvers ask for this first.
    ///
    /// Returns `false`, with both outputs unspecified, if there is no sparse form or it would not
    /// pay. The pattern may differ from one call to the next.
    #[allow(unused_variables)]
    fn sparse_jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        Ok(false)
    }

    /// Writes each residual's second derivative dᵀ∇²rᵢ(x)·d along `direction` to `curvatures`.
    #[allow(unused_variables)]
    fn curvatures(
        &mut self,
        x: &[f64],
        direction: &[f64],
        curvatures: &mut [f64],
    ) -> Result<(), Error> {
        Err(Error::NotSupplied { what: "curvature" })
    }

    /// Writes Σ wᵢ∇²rᵢ(x)·v to `product`, for the `weights` w.
    #[allow(unused_variables)]
    fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        Err(Error::NotSupplied {
            what: "Hessian-vector product",
        })
    }

    /// Writes a bound on the error in each computed residual at `x` to `errors`.
    ///
    /// Solvers ask when they stall, to tell a residual that cannot be made smaller from a failure.
    /// A simulation can answer with its tolerance.
    #[allow(unused_variables)]
    fn rounding_errors(&mut self, x: &[f64], errors: &mut [f64]) -> Result<(), Error> {
        Err(Error::NotSupplied {
            what: "error bound",
        })
    }

    /// The number of variables, if only one is allowed. A start of another length is refused.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// How Jacobians are computed, and why.
    fn mode(&self) -> ModeChoice {
        ModeChoice::SUPPLIED
    }

    /// A view into the function's operations, which only automatic differentiation has.
    #[doc(hidden)]
    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        None
    }
}

impl<D: DifferentiableResiduals + ?Sized> DifferentiableResiduals for &mut D {
    fn count(&self) -> usize {
        (**self).count()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        (**self).residuals(x, residuals)
    }

    fn jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        (**self).jacobian(x, residuals, jacobian)
    }

    fn sparse_jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        (**self).sparse_jacobian(x, residuals, jacobian)
    }

    fn curvatures(
        &mut self,
        x: &[f64],
        direction: &[f64],
        curvatures: &mut [f64],
    ) -> Result<(), Error> {
        (**self).curvatures(x, direction, curvatures)
    }

    fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        (**self).hessian_vector(x, weights, v, product)
    }

    fn rounding_errors(&mut self, x: &[f64], errors: &mut [f64]) -> Result<(), Error> {
        (**self).rounding_errors(x, errors)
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

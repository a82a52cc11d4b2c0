//! Finite differences, for the derivatives that a function does not supply.

mod axes;
mod estimator;
mod jacobian;
mod ladder;
mod stencil;

use std::fmt;

use nalgebra::DMatrix;

pub use estimator::Estimator;
pub use jacobian::JacobianEstimator;

use crate::differentiable::{Differentiable, Inspect};
use crate::error::Error;
use crate::mode::ModeChoice;
use crate::sparse_matrix::SparseMatrix;

/// A function of plain numbers with no derivatives, such as a simulation or foreign code.
///
/// Solvers estimate its derivatives by finite differences, and their report says so. A gradient
/// then costs about 2n + 1 calls, or twice that near the answer, and has about ten correct digits,
/// so prefer an [`Objective`](crate::Objective) wherever the code can be generic.
#[derive(Clone, Copy)]
pub struct BlackBox<F: FnMut(&[f64]) -> f64>(pub F);

impl<F: FnMut(&[f64]) -> f64> fmt::Debug for BlackBox<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BlackBox").finish_non_exhaustive()
    }
}

impl<F: FnMut(&[f64]) -> f64> Differentiable for BlackBox<F> {
    #[inline]
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        Ok((self.0)(x))
    }

    fn mode(&self) -> ModeChoice {
        ModeChoice::ESTIMATED
    }
}

/// Fills in the derivatives that a [`Differentiable`] does not supply, and passes on those that it
/// does. Solvers do this by themselves; use it to call for derivatives directly.
///
/// Differences are central, or one-sided beside a bound or a value that is not finite. A step starts
/// at 6·10⁻⁶ of the variable's size, and grows where the change is lost in rounding. Near a zero of
/// the slope it is checked against a second step, and shrinks until the two agree. A Hessian comes
/// from supplied Hessian-vector products, else from 2n + 1 supplied gradients, else from about n²
/// values.
///
/// ```
/// # use talweg_ad::{BlackBox, Differentiable, FiniteDifferences};
/// let mut f = FiniteDifferences::new(BlackBox(|x| x[0].exp()));
/// let mut gradient = [0.0];
/// f.gradient(&[0.0], &mut gradient)?;
/// assert!((gradient[0] - 1.0).abs() < 1e-9);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FiniteDifferences<D> {
    inner: D,
    estimator: Estimator,
}

impl<D: Differentiable> FiniteDifferences<D> {
    /// Wraps `inner`. Nothing is allocated until a derivative has to be estimated.
    #[inline]
    pub fn new(inner: D) -> Self {
        Self {
            inner,
            estimator: Estimator::default(),
        }
    }

    /// Keeps every evaluation inside a box. Derivatives along a variable whose bounds are equal
    /// are estimated as zero, and an estimate at a point outside the box is refused.
    #[must_use]
    pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
        self.estimator.axes.bounds = Some((lower.to_vec(), upper.to_vec()));
        self
    }

    /// The wrapped function.
    #[inline]
    pub fn get_ref(&self) -> &D {
        &self.inner
    }

    /// The wrapped function.
    #[inline]
    pub fn get_mut(&mut self) -> &mut D {
        &mut self.inner
    }

    /// The wrapped function, to be replaced by one that may supply other derivatives.
    #[doc(hidden)]
    pub fn get_for_replacing(&mut self) -> &mut D {
        self.estimator.missing = Default::default();
        &mut self.inner
    }
}

impl<D: Differentiable> Differentiable for FiniteDifferences<D> {
    #[inline]
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.inner.value(x)
    }

    #[inline]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        // Asked here as well, so that a supplied gradient costs no dynamic call.
        // The value is taken out, since a wide copy of a result just written would stall.
        if !self.estimator.missing.gradient {
            match self.inner.gradient(x, gradient) {
                Ok(value) => return Ok(value),
                Err(Error::NotSupplied { .. }) => self.estimator.missing.gradient = true,
                Err(error) => return Err(error),
            }
        }
        self.estimator.gradient(&mut self.inner, x, gradient)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.estimator.hessian(&mut self.inner, x, hessian)
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.estimator
            .hessian_vector(&mut self.inner, x, v, product)
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        self.inner.sparse_hessian(x, hessian)
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        self.estimator.slope(&mut self.inner, x, direction)
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        self.estimator.curvature(&mut self.inner, x, direction)
    }

    fn dimension(&self) -> Option<usize> {
        self.inner.dimension()
    }

    fn mode(&self) -> ModeChoice {
        match self.inner.mode() {
            ModeChoice::SUPPLIED if self.estimator.missing.gradient => ModeChoice::ESTIMATED,
            own => own,
        }
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.inner.inspect()
    }
}

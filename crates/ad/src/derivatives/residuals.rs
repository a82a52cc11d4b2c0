use std::fmt;

use nalgebra::DMatrix;

use super::differentiator::Differentiator;
use crate::check;
use crate::differentiable::{DifferentiableResiduals, Inspect};
use crate::error::Error;
use crate::function::{ManyOutputs, Residuals};
use crate::mode::{Mode, ModeChoice, Options};
use crate::sparse_matrix::SparseMatrix;

/// The exact derivatives of some [`Residuals`], through the methods of
/// [`DifferentiableResiduals`].
///
/// It picks the [`Mode`] and owns the buffers, so that calls allocate nothing once it is warm. A
/// clone starts with empty buffers, and makes its own plan.
///
/// ```
/// # use talweg_ad::{DifferentiableResiduals, Jacobians, residuals};
/// # use nalgebra::DMatrix;
/// let product = residuals!(1, |x, r| r[0] = x[0] * x[1]);
/// let mut jacobians = Jacobians::new(product, &[0.0, 0.0])?;
/// let (mut r, mut jacobian) = ([0.0], DMatrix::zeros(1, 2));
/// jacobians.jacobian(&[2.0, 3.0], &mut r, &mut jacobian)?;
/// assert_eq!((r, jacobian.as_slice()), ([6.0], &[3.0, 2.0][..]));
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[derive(Clone)]
pub struct Jacobians<R>(pub(super) Differentiator<ManyOutputs<R>>);

impl<R: Residuals> Jacobians<R> {
    /// Prepares to differentiate `residuals` at points of the same length as `start`. Large ones get
    /// a plan once enough calls have been made to repay it.
    pub fn new(residuals: R, start: &[f64]) -> Result<Self, Error> {
        Self::with_options(residuals, start, Options::default())
    }

    /// Like [`new`](Self::new), but with Jacobians computed in `mode`. Where no plan can be made,
    /// [`Mode::Plan`] gives the tape, and [`mode`](DifferentiableResiduals::mode) says why.
    pub fn with_mode(residuals: R, start: &[f64], mode: Mode) -> Result<Self, Error> {
        Self::with_options(
            residuals,
            start,
            Options {
                mode: Some(mode),
                ..Options::default()
            },
        )
    }

    /// Lets a large plan use at most `limit` threads, as [`Derivatives::threads`](crate::Derivatives::threads) does.
    #[must_use]
    pub fn threads(mut self, limit: usize) -> Self {
        self.0.limit_threads(limit);
        self
    }

    pub(super) fn with_options(
        residuals: R,
        start: &[f64],
        options: Options,
    ) -> Result<Self, Error> {
        check::start(start, residuals.dimension())?;
        Differentiator::new(ManyOutputs::new(residuals)?, start.len(), options).map(Self)
    }

    /// Refuses a vector unless it has an entry for each residual.
    fn check_rows(&self, what: &'static str, length: usize) -> Result<(), Error> {
        check::length(what, self.0.outputs(), length)
    }
}

impl<R: Residuals> DifferentiableResiduals for Jacobians<R> {
    fn count(&self) -> usize {
        self.0.outputs()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        self.check_rows("the vector of residuals", residuals.len())?;
        self.0.values(x, residuals)
    }

    fn jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.check_rows("the vector of residuals", residuals.len())?;
        self.check_rows("a column of the Jacobian", jacobian.nrows())?;
        (self.0).check_length("a row of the Jacobian", jacobian.ncols())?;
        self.0.jacobian(x, residuals, jacobian.as_mut_slice())
    }

    fn sparse_jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.check_rows("the vector of residuals", residuals.len())?;
        self.0.sparse_jacobian(x, residuals, jacobian)
    }

    fn curvatures(
        &mut self,
        x: &[f64],
        direction: &[f64],
        curvatures: &mut [f64],
    ) -> Result<(), Error> {
        self.check_rows("the vector of curvatures", curvatures.len())?;
        self.0.erased().curvatures(x, direction, curvatures)
    }

    fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        self.0.erased().hessian_vector(x, weights, v, product)
    }

    fn rounding_errors(&mut self, x: &[f64], errors: &mut [f64]) -> Result<(), Error> {
        self.check_rows("the vector of errors", errors.len())?;
        self.0.erased().rounding_errors(x, errors)
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.0.variables())
    }

    fn mode(&self) -> ModeChoice {
        self.0.mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        Some(&mut self.0)
    }
}

impl<R> fmt::Debug for Jacobians<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.describe("Jacobians", f)
    }
}

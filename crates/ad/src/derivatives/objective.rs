use std::fmt;

use nalgebra::DMatrix;

use super::differentiator::Differentiator;
use crate::check;
use crate::differentiable::{Differentiable, Inspect};
use crate::error::Error;
use crate::function::{Objective, OneOutput};
use crate::mode::{Mode, ModeChoice, Options};
use crate::sparse_matrix::SparseMatrix;

/// The exact derivatives of an [`Objective`], through the methods of [`Differentiable`].
///
/// It picks the [`Mode`] and owns the buffers, so that calls allocate nothing once it is warm,
/// apart from rayon's note of each job that a large plan hands to another thread. A clone
/// starts with empty buffers, and makes its own plan.
///
/// ```
/// # use talweg_ad::{Derivatives, Differentiable, objective};
/// let mut derivatives = Derivatives::new(objective!(|x| x[0] * x[1].exp()), &[2.0, 0.0])?;
/// let mut gradient = [0.0; 2];
/// let value = derivatives.gradient(&[3.0, 0.0], &mut gradient)?;
/// assert_eq!((value, gradient), (3.0, [1.0, 3.0]));
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[derive(Clone)]
pub struct Derivatives<O>(pub(super) Differentiator<OneOutput<O>>);

impl<O: Objective> Derivatives<O> {
    /// Prepares to differentiate `objective` at points of the same length as `start`.
    ///
    /// It evaluates the objective at `start`, and makes a plan if that will be faster. Planning
    /// costs some tens of gradients on the tape, so for a single one use [`gradient`](crate::gradient).
    pub fn new(objective: O, start: &[f64]) -> Result<Self, Error> {
        Self::eager(objective, start, None)
    }

    /// Like [`new`](Self::new), but with gradients computed in `mode`. Where no plan can be made,
    /// [`Mode::Plan`] gives the tape, and [`mode`](Differentiable::mode) says why.
    pub fn with_mode(objective: O, start: &[f64], mode: Mode) -> Result<Self, Error> {
        Self::eager(objective, start, Some(mode))
    }

    /// Lets a large plan use at most `limit` threads. The default, 0, allows all of the current
    /// rayon pool. Results are the same to the last bit for any limit.
    #[must_use]
    pub fn threads(mut self, limit: usize) -> Self {
        self.0.limit_threads(limit);
        self
    }

    fn eager(objective: O, start: &[f64], mode: Option<Mode>) -> Result<Self, Error> {
        let options = Options {
            mode,
            ..Options::default()
        };
        let mut derivatives = Self::deferred(objective, start, options)?;
        derivatives.0.erased().count_calls(start, u32::MAX);
        Ok(derivatives)
    }

    /// Checks the input, but neither evaluates nor allocates. A plan waits for enough calls.
    #[inline]
    pub(super) fn deferred(objective: O, start: &[f64], options: Options) -> Result<Self, Error> {
        check::start(start, objective.dimension())?;
        Differentiator::new(OneOutput::new(objective)?, start.len(), options).map(Self)
    }
}

impl<O: Objective> Differentiable for Derivatives<O> {
    #[inline]
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        let mut value = [0.0];
        self.0.values(x, &mut value)?;
        Ok(value[0])
    }

    #[inline]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.0.check_length("the gradient", gradient.len())?;
        let mut value = [0.0];
        self.0.jacobian(x, &mut value, gradient)?;
        Ok(value[0])
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.0.erased().hessian(x, &[1.0], hessian)
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.0.erased().hessian_vector(x, &[1.0], v, product)
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        self.0.erased().sparse_hessian(x, &[1.0], hessian)
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        self.0.erased().slope(x, direction)
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        self.0.erased().curvature(x, direction)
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

impl<O> fmt::Debug for Derivatives<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.describe("Derivatives", f)
    }
}

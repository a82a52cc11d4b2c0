use nalgebra::DMatrix;

use super::objective::Derivatives;
use crate::check;
use crate::differentiable::{Differentiable, Inspect};
use crate::error::Error;
use crate::function::Objective;
use crate::mode::{Mode, ModeChoice, Options};
use crate::sparse_matrix::SparseMatrix;

/// Anything that can be minimised: an [`Objective`] or a [`Differentiable`].
///
/// The compiler infers `Marker`, which only keeps the two apart. To accept either in a function of
/// your own, write `fn solve<M>(f: impl IntoDifferentiable<M>)`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is neither an `Objective` nor a `Differentiable`",
    label = "expected `objective!(..)`, or a type that implements one of those traits",
    note = "wrap a closure or a generic `fn f<S: Scalar>(x: &[S]) -> S` in `objective!(..)`",
    note = "a function of `f64`s alone has no exact derivatives: make it generic over `S: Scalar`, or wrap it in `BlackBox(..)` for finite differences"
)]
pub trait IntoDifferentiable<Marker> {
    #[doc(hidden)]
    type Function: Differentiable;

    /// Checks `start` and the options, but neither evaluates nor allocates.
    #[doc(hidden)]
    fn into_differentiable(self, start: &[f64], options: Options) -> Result<Self::Function, Error>;

    /// Takes the place of `old`, and keeps its memory.
    #[doc(hidden)]
    fn replace(self, old: &mut Self::Function, start: &[f64], options: Options) -> Result<(), Error>
    where
        Self: Sized,
    {
        *old = self.into_differentiable(start, options)?;
        Ok(())
    }
}

/// The marker of an [`Objective`] or of [`Residuals`](crate::Residuals), in the type of a builder
/// or a solver.
#[derive(Clone, Copy, Debug)]
pub enum Automatic {}

/// The marker of a [`Differentiable`] or of
/// [`DifferentiableResiduals`](crate::DifferentiableResiduals), in the type of a builder or a solver.
#[derive(Clone, Copy, Debug)]
pub enum ByHand {}

#[diagnostic::do_not_recommend]
impl<O: Objective> IntoDifferentiable<Automatic> for O {
    type Function = Prepared<Derivatives<O>>;

    #[inline]
    fn into_differentiable(self, start: &[f64], options: Options) -> Result<Self::Function, Error> {
        Ok(Prepared::new(
            Derivatives::deferred(self, start, options)?,
            options,
        ))
    }

    fn replace(
        self,
        old: &mut Self::Function,
        start: &[f64],
        options: Options,
    ) -> Result<(), Error> {
        let mut new = Derivatives::deferred(self, start, options)?;
        new.0.inherit(&mut old.function.0);
        old.function = new;
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<D: Differentiable> IntoDifferentiable<ByHand> for D {
    type Function = Prepared<D>;

    #[inline]
    fn into_differentiable(self, start: &[f64], options: Options) -> Result<Self::Function, Error> {
        check::start(start, self.dimension())?;
        match options.mode {
            Some(mode) if mode != Mode::FiniteDifferences && mode != self.mode().mode => {
                Err(Error::incompatible(
                    format!("`Mode::{mode:?}`"),
                    "a `Differentiable` decides how its derivatives are computed; pass an `Objective`",
                ))
            }
            _ => Ok(Prepared::new(self, options)),
        }
    }
}

/// A function as a solver is to see it. In finite-difference mode it supplies only values, so that
/// the solver makes the estimates, within its own bounds and budget.
#[derive(Clone, Debug)]
pub struct Prepared<D> {
    function: D,
    values_only: bool,
}

impl<D: Differentiable> Prepared<D> {
    #[inline]
    fn new(function: D, options: Options) -> Self {
        let mode = options.mode.unwrap_or(function.mode().mode);
        Self {
            values_only: mode == Mode::FiniteDifferences,
            function,
        }
    }

    #[inline]
    fn supplier(&mut self, what: &'static str) -> Result<&mut D, Error> {
        if self.values_only {
            return Err(Error::NotSupplied { what });
        }
        Ok(&mut self.function)
    }
}

impl<D: Differentiable> Differentiable for Prepared<D> {
    #[inline]
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.function.value(x)
    }

    #[inline(always)]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.supplier("gradient")?.gradient(x, gradient)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.supplier("Hessian")?.hessian(x, hessian)
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.supplier("Hessian-vector product")?
            .hessian_vector(x, v, product)
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        Ok(!self.values_only && self.function.sparse_hessian(x, hessian)?)
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        self.supplier("slope")?.slope(x, direction)
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        self.supplier("curvature")?.curvature(x, direction)
    }

    fn dimension(&self) -> Option<usize> {
        self.function.dimension()
    }

    fn mode(&self) -> ModeChoice {
        match self.function.mode() {
            own if self.values_only && own.mode != Mode::FiniteDifferences => ModeChoice {
                mode: Mode::FiniteDifferences,
                reason: "as requested",
            },
            own => own,
        }
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.function.inspect()
    }
}

//! Objectives and residuals as one thing: a function that writes its outputs.

use super::objective::Objective;
use super::residuals::Residuals;
use super::sum_of_squares::ensure_residuals_fit;
use crate::check;
use crate::error::Error;
use crate::fault;
use crate::scalar::Scalar;
use crate::scalar::numbers::{Dual, HyperDual, Trace, Var, Wide};

/// What a function was written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// One output, whose gradient comes from a reverse sweep.
    Objective,
    /// Any number of outputs, whose Jacobian may be sparse.
    Residuals,
}

/// A function of one output or many, at any scalar type.
pub trait Function {
    const KIND: Kind;

    /// The number of outputs.
    fn count(&self) -> usize;

    /// Fails if the number of residuals has changed.
    fn check_count(&self) -> Result<(), Error>;

    /// Writes the outputs at `x` over the zeros in `out`.
    fn eval<S: Scalar>(&self, x: &[S], out: &mut [S]) -> Result<(), Error>;
}

#[inline]
fn check_count(first: usize, now: usize) -> Result<(), Error> {
    let what = "the vector of residuals, whose `count` has changed,";
    check::length(what, first, now)
}

/// An objective as a [`Function`].
#[derive(Clone)]
pub struct OneOutput<O> {
    objective: O,
    /// Of a sum of squares, at first.
    residual_count: usize,
}

impl<O: Objective> OneOutput<O> {
    #[inline]
    pub fn new(objective: O) -> Result<Self, Error> {
        let count = objective.residual_count();
        count.map_or(Ok(()), ensure_residuals_fit)?;
        Ok(Self {
            objective,
            residual_count: count.unwrap_or(0),
        })
    }
}

impl<O: Objective> Function for OneOutput<O> {
    const KIND: Kind = Kind::Objective;

    #[inline(always)]
    fn count(&self) -> usize {
        1
    }

    #[inline(always)]
    fn check_count(&self) -> Result<(), Error> {
        match self.objective.residual_count() {
            Some(now) => check_count(self.residual_count, now),
            None => Ok(()),
        }
    }

    #[inline(always)]
    fn eval<S: Scalar>(&self, x: &[S], out: &mut [S]) -> Result<(), Error> {
        self.check_count()?;
        fault::catch(
            #[inline(always)]
            || out[0] = self.objective.eval(x),
        )
    }
}

/// Residuals as a [`Function`].
#[derive(Clone)]
pub struct ManyOutputs<R> {
    residuals: R,
    count: usize,
}

impl<R: Residuals> ManyOutputs<R> {
    pub fn new(residuals: R) -> Result<Self, Error> {
        let count = residuals.count();
        check::not_empty("the vector of residuals", count)?;
        Ok(Self { residuals, count })
    }
}

impl<R: Residuals> Function for ManyOutputs<R> {
    const KIND: Kind = Kind::Residuals;

    fn count(&self) -> usize {
        self.count
    }

    fn check_count(&self) -> Result<(), Error> {
        check_count(self.count, self.residuals.count())
    }

    #[inline]
    fn eval<S: Scalar>(&self, x: &[S], out: &mut [S]) -> Result<(), Error> {
        self.check_count()?;
        fault::catch(
            #[inline(always)]
            || self.residuals.residuals(x, out),
        )
    }
}

/// A [`Function`] at the one scalar type `S`.
pub trait At<S> {
    fn call(&self, x: &[S], out: &mut [S]) -> Result<(), Error>;
}

impl<F: Function, S: Scalar> At<S> for F {
    #[inline(always)]
    fn call(&self, x: &[S], out: &mut [S]) -> Result<(), Error> {
        self.eval(x, out)
    }
}

/// A [`Function`] at the scalar types of a forward Jacobian, in place or behind a pointer.
pub trait WideFunction: At<Wide<2>> + At<Wide<4>> + At<Wide<8>> {}

impl<F: Function> WideFunction for F {}

/// A [`Function`] behind a pointer, so that the code that differentiates it is compiled once.
pub trait DynFunction {
    fn kind(&self) -> Kind;
    fn outputs(&self) -> usize;
    /// [`Function::check_count`].
    fn verify(&self) -> Result<(), Error>;
    fn two_lanes(&self, x: &[Wide<2>], out: &mut [Wide<2>]) -> Result<(), Error>;
    fn hyper_dual(&self, x: &[HyperDual], out: &mut [HyperDual]) -> Result<(), Error>;
    fn trace(&self, x: &[Trace], out: &mut [Trace]) -> Result<(), Error>;

    // These serve only an objective.
    fn plain(&self, x: &[f64], out: &mut [f64]) -> Result<(), Error>;
    fn dual(&self, x: &[Dual], out: &mut [Dual]) -> Result<(), Error>;
    fn var(&self, x: &[Var], out: &mut [Var]) -> Result<(), Error>;
}

impl<F: Function> DynFunction for F {
    fn kind(&self) -> Kind {
        F::KIND
    }

    fn outputs(&self) -> usize {
        self.count()
    }

    fn verify(&self) -> Result<(), Error> {
        self.check_count()
    }

    fn two_lanes(&self, x: &[Wide<2>], out: &mut [Wide<2>]) -> Result<(), Error> {
        self.eval(x, out)
    }

    fn hyper_dual(&self, x: &[HyperDual], out: &mut [HyperDual]) -> Result<(), Error> {
        self.eval(x, out)
    }

    fn trace(&self, x: &[Trace], out: &mut [Trace]) -> Result<(), Error> {
        self.eval(x, out)
    }

    fn plain(&self, x: &[f64], out: &mut [f64]) -> Result<(), Error> {
        eval_objective(self, x, out)
    }

    fn dual(&self, x: &[Dual], out: &mut [Dual]) -> Result<(), Error> {
        eval_objective(self, x, out)
    }

    fn var(&self, x: &[Var], out: &mut [Var]) -> Result<(), Error> {
        eval_objective(self, x, out)
    }
}

/// Keeps residuals from being compiled at a type that they never need.
#[inline(always)]
fn eval_objective<F: Function, S: Scalar>(f: &F, x: &[S], out: &mut [S]) -> Result<(), Error> {
    if const { matches!(F::KIND, Kind::Objective) } {
        f.eval(x, out)
    } else {
        Err(Error::NotSupplied { what: "objective" })
    }
}

//! Counts, budgets and, for maximisation, negates the calls to the user's function.

use std::fmt;

use nalgebra::DMatrix;
use talweg_ad::internal::{Inspect, check};
use talweg_ad::{Differentiable, Error, FiniteDifferences, ModeChoice, SparseMatrix};
use talweg_linalg::vector;

use crate::budget::{Budget, Limits};

/// How often the function was called, by kind. Finite differences count as the calls they make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evaluations {
    /// Calls for the value alone.
    pub values: usize,
    /// Calls for the value and the gradient together.
    pub gradients: usize,
    /// Calls for a dense or sparse Hessian.
    pub hessians: usize,
    /// Calls for a Hessian-vector product.
    pub hessian_vectors: usize,
    /// Calls for the slope or the curvature along a line.
    pub directional: usize,
}

impl Evaluations {
    /// Calls of every kind, which is what `max_evaluations` limits.
    pub fn total(&self) -> usize {
        self.values + self.gradients + self.hessians + self.hessian_vectors + self.directional
    }
}

impl fmt::Display for Evaluations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = [
            (self.values, "value"),
            (self.gradients, "gradient"),
            (self.hessians, "Hessian"),
            (self.hessian_vectors, "Hessian-vector product"),
            (self.directional, "directional derivative"),
        ];
        let mut separator = "";
        for (count, kind) in kinds.into_iter().filter(|&(count, _)| count > 0) {
            let plural = if count == 1 { "" } else { "s" };
            write!(f, "{separator}{count} {kind}{plural}")?;
            separator = ", ";
        }
        Ok(())
    }
}

/// The accounts of one run.
#[derive(Debug)]
pub(crate) struct Meter {
    pub budget: Budget,
    pub evaluations: Evaluations,
    /// −1 when maximising, else 1.
    pub sign: f64,
}

impl Meter {
    pub fn start(limits: Limits, sign: f64) -> Self {
        Self {
            budget: Budget::start(limits),
            evaluations: Evaluations::default(),
            sign,
        }
    }
}

pub(crate) struct Counted<D> {
    pub function: D,
    pub meter: Meter,
}

impl<D: Differentiable> Counted<D> {
    /// Makes one call, which costs nothing if the function does not supply what was asked for.
    #[inline(always)]
    fn call<T>(
        &mut self,
        count: impl FnOnce(&mut Evaluations) -> &mut usize,
        call: impl FnOnce(&mut D) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.meter.budget.spend()?;
        let result = call(&mut self.function);
        if matches!(result, Err(Error::NotSupplied { .. })) {
            self.meter.budget.refund();
        } else {
            *count(&mut self.meter.evaluations) += 1;
        }
        result
    }

    #[inline]
    fn orient(&self, values: &mut [f64]) {
        if self.meter.sign < 0.0 {
            vector::scale(values, -1.0);
        }
    }
}

impl<D: Differentiable> Differentiable for Counted<D> {
    #[inline]
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.meter.sign * self.call(|n| &mut n.values, |f| f.value(x))?)
    }

    #[inline(always)]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let value = self.call(
            |n| &mut n.gradients,
            #[inline(always)]
            |f| f.gradient(x, gradient),
        )?;
        self.orient(gradient);
        Ok(self.meter.sign * value)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.call(|n| &mut n.hessians, |f| f.hessian(x, hessian))?;
        check::length("a column of the Hessian", x.len(), hessian.nrows())?;
        check::length("a row of the Hessian", x.len(), hessian.ncols())?;
        self.orient(hessian.as_mut_slice());
        Ok(())
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.call(
            |n| &mut n.hessian_vectors,
            |f| f.hessian_vector(x, v, product),
        )?;
        self.orient(product);
        Ok(())
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        if !self.call(|n| &mut n.hessians, |f| f.sparse_hessian(x, hessian))? {
            self.meter.budget.refund();
            self.meter.evaluations.hessians -= 1;
            return Ok(false);
        }
        check::length("a column of the sparse Hessian", x.len(), hessian.shape().0)?;
        check::length("a row of the sparse Hessian", x.len(), hessian.shape().1)?;
        self.orient(hessian.values_mut());
        Ok(true)
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        let (value, slope) = self.call(|n| &mut n.directional, |f| f.slope(x, direction))?;
        Ok((self.meter.sign * value, self.meter.sign * slope))
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        let along = self.call(|n| &mut n.directional, |f| f.curvature(x, direction))?;
        let sign = self.meter.sign;
        Ok((sign * along.0, sign * along.1, sign * along.2))
    }

    fn dimension(&self) -> Option<usize> {
        self.function.dimension()
    }

    fn mode(&self) -> ModeChoice {
        self.function.mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.function.inspect()?;
        Some(self)
    }
}

impl<D: Differentiable> Inspect for Counted<D> {
    fn plain_value(&mut self, x: &[f64]) -> Option<f64> {
        Some(self.meter.sign * self.function.inspect()?.plain_value(x)?)
    }

    /// Runs the function once, so it is paid for. With no budget left, nothing is vouched for.
    fn is_smooth_at(&mut self, x: &[f64]) -> bool {
        let ask = |f: &mut D| Ok(f.inspect().is_none_or(|inside| inside.is_smooth_at(x)));
        self.call(|n| &mut n.values, ask).unwrap_or(false)
    }

    fn explain_non_finite(&mut self, x: &[f64], output: usize) -> Option<String> {
        self.function.inspect()?.explain_non_finite(x, output)
    }

    fn graph(&mut self, x: &[f64]) -> Option<&talweg_ad::internal::Graph> {
        self.function.inspect()?.graph(x)
    }

    fn weighted_hessian(
        &mut self,
        _: &[f64],
        _: &[f64],
        _: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        Err(check::not_supplied("weighted Hessian"))
    }

    fn sparse_weighted_hessian(
        &mut self,
        _: &[f64],
        _: &[f64],
        _: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        Ok(false)
    }
}

/// The function as the driver sees it: every derivative available, every call accounted for.
pub(crate) trait Metered: Differentiable {
    fn meter(&self) -> &Meter;

    /// The same function with nothing estimated.
    fn as_supplied(&mut self) -> &mut dyn Differentiable;
}

impl<D: Differentiable> Metered for FiniteDifferences<Counted<D>> {
    #[inline]
    fn meter(&self) -> &Meter {
        &self.get_ref().meter
    }

    fn as_supplied(&mut self) -> &mut dyn Differentiable {
        self.get_mut()
    }
}

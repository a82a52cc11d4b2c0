//! Counts, budgets and, for maximisation, negates the calls to an objective.

use nalgebra::DMatrix;
use talweg_ad::internal::{Inspect, check};
use talweg_ad::{Differentiable, Error, FiniteDifferences, ModeChoice, SparseMatrix};
use talweg_linalg::vector;

use super::budget::Kind;
use super::{Meter, Problem};

pub(crate) struct Counted<D> {
    pub function: D,
    pub meter: Meter,
}

impl<D: Differentiable> Counted<D> {
    /// Makes one call, which costs nothing if the function does not supply what was asked for.
    #[inline(always)]
    fn call<T>(
        &mut self,
        kind: Kind,
        call: impl FnOnce(&mut D) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.meter.spend(kind)?;
        let result = call(&mut self.function);
        if matches!(result, Err(Error::NotSupplied { .. })) {
            self.meter.refund(kind);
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
        self.call(|n| &mut n.hessians, |f| if_it_fits(f.hessian(x, hessian)))?;
        check::length("a column of the Hessian", x.len(), hessian.nrows())?;
        check::length("a row of the Hessian", x.len(), hessian.ncols())?;
        self.orient(hessian.as_mut_slice());
        Ok(())
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.call(
            |n| &mut n.hessian_vectors,
            |f| if_it_fits(f.hessian_vector(x, v, product)),
        )?;
        self.orient(product);
        Ok(())
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        let sparse = |f: &mut D| match if_it_fits(f.sparse_hessian(x, hessian))? {
            true => Ok(()),
            false => Err(check::not_supplied("sparse Hessian")),
        };
        match self.call(|n| &mut n.hessians, sparse) {
            Err(Error::NotSupplied { .. }) => return Ok(false),
            other => other?,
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
        self.function.inspect()
    }
}

/// Second derivatives whose record cannot fit are not supplied, and so come from gradients.
pub(crate) fn if_it_fits<T>(result: Result<T, Error>) -> Result<T, Error> {
    match result {
        Err(Error::TooLarge { .. }) => Err(check::not_supplied("second derivatives that fit")),
        other => other,
    }
}

impl<D: Differentiable> Problem for FiniteDifferences<Counted<D>> {
    #[inline]
    fn meter(&self) -> &Meter {
        &self.get_ref().meter
    }

    fn meter_mut(&mut self) -> &mut Meter {
        &mut self.get_mut().meter
    }

    fn as_supplied(&mut self) -> &mut dyn Differentiable {
        self.get_mut()
    }
}

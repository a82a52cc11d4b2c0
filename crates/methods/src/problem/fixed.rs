//! Fixed variables, for a method that knows nothing of bounds.

use nalgebra::DMatrix;
use talweg_ad::internal::Inspect;
use talweg_ad::{Differentiable, Error, ModeChoice, SparseMatrix};

use super::{Bounds, Meter, Problem};

/// The function with its fixed variables put back wherever a method moves them. Their slopes are
/// zero, and their rows of the Hessian those of the identity, so a method has no reason to.
pub(crate) struct Restriction<'a> {
    pub problem: &'a mut dyn Problem,
    pub bounds: &'a Bounds,
    /// Room for a point and a direction.
    pub scratch: &'a mut [Vec<f64>; 2],
}

impl Restriction<'_> {
    /// Runs `call` on `x` and `direction` as the fixed variables allow them.
    fn call<T>(
        &mut self,
        x: &[f64],
        direction: &[f64],
        call: impl FnOnce(&mut dyn Problem, &[f64], &[f64]) -> T,
    ) -> T {
        let [point, allowed] = self.scratch;
        x.clone_into(point);
        self.bounds.project(point);
        direction.clone_into(allowed);
        mask(self.bounds, allowed);
        call(self.problem, point, allowed)
    }

    fn entry(&self, i: usize, j: usize, entry: f64) -> f64 {
        match self.bounds.fixes(i) || self.bounds.fixes(j) {
            true => f64::from(i == j),
            false => entry,
        }
    }
}

fn mask(bounds: &Bounds, v: &mut [f64]) {
    (0..v.len())
        .filter(|&i| bounds.fixes(i))
        .for_each(|i| v[i] = 0.0);
}

impl Differentiable for Restriction<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.call(x, &[], |f, x, _| f.value(x))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let value = self.call(x, &[], |f, x, _| f.gradient(x, gradient))?;
        mask(self.bounds, gradient);
        Ok(value)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.call(x, &[], |f, x, _| f.hessian(x, hessian))?;
        for (k, entry) in hessian.iter_mut().enumerate() {
            *entry = self.entry(k % x.len(), k / x.len(), *entry);
        }
        Ok(())
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.call(x, v, |f, x, v| f.hessian_vector(x, v, product))?;
        mask(self.bounds, product);
        Ok(())
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        let is_sparse = self.call(x, &[], |f, x, _| f.sparse_hessian(x, hessian))?;
        for i in (0..x.len()).filter(|_| is_sparse) {
            for k in hessian.row_starts()[i]..hessian.row_starts()[i + 1] {
                hessian.values_mut()[k] =
                    self.entry(i, hessian.column_indices()[k], hessian.values()[k]);
            }
        }
        Ok(is_sparse)
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        self.call(x, direction, |f, x, direction| f.slope(x, direction))
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        self.call(x, direction, |f, x, direction| f.curvature(x, direction))
    }

    fn mode(&self) -> ModeChoice {
        self.problem.mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.problem.inspect()
    }
}

impl Problem for Restriction<'_> {
    fn meter(&self) -> &Meter {
        self.problem.meter()
    }

    fn meter_mut(&mut self) -> &mut Meter {
        self.problem.meter_mut()
    }

    fn as_supplied(&mut self) -> &mut dyn Differentiable {
        self.problem.as_supplied()
    }
}

//! A function as a variant poses it, with its derivatives by the chain rule.

use nalgebra::DMatrix;
use talweg_ad::internal::Instant;
use talweg_ad::internal::{Graph, Inspect};
use talweg_ad::{Differentiable, DifferentiableResiduals, Error, ModeChoice, SparseMatrix};

use super::Disguise;

/// An objective or residuals, as far as both can be inspected.
pub(crate) trait Inspected {
    fn inside(&mut self) -> Option<&mut dyn Inspect>;

    fn traced(&mut self) -> Result<&mut dyn Inspect, Error> {
        let missing = || talweg_ad::internal::check::not_supplied("trace");
        self.inside().ok_or_else(missing)
    }
}

impl Inspected for dyn Differentiable + '_ {
    fn inside(&mut self) -> Option<&mut dyn Inspect> {
        self.inspect()
    }
}

impl Inspected for dyn DifferentiableResiduals + '_ {
    fn inside(&mut self) -> Option<&mut dyn Inspect> {
        self.inspect()
    }
}

pub(crate) struct Varied<'a, F: ?Sized> {
    pub function: Box<F>,
    pub disguise: &'a Disguise<'a>,
}

/// The parts of the chain rule, for ∂xᵢ/∂yᵢ = `units[i]`.
impl Disguise<'_> {
    fn scale(&self, vector: &mut [f64]) {
        (vector.iter_mut().zip(&self.units)).for_each(|(entry, unit)| *entry *= unit);
    }

    fn scaled(&self, direction: &[f64]) -> Vec<f64> {
        let mut direction = direction.to_vec();
        self.scale(&mut direction);
        direction
    }

    fn scale_columns(&self, matrix: &mut DMatrix<f64>) {
        (matrix.column_iter_mut().zip(&self.units)).for_each(|(mut column, unit)| column *= *unit);
    }

    fn scale_hessian(&self, hessian: &mut DMatrix<f64>) {
        self.scale_columns(hessian);
        (hessian.row_iter_mut().zip(&self.units)).for_each(|(mut row, unit)| row *= *unit);
    }

    /// Scales the columns, and the rows too for a Hessian. A wrong shape is left for the solver to refuse.
    fn scale_sparse(&self, matrix: &mut SparseMatrix, is_hessian: bool) {
        let unit = |i: usize| self.units.get(i).copied().unwrap_or(1.0);
        let scaled = |(i, j, entry)| entry * unit(j) * if is_hessian { unit(i) } else { 1.0 };
        let values: Vec<f64> = matrix.triplets().map(scaled).collect();
        matrix.values_mut().copy_from_slice(&values);
    }

    /// f as posed, with the noise of it and of the `slopes` found with it.
    fn posed_value(&self, y: &[f64], mut value: f64, slopes: &mut [f64]) -> f64 {
        self.add_noise(y, [&mut value].into_iter().chain(slopes));
        value + self.offset
    }
}

impl Differentiable for Varied<'_, dyn Differentiable + '_> {
    fn value(&mut self, y: &[f64]) -> Result<f64, Error> {
        let value = self.function.value(&self.disguise.original(y))?;
        Ok(self.disguise.posed_value(y, value, &mut []))
    }

    fn gradient(&mut self, y: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let value = (self.function).gradient(&self.disguise.original(y), gradient)?;
        self.disguise.scale(gradient);
        Ok(self.disguise.posed_value(y, value, gradient))
    }

    fn hessian(&mut self, y: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.function.hessian(&self.disguise.original(y), hessian)?;
        self.disguise.scale_hessian(hessian);
        Ok(())
    }

    fn hessian_vector(&mut self, y: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        let (x, v) = (self.disguise.original(y), self.disguise.scaled(v));
        self.function.hessian_vector(&x, &v, product)?;
        self.disguise.scale(product);
        Ok(())
    }

    fn sparse_hessian(&mut self, y: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        let is_sparse = (self.function).sparse_hessian(&self.disguise.original(y), hessian)?;
        self.disguise.scale_sparse(hessian, true);
        Ok(is_sparse)
    }

    fn slope(&mut self, y: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        let (x, direction) = (self.disguise.original(y), self.disguise.scaled(direction));
        let (value, slope) = self.function.slope(&x, &direction)?;
        let mut slopes = [slope];
        Ok((self.disguise.posed_value(y, value, &mut slopes), slopes[0]))
    }

    fn curvature(&mut self, y: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        let (x, direction) = (self.disguise.original(y), self.disguise.scaled(direction));
        let (value, slope, curvature) = self.function.curvature(&x, &direction)?;
        let mut slopes = [slope];
        let value = self.disguise.posed_value(y, value, &mut slopes);
        Ok((value, slopes[0], curvature))
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.disguise.units.len())
    }

    fn mode(&self) -> ModeChoice {
        self.function.mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.function.inspect().is_some().then_some(self)
    }
}

impl DifferentiableResiduals for Varied<'_, dyn DifferentiableResiduals + '_> {
    fn count(&self) -> usize {
        self.function.count()
    }

    fn residuals(&mut self, y: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        (self.function).residuals(&self.disguise.original(y), residuals)?;
        self.disguise.add_noise(y, residuals);
        Ok(())
    }

    fn jacobian(
        &mut self,
        y: &[f64],
        r: &mut [f64],
        dense: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        (self.function).jacobian(&self.disguise.original(y), r, dense)?;
        self.disguise.scale_columns(dense);
        self.disguise
            .add_noise(y, r.iter_mut().chain(dense.iter_mut()));
        Ok(())
    }

    fn sparse_jacobian(
        &mut self,
        y: &[f64],
        r: &mut [f64],
        sparse: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        let is_sparse = (self.function).sparse_jacobian(&self.disguise.original(y), r, sparse)?;
        self.disguise.scale_sparse(sparse, false);
        (self.disguise).add_noise(y, r.iter_mut().chain(sparse.values_mut()));
        Ok(is_sparse)
    }

    fn curvatures(&mut self, y: &[f64], direction: &[f64], out: &mut [f64]) -> Result<(), Error> {
        let (x, direction) = (self.disguise.original(y), self.disguise.scaled(direction));
        self.function.curvatures(&x, &direction, out)
    }

    fn hessian_vector(
        &mut self,
        y: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        let (x, v) = (self.disguise.original(y), self.disguise.scaled(v));
        self.function.hessian_vector(&x, weights, &v, product)?;
        self.disguise.scale(product);
        Ok(())
    }

    fn rounding_errors(&mut self, y: &[f64], errors: &mut [f64]) -> Result<(), Error> {
        (self.function).rounding_errors(&self.disguise.original(y), errors)
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.disguise.units.len())
    }

    fn mode(&self) -> ModeChoice {
        self.function.mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.function.inspect().is_some().then_some(self)
    }
}

/// The trace is of the original function, so it is withheld.
impl<F: Inspected + ?Sized> Inspect for Varied<'_, F> {
    fn plain_value(&mut self, _: &[f64]) -> Option<f64> {
        None
    }

    fn graph(&mut self, _: &[f64]) -> Option<&Graph> {
        None
    }

    fn is_smooth_at(&mut self, y: &[f64]) -> bool {
        let x = self.disguise.original(y);
        (self.function.inside()).is_none_or(|inside| inside.is_smooth_at(&x))
    }

    fn explain_non_finite(&mut self, y: &[f64], output: usize) -> Option<String> {
        (self.function.inside()?).explain_non_finite(&self.disguise.original(y), output)
    }

    fn weighted_hessian(
        &mut self,
        y: &[f64],
        weights: &[f64],
        dense: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        (self.function.traced()?).weighted_hessian(&self.disguise.original(y), weights, dense)?;
        self.disguise.scale_hessian(dense);
        Ok(())
    }

    fn sparse_weighted_hessian(
        &mut self,
        y: &[f64],
        weights: &[f64],
        sparse: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        let x = self.disguise.original(y);
        let is_sparse = (self.function.traced()?).sparse_weighted_hessian(&x, weights, sparse)?;
        self.disguise.scale_sparse(sparse, true);
        Ok(is_sparse)
    }

    fn gradient_nanoseconds(&mut self) -> Option<f64> {
        self.function.inside()?.gradient_nanoseconds()
    }

    fn set_deadline(&mut self, deadline: Option<Instant>) {
        if let Some(inside) = self.function.inside() {
            inside.set_deadline(deadline);
        }
    }
}

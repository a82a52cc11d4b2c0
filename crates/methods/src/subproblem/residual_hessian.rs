//! The Hessian of a sum of squares, JᵀJ + Σ wᵢ∇²rᵢ, in the units of its [`GaussNewtonModel`].

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_linalg::vector::{dot, scale};

use super::GaussNewtonModel;
use super::conjugate_gradients::Operator;
use crate::problem::{Bounds, Jacobian, ResidualProblem, Scales, refill};

/// The damped Hessian. The factor of JᵀJ preconditions it, so conjugate gradients need one product
/// for each direction in which the second term matters.
pub(crate) struct ResidualHessian<'a> {
    pub model: &'a mut GaussNewtonModel,
    pub problem: ResidualProblem<'a>,
    /// The w. The residuals themselves give the true Hessian.
    pub residuals: &'a [f64],
    /// Where second derivatives are not supplied, differences of Jacobians stand in for them if this
    /// is given. Otherwise the product is NaN.
    pub differences: Option<(&'a Scales, Option<&'a Bounds>)>,
}

impl ResidualHessian<'_> {
    /// Puts in the model's long scratch the weights of the residuals before the loss.
    fn weigh(&mut self) {
        let model = &mut *self.model;
        self.residuals.clone_into(&mut model.long);
        (model.long.iter_mut().zip(&model.loss_slopes)).for_each(|(w, slope)| *w *= slope);
    }

    /// Writes Σ wᵢ∇²rᵢ·u for the residuals before the loss.
    fn second_order(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), Error> {
        out.fill(0.0);
        if self.residuals.iter().all(|&w| w == 0.0) {
            return Ok(());
        }
        self.weigh();
        self.model.express(u);
        let model = &*self.model;
        if !self
            .problem
            .weighted_product(&model.x, &model.long, &model.short, out)?
        {
            self.estimate(u, out)?;
        }
        for (out, length) in out.iter_mut().zip(&self.model.lengths) {
            *out = *out / self.model.unit * length;
        }
        Ok(())
    }

    /// (J(x + hv) − J(x))ᵀw/h, where h balances truncation against the error of J.
    fn estimate(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), Error> {
        let Some((scales, bounds)) = self.differences else {
            out.fill(f64::NAN);
            return Ok(());
        };
        let model = &mut *self.model;
        let (x, v) = (&model.x, &mut model.short);
        let size = |j: usize| {
            Some(scales.size(j, x[j]))
                .filter(|&size| size > 0.0)
                .unwrap_or(1.0)
        };
        let fastest = (0..u.len())
            .map(|j| v[j].abs() / size(j))
            .fold(0.0, f64::max);
        if fastest == 0.0 {
            return Ok(());
        }
        // A column is usually a hundred times better than the accuracy that is allowed for.
        let error = 64.0 * f64::EPSILON + 0.01 * self.problem.state.jacobian_accuracy();
        let mut h = error.sqrt() / fastest;
        let clamp = |j: usize, x: f64| bounds.map_or(x, |bounds| bounds.clamp(j, x));
        if (0..u.len()).any(|j| clamp(j, x[j] + h * v[j]) != x[j] + h * v[j]) {
            h = -h;
        }
        (0..u.len()).for_each(|j| v[j] = clamp(j, x[j] + h * v[j]));
        self.problem
            .jacobian(v)?
            .multiply_transpose(&model.long, out);
        model.matrix.multiply_transpose(self.residuals, v);
        (0..u.len()).for_each(|j| out[j] = (out[j] - v[j] * model.norms[j]) / h);
        Ok(())
    }

    /// Adds JᵀJ·u to `out`, with the curvature of the loss.
    fn add_first_order(&mut self, u: &[f64], out: &mut [f64]) {
        let model = &mut *self.model;
        refill(&mut model.long, self.residuals.len(), 0.0);
        model.matrix.multiply(u, &mut model.long);
        for ((image, bend), w) in model
            .long
            .iter_mut()
            .zip(&model.loss_bends)
            .zip(self.residuals)
        {
            *image *= 1.0 + w * bend * model.unit;
        }
        model
            .matrix
            .multiply_transpose(&model.long, &mut model.short);
        (out.iter_mut().zip(&model.short)).for_each(|(out, entry)| *out += entry);
    }

    /// out = H·u, with no damping and over all variables.
    pub fn product(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.second_order(u, out)?;
        self.add_first_order(u, out);
        Ok(())
    }

    /// Writes the Hessian of the function that is minimised, in the user's variables.
    pub fn write_dense(&mut self, hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        let n = hessian.nrows();
        self.weigh();
        if self.residuals.iter().all(|&w| w == 0.0) {
            hessian.fill(0.0);
        } else if !self
            .problem
            .weighted_hessian(&self.model.x, &self.model.long, hessian)?
        {
            let mut axis = vec![0.0; n];
            for (j, column) in hessian.as_mut_slice().chunks_exact_mut(n).enumerate() {
                axis[j] = self.model.lengths[j].recip();
                self.second_order(&axis, column)?;
                axis[j] = 0.0;
                for (entry, length) in column.iter_mut().zip(&self.model.lengths) {
                    *entry *= self.model.unit / length;
                }
            }
        }
        let (model, unit) = (&mut *self.model, self.problem.state.meter.unit);
        scale(hessian.as_mut_slice(), model.unit / unit / unit);
        let Jacobian::Dense(matrix) = &model.matrix else {
            return Err(Error::incompatible(
                "a dense Hessian",
                "the Jacobian is sparse",
            ));
        };
        let column = |j: usize| &matrix.as_slice()[j * matrix.nrows()..][..matrix.nrows()];
        for j in 0..n {
            column(j).clone_into(&mut model.long);
            for ((entry, bend), w) in model
                .long
                .iter_mut()
                .zip(&model.loss_bends)
                .zip(self.residuals)
            {
                *entry *= 1.0 + w * bend * model.unit;
            }
            for i in j..n {
                let first =
                    dot(column(i), &model.long) * (model.norms[i] / unit) * (model.norms[j] / unit);
                let entry = 2.0 * first + hessian[(i, j)] + hessian[(j, i)];
                (hessian[(i, j)], hessian[(j, i)]) = (entry, entry);
            }
        }
        Ok(())
    }
}

impl Operator for ResidualHessian<'_> {
    fn multiply(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.product(u, out)?;
        for ((out, u), weight) in out.iter_mut().zip(u).zip(&self.model.weights) {
            *out = if weight.is_finite() {
                *out + weight * u
            } else {
                0.0
            };
        }
        Ok(())
    }

    fn precondition(&mut self, u: &mut [f64]) {
        self.model.precondition(u);
    }
}

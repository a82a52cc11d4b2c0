//! The residuals r of all processes, rotated into k = n + 1 for n parameters.
//!
//! Each process factorises its own [J r], and then each factorises the stack of all the small factors,
//! as in a tall-skinny QR. That gives [J r] = QS. A last reflection turns the last column of S into
//! ‖r‖·u, for u = (1, …, 1)/√k. So the small residuals are ‖r‖·u at every point, and cost one number
//! from each process. The small Jacobian has the same JᵀJ and Jᵀr as the whole, and J's condition
//! number is never squared. Spreading r over all k rows keeps the loop's estimate of rounding,
//! ε|J||x| in each row, as large as it is for the whole.

use std::cell::RefCell;

use nalgebra::DMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_ad::{DifferentiableResiduals, Error, ModeChoice};
use talweg_linalg::vector::{axpy, dot, norm2, scale};

use super::factor::Factor;
use super::group::{Call, Group, shared_mode};
use crate::problem::if_it_fits;

pub(super) struct Rows<'a, 'f> {
    own: &'a RefCell<dyn DifferentiableResiduals + 'f>,
    group: &'a Group,
    /// The rows of all processes.
    total: usize,
    residuals: Vec<f64>,
    jacobian: DMatrix<f64>,
    /// Where the factors were made; empty if nowhere.
    x: Vec<f64>,
    local: Factor,
    stack: Factor,
    /// The last reflection is `sign`·(I − vvᵀ), for this v.
    normal: Vec<f64>,
    sign: f64,
}

/// Refuses a process's `rows` of `n` parameters, unless their factors fit in memory.
pub(super) fn ensure_room(rows: usize, n: usize, group: &Group) -> Result<(), Error> {
    let advice = "use more processes or, for many parameters, `minimize`";
    let rows = rows.saturating_add((n + 1).saturating_mul(2 * group.size()));
    ensure_fits("a dense Jacobian", rows, 2 * (n + 2), advice)
}

impl<'a, 'f> Rows<'a, 'f> {
    pub fn new(
        own: &'a RefCell<dyn DifferentiableResiduals + 'f>,
        group: &'a Group,
        total: usize,
        n: usize,
    ) -> Self {
        let m = own.borrow().count();
        Self {
            residuals: vec![0.0; m],
            jacobian: DMatrix::zeros(m, n),
            own,
            group,
            total,
            x: Vec::new(),
            local: Factor::default(),
            stack: Factor::default(),
            normal: Vec::new(),
            sign: 1.0,
        }
    }

    /// Opens an exchange. The loop would answer a lack of second derivatives with differences of
    /// Jacobians, which are in unlike bases here, so that is a failure too.
    fn agree(&self, call: Call, outcome: Result<(), Error>) -> Result<(), Error> {
        let outcome = outcome.map_err(|error| match error {
            Error::TooLarge { .. } | Error::NotSupplied { .. } => Error::evaluation(error),
            error => error,
        });
        self.group.agree(call, outcome)
    }

    /// Writes ‖v‖·u, where each process has its part of v in `self.residuals`.
    fn spread_norm(&self, out: &mut [f64]) {
        let norms = self.group.gather(&[norm2(&self.residuals)]);
        out.fill(norm2(&norms) / (out.len() as f64).sqrt());
    }

    fn factorise(&mut self, x: &[f64]) -> Result<(), Error> {
        if self.x == x {
            return Ok(());
        }
        let own = self
            .own
            .borrow_mut()
            .jacobian(x, &mut self.residuals, &mut self.jacobian);
        self.agree(Call::new("Jacobian", &[x]), own)?;
        let (m, k) = (self.residuals.len(), self.count());
        let columns = self.jacobian.as_slice().chunks_exact(m);
        (self.local).set(&Vec::from_iter(columns.chain([&self.residuals[..]])), m);
        // The transposes, side by side, are the transpose of the stack.
        let all = self.group.gather(self.local.small.transpose().as_slice());
        let stack = DMatrix::from_row_slice(all.len() / k, k, &all);
        let columns = Vec::from_iter(stack.as_slice().chunks_exact(stack.nrows()));
        self.stack.set(&columns, self.total);
        self.aim_reflection();
        x.clone_into(&mut self.x);
        Ok(())
    }

    /// The last column of S.
    fn small_residuals(&self) -> &[f64] {
        let k = self.count();
        &self.stack.small.as_slice()[k * (k - 1)..]
    }

    /// Householder's reflection of the unit vector c onto ±u, with the sign for which c ∓ u is long.
    fn aim_reflection(&mut self) {
        let (mut v, k) = (self.small_residuals().to_vec(), self.count() as f64);
        let length = norm2(&v).max(f64::MIN_POSITIVE);
        v.iter_mut().for_each(|entry| *entry /= length);
        let side = v.iter().sum::<f64>().signum();
        v.iter_mut().for_each(|entry| *entry += side / k.sqrt());
        let factor = std::f64::consts::SQRT_2 / norm2(&v);
        scale(&mut v, factor);
        (self.normal, self.sign) = (v, -side);
    }

    /// The reflection is its own inverse.
    fn reflect(&self, v: &mut [f64]) {
        axpy(v, -dot(&self.normal, v), &self.normal);
        scale(v, self.sign);
    }
}

impl DifferentiableResiduals for Rows<'_, '_> {
    fn count(&self) -> usize {
        self.jacobian.ncols() + 1
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        let own = self.own.borrow_mut().residuals(x, &mut self.residuals);
        self.agree(Call::new("residuals", &[x]), own)?;
        self.spread_norm(residuals);
        Ok(())
    }

    fn jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.factorise(x)?;
        let k = self.count();
        residuals.fill(norm2(self.small_residuals()) / (k as f64).sqrt());
        jacobian.copy_from(&self.stack.small.columns(0, k - 1));
        (jacobian.as_mut_slice().chunks_exact_mut(k)).for_each(|column| self.reflect(column));
        Ok(())
    }

    fn curvatures(
        &mut self,
        x: &[f64],
        direction: &[f64],
        curvatures: &mut [f64],
    ) -> Result<(), Error> {
        self.factorise(x)?;
        let mut bends = vec![0.0; self.residuals.len()];
        let own = self.own.borrow_mut().curvatures(x, direction, &mut bends);
        self.agree(Call::new("curvatures", &[x, direction]), own)?;
        let all = self.group.gather(&self.local.compress(bends));
        curvatures.copy_from_slice(&self.stack.compress(all));
        self.reflect(curvatures);
        Ok(())
    }

    fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        self.factorise(x)?;
        let (mut small, k) = (weights.to_vec(), self.count());
        self.reflect(&mut small);
        let stacked = self.stack.expand(&small);
        let own_weights = self.local.expand(&stacked[self.group.rank() * k..][..k]);
        let own = self
            .own
            .borrow_mut()
            .hessian_vector(x, &own_weights, v, product);
        self.agree(Call::new("product", &[x, weights, v]), own)?;
        self.group.sum(product);
        Ok(())
    }

    fn rounding_errors(&mut self, x: &[f64], errors: &mut [f64]) -> Result<(), Error> {
        let own = self
            .own
            .borrow_mut()
            .rounding_errors(x, &mut self.residuals);
        self.group
            .agree(Call::new("errors", &[x]), if_it_fits(own))?;
        self.spread_norm(errors);
        Ok(())
    }

    fn mode(&self) -> ModeChoice {
        shared_mode(self.own.borrow().mode())
    }
}

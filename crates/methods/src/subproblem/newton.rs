//! Newton's equations H·p = −g for any problem, with H made positive definite by a shift.
//!
//! Curvatures are measured against the weights W, as eigenvalues of W^(−1/2)·H·W^(−1/2), which are
//! about 1 or less in any units.

use talweg_ad::Error;
use talweg_linalg::vector::{dot, norm_max, norm2, scale, scaled};

use super::{ConjugateGradients, Context, Effort, Halt, Need, Region, Shifted};
use super::{about_one, seeded};
use crate::problem::{Point, refill};

/// An eigenvalue below this, some hundreds of ε, is lost in the rounding of the matrix.
const ROUNDING: f64 = 1e-13;
/// Conjugate gradients without a factor to precondition them resolve eigenvalues down to about √ε.
const PRODUCT_ROUNDING: f64 = 1e-8;
/// Each shift that is tried is this many times the last, up to one that no scaled matrix can need.
const SHIFT_GROWTH: f64 = 16.0;
const LARGEST_SHIFT: f64 = 1e30;
/// A solve for a random right-hand side cannot shrink its residual this far, beside the share 1/√n
/// that each eigenvector has, without meeting any negative curvature that there is.
const SOLVE_TOLERANCE: f64 = 1e-6;
/// Inverse iteration stops when a negative curvature changes by less than this share.
const SETTLED: f64 = 1e-4;
/// A part of a step under this share does not change how the step is judged.
const MINUTE: f64 = 1e-3;
/// Without second derivatives of the residuals, a matrix takes a Jacobian for each variable, and the
/// solves take about this many.
const FEW_VARIABLES: usize = 16;

#[derive(Clone, Copy, Default, PartialEq)]
enum Form {
    #[default]
    Matrix,
    Products,
    /// Products with the Hessian of a sum of squares, preconditioned by JᵀJ.
    ResidualProducts,
}

/// The equations at one point, over the variables that `context.hessian.held` leaves free.
#[derive(Default)]
pub(crate) struct NewtonSystem {
    /// Each variable's typical curvature, or zero where its row of H is zero or not finite.
    pub weights: Vec<f64>,
    /// Solves are with H + shift·W. It is negative if H is positive definite beyond its rounding.
    pub shift: f64,
    form: Form,
    solver: ConjugateGradients,
    /// A direction of negative curvature that a solve by products has met, or empty.
    concave: Vec<f64>,
    residuals: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

impl NewtonSystem {
    /// Evaluates the Hessian at `point`, unless it is known there, and frees every variable.
    pub fn prepare(&mut self, context: &mut Context<'_>, point: &Point) -> Result<(), Error> {
        let n = point.x.len();
        self.scratch
            .iter_mut()
            .for_each(|scratch| refill(scratch, n, 0.0));
        self.concave.clear();
        if context.function.residuals().is_some() {
            self.prepare_residuals(context, point)?;
        } else {
            context
                .hessian
                .update(context.function, &point.x, Need::Cheapest)?;
            self.form = if context.hessian.is_matrix() {
                Form::Matrix
            } else {
                Form::Products
            };
        }
        self.weights.clear();
        match self.form {
            Form::Matrix => {
                let rows = context.hessian.scaling.iter().zip(&context.hessian.broken);
                (self.weights)
                    .extend(rows.map(|(&weight, &broken)| if broken { 0.0 } else { weight }));
            }
            Form::Products => self.equilibrate(context, point)?,
            Form::ResidualProducts => {
                let unit = context.function.meter().unit;
                let norms = context.gauss_newton.norms.iter();
                self.weights
                    .extend(norms.map(|norm| 2.0 * (norm / unit).powi(2)));
            }
        }
        Ok(())
    }

    fn prepare_residuals(&mut self, context: &mut Context<'_>, point: &Point) -> Result<(), Error> {
        context.linearise(point)?;
        self.residuals.clone_from(&context.gauss_newton.target);
        scale(&mut self.residuals, -1.0);
        let is_exact = context.function.inspect().is_some() && !context.is_estimated();
        if context.gauss_newton.matrix.is_sparse() || !(is_exact || point.x.len() <= FEW_VARIABLES)
        {
            self.form = Form::ResidualProducts;
            refill(&mut context.hessian.held, point.x.len(), false);
            return Ok(());
        }
        self.form = Form::Matrix;
        let mut hessian = std::mem::take(context.hessian);
        let outcome = hessian.assign(&point.x, |matrix| {
            context
                .residual_hessian(&self.residuals, true)?
                .write_dense(matrix)
        });
        *context.hessian = hessian;
        outcome
    }

    /// Finds W by Ruiz's iteration W ← √(W·‖row‖), with each row's norm from a random product.
    fn equilibrate(&mut self, context: &mut Context<'_>, point: &Point) -> Result<(), Error> {
        const ROUNDS: usize = 4;
        const SAMPLES: usize = 2;
        let ([v, product], mut rng) = (&mut self.scratch, seeded());
        let units = (0..point.x.len()).map(|i| context.scales.unit(i, point.x[i]));
        let mut roots: Vec<f64> = units.map(f64::recip).collect();
        for _ in 0..ROUNDS {
            refill(&mut self.weights, roots.len(), 0.0);
            for _ in 0..SAMPLES {
                (v.iter_mut().zip(&roots)).for_each(|(v, root)| *v = about_one(&mut rng) / root);
                context.hessian.multiply(context.function, v, product)?;
                for ((weight, entry), root) in self.weights.iter_mut().zip(&*product).zip(&roots) {
                    *weight = weight.max(if entry.is_finite() {
                        entry.abs() * root
                    } else {
                        0.0
                    });
                }
            }
            for (root, &weight) in roots.iter_mut().zip(&self.weights) {
                *root = if weight.is_normal() {
                    weight.sqrt()
                } else {
                    *root
                };
            }
        }
        Ok(())
    }

    /// The magnitude of Hᵢᵢ, as far as it is known.
    pub fn own_curvature(&self, context: &Context<'_>, i: usize) -> f64 {
        match self.form {
            Form::Matrix => context.hessian.diagonal[i].abs(),
            _ => self.weights[i],
        }
    }

    /// The least eigenvalue that can be told from zero.
    pub fn rounding(&self) -> f64 {
        if self.form == Form::Products {
            PRODUCT_ROUNDING
        } else {
            ROUNDING
        }
    }

    /// Readies solves with the least shift, from `least` up, that makes the matrix positive definite.
    /// Products raise it later, if they meet negative curvature.
    pub fn factor(&mut self, context: &mut Context<'_>, least: f64) -> Result<(), Error> {
        context.function.meter().check_time()?;
        if self.form != Form::Matrix {
            self.shift = least.max(self.rounding());
            if self.form == Form::ResidualProducts {
                context
                    .gauss_newton
                    .damp(self.shift, &context.hessian.held)?;
            }
            return Ok(());
        }
        // Taking the margin off overstates the step, which errs on the safe side.
        self.shift = if least > 0.0 { least } else { -ROUNDING };
        while !context.hessian.factor(self.shift, &self.weights)? {
            self.shift = SHIFT_GROWTH * self.shift.abs();
            if self.shift > LARGEST_SHIFT {
                let reason = "its entries are too large to factorise; rescale the function";
                return Err(Error::incompatible("the Hessian", reason));
            }
            context.function.meter().check_time()?;
        }
        Ok(())
    }

    /// out = H·v, over all variables, held or not.
    pub fn multiply(
        &mut self,
        context: &mut Context<'_>,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Error> {
        if self.form != Form::ResidualProducts {
            return context.hessian.multiply(context.function, v, out);
        }
        let u: Vec<f64> = v
            .iter()
            .zip(&self.weights)
            .map(|(v, weight)| v * weight.sqrt())
            .collect();
        context
            .residual_hessian(&self.residuals, true)?
            .product(&u, out)?;
        (out.iter_mut().zip(&self.weights)).for_each(|(out, weight)| *out *= weight.sqrt());
        Ok(())
    }

    /// Overwrites `rhs` with (H + shift·W)⁻¹·rhs. Products give up, and return `false`, when they
    /// run out or the solution's norm in W passes `radius`.
    pub fn solve(
        &mut self,
        context: &mut Context<'_>,
        rhs: &mut [f64],
        radius: f64,
    ) -> Result<bool, Error> {
        if self.form == Form::Matrix {
            context.hessian.solve(rhs);
            return Ok(true);
        }
        context.hessian.mask(rhs);
        let original = rhs.to_vec();
        loop {
            let halt = self.solve_by_products(context, rhs, radius)?;
            if halt != Halt::NotConvex || self.shift > LARGEST_SHIFT {
                return Ok(halt == Halt::Solved);
            }
            // The first direction that is met is kept, unless a later one is more concave.
            let mut direction = self.solver.direction.clone();
            if self.form == Form::ResidualProducts {
                divide_by_roots(&mut direction, &self.weights);
            }
            let curvature = self.curvature(context, &direction)?;
            if !curvature.is_finite() {
                return Ok(false);
            }
            self.concave = direction;
            self.factor(context, SHIFT_GROWTH * self.shift.max(-curvature))?;
            rhs.copy_from_slice(&original);
        }
    }

    fn solve_by_products(
        &mut self,
        context: &mut Context<'_>,
        rhs: &mut [f64],
        radius: f64,
    ) -> Result<Halt, Error> {
        // In exact arithmetic n would do. The limit is otherwise in proportion to the run's own work.
        let effort = Effort {
            tolerance: SOLVE_TOLERANCE / (rhs.len() as f64).sqrt(),
            iterations: (200 + 2 * rhs.len()).min(5_000.max(4 * context.iteration)),
        };
        if self.form == Form::Products {
            let (shift, weights) = (self.shift, &self.weights[..]);
            let mut operator = Shifted {
                hessian: context.hessian,
                function: context.function,
                shift,
                weights,
            };
            return self
                .solver
                .solve(&mut operator, rhs, effort, Region { weights, radius });
        }
        divide_by_roots(rhs, &self.weights);
        let mut operator = context.residual_hessian(&self.residuals, true)?;
        let halt = self
            .solver
            .solve(&mut operator, rhs, effort, Region::ball(radius))?;
        divide_by_roots(rhs, &self.weights);
        Ok(halt)
    }

    /// Sets `step` to Newton's, without its part along eigenvalues below the shift, which would be
    /// the gradient's rounding divided by that shift. Returns `false` as [`solve`](Self::solve) does.
    pub fn step(
        &mut self,
        context: &mut Context<'_>,
        gradient: &[f64],
        step: &mut [f64],
        radius: f64,
    ) -> Result<bool, Error> {
        scaled(step, -1.0, gradient);
        if !self.solve(context, step, radius)? {
            return Ok(false);
        }
        if self.shift < 0.0 {
            return Ok(true);
        }
        // p − shift·(H + shift·W)⁻¹·W·p multiplies each part by λ/(λ + shift).
        let mut soft = std::mem::take(&mut self.scratch[0]);
        for ((soft, step), weight) in soft.iter_mut().zip(&*step).zip(&self.weights) {
            *soft = self.shift * weight * step;
        }
        if self.is_negligible_beside(context, &soft, step) {
            self.scratch[0] = soft;
            return Ok(true);
        }
        let is_solved = self.solve(context, &mut soft, f64::INFINITY);
        (step.iter_mut().zip(&soft)).for_each(|(step, soft)| *step -= soft);
        self.scratch[0] = soft;
        is_solved
    }

    /// Whether the factor of a large JᵀJ shows that the solution for `rhs` is a minute part of `step`. Leaving
    /// that part in a step only overstates it.
    fn is_negligible_beside(
        &mut self,
        context: &mut Context<'_>,
        rhs: &[f64],
        step: &[f64],
    ) -> bool {
        if self.form != Form::ResidualProducts || !context.gauss_newton.is_large() {
            return false;
        }
        let estimate = &mut self.scratch[1];
        estimate.copy_from_slice(rhs);
        divide_by_roots(estimate, &self.weights);
        context.gauss_newton.precondition(estimate);
        norm2(estimate) <= MINUTE * super::norm(&self.weights, step)
    }

    /// vᵀHv/vᵀWv.
    fn curvature(&mut self, context: &mut Context<'_>, v: &[f64]) -> Result<f64, Error> {
        let mut product = std::mem::take(&mut self.scratch[1]);
        let outcome = self.multiply(context, v, &mut product);
        context.hessian.mask(&mut product);
        let curvature = dot(v, &product) / super::norm(&self.weights, v).powi(2);
        self.scratch[1] = product;
        outcome.map(|()| curvature)
    }

    /// Sets `direction` to a random one of least curvature, by inverse iteration, and returns that
    /// curvature: infinite if no variable is free, and `None` if the products ran out.
    pub fn softest(
        &mut self,
        context: &mut Context<'_>,
        direction: &mut [f64],
    ) -> Result<Option<f64>, Error> {
        if !context.hessian.held.contains(&false) {
            direction.fill(0.0);
            return Ok(Some(f64::INFINITY));
        }
        let mut rng = seeded();
        direction.fill_with(|| about_one(&mut rng));
        divide_by_roots(direction, &self.weights);
        // A shift that was needed shows an eigenvalue between it and the last that was tried.
        let is_indefinite = self.shift > SHIFT_GROWTH * ROUNDING;
        let (fewest, most) = match self.form {
            Form::Matrix => (3, if is_indefinite { 200 } else { 3 }),
            _ => (1, 1),
        };
        let mut curvature = f64::NAN;
        for round in 1..=most {
            (direction.iter_mut().zip(&self.weights)).for_each(|(entry, weight)| *entry *= weight);
            if !self.solve(context, direction, f64::INFINITY)? && self.concave.is_empty() {
                return Ok(None);
            }
            if !self.concave.is_empty() {
                direction.copy_from_slice(&self.concave);
            }
            scale(direction, norm_max(direction).recip());
            if round >= fewest {
                let last = std::mem::replace(&mut curvature, self.curvature(context, direction)?);
                if last - curvature < -SETTLED * curvature {
                    break;
                }
            }
        }
        Ok(Some(curvature).filter(|curvature| !curvature.is_nan()))
    }
}

fn divide_by_roots(v: &mut [f64], weights: &[f64]) {
    for (v, &weight) in v.iter_mut().zip(weights) {
        *v = if weight > 0.0 {
            *v / weight.sqrt()
        } else {
            0.0
        };
    }
}

//! The linear model r + Ju of the residuals near a point, in units that make every quantity of order one.
//!
//! Residuals are measured in their own norm, and each variable in the length that would change
//! them by as much. The sum of squares is then 1, the Jacobian has unit columns, and nothing built
//! on them depends on the user's units or can overflow.

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, norm_max, norm2, scale};

use super::linear_solver::LinearSolver;
use super::{Context, about_one, seeded};
use crate::problem::{Jacobian, Loss, NEGLIGIBLE, Point, ResidualProblem, Scales, refill};

/// The ratios of two rows' sizes that call for balancing. Beyond them, squares would overflow.
const UNLIKE: std::ops::Range<f64> = 1e2..1e100;

/// From this many variables, a sparse factorisation takes about as long as all the rest of an iteration.
const MANY_VARIABLES: usize = 256;

/// A point is near the last if the norms of the residuals and of each column have changed by under this share.
const NEAR: f64 = 1e-3;

#[derive(Default)]
pub(crate) struct GaussNewtonModel {
    /// The point; empty if the model is at none.
    pub x: Vec<f64>,
    pub matrix: Jacobian,
    /// The norm that each column had. Zero for a variable that the residuals do not respond to.
    pub norms: Vec<f64>,
    /// The unit of the residuals.
    pub unit: f64,
    /// The unit of each variable.
    pub lengths: Vec<f64>,
    /// −r.
    pub target: Vec<f64>,
    /// −Jᵀr.
    pub descent: Vec<f64>,
    /// The damping that was last factorised, which is infinite for a variable that is held.
    pub weights: Vec<f64>,
    loss: Loss,
    /// φ′ and φ″/φ′² for each residual, under a robust loss.
    pub loss_slopes: Vec<f64>,
    pub(super) loss_bends: Vec<f64>,
    /// The rounding error in each residual; empty until it is asked for.
    errors: Vec<f64>,
    /// The point, in its own units.
    position: Vec<f64>,
    solver: LinearSolver,
    /// The Jacobian's accuracy, until the solver has been given the matrix.
    unsolved: Option<f64>,
    /// Whether a large Jacobian has hardly changed since the solver was last given one.
    is_near: bool,
    pub(super) long: Vec<f64>,
    pub(super) short: Vec<f64>,
}

impl GaussNewtonModel {
    /// Moves to `point`, which costs nothing if it is there already.
    pub fn move_to(
        &mut self,
        problem: &mut ResidualProblem<'_>,
        point: &Point,
    ) -> Result<(), Error> {
        if self.x == point.x {
            return Ok(());
        }
        problem.take_jacobian(&point.x, &mut self.matrix)?;
        self.x.clone_from(&point.x);
        self.loss = problem.state.loss;
        if self.loss.is_robust() {
            let roots = point.residuals.iter().map(|&r| self.loss.root(r));
            self.loss_slopes.clear();
            self.loss_bends.clear();
            for root in roots {
                self.loss_slopes.push(root.slope);
                self.loss_bends.push(root.bend);
            }
            self.matrix.scale_rows(&self.loss_slopes);
        }
        let unit = self.unit;
        let norms = self.is_large().then(|| self.norms.clone());
        self.normalise(point);
        self.is_near = (self.unsolved.is_none() || self.is_near)
            && (self.unit - unit).abs() <= NEAR * unit
            && norms.is_some_and(|norms| {
                (norms.iter().zip(&self.norms)).all(|(old, new)| (new - old).abs() <= NEAR * old)
            });
        self.solver.threads = problem.state.threads;
        self.unsolved = Some(problem.state.jacobian_accuracy());
        Ok(())
    }

    /// A column that is not finite is cleared: its variable is on a bound, and is judged by values.
    fn normalise(&mut self, point: &Point) {
        for buffer in [
            &mut self.norms,
            &mut self.lengths,
            &mut self.descent,
            &mut self.weights,
            &mut self.position,
            &mut self.short,
        ] {
            buffer.resize(point.x.len(), 0.0);
        }
        self.target.clear();
        (self.target).extend(point.residuals.iter().map(|&r| self.loss.root_value(r)));
        self.unit = norm2(&self.target).max(NEGLIGIBLE);
        scale(&mut self.target, -self.unit.recip());
        self.matrix.column_norms(&mut self.norms, &mut self.short);
        for (j, (norm, &x)) in self.norms.iter_mut().zip(&point.x).enumerate() {
            if *norm > NEGLIGIBLE && norm.is_finite() && self.unit * NEGLIGIBLE < *norm {
                self.lengths[j] = (self.unit / *norm).max(f64::MIN_POSITIVE);
            } else {
                (*norm, self.lengths[j]) = (0.0, if x.is_normal() { x.abs() } else { 1.0 });
            }
            self.position[j] = (x / self.lengths[j]).abs().min(1e150);
        }
        self.matrix.normalise_columns(&self.norms);
        self.matrix
            .multiply_transpose(&self.target, &mut self.descent);
        self.errors.clear();
    }

    /// Whether the residuals respond only faintly to variable `j`, over a distance of its own size.
    pub fn is_faint(&self, j: usize) -> bool {
        self.norms[j] == 0.0 || self.position[j] < 1e-3
    }

    /// |J|·|v|: the most that each residual changes, in the user's units, for these changes in x.
    pub fn changes(&self, v: &[f64]) -> Vec<f64> {
        let effects: Vec<f64> = v
            .iter()
            .zip(&self.norms)
            .map(|(v, norm)| v * norm)
            .collect();
        let mut changes = vec![0.0; self.target.len()];
        self.matrix.multiply_magnitudes(&effects, &mut changes);
        changes
    }

    /// The factor that brings each row to the size of the largest, if some row is far smaller. A row's
    /// size is its change when every variable changes by its magnitude, or else 1/ε of its error.
    pub fn balancing_factors(&self, scales: &Scales, errors: &[f64]) -> Option<Vec<f64>> {
        let units = self.x.iter().enumerate().map(|(j, &x)| scales.unit(j, x));
        let mut sizes = self.changes(&Vec::from_iter(units));
        for (size, error) in sizes.iter_mut().zip(errors) {
            *size = size.max(error / f64::EPSILON);
        }
        let largest = norm_max(&sizes);
        let factor = |size: f64| Some(largest / size).filter(|factor| UNLIKE.contains(factor));
        let is_unlike = sizes.iter().any(|&size| factor(size).is_some());
        is_unlike.then(|| {
            sizes
                .iter()
                .map(|&size| factor(size).unwrap_or(1.0))
                .collect()
        })
    }

    /// Whether the Jacobian is sparse, and so large that factorisations are worth saving.
    pub fn is_large(&self) -> bool {
        self.matrix.is_sparse() && self.x.len() >= MANY_VARIABLES
    }

    /// Says whether a few digits are enough in the solves that follow, if they are large.
    pub fn solve_roughly(&mut self, is_rough: bool) {
        self.solver.is_rough = is_rough && self.is_large();
    }

    /// Factorises JᵀJ + diag(weights).
    pub fn factor(&mut self) -> Result<(), Error> {
        if let Some(accuracy) = self.unsolved {
            self.solver
                .set_matrix(&self.matrix, accuracy, self.is_near)?;
            self.unsolved = None;
        }
        self.solver.factor(&self.matrix, &self.weights)
    }

    /// Factorises with one `damping` for all variables that are not `held` and have any effect.
    pub fn damp(&mut self, damping: f64, held: &[bool]) -> Result<(), Error> {
        for ((weight, &held), &norm) in self.weights.iter_mut().zip(held).zip(&self.norms) {
            *weight = if held || norm == 0.0 {
                f64::INFINITY
            } else {
                damping
            };
        }
        self.factor()
    }

    /// The damped Gauss–Newton step.
    pub fn solve_step(&mut self, u: &mut [f64]) {
        u.copy_from_slice(&self.descent);
        self.solver.solve(&self.matrix, &self.target, u);
    }

    /// The u that minimises ‖Ju − b‖² and the damping.
    pub fn solve(&mut self, b: &[f64], u: &mut [f64]) {
        self.matrix.multiply_transpose(b, u);
        self.solver.solve(&self.matrix, b, u);
    }

    pub fn precondition(&mut self, u: &mut [f64]) {
        self.solver.precondition(&self.matrix, u);
    }

    /// A random combination of the columns not `held`, from the singular values under √`damping` or
    /// under what the solver resolves, if there are any.
    pub fn null_vector(&mut self, damping: f64, held: &[bool]) -> Result<Option<Vec<f64>>, Error> {
        const ROUNDS: usize = 6;
        self.damp(damping, held)?;
        let mut rng = seeded();
        let entry = |weight: &f64| f64::from(weight.is_finite()) * about_one(&mut rng);
        let mut u: Vec<f64> = self.weights.iter().map(entry).collect();
        let (mut image, mut seen) = (self.target.clone(), u.clone());
        // Each round keeps the share damping/(σ² + damping) of each singular vector.
        let mut kept = 0.0;
        for _ in 0..ROUNDS {
            let length = norm2(&u);
            scale(&mut u, length.recip());
            self.matrix.multiply(&u, &mut image);
            self.solve(&image, &mut seen);
            axpy(&mut u, -1.0, &seen);
            kept = norm2(&u);
            if !kept.is_normal() {
                break;
            }
        }
        Ok((kept > 0.5).then_some(u))
    }

    /// Puts `u`, in the user's units, in `short`.
    pub(super) fn express(&mut self, u: &[f64]) {
        for ((out, u), length) in self.short.iter_mut().zip(u).zip(&self.lengths) {
            *out = u * length;
        }
    }

    /// How much lower `trial` is than `current`, the model's point; NaN if it is not finite. It
    /// subtracts before it squares, so that residuals that did not change cost no accuracy.
    pub fn decrease(&self, current: &Point, trial: &Point) -> f64 {
        let (mut decrease, per_unit) = (0.0, self.unit.recip());
        for (&old, &new) in current.residuals.iter().zip(&trial.residuals) {
            let (old, new) = (self.loss.root_value(old), self.loss.root_value(new));
            decrease += ((old - new) * per_unit) * ((old + new) * per_unit);
        }
        if trial.value.is_nan() {
            f64::NAN
        } else {
            decrease
        }
    }

    /// The most that a residual of `trial` has gone against its predicted change in `image`, counting
    /// that change too, as a share of the largest one predicted.
    pub fn reversal(&self, trial: &Point, image: &[f64]) -> f64 {
        let (per_unit, mut most) = (self.unit.recip(), 0.0_f64);
        for ((&r, target), predicted) in trial.residuals.iter().zip(&self.target).zip(image) {
            let change = self.loss.root_value(r) * per_unit + target;
            most = most.max(f64::from(change * predicted < 0.0) * (change - predicted).abs());
        }
        most / norm_max(image)
    }

    /// The rounding error in each residual. Rounding x moves one by ε|J||x|, and the terms inside it
    /// are seldom larger.
    pub fn errors(&mut self) -> &[f64] {
        if self.errors.is_empty() {
            refill(&mut self.errors, self.target.len(), 0.0);
            self.matrix
                .multiply_magnitudes(&self.position, &mut self.errors);
            for (error, r) in self.errors.iter_mut().zip(&self.target) {
                *error = if *error == 0.0 {
                    0.0
                } else {
                    f64::EPSILON * (*error + r.abs())
                };
            }
        }
        &self.errors
    }

    /// Whether each residual of `point` is within what is `allowed` it, or `multiple` times the error
    /// that it has at the model's point.
    pub fn vanishes(
        &mut self,
        point: &Point,
        allowed: impl Fn(usize) -> f64,
        multiple: f64,
    ) -> bool {
        let unit = multiple * self.unit;
        let mut rows = point.residuals.iter().zip(self.errors()).enumerate();
        rows.all(|(i, (r, error))| r.abs() <= allowed(i).max(error * unit))
    }

    /// The rounding error in the sum of the squares of the rows that `count`.
    pub fn noise(&mut self, counts: impl Fn(usize) -> bool) -> f64 {
        self.errors();
        let rows = (0..self.errors.len()).filter(|&i| counts(i));
        rows.map(|i| square_error(self.target[i], self.errors[i]))
            .sum()
    }

    /// Whether a decrease of `gain` would be lost in rounding.
    pub fn hides(&mut self, gain: f64) -> bool {
        let at_most = f64::EPSILON * (1.0 + self.position.iter().sum::<f64>());
        gain <= square_error(1.0, at_most) && gain <= self.noise(|_| true)
    }
}

impl Context<'_> {
    /// Writes the residuals' second derivatives along `u`, whose `image` is Ju, if they can be had.
    pub(crate) fn residual_curvatures(
        &mut self,
        u: &[f64],
        image: &[f64],
        out: &mut [f64],
    ) -> Result<bool, Error> {
        let model = &mut *self.gauss_newton;
        model.express(u);
        if !super::context::residuals_of(self.function)?.curvatures(&model.x, &model.short, out)? {
            return Ok(false);
        }
        scale(out, model.unit.recip());
        for (i, (slope, bend)) in model.loss_slopes.iter().zip(&model.loss_bends).enumerate() {
            out[i] = slope * out[i] + bend * model.unit * image[i].powi(2);
        }
        Ok(true)
    }
}

/// The error in the square of a `value` that has this `error`.
fn square_error(value: f64, error: f64) -> f64 {
    error * (2.0 * value.abs() + error)
}

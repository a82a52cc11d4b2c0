//! The residuals near the current point, in units that make every quantity of order one.
//!
//! Residuals are measured in their own norm, and each variable in the length that would change
//! them by as much. The sum of squares is then 1, the Jacobian has unit columns, and nothing built
//! on them depends on the user's units or can overflow.

use talweg_ad::Error;
use talweg_linalg::vector::{norm2, scaled};

use super::evaluator::{Evaluator, Point};
use super::matrix::{LinearSolver, Matrix};

/// A norm below this cannot be divided by.
const NEGLIGIBLE: f64 = 1e-290;

/// How a trial compares with the current point, in shares of the current sum of squares.
pub(crate) struct Comparison {
    /// How much lower the trial is. NaN or −∞ if it is not finite.
    pub decrease: f64,
    /// What the residuals that differ contribute to the current sum.
    pub changed: f64,
}

#[derive(Default)]
pub(crate) struct LocalModel {
    pub matrix: Matrix,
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
    /// φ′ and φ″/φ′² for each residual, under a robust loss.
    pub loss_slopes: Vec<f64>,
    loss_bends: Vec<f64>,
    /// Bounds on the residuals' errors from the function itself, in the user's units. May be empty.
    pub known_errors: Vec<f64>,
    /// The rounding error in each residual, once `noise` is known.
    errors: Vec<f64>,
    noise: Option<f64>,
    /// The point, in its own units.
    position: Vec<f64>,
    solver: LinearSolver,
    /// The next Jacobian, which must not replace this one until it is known to be finite.
    next: Matrix,
    next_norms: Vec<f64>,
    long: Vec<f64>,
    short: Vec<f64>,
}

impl LocalModel {
    pub fn new(count: usize, dimension: usize) -> Self {
        let zeros = || vec![0.0; dimension];
        Self {
            norms: zeros(),
            lengths: zeros(),
            target: vec![0.0; count],
            descent: zeros(),
            weights: zeros(),
            position: zeros(),
            next_norms: zeros(),
            short: zeros(),
            ..Self::default()
        }
    }

    /// Moves the model to `point`, unless the Jacobian there is not finite: then it stays, and
    /// returns the row, column and value of an entry at fault.
    pub fn move_to(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        point: &Point,
    ) -> Result<Option<(usize, usize, f64)>, Error> {
        evaluator.jacobian(point, &mut self.next)?;
        if evaluator.loss.is_robust() {
            self.long.clear();
            self.long.extend(
                point
                    .raw_residuals()
                    .iter()
                    .map(|&r| evaluator.loss.root(r).slope),
            );
            self.next.scale_rows(&self.long);
        }
        self.next
            .column_norms(&mut self.next_norms, &mut self.short);
        // An infinite slope is at home on a bound, as that of √x is at 0. Such a column is cleared,
        // and its variable is judged by probing.
        let is_inside = |j: usize| {
            evaluator
                .bounds
                .is_none_or(|b| b.lower[j] < point.x[j] && point.x[j] < b.upper[j])
        };
        let at_fault = |j: usize| !self.next_norms[j].is_finite() && is_inside(j);
        if let Some(j) = (0..point.x.len()).find(|&j| at_fault(j)) {
            return Ok(Some(self.next.first_non_finite(at_fault).unwrap_or((
                0,
                j,
                f64::INFINITY,
            ))));
        }
        std::mem::swap(&mut self.matrix, &mut self.next);
        if evaluator.loss.is_robust() {
            std::mem::swap(&mut self.loss_slopes, &mut self.long);
            self.loss_bends.clear();
            self.loss_bends.extend(
                point
                    .raw_residuals()
                    .iter()
                    .map(|&r| evaluator.loss.root(r).bend),
            );
        }
        self.normalise(point);
        self.solver
            .set_matrix(&self.matrix, evaluator.jacobian_accuracy())?;
        Ok(None)
    }

    fn normalise(&mut self, point: &Point) {
        self.unit = point.norm.max(NEGLIGIBLE);
        for (j, (&norm, &x)) in self.next_norms.iter().zip(&point.x).enumerate() {
            let responds = norm > NEGLIGIBLE && norm.is_finite() && self.unit * NEGLIGIBLE < norm;
            (self.norms[j], self.lengths[j]) = if responds {
                (norm, (self.unit / norm).max(f64::MIN_POSITIVE))
            } else {
                (0.0, own_size(x))
            };
            self.position[j] = (x / self.lengths[j]).abs().min(1e150);
        }
        self.matrix.normalise_columns(&self.norms);
        scaled(&mut self.target, -self.unit.recip(), &point.residuals);
        self.matrix
            .multiply_transpose(&self.target, &mut self.descent);
        self.noise = None;
    }

    /// The gradient of the sum of squares, in the user's units.
    pub fn gradient(&self, gradient: &mut Vec<f64>) {
        gradient.clear();
        gradient.extend(
            self.descent
                .iter()
                .zip(&self.norms)
                .map(|(descent, norm)| -2.0 * descent * norm * self.unit),
        );
    }

    /// Whether the residuals respond only faintly to variable `j`, over a distance of its own size.
    pub fn is_faint(&self, j: usize) -> bool {
        self.norms[j] == 0.0 || self.position[j] < 1e-3
    }

    pub fn factor(&mut self) -> Result<(), Error> {
        self.solver.factor(&self.matrix, &self.weights)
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

    /// Writes the residuals' second derivatives along `u`, whose `image` is Ju, if they can be had.
    pub fn curvatures(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        x: &[f64],
        (u, image): (&[f64], &[f64]),
        out: &mut [f64],
    ) -> Result<bool, Error> {
        self.express(u);
        if !evaluator.curvatures(x, &self.short, out)? {
            return Ok(false);
        }
        talweg_linalg::vector::scale(out, self.unit.recip());
        for (i, (slope, bend)) in self.loss_slopes.iter().zip(&self.loss_bends).enumerate() {
            out[i] = slope * out[i] + bend * self.unit * image[i].powi(2);
        }
        Ok(true)
    }

    /// Writes (JᵀJ + Σ wᵢ∇²rᵢ)·u for the `residuals` w, if it can be had. `image` is scratch.
    pub fn hessian_vector(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        x: &[f64],
        residuals: &[f64],
        u: &[f64],
        (image, out): (&mut [f64], &mut [f64]),
    ) -> Result<bool, Error> {
        self.express(u);
        image.copy_from_slice(residuals);
        image
            .iter_mut()
            .zip(&self.loss_slopes)
            .for_each(|(w, slope)| *w *= slope);
        if !evaluator.hessian_vector(x, image, &self.short, out)? {
            return Ok(false);
        }
        self.matrix.multiply(u, image);
        for ((image, bend), w) in image.iter_mut().zip(&self.loss_bends).zip(residuals) {
            *image *= 1.0 + w * bend * self.unit;
        }
        self.matrix.multiply_transpose(image, &mut self.short);
        for (j, out) in out.iter_mut().enumerate() {
            let is_held = self.weights[j].is_infinite();
            *out = if is_held {
                0.0
            } else {
                *out / self.unit * self.lengths[j] + self.short[j]
            };
        }
        Ok(talweg_ad::internal::check::all_finite(out))
    }

    /// Puts `u`, in the user's units, in `short`.
    fn express(&mut self, u: &[f64]) {
        for ((out, u), length) in self.short.iter_mut().zip(u).zip(&self.lengths) {
            *out = u * length;
        }
    }

    /// Subtracts before it squares, so that residuals that did not change cost no accuracy.
    pub fn compare(&self, current: &Point, trial: &Point) -> Comparison {
        if !trial.norm.is_finite() {
            return Comparison {
                decrease: f64::NAN,
                changed: 1.0,
            };
        }
        let (mut decrease, mut changed, per_unit) = (0.0, 0.0, self.unit.recip());
        for (&old, &new) in current.residuals.iter().zip(&trial.residuals) {
            decrease += ((old - new) * per_unit) * ((old + new) * per_unit);
            changed += if old == new {
                0.0
            } else {
                (old * per_unit).powi(2)
            };
        }
        Comparison { decrease, changed }
    }

    /// The rounding error in the sum of squares.
    pub fn noise(&mut self) -> f64 {
        if let Some(noise) = self.noise {
            return noise;
        }
        // Rounding x moves a residual by ε|J||x|, and the terms inside it are seldom larger.
        self.errors.resize(self.target.len(), 0.0);
        self.matrix
            .multiply_magnitudes(&self.position, &mut self.errors);
        for (error, r) in self.errors.iter_mut().zip(&self.target) {
            *error = if *error == 0.0 {
                0.0
            } else {
                f64::EPSILON * (*error + r.abs())
            };
        }
        for (i, known) in self.known_errors.iter().enumerate() {
            let slope = self.loss_slopes.get(i).unwrap_or(&1.0);
            self.errors[i] = self.errors[i].max(slope * known / self.unit);
        }
        let rows = self.errors.iter().zip(&self.target);
        *self
            .noise
            .insert(rows.map(|(&error, &r)| square_error(r, error)).sum())
    }

    /// The rounding error in each residual.
    pub fn errors(&mut self) -> &[f64] {
        self.noise();
        &self.errors
    }

    /// To be called when `known_errors` changes.
    pub fn forget_noise(&mut self) {
        self.noise = None;
    }

    /// Whether a decrease of `gain` would be lost in rounding.
    pub fn hides(&mut self, gain: f64) -> bool {
        let at_most = f64::EPSILON * (1.0 + self.position.iter().sum::<f64>());
        (gain <= square_error(1.0, at_most) || !self.known_errors.is_empty())
            && gain <= self.noise()
    }

    /// The rounding error in a [`Comparison`].
    pub fn noise_between(&mut self, current: &Point, trial: &Point) -> f64 {
        self.noise();
        let changed =
            (0..self.errors.len()).filter(|&i| current.residuals[i] != trial.residuals[i]);
        changed
            .map(|i| square_error(self.target[i], self.errors[i]))
            .sum()
    }

    /// The norm of the residuals' rounding errors.
    pub fn error_norm(&mut self) -> f64 {
        norm2(self.errors())
    }

    /// Whether each free variable's slope, or else its share of the step `u`, is small beside the
    /// terms that make up that slope. A sum of squares cannot see a small residual beside a large
    /// one, but this can.
    pub fn slopes_are_small(&mut self, u: &[f64], tolerance: f64) -> bool {
        self.noise();
        self.short.fill(0.0);
        self.matrix.for_each(|i, j, entry| {
            self.short[j] +=
                entry.abs() * (8.0 * self.errors[i] + tolerance * self.target[i].abs());
        });
        let mut free = (0..u.len()).filter(|&j| self.weights[j].is_finite());
        free.all(|j| self.descent[j].abs().min(u[j].abs()) <= self.short[j])
    }
}

/// The scale of a variable when nothing else is known of it.
pub(crate) fn own_size(x: f64) -> f64 {
    if x.is_normal() { x.abs() } else { 1.0 }
}

fn square_error(value: f64, error: f64) -> f64 {
    error * (2.0 * value.abs() + error)
}

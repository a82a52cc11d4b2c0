//! The damped Gauss–Newton step, kept inside the bounds.

use talweg_ad::Error;
use talweg_linalg::vector::{blend, difference, dot};

use super::GaussNewtonModel;
use crate::problem::{Bounds, refill};

/// How many times a step is solved again after meeting bounds.
const ROUNDS: usize = 6;

/// A step in the units of the [`GaussNewtonModel`].
#[derive(Default)]
pub(crate) struct BoxStep {
    pub u: Vec<f64>,
    /// J·u, after `predict`.
    pub image: Vec<f64>,
    /// The least and greatest value of each entry of `u`. Empty without bounds.
    room: Vec<(f64, f64)>,
    /// Whether it takes some variable onto a bound.
    pub reaches_bound: bool,
    feasible: Vec<f64>,
    clipped: Vec<f64>,
}

impl BoxStep {
    /// Holds the variables that a bound stops or that have no effect, and leaves the rest undamped.
    pub fn begin(&mut self, model: &mut GaussNewtonModel, bounds: Option<&Bounds>) {
        let x = &model.x;
        for (j, weight) in model.weights.iter_mut().enumerate() {
            let is_stopped = bounds.is_some_and(|b| b.binds(j, x[j], -model.descent[j]));
            *weight = if is_stopped || model.norms[j] == 0.0 {
                f64::INFINITY
            } else {
                0.0
            };
        }
        refill(&mut self.u, x.len(), 0.0);
        self.image.resize(model.target.len(), 0.0);
        self.reaches_bound = false;
        self.room.clear();
        if let Some(bounds) = bounds {
            let room = |j: usize, bound: f64| (bound - x[j]) / model.lengths[j];
            self.room
                .extend((0..x.len()).map(|j| (room(j, bounds.lower[j]), room(j, bounds.upper[j]))));
        }
    }

    /// The decrease that the linear model promises.
    pub fn predict(&mut self, model: &GaussNewtonModel) -> f64 {
        model.matrix.multiply(&self.u, &mut self.image);
        let squares = dot(&self.image, &self.image);
        // Exactly, it is never below ‖Ju‖², which is also the more accurate of the two.
        (2.0 * dot(&model.descent, &self.u) - squares).max(squares)
    }

    /// The share of the way from `from` to `u[j]` that the bounds allow.
    fn share(&self, j: usize, from: f64) -> f64 {
        let (least, greatest) = self.room[j];
        let allowed = self.u[j].max(least).min(greatest);
        if allowed == self.u[j] {
            1.0
        } else {
            ((allowed - from) / (self.u[j] - from)).max(0.0)
        }
    }

    /// The largest multiple of `u` that stays inside the bounds.
    pub fn longest(&self) -> f64 {
        let moving = self.room.iter().zip(&self.u).filter(|(_, u)| **u != 0.0);
        moving
            .map(|(room, u)| (room.0 / u).max(room.1 / u))
            .fold(f64::INFINITY, f64::min)
    }

    /// Whether `u` stays inside the bounds.
    pub fn fits(&self) -> bool {
        self.room
            .iter()
            .zip(&self.u)
            .all(|(room, u)| (room.0..=room.1).contains(u))
    }

    /// Brings `u` inside the bounds. Each round holds the variables that have met a bound there and
    /// solves for the others again, and none raises the damped model.
    pub fn confine(&mut self, model: &mut GaussNewtonModel) -> Result<(), Error> {
        if self.fits() {
            return Ok(());
        }
        self.feasible.clear();
        self.feasible.resize(self.u.len(), 0.0);
        for _ in 0..ROUNDS {
            self.advance_to_bounds(model);
            self.solve_for_free(model)?;
            if self.fits() {
                break;
            }
        }
        if !self.fits() {
            self.advance_to_bounds(model);
            self.u.copy_from_slice(&self.feasible);
            model.factor()?;
        }
        let mut entries = self.u.iter().zip(&model.weights);
        self.reaches_bound = entries.any(|(&u, weight)| weight.is_infinite() && u != 0.0);
        Ok(())
    }

    /// Moves `feasible` to the better of `u` clipped to the box and the first bound on the way.
    fn advance_to_bounds(&mut self, model: &mut GaussNewtonModel) {
        let n = self.u.len();
        let first = (0..n)
            .map(|j| self.share(j, self.feasible[j]))
            .fold(1.0, f64::min);
        let clip = |u: f64, room: &(f64, f64)| u.max(room.0).min(room.1);
        self.clipped.clear();
        self.clipped.extend(
            self.u
                .iter()
                .zip(&self.room)
                .map(|(&u, room)| clip(u, room)),
        );
        for j in 0..n {
            let from = self.feasible[j];
            let is_first = self.share(j, from) <= first;
            self.feasible[j] = if is_first {
                self.clipped[j]
            } else {
                clip(from + first * (self.u[j] - from), &self.room[j])
            };
        }
        if damped_value(model, &self.clipped, &mut self.image)
            <= damped_value(model, &self.feasible, &mut self.image)
        {
            self.feasible.copy_from_slice(&self.clipped);
        }
        for j in
            (0..n).filter(|&j| self.clipped[j] != self.u[j] && self.feasible[j] == self.clipped[j])
        {
            model.weights[j] = f64::INFINITY;
        }
    }

    fn solve_for_free(&mut self, model: &mut GaussNewtonModel) -> Result<(), Error> {
        let held = &mut self.clipped;
        for (j, held) in held.iter_mut().enumerate() {
            *held = if model.weights[j].is_infinite() {
                self.feasible[j]
            } else {
                0.0
            };
        }
        model.matrix.multiply(held, &mut self.image);
        blend(&mut self.image, 1.0, &model.target, -1.0);
        model.factor()?;
        model.solve(&self.image, &mut self.u);
        blend(&mut self.u, 1.0, held, 1.0);
        Ok(())
    }

    /// Writes the point that `fraction` of the step leads to, landing exactly on any bound that it
    /// reaches. Says whether that differs from `x`.
    pub fn place(
        &self,
        model: &GaussNewtonModel,
        bounds: Option<&Bounds>,
        fraction: f64,
        out: &mut [f64],
    ) -> bool {
        let x = &model.x;
        for (j, out) in out.iter_mut().enumerate() {
            let u = fraction * self.u[j];
            *out = x[j] + u * model.lengths[j];
            match bounds {
                Some(bounds) if u < 0.0 && u <= self.room[j].0 => *out = bounds.lower[j],
                Some(bounds) if u > 0.0 && u >= self.room[j].1 => *out = bounds.upper[j],
                Some(bounds) if !out.is_nan() => *out = bounds.clamp(j, *out),
                _ => {}
            }
        }
        out != x
    }

    /// Writes r + Ju, the residuals that the linear model expects after the step.
    pub fn expected_residuals(&self, model: &GaussNewtonModel, out: &mut [f64]) {
        difference(out, &self.image, &model.target);
    }
}

/// ‖r + Ju‖² − ‖r‖², plus the damping of the variables that are not held.
fn damped_value(model: &GaussNewtonModel, u: &[f64], image: &mut [f64]) -> f64 {
    model.matrix.multiply(u, image);
    dot(image, image) - 2.0 * dot(&model.descent, u) + damping(model, u)
}

/// Σ wⱼuⱼ² over the variables that are not held.
pub(crate) fn damping(model: &GaussNewtonModel, u: &[f64]) -> f64 {
    let free = model
        .weights
        .iter()
        .zip(u)
        .filter(|(weight, _)| weight.is_finite());
    free.map(|(weight, u)| weight * u * u).sum()
}

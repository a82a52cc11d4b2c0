//! The test for a regular minimum of residuals, on their Jacobian J. The Hessian squares J's condition
//! number, so it loses minima that J resolves, such as those of a fine grid or a long polynomial.

use talweg_ad::Error;
use talweg_linalg::vector::{norm2, scale};

use super::Examination;
use super::thresholds::{CLEAR, GROWTH, KANTOROVICH, MODERATE};
use crate::subproblem::{about_one, seeded};

impl Examination<'_, '_> {
    /// Whether as many residuals as variables vanish, and change as J predicts over a move that their
    /// rounding would clearly not cover. By Kantorovich's theorem a root then lies within that move.
    pub fn is_simple_root(&mut self) -> Result<bool, Error> {
        let point = self.point;
        if point.residuals.len() != point.x.len() {
            return Ok(false);
        }
        self.context.linearise(point)?;
        self.context.function.meter().check_time()?;

        if !self.residuals_vanish()
            || !matches!(
                self.context
                    .square
                    .factor(&self.context.gauss_newton.matrix),
                Ok(true)
            )
        {
            return Ok(false);
        }
        (self.variables()).for_each(|j| self.units[j] = self.context.scales.unit(j, point.x[j]));
        let (model, mut rng) = (&*self.context.gauss_newton, seeded());
        let mut predicted = model.changes(self.units);
        predicted
            .iter_mut()
            .for_each(|change| *change *= CLEAR * f64::EPSILON * about_one(&mut rng));
        self.direction.copy_from_slice(&predicted);
        self.context.square.back_substitute(self.direction);
        if !self.leave_model_units(MODERATE) {
            return Ok(false);
        }
        for side in [1.0, -1.0] {
            self.place_trial(side);
            self.context.function.evaluate_value(self.trial)?;
            let mut rows = (self.trial.residuals.iter().zip(&point.residuals)).zip(&predicted);
            if !rows.all(|((new, old), change)| {
                (new - old - side * change).abs() < KANTOROVICH * change.abs()
            }) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether J has full rank, and f rises as J predicts to both sides along J's softest direction,
    /// over a move that values clearly show.
    pub fn is_resolved_by_jacobian(&mut self, held: &[bool]) -> Result<bool, Error> {
        let rise = CLEAR * self.noise()?;
        self.context.linearise(self.point)?;

        let has_no_effect = |j: usize| !held[j] && self.context.gauss_newton.norms[j] == 0.0;
        if self.variables().any(has_no_effect)
            || (rise > self.point.value && !self.residuals_vanish())
        {
            return Ok(false);
        }
        let unit = self.context.function.meter().unit;
        let (model, mut rng) = (&mut *self.context.gauss_newton, seeded());
        if model.null_vector(0.0, held)?.is_some() {
            return Ok(false);
        }
        // (JᵀJ)⁻¹J⁺ magnifies each singular vector by 1/σ³, so the softest makes up most of the rise.
        let mut image: Vec<f64> = model.target.iter().map(|_| about_one(&mut rng)).collect();
        model.solve(&image, self.direction);
        model.precondition(self.direction);
        model.matrix.multiply(self.direction, &mut image);
        scale(self.direction, rise.sqrt() * unit / norm2(&image));
        // Where rounding is as large as the misfit, it must at least leave the variables in place.
        if !self.leave_model_units(if rise > self.point.value {
            MODERATE
        } else {
            GROWTH
        }) {
            return Ok(false);
        }
        for side in [1.0, -1.0] {
            self.place_trial(side);
            self.context.function.evaluate_value(self.trial)?;
            if !((self.rise().0 - rise).abs() < KANTOROVICH * rise) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Turns the direction from a combination of J's unit columns into a move, and tells whether that is
    /// at most `longest` units.
    fn leave_model_units(&mut self, longest: f64) -> bool {
        for (entry, norm) in self
            .direction
            .iter_mut()
            .zip(&self.context.gauss_newton.norms)
        {
            *entry = if *entry == 0.0 { 0.0 } else { *entry / norm };
        }
        (self.variables()).all(|j| self.direction[j].abs() <= longest * self.units[j])
    }
}

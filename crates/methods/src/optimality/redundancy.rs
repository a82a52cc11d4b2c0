//! Why a valley's floor is level: a true redundancy among the variables, or only rounding.

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use super::singular::{Side, Valley};
use super::thresholds::{CLEAR, LEAST, MODERATE, SHORT};
use super::{Check, Obstacle, Outcome};
use crate::problem::Point;
use crate::subproblem::{Context, about_one, seeded};

impl Check {
    /// For residuals whose Jacobian is singular, whether every row vanishes along a null vector, each
    /// to its own rounding. A row that does not is faint and not absent.
    pub(super) fn examine_null_space(
        &mut self,
        context: &mut Context<'_>,
        is_curved: &[bool],
    ) -> Result<Option<bool>, Error> {
        let Some(accuracy) = context
            .function
            .residuals()
            .map(|problem| problem.state.jacobian_accuracy())
        else {
            return Ok(None);
        };
        let held: Vec<bool> = is_curved.iter().map(|is_curved| !is_curved).collect();
        let model = &mut *context.gauss_newton;
        let rows_vanish = model.null_vector(&held)?.map(|null| {
            let error = (LEAST + 16.0 * accuracy) * norm_max(&null);
            let errors: Vec<f64> = is_curved
                .iter()
                .map(|&is_curved| f64::from(is_curved) * error)
                .collect();
            let [mut changes, mut margins] = [(); 2].map(|()| model.target.clone());
            model.matrix.multiply(&null, &mut changes);
            model.matrix.multiply_magnitudes(&errors, &mut margins);
            changes
                .iter()
                .zip(margins)
                .all(|(change, margin)| change.abs() <= margin)
        });
        // That replaced the factor which preconditions products.
        self.newton.factor(context, self.newton.shift)?;
        Ok(rows_vanish)
    }

    /// Judges a valley whose floor is level for more than a short way.
    pub(super) fn test_redundancy(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        valley: &Valley,
        is_curved: &[bool],
        rows_vanish: Option<bool>,
    ) -> Result<Outcome, Error> {
        let noise = self.noise(context, point)?;
        let is_noisy = CLEAR * CLEAR * noise > point.value.abs();
        if valley.sides == [Side::Enclosed; 2] {
            return Ok(match is_noisy && valley.level_radius >= MODERATE / 4.0 {
                true => Outcome::Unconfirmed(Obstacle::IllConditioned),
                false => Outcome::Passed,
            });
        }
        let is_redundant = match rows_vanish {
            Some(true) => self.is_singular_everywhere(context, point, is_curved)?,
            Some(false) => false,
                        None if point.residuals.is_empty() => !self.only_faint_terms_change(context, point, &valley.tangent)?,
            None if is_noisy => return Ok(Outcome::Unconfirmed(Obstacle::IllConditioned)),
            None => true,
        };
        Ok(match is_redundant {
            true => Outcome::Passed,
            false => Outcome::Unconfirmed(Obstacle::Saturated),
        })
    }

    /// A redundancy leaves the Jacobian singular at a generic point too, here one near the start. A
    /// rank that was lost on the way is an accident of this point.
    fn is_singular_everywhere(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        is_curved: &[bool],
    ) -> Result<bool, Error> {
        let mut rng = seeded();
        for (i, x) in self.trial.x.iter_mut().enumerate() {
            let start = context.scales.start[i];
            let size = if start == 0.0 {
                point.x[i]
            } else {
                start.abs().min(context.scales.size(i, start))
            };
            *x = if is_curved[i] {
                context.clamp(i, start + MODERATE * size * about_one(&mut rng))
            } else {
                point.x[i]
            };
        }
        if !context.evaluate(&mut self.trial)? {
            return Ok(false);
        }
        context.linearise(&self.trial)?;
        let held: Vec<bool> = is_curved.iter().map(|is_curved| !is_curved).collect();
        let model = &mut *context.gauss_newton;
        Ok((0..held.len()).any(|j| !held[j] && model.norms[j] == 0.0)
            || model.null_vector(&held)?.is_some())
    }

    /// The same for an objective, term by term of its trace.
    fn only_faint_terms_change(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        tangent: &[f64],
    ) -> Result<bool, Error> {
        let roots = (0..tangent.len()).map(|i| self.rounding.weight(i).sqrt());
        let largest = roots
            .clone()
            .zip(tangent)
            .fold(0.0, |largest, (root, d)| (root * d).abs().max(largest));
        // The tangent is a chord, right to within its own length.
        let margins: Vec<f64> = roots
            .map(|root| {
                if root > 0.0 {
                    MODERATE / 4.0 * largest / root
                } else {
                    0.0
                }
            })
            .collect();
        let graph = context
            .function
            .trace()?
            .and_then(|inside| inside.graph(&point.x));
        let share = graph.and_then(|graph| graph.moving_share(tangent, &margins));
        Ok(share.is_some_and(|share| share < SHORT * SHORT))
    }

    /// Whether every residual is exactly zero, and some are piecewise, as max(c, 0) is for an
    /// inequality. The sum of squares can then be no lower, and is level to one side by design.
    pub(super) fn is_feasible_point(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<bool, Error> {
        if point.residuals.is_empty() || norm_max(&point.residuals) != 0.0 {
            return Ok(false);
        }
        let graph = context
            .function
            .trace()?
            .and_then(|inside| inside.graph(&point.x));
        Ok(graph.is_some_and(|graph| graph.is_piecewise()))
    }
}

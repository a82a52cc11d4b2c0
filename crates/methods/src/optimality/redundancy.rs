//! Why a valley's floor is level: a true redundancy among the variables, or only rounding.

use talweg_ad::Error;
use talweg_linalg::vector::{norm_max, scale};

use super::Examination;
use super::thresholds::{
    CLEAR, DEPENDENT, LEAST, MODERATE, SHORT, SOFT, STEEPEST_TAIL, STRETCH, WIDE,
};
use super::valley::{Side, Valley};

impl Examination<'_, '_> {
    /// Whether the trace shows that the valley changes something too faint to count.
    pub fn is_saturated(&mut self, valley: &Valley) -> Result<bool, Error> {
        if !valley.is_wide() && self.least_curvature.is_some_and(|least| least > SOFT) {
            return Ok(false);
        }
        let (direction, margins) = self.null_direction(valley);
        let reach = |i: usize| {
            let unseen = valley.least_response.sqrt() / self.weight(i).sqrt();
            (CLEAR * self.step[i].abs().max(unseen)).min(self.span(i) / STEEPEST_TAIL)
        };
        let reach: Vec<f64> = self.variables().map(reach).collect();
        // What an objective would clearly have shown on the walk, as a change along the direction.
        let spans = self
            .variables()
            .map(|i| (direction[i] / self.span(i)).abs());
        let shown = match self.point.residuals.is_empty() {
            true => spans.fold(0.0, f64::max) * CLEAR * self.noise()?,
            false => f64::INFINITY,
        };
        let found = self.context.ask_trace(self.point, &|graph| {
            let found = graph.saturation_along(&direction, &margins, &reach, shown)?;
            Ok(vec![found.tail, found.faint_term, found.zero_power])
        })?;
        let Some(&[tail, faint_term, zero_power]) = found.as_deref() else {
            return Ok(false);
        };
        // Near a singular minimum its own terms are faint. Until the run has moved, nothing shows that a
        // unit is long enough to reveal a power.
        let is_open = valley.is_wide() && valley.sides != [Side::Enclosed; 2];
        let has_moved = self.variables().any(|i| self.travel(i).is_some());
        Ok(tail
            || (faint_term && is_open)
            || (zero_power && valley.sides.contains(&Side::Level) && !has_moved))
    }

    /// The softest direction, or else the valley's tangent, with the error of each entry.
    fn null_direction(&self, valley: &Valley) -> (Vec<f64>, Vec<f64>) {
        let (mut direction, accuracy) = match self.least_curvature {
            Some(_) => (self.softest.to_vec(), SHORT),
            None => (valley.tangent.clone(), WIDE),
        };
        // The softest direction leaves out the variables that have no curvature.
        let share =
            self.length(&direction).max(f64::MIN_POSITIVE.sqrt()) / self.length(&valley.tangent);
        for i in self
            .variables()
            .filter(|&i| self.weight(i) == 0.0 && share.is_finite())
        {
            direction[i] = share * valley.tangent[i];
        }
        // Short, so that the tangent of a value near overflow stays finite.
        let length = self.length(&direction).max(f64::MIN_POSITIVE);
        scale(&mut direction, SHORT / length);
        let root = |i: usize| self.weight(i).sqrt();
        let effects = self.variables().map(|i| root(i) * direction[i].abs());
        let largest = effects.fold(0.0, f64::max);
        // A variable with no measurable effect can move by any amount, so its entry has no error.
        let margin = |i: usize| match root(i) * self.context.scales.unit(i, self.point.x[i]) {
            effect if effect <= valley.least_response.sqrt() => 0.0,
            _ => accuracy * (largest / root(i)).min(SHORT * self.units[i]),
        };
        let margins = self.variables().map(margin).collect();
        (direction, margins)
    }

    /// Along a redundancy the Hessian is singular at any scale. If the Jacobian of residuals is singular
    /// too, every row must vanish along its null vector, and it must be singular at a generic point as
    /// well: a rank that was lost on the way is an accident of this point.
    pub fn is_redundant(&mut self, held: &[bool]) -> Result<bool, Error> {
        let Some(problem) = self.context.function.residuals() else {
            return Ok(self
                .least_curvature
                .is_none_or(|least| least.abs() <= SHORT));
        };
        let accuracy = LEAST + STRETCH * STRETCH * problem.state.jacobian_accuracy();

        self.context.linearise(self.point)?;
        let Some(null) = self.context.gauss_newton.null_vector(DEPENDENT, held)? else {
            return Ok(CLEAR * CLEAR * self.noise()? <= self.point.value);
        };
        let (model, error) = (&*self.context.gauss_newton, accuracy * norm_max(&null));
        let errors: Vec<f64> = held.iter().map(|&held| f64::from(!held) * error).collect();
        let [mut changes, mut margins] = [(); 2].map(|()| model.target.clone());
        model.matrix.multiply(&null, &mut changes);
        model.matrix.multiply_magnitudes(&errors, &mut margins);
        let rows_vanish =
            (changes.iter().zip(margins)).all(|(change, margin)| change.abs() <= margin);
        Ok(rows_vanish && self.is_singular_near_start(held)?)
    }

    fn is_singular_near_start(&mut self, held: &[bool]) -> Result<bool, Error> {
        let (scales, point) = (self.context.scales, self.point);
        self.aim_at_random(|_, i| match scales.start[i] {
            0.0 => point.x[i],
            start => start.abs().min(scales.size(i, start)),
        });
        let mut is_finite = false;
        for share in [MODERATE, SHORT] {
            for i in self.variables() {
                let near_start = self
                    .context
                    .clamp(i, scales.start[i] + share * self.direction[i]);
                self.trial.x[i] = if held[i] { point.x[i] } else { near_start };
            }
            is_finite = self.context.evaluate(self.trial)?;
            if is_finite {
                break;
            }
        }
        if !is_finite {
            return Ok(false);
        }
        self.context.linearise(self.trial)?;
        let model = &mut *self.context.gauss_newton;
        Ok((0..held.len()).any(|j| !held[j] && model.norms[j] == 0.0)
            || model.null_vector(DEPENDENT, held)?.is_some())
    }
}

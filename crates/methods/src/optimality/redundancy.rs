//! Why a valley's floor is level: a true redundancy among the variables, or only rounding.

use talweg_ad::Error;
use talweg_linalg::vector::norm_max;

use super::Examination;
use super::rounding::rise_by_rounding;
use super::thresholds::{CLEAR, COARSE, LEAST, MODERATE, PROBE, SHORT, SOFT, STEEPEST_TAIL, WIDE};
use super::valley::{Side, Valley};

impl Examination<'_, '_> {
    /// A `share` of each variable's scale, without any offset that the run has shown.
    fn spans(&self, share: f64) -> Vec<f64> {
        let span = |i: usize| share * self.travel(i).unwrap_or(self.units[i]);
        self.variables().map(span).collect()
    }

    /// The scale of f's features: its value or, if more, its fall since the start.
    pub fn gain(&self) -> f64 {
        self.point
            .value
            .abs()
            .max(self.context.scales.start_value - self.point.value)
    }

    fn is_wide(&self, valley: &Valley) -> bool {
        valley.level_radius >= WIDE || valley.sides.contains(&Side::Level)
    }

    /// Whether rounding hides something: the run's whole gain, a wide floor that then rises, or a term
    /// of f that is not about to vanish.
    pub fn is_ill_conditioned(&mut self, valley: &Valley) -> Result<bool, Error> {
        let (noise, value) = (CLEAR * self.noise()?, self.point.value.abs());
        let has_come_far = |i: usize| self.context.scales.range(i) > SHORT * self.units[i];
        let gain = match self.variables().any(has_come_far) {
            true => self.gain(),
            false => f64::INFINITY,
        };

        let by_variables = |i: usize| rise_by_rounding(self.weight(i), self.point.x[i]);
        let fall = if gain.is_finite() {
            self.context.scales.start_value - self.point.value
        } else {
            gain
        };
        let is_coarse =
            self.variables().map(by_variables).sum::<f64>() > (COARSE * fall).max(LEAST * value);
        if noise > gain || is_coarse {
            return Ok(true);
        }
        if valley.sides == [Side::Unresolved; 2] {
            return Ok(noise > value && value > 0.0);
        }
        if CLEAR * noise <= value || (!self.is_wide(valley) && noise <= value) {
            return Ok(false);
        }
        if valley.sides == [Side::Enclosed; 2] {
            let may_be_zero = |i: usize| self.point.x[i].abs().max(self.units[i]) <= PROBE;
            let is_at_origin = self.variables().all(may_be_zero);
            if is_at_origin || self.is_wide(valley) {
                return Ok(!is_at_origin);
            }
        }
        let reach = self.spans(SHORT);
        if self.point.residuals.is_empty() {
            let graph = self.context.graph(self.point)?;
            return Ok(graph.is_some_and(|graph| graph.has_term_below(noise, &reach)));
        }
        self.context.linearise(self.point)?;
        let (model, unit) = (
            &*self.context.gauss_newton,
            self.context.function.meter().unit,
        );
        let mut rows = self.point.residuals.iter().zip(model.changes(&reach));
        Ok(rows.any(|(r, change)| r.abs() > change && (r / unit).powi(2) < noise))
    }

    /// Whether the trace shows that the softest direction, or else the valley's tangent, changes
    /// something too faint to count.
    pub fn is_saturated(&mut self, valley: &Valley) -> Result<bool, Error> {
        let is_wide = self.is_wide(valley);
        if !is_wide && self.least_curvature.is_some_and(|least| least > SOFT) {
            return Ok(false);
        }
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
        let roots: Vec<f64> = self.variables().map(|i| self.weight(i).sqrt()).collect();
        let largest = (direction.iter().zip(&roots)).fold(0.0_f64, |most, (change, root)| {
            most.max(root * change.abs())
        });
        let (mut reach, unseen) = (
            self.spans(STEEPEST_TAIL.recip()),
            valley.least_response.sqrt(),
        );
        for (i, reach) in reach.iter_mut().enumerate() {
            *reach = reach.min(CLEAR * self.step[i].abs().max(unseen / roots[i]));
        }
        let length = self.length(&direction);
        // A variable with no measurable effect can move by any amount, so its entry has no error.
        let margin = |i: usize| match roots[i] * self.context.scales.unit(i, self.point.x[i]) {
            effect if effect <= unseen => 0.0,
            _ => accuracy * (largest / roots[i]).min(length * self.units[i]),
        };
        let margins: Vec<f64> = self.variables().map(margin).collect();
        let graph = self.context.graph(self.point)?;
        let found = graph
            .map(|graph| graph.saturation_along(&direction, &margins, &reach))
            .unwrap_or_default();
        // Near a singular minimum its own terms are faint. Until the run has moved, nothing shows that a
        // unit is long enough to reveal a power.
        let is_open = is_wide && valley.sides != [Side::Enclosed; 2];
        let has_moved = self.variables().any(|i| self.travel(i).is_some());
        Ok(found.tail
            || (is_open && found.faint_term)
            || (valley.sides.contains(&Side::Level) && found.zero_power && !has_moved))
    }

    /// Along a redundancy the Hessian is singular at any scale. If the Jacobian of residuals is singular
    /// too, every row must vanish along its null vector, and it must be singular at a generic point as
    /// well: a rank that was lost on the way is an accident of this point.
    pub fn is_redundant(&mut self, is_free: &[bool]) -> Result<bool, Error> {
        let Some(problem) = self.context.function.residuals() else {
            return Ok(self
                .least_curvature
                .is_none_or(|least| least.abs() <= SHORT));
        };
        let accuracy = LEAST + 16.0 * problem.state.jacobian_accuracy();
        let held: Vec<bool> = is_free.iter().map(|is_free| !is_free).collect();
        self.context.linearise(self.point)?;
        let Some(null) = self.context.gauss_newton.null_vector(&held)? else {
            return Ok(CLEAR * CLEAR * self.noise()? <= self.point.value);
        };
        let (model, error) = (&*self.context.gauss_newton, accuracy * norm_max(&null));
        let errors: Vec<f64> = is_free
            .iter()
            .map(|&is_free| f64::from(is_free) * error)
            .collect();
        let [mut changes, mut margins] = [(); 2].map(|()| model.target.clone());
        model.matrix.multiply(&null, &mut changes);
        model.matrix.multiply_magnitudes(&errors, &mut margins);
        let rows_vanish =
            (changes.iter().zip(margins)).all(|(change, margin)| change.abs() <= margin);
        Ok(rows_vanish && self.is_singular_near_start(&held)?)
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
            || model.null_vector(held)?.is_some())
    }
}

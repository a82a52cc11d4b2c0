//! Whether rounding is too large for a singular point to be judged.

use talweg_ad::Error;

use super::Examination;
use super::rounding::rise_by_rounding;
use super::thresholds::{CLEAR, COARSE, LEAST, PROBE, SHORT};
use super::valley::{Side, Valley};

impl Examination<'_, '_> {
    /// Whether rounding hides something: the run's whole gain, a wide floor that then rises, or a term
    /// of f that is not about to vanish.
    pub fn is_ill_conditioned(&mut self, valley: &Valley) -> Result<bool, Error> {
        let (unclear, value) = (CLEAR * self.noise()?, self.point.value.abs());
        let has_come_far = |i: usize| self.context.scales.range(i) > SHORT * self.units[i];
        if self.variables().any(has_come_far) && (unclear > self.gain() || self.is_coarse()) {
            return Ok(true);
        }
        if valley.sides == [Side::Unresolved; 2] {
            return Ok(unclear > value && value > 0.0);
        }
        if value >= unclear * if valley.is_wide() { CLEAR } else { 1.0 } {
            return Ok(false);
        }
        if valley.sides == [Side::Enclosed; 2] {
            // At the origin, a floor is wide in units only because the units vanish.
            let may_be_zero = |i: usize| self.point.x[i].abs().max(self.units[i]) <= PROBE;
            let is_at_origin = self.variables().all(may_be_zero);
            if is_at_origin || valley.is_wide() {
                return Ok(!is_at_origin);
            }
        }
        self.has_term_below(unclear)
    }

    /// Whether the variables have too few digits left for the features of f.
    fn is_coarse(&self) -> bool {
        let rise = |i: usize| rise_by_rounding(self.weight(i), self.point.x[i]);
        let fall = self.context.scales.start_value - self.point.value;
        self.variables().map(rise).sum::<f64>()
            > (COARSE * fall).max(LEAST * self.point.value.abs())
    }

    /// Whether some term of f is smaller than `size`, although a short move would not take it to zero.
    fn has_term_below(&mut self, size: f64) -> Result<bool, Error> {
        // A variable that has not moved may be all offset, so nothing shows that a share of it is short.
        let reach = |i: usize| self.travel(i).map_or(PROBE * self.units[i], |t| SHORT * t);
        let reach: Vec<f64> = self.variables().map(reach).collect();
        if self.point.residuals.is_empty() {
            let found = (self.context).ask_trace(self.point, &|graph| {
                Ok(vec![graph.has_term_below(size, &reach)])
            })?;
            return Ok(found.is_some_and(|found| found[0]));
        }
        self.context.linearise(self.point)?;
        let unit = self.context.function.meter().unit;
        let mut rows = (self.point.residuals.iter()).zip(self.context.gauss_newton.changes(&reach));
        Ok(rows.any(|(r, change)| r.abs() > change && (r / unit).powi(2) < size))
    }
}

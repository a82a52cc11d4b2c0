//! The check's memory, and the units in which it measures.

use talweg_ad::Error;

use super::rounding::Rounding;
use super::thresholds::{CLEAR, LEADING, LEAST, PROBE, SHORT};
use super::{Findings, Occasion};
use crate::problem::{Point, refill};
use crate::subproblem::{Context, NewtonSystem};

/// What the check keeps between points. It allocates on first use.
#[derive(Default)]
pub(crate) struct Check {
    /// The last point tried; after a refutation, the better point, with its value and gradient.
    pub trial: Point,
    pub findings: Findings,
    /// Whether a variable with no effect ends the check, since the caller has a better way to go on.
    pub stops_at_plateau: bool,
    occasion: Occasion,
    newton: NewtonSystem,
    pub(super) rounding: Rounding,
    on_kink: Vec<bool>,
    vectors: [Vec<f64>; 5],
}

/// The check at work on one point.
pub(super) struct Examination<'a, 'c> {
    pub context: &'a mut Context<'c>,
    pub point: &'a Point,
    pub occasion: Occasion,
    pub stops_at_plateau: bool,
    pub trial: &'a mut Point,
    pub findings: &'a mut Findings,
    pub newton: &'a mut NewtonSystem,
    pub rounding: &'a mut Rounding,
    /// The variables that sit at the bottom of a kink of their own.
    pub on_kink: &'a mut [bool],
    /// Newton's step.
    pub step: &'a mut [f64],
    /// The direction of least curvature, and that curvature if it was found.
    pub softest: &'a mut [f64],
    pub least_curvature: Option<f64>,
    /// Each variable's unit of length.
    pub units: &'a mut [f64],
    /// The way to the trial.
    pub direction: &'a mut [f64],
    pub scratch: &'a mut [f64],
}

impl Check {
    /// Newton's step at the last point examined.
    pub fn step(&self) -> &[f64] {
        &self.vectors[0]
    }

    pub(super) fn step_mut(&mut self) -> &mut [f64] {
        &mut self.vectors[0]
    }

    /// Whether the last point examined has a variable at the bottom of a kink.
    pub fn is_on_kink(&self) -> bool {
        self.on_kink.contains(&true)
    }

    pub(super) fn begin(&mut self, point: &Point, occasion: Occasion) {
        self.trial.clone_from(point);
        for vector in &mut self.vectors {
            refill(vector, point.x.len(), 0.0);
        }
        refill(&mut self.on_kink, point.x.len(), false);
        self.rounding.forget();
        (self.findings, self.occasion) = (Findings::default(), occasion);
    }

    pub(super) fn at<'a, 'c>(
        &'a mut self,
        context: &'a mut Context<'c>,
        point: &'a Point,
    ) -> Examination<'a, 'c> {
        let [step, softest, units, direction, scratch] = &mut self.vectors;
        Examination {
            context,
            point,
            occasion: self.occasion,
            stops_at_plateau: self.stops_at_plateau,
            trial: &mut self.trial,
            findings: &mut self.findings,
            newton: &mut self.newton,
            rounding: &mut self.rounding,
            on_kink: &mut self.on_kink,
            step,
            softest,
            least_curvature: None,
            units,
            direction,
            scratch,
        }
    }
}

impl Examination<'_, '_> {
    pub fn variables(&self) -> std::ops::Range<usize> {
        0..self.point.x.len()
    }

    /// Whether the function has no trace.
    pub fn is_opaque(&mut self) -> bool {
        self.context.function.inspect().is_none()
    }

    /// Whether the Hessian comes from differences of values of f.
    pub fn is_from_values(&self) -> bool {
        self.context.is_estimated() && self.point.residuals.is_empty()
    }

    pub fn is_stalled(&self) -> bool {
        self.occasion != Occasion::Routine
    }

    /// The largest √Hᵢᵢ times a variable's magnitude or range, which is in the units of √f.
    fn largest_effect(&self) -> f64 {
        let size = |i: usize| self.point.x[i].abs().max(self.context.scales.range(i));
        let effect = |i: usize| self.newton.weights[i].sqrt() * size(i);
        self.variables().map(effect).fold(0.0, f64::max)
    }

    /// Takes each variable's magnitude as its unit. One that is zero beside the others, in its effect
    /// on f, has no magnitude to speak of, and gets the length that would match their effect. If the run
    /// has brought it from elsewhere, only those that it is coupled to count.
    pub fn choose_units(&mut self) -> Result<(), Error> {
        let scales = self.context.scales;
        let effect = match (self.largest_effect(), self.point.value.abs().sqrt()) {
            (0.0, 0.0) => 1.0,
            (0.0, size) => size,
            (largest, size) => largest.max(PROBE * size),
        };
        let mut has_couplings = false;
        for (i, &x) in self.point.x.iter().enumerate() {
            let (weight, unit) = (self.newton.weights[i], scales.unit(i, x));
            let (matching, has_moved) = (effect / weight.sqrt(), scales.range(i) > 0.0);
            let local = x.abs().max((self.gain() / weight).sqrt());
            self.units[i] = match unit {
                _ if x == 0.0 && !has_moved && matching.is_normal() => matching,
                // An excursion far beyond the length over which f changes says nothing of this place.
                _ if weight > 0.0 && PROBE * unit > local && local > 0.0 => CLEAR * local,
                _ if weight == 0.0 || unit >= PROBE * matching => unit,
                _ if has_moved && scales.start[i] != 0.0 => {
                    if !std::mem::replace(&mut has_couplings, true) {
                        self.aim_at_random(|e, j| e.point.x[j]);
                        self.newton
                            .multiply(self.context, self.direction, self.scratch)?;
                    }
                    let coupled = (self.scratch[i] / weight).abs().min(matching);
                    if unit < PROBE * coupled {
                        coupled
                    } else {
                        unit
                    }
                }
                _ => unit.max(matching.min(1.0)),
            };
        }
        Ok(())
    }

    /// How far the run has taken variable `i`, if it has moved it. Unlike a unit, that owes nothing
    /// to an offset.
    pub fn travel(&self, i: usize) -> Option<f64> {
        Some(self.context.scales.range(i).min(self.units[i]))
            .filter(|&range| range > PROBE * self.units[i])
    }

    /// The scale of variable `i`, without any offset that the run has shown.
    pub fn span(&self, i: usize) -> f64 {
        self.travel(i).unwrap_or(self.units[i])
    }

    /// The scale of f's features: its value or, if more, its fall since the start.
    pub fn gain(&self) -> f64 {
        let value = self.point.value;
        value.abs().max(self.context.scales.start_value - value)
    }

    /// `share` of variable `i` without its offset, but no less than rounding allows.
    pub fn share_of(&self, i: usize, share: f64) -> f64 {
        let (scales, x) = (self.context.scales, self.point.x[i]);
        let is_own = self.units[i] == scales.unit(i, x) && scales.size(i, x) > 0.0;
        let size = if is_own {
            scales.size(i, x)
        } else {
            self.units[i]
        };
        (share * size).max(LEAST * x.abs())
    }

    /// The max-norm of `v`, in units.
    pub fn length(&self, v: &[f64]) -> f64 {
        (self.variables()).fold(0.0, |length, i| (v[i] / self.units[i]).abs().max(length))
    }

    /// The distance from the point to the trial, in units.
    pub fn distance(&self) -> f64 {
        let share = |i: usize| ((self.trial.x[i] - self.point.x[i]) / self.units[i]).abs();
        self.variables().map(share).fold(0.0, f64::max)
    }

    /// Whether `v` is short enough to be put down to rounding. Zero has no digits, so a
    /// variable that the displacement could take there is judged against 1.
    pub fn is_short(&self, v: &[f64]) -> bool {
        self.variables().all(|i| {
            let change = v[i].abs();
            change <= SHORT * self.units[i]
                || (change <= SHORT && self.point.x[i].abs() <= change / SHORT.sqrt())
        })
    }

    /// Puts the trial at `factor` times the direction from the point, held inside the bounds.
    pub fn place_trial(&mut self, factor: f64) {
        (self.context).displace(&mut self.trial.x, &self.point.x, factor, self.direction);
    }

    /// Evaluates the trial there, and tells whether it is finite.
    pub fn try_along(&mut self, factor: f64) -> Result<bool, Error> {
        self.place_trial(factor);
        self.context.evaluate(self.trial)
    }

    /// The variables that make up most of `v`, in units.
    pub fn leading_variables(&self, v: &[f64]) -> Vec<usize> {
        let least = LEADING * self.length(v);
        let leads = |&i: &usize| v[i] != 0.0 && v[i].abs() >= least * self.units[i];
        self.variables().filter(leads).collect()
    }
}

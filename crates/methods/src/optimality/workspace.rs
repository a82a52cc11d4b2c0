//! The check's memory, and the units in which it measures.

use talweg_ad::Error;

use super::rounding::Rounding;
use super::thresholds::{LEAST, PROBE, SHORT};
use super::{Findings, Occasion};
use crate::problem::{Point, refill};
use crate::subproblem::{Context, NewtonSystem};

/// The workspace of the check. It allocates on first use.
#[derive(Default)]
pub(crate) struct Check {
    /// The last point tried; after a refutation, the better point, with its value and gradient.
    pub trial: Point,
    pub findings: Findings,
    pub(super) occasion: Occasion,
    pub(super) newton: NewtonSystem,
    pub(super) rounding: Rounding,
    /// Newton's step.
    pub(super) step: Vec<f64>,
    /// The direction of least curvature, and that curvature if it was found.
    pub(super) softest: Vec<f64>,
    pub(super) least_curvature: Option<f64>,
    /// Each variable's unit of length.
    pub(super) units: Vec<f64>,
    /// The variables that sit at the bottom of a kink of their own.
    pub(super) on_kink: Vec<bool>,
    pub(super) direction: Vec<f64>,
    pub(super) product: Vec<f64>,
}

impl Check {
    pub(super) fn begin(&mut self, point: &Point, occasion: Occasion) {
        let n = point.x.len();
        self.trial.clone_from(point);
        for buffer in [
            &mut self.step,
            &mut self.softest,
            &mut self.units,
            &mut self.direction,
            &mut self.product,
        ] {
            refill(buffer, n, 0.0);
        }
        refill(&mut self.on_kink, n, false);
        self.findings = Findings::default();
        self.rounding.forget();
        self.occasion = occasion;
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.occasion != Occasion::Routine
    }

    /// Takes each variable's magnitude as its unit. One that is zero beside the others, in its effect
    /// on f, has no magnitude to speak of, and gets the length that would match their effect.
    pub(super) fn choose_units(&mut self, context: &Context<'_>, point: &Point) {
        let roots = self.newton.weights.iter().map(|weight| weight.sqrt());
        let effects = roots.clone().zip(&point.x).map(|(root, x)| root * x.abs());
        let largest = effects.fold(0.0, f64::max);
        for (i, root) in roots.enumerate() {
            let (x, unit) = (point.x[i], context.scales.unit(i, point.x[i]));
            let matching = largest.max(point.value.abs().sqrt() * PROBE) / root;
            self.units[i] = match x == 0.0 && context.scales.range(i) == 0.0 {
                true if matching.is_normal() && largest > 0.0 => matching,
                false if unit < PROBE * matching => unit.max(matching.min(1.0)),
                _ => unit,
            };
        }
    }

    /// The max-norm of `v`, in units.
    pub(super) fn length(&self, v: &[f64]) -> f64 {
        (v.iter().zip(&self.units)).fold(0.0, |length, (v, unit)| (v / unit).abs().max(length))
    }

    /// The distance from `point` to the trial, in units.
    pub(super) fn distance(&self, point: &Point) -> f64 {
        let changes = self
            .trial
            .x
            .iter()
            .zip(&point.x)
            .map(|(to, from)| to - from);
        (changes.zip(&self.units)).fold(0.0, |length, (v, unit)| (v / unit).abs().max(length))
    }

    /// Whether `factor`·`v` is short enough to be put down to rounding. Zero has no digits, so a
    /// variable that the displacement could take there is judged against 1.
    pub(super) fn is_short(&self, point: &Point, factor: f64, v: &[f64]) -> bool {
        (0..v.len()).all(|i| {
            let change = (factor * v[i]).abs();
            change <= SHORT * self.units[i]
                || (change <= SHORT && point.x[i].abs() <= change / SHORT.sqrt())
        })
    }

    /// `share` of variable `i` without its offset, but no less than rounding allows.
    pub(super) fn share_of(
        &self,
        context: &Context<'_>,
        point: &Point,
        i: usize,
        share: f64,
    ) -> f64 {
        let has_own_unit = self.units[i] == context.scales.unit(i, point.x[i]);
        let size =
            Some(context.scales.size(i, point.x[i])).filter(|&size| size > 0.0 && has_own_unit);
        (share * size.unwrap_or(self.units[i])).max(LEAST * point.x[i].abs())
    }

    /// Evaluates the trial at `factor` times the direction from `point`, held inside the bounds.
    pub(super) fn try_along(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        factor: f64,
    ) -> Result<bool, Error> {
        context.displace(&mut self.trial.x, &point.x, factor, &self.direction);
        context.evaluate(&mut self.trial)
    }

    /// Lists in the findings the variables that make up a tenth or more of `v`, in units.
    pub(super) fn blame(&mut self, v: &[f64]) {
        let least = 0.1 * self.length(v);
        let leads = |&i: &usize| v[i] != 0.0 && v[i].abs() >= least * self.units[i];
        self.findings.variables = (0..v.len()).filter(leads).collect();
    }
}

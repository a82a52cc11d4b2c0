//! The end of a run, and what a result reads from it.

use talweg_ad::Error;

use super::{Ending, Iterate, Record, Run};
use crate::problem::{ActiveBound, Meter, Point, Problem};

/// Two values of a pure function at one point differ by less than this share of the values that it
/// takes, or else by less than this multiple of their rounding.
const SAME_VALUE: (f64, f64) = (1e-3, 1e3);

impl Run<'_> {
    /// The single exit. Where a plan computed the values, the result's is computed again plainly.
    #[cold]
    pub(super) fn finish(&mut self, problem: &mut dyn Problem, ending: Ending) {
        self.ending = Some(ending);
        let (result, sign) = (self.result_point(), problem.meter().sign);
        let Some(inside) = problem.inspect().filter(|_| result.residuals.is_empty()) else {
            return;
        };
        let Some(plain) = inside.plain_value(&result.x).map(|plain| sign * plain) else {
            return;
        };
        let (gap, mut error) = ((plain - result.value).abs(), [f64::INFINITY]);
        if !(gap <= SAME_VALUE.0 * (result.value.abs() + self.shared.scales.start_value.abs())) {
            inside
                .graph(&result.x)
                .inspect(|graph| graph.rounding_errors(&mut error));
        }
        if !(gap <= SAME_VALUE.1 * error[0]) {
            let reason = format!(
                "it gave {} and then {} at one point, but an objective must depend on nothing that changes",
                sign * result.value,
                sign * plain
            );
            self.ending = Some(Ending::from_error(
                Error::incompatible("the objective", reason),
                problem.meter(),
            ));
        } else if let Some(ending) = &mut self.ending {
            ending.plain_value = Some(plain);
        }
    }

    /// A converged run returns the point that passed; any other that has ended, its lowest.
    pub fn result_point(&self) -> &Point {
        match (&self.ending, &self.best) {
            (Some(ending), (true, best)) if !ending.status.converged() => best,
            _ => &self.current,
        }
    }

    #[inline]
    pub(super) fn current_iterate<'b>(&'b self, meter: &'b Meter) -> Iterate<'b> {
        Iterate {
            iteration: self.shared.iteration,
            x: &self.current.x,
            value: self.current.value,
            gradient: self
                .traits
                .has_gradient
                .then_some(&self.current.gradient[..]),
            previous: self
                .last_move
                .map(|_| (&self.other.x[..], self.other.value)),
            steepest: self.last_move.map(|(_, steepest)| steepest),
            bounds: self.shared.bounds.as_ref(),
            meter,
        }
    }

    /// The latest iterate or, once the run has ended, its result.
    pub fn iterate<'b>(&'b self, meter: &'b Meter) -> Iterate<'b> {
        let (point, current) = (self.result_point(), self.current_iterate(meter));
        Iterate {
            x: &point.x,
            value: self
                .ending
                .as_ref()
                .and_then(|ending| ending.plain_value)
                .unwrap_or(point.value),
            gradient: current.gradient.map(|_| &point.gradient[..]),
            previous: current
                .previous
                .filter(|_| std::ptr::eq(point, &self.current)),
            steepest: None,
            ..current
        }
    }

    /// How the run ended. One that has not shows as stopped.
    pub fn ending(&self) -> Ending {
        self.ending.clone().unwrap_or_else(Ending::paused)
    }

    pub fn active_bounds(&self) -> Vec<ActiveBound> {
        let bounds = self.shared.bounds.iter();
        bounds
            .flat_map(|bounds| bounds.active(&self.result_point().x))
            .collect()
    }

    pub fn stepper(&self) -> &dyn super::Stepper {
        &*self.stepper
    }

    pub fn models(&self) -> &crate::subproblem::Models {
        &self.shared.models
    }

    pub fn models_mut(&mut self) -> &mut crate::subproblem::Models {
        &mut self.shared.models
    }

    pub fn history(&self) -> &Vec<Record> {
        &self.observers.history
    }

    pub fn take_history(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.observers.history)
    }
}

//! The end of a run, and what a result reads from it.

use nalgebra::DMatrix;
use talweg_ad::Error;

use super::ranking::Solve;
use super::{Ending, Iterate, Record, Run};
use crate::problem::{ActiveBound, Jacobian, Meter, Point, Problem};
use crate::search::GlobalSearch;
use crate::subproblem::GaussNewtonModel;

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

    /// The earlier local solve that is the result, if one is.
    fn returned_solve(&self) -> Option<&Solve> {
        let is_returned = self.ending.is_some() && self.multistart.returns_best;
        self.multistart.best.as_deref().filter(|_| is_returned)
    }

    /// A local solve that has converged returns the point that passed; any other, its lowest.
    pub(super) fn solve_result(&self, has_converged: bool) -> &Point {
        match &self.best {
            (true, best) if !has_converged => best,
            _ => &self.current,
        }
    }

    /// The latest iterate or, once the run has ended, its result.
    pub fn result_point(&self) -> &Point {
        match (self.returned_solve(), &self.ending) {
            (Some(solve), _) => &solve.point,
            (None, Some(ending)) => self.solve_result(ending.status.converged()),
            (None, None) => &self.current,
        }
    }

    #[inline]
    pub(super) fn current_iterate<'b>(&'b self, meter: &'b Meter) -> Iterate<'b> {
        Iterate {
            iteration: self.iteration(),
            unit: meter.unit,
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
            standing: self.current.standing.as_deref(),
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
            standing: point.standing.as_deref(),
            unit: self.returned_solve().map_or(meter.unit, |solve| solve.unit),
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

    pub fn method(&self) -> String {
        (self.returned_solve()).map_or_else(|| self.describe_solve(), |solve| solve.method.clone())
    }

    /// The methods of the present local solve.
    pub(super) fn describe_solve(&self) -> String {
        match self.kinks.predecessor() {
            Some(first) => format!("{}, then {}", first.describe(), self.stepper.describe()),
            None => self.stepper.describe(),
        }
    }

    pub fn inverse_hessian(&self) -> Option<DMatrix<f64>> {
        match self.returned_solve() {
            Some(solve) => solve.inverse_hessian.clone(),
            None => self.stepper.inverse_hessian(),
        }
    }

    /// The Gauss–Newton model of the solve that is the result.
    pub fn model(&self) -> &GaussNewtonModel {
        (self.returned_solve()).map_or(&self.shared.models.gauss_newton, |solve| &solve.model)
    }

    /// Takes that model's Jacobian, after which the run cannot go on.
    pub fn take_jacobian(&mut self) -> Jacobian {
        std::mem::take(match &mut self.multistart.best {
            Some(solve) if self.multistart.returns_best => &mut solve.model.matrix,
            _ => &mut self.shared.models.gauss_newton.matrix,
        })
    }

    /// The account of the search, if the run has made one.
    pub fn search(&self) -> Option<GlobalSearch> {
        self.multistart.summary()
    }

    pub fn history(&self) -> &Vec<Record> {
        &self.observers.history
    }

    pub fn take_history(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.observers.history)
    }
}

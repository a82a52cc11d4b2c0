//! Which of a run's local solves is the best, and which have found the same minimum.

use nalgebra::DMatrix;
use talweg_linalg::vector::norm2;

use super::multistart::Multistart;
use super::{Ending, Run, Status};
use crate::optimality::{MEASURABLE, PROBE, SHORT};
use crate::problem::{Point, Problem};
use crate::search::LocalMinimum;
use crate::subproblem::GaussNewtonModel;

/// A local solve that has ended.
pub(super) struct Solve {
    pub point: Point,
    pub ending: Ending,
    pub height: Height,
    /// The meter's unit, which the point's value and gradient are in.
    pub unit: f64,
    pub model: GaussNewtonModel,
    pub method: String,
    pub inverse_hessian: Option<DMatrix<f64>>,
}

/// The value of an objective or the norm of residuals, which is in range in any unit, with its error.
#[derive(Clone, Copy)]
pub(super) struct Height {
    pub value: f64,
    error: f64,
    /// What rounding the variables does to the residuals; zero for an objective.
    sensitivity: f64,
    /// The violation of the constraints, which ranks before the value.
    infeasibility: f64,
}

impl Height {
    pub fn is_below(self, other: Self) -> bool {
        (self.infeasibility, self.value + self.error.max(other.error))
            < (other.infeasibility, other.value)
    }

    pub fn is_no_higher(self, other: Self) -> bool {
        (self.infeasibility, self.value) <= (other.infeasibility, other.value)
    }

    /// Of two fits of one height, such as a frequency and its alias, the far less sensitive ranks first,
    /// and otherwise the earlier.
    fn outranks(self, other: Self) -> bool {
        match self.sensitivity + other.sensitivity {
            0.0 => self.value < other.value,
            _ => {
                self.is_below(other)
                    || (!other.is_below(self) && 2.0 * self.sensitivity < other.sensitivity)
            }
        }
    }
}

/// A minimum that has been found.
pub(super) struct Found {
    pub minimum: LocalMinimum,
    height: Height,
    /// How far off each variable may be.
    errors: Vec<f64>,
    is_in_continuum: bool,
}

impl Found {
    fn is_same(&self, other: &Self) -> bool {
        let (x, y) = (&self.minimum.x, &other.minimum.x);
        let is_level = !self.height.is_below(other.height) && !other.height.is_below(self.height);
        (0..x.len()).all(|j| (x[j] - y[j]).abs() <= self.errors[j] + other.errors[j])
            || (is_level && self.is_in_continuum && other.is_in_continuum)
    }
}

impl Run<'_> {
    /// The height of the present solve's result. A confirmed one is allowed half its digits.
    pub(super) fn height(&self, problem: &dyn Problem, is_confirmed: bool) -> Height {
        let point = self.solve_result(is_confirmed);
        let value = match point.residuals.is_empty() {
            true => point.value,
            false => point.value.sqrt() * problem.meter().unit,
        };
        Height {
            value,
            error: f64::from(is_confirmed) * PROBE * value.abs(),
            sensitivity: 0.0,
            infeasibility: point.infeasibility(),
        }
    }

    /// Tells whether the solve that has ended is the best so far.
    pub(super) fn keep_if_best(&mut self, problem: &dyn Problem, ending: Ending) -> bool {
        let fall = (self.shared.scales.start_value - self.current.value).abs();
        let is_confirmed = ending.status.converged();
        let (mut height, model) = (
            self.height(problem, is_confirmed),
            &mut self.shared.models.gauss_newton,
        );
        // A minimum of zero has no digits, and is known to the rounding of what cancels in it.
        if model.x == self.current.x {
            height.sensitivity = model.unit * norm2(model.errors());
            height.error += MEASURABLE * height.sensitivity;
        } else if is_confirmed {
            height.error += f64::EPSILON * fall.min(self.multistart.scale);
        }
        if is_confirmed {
            self.list_minimum(problem, height, ending.distance.is_some());
        }
        let Multistart { best, strategy, .. } = &self.multistart;
        let is_best =
            best.as_ref().is_none_or(
                |best| match (is_confirmed, best.ending.status.converged()) {
                    (true, _) if strategy.seeks_root || ending.reason.meets_goal() => true,
                    (true, true) => height.outranks(best.height),
                    (true, false) => !best.height.is_below(height),
                    _ => height.is_below(best.height) || ending.status == Status::Unbounded,
                },
            );
        if is_best {
            self.multistart.best = Some(Box::new(Solve {
                point: self.solve_result(is_confirmed).clone(),
                ending,
                height,
                unit: problem.meter().unit,
                model: std::mem::take(&mut self.shared.models.gauss_newton),
                method: self.describe_solve(),
                inverse_hessian: self.stepper.inverse_hessian(),
            }));
        }
        is_best
    }

    /// Puts the current point among the minima, in its rank. Of two points of one minimum the better stays.
    fn list_minimum(&mut self, problem: &dyn Problem, height: Height, was_checked: bool) {
        let (x, scales) = (&self.current.x, &self.shared.scales);
        // Newton's step on xᵖ is x/(p − 1).
        let error = |j: usize| match was_checked {
            true => {
                SHORT * x[j].abs().min(scales.size(j, x[j]))
                    + 2.0 * MEASURABLE * self.check.step()[j].abs()
            }
            false => SHORT * scales.size(j, x[j]),
        };
        let value = problem.meter().to_user(self.current.value);
        let new = Found {
            minimum: LocalMinimum {
                x: x.clone(),
                value,
            },
            height,
            errors: (0..x.len()).map(error).collect(),
            is_in_continuum: was_checked && self.check.findings.is_redundant,
        };
        let found = &mut self.multistart.found;
        found.retain(|old| !(new.is_same(old) && height.outranks(old.height)));
        if !found.iter().any(|old| new.is_same(old)) {
            let place = found.iter().position(|old| height.outranks(old.height));
            found.insert(place.unwrap_or(found.len()), new);
        }
    }
}

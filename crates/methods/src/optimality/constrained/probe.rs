//! Values of the Lagrangian along a direction, on the working set.

use talweg_ad::Error;
use talweg_ad::internal::Dependence;
use talweg_linalg::vector::{add_scaled, dot};

use super::Examination;
use crate::optimality::thresholds::{
    BEYOND, GROWTH, KANTOROVICH, LEADING, MEASURABLE, MODERATE, MOST_HALVINGS, STRETCH,
};
use crate::problem::{Evaluation, Side, Stage, refill};
use crate::subproblem::ActiveSet;

/// What f does to one side of the point.
#[derive(Debug, PartialEq)]
pub(super) enum Course {
    Rises,
    /// The check's trial is then a lower feasible point.
    Falls,
    /// It is level for as far as the variables are large.
    Level,
    /// It is level for as far as the constraints could be followed, and no limit that the point is on
    /// is in the way.
    Ends,
    /// The direction leaves these limits at once.
    Blocked(Vec<(usize, Side)>),
}

impl Examination<'_, '_> {
    /// The least change in the Lagrangian that rounding cannot cause.
    pub(super) fn noise(&self) -> f64 {
        let (model, n) = (&*self.model, self.units.len());
        let of_variables: f64 = (0..n)
            .filter(|&j| model.at.x[j] != 0.0)
            .map(|j| model.terms[j] * model.at.x[j].abs())
            .sum();
        let of_rows: f64 = (model.multipliers.iter().zip(&model.terms[n..]))
            .map(|(y, terms)| y.abs() * terms)
            .sum();
        MEASURABLE * f64::EPSILON * (model.at.value.abs() + of_variables + of_rows)
            + crate::problem::NEGLIGIBLE
    }

    /// The Lagrangian at `trial` less that at the point. It corrects f for what is left of the violation.
    fn rise(&self, trial: &Evaluation) -> f64 {
        let (at, y) = (&self.model.at, &self.model.multipliers);
        let changes = (0..y.len()).map(|i| y[i] * (trial.constraints[i] - at.constraints[i]));
        trial.value - at.value + changes.sum::<f64>()
    }

    fn displaced(&self, direction: &[f64], length: f64) -> Evaluation {
        let mut x = vec![0.0; direction.len()];
        add_scaled(&mut x, &self.model.at.x, length, direction);
        Evaluation {
            x,
            ..Evaluation::default()
        }
    }

    /// Whether the Lagrangian, with this `penalty`, rises both ways as its quadratic model says, which makes the point regular.
    /// A side that leaves the bounds is not tried.
    pub(super) fn model_holds(&mut self, direction: &[f64], penalty: f64) -> Result<bool, Error> {
        let curvature = self.model.hessian.quadratic_form(direction) + penalty;
        let length = (2.0 * GROWTH * self.noise() / curvature)
            .sqrt()
            .max(STRETCH * self.probe());
        let (slope, mut was_tried) = (dot(&self.model.lagrangian, direction), false);
        for length in [length, -length].into_iter().filter(|_| length <= MODERATE) {
            let mut trial = self.displaced(direction, length);
            if self.program.state.bounds.contains(&trial.x) {
                let predicted = 0.5 * curvature * length * length;
                let is_finite = self.program.values(&mut trial)?;
                let error = self.rise(&trial) + 0.5 * penalty * length * length - predicted;
                let allowed = KANTOROVICH * predicted;
                if !(is_finite && error.abs() <= allowed && !((slope * length).abs() > allowed)) {
                    return Ok(false);
                }
                was_tried = true;
            }
        }
        Ok(was_tried)
    }

    /// Follows the working set along `sign` times the direction, at growing lengths.
    pub(super) fn walk(&mut self, direction: &[f64], sign: f64) -> Result<Course, Error> {
        let (first, mut noise) = (STRETCH * self.probe(), self.noise());
        let (mut length, mut lowest, mut is_noise_known) =
            (first, None::<(f64, Evaluation)>, false);
        let course = loop {
            let mut trial = self.displaced(direction, sign * length);
            let blocks = match self.project(&mut trial)? {
                Some(blocks) => blocks,
                None => break Course::Ends,
            };
            if !blocks.is_empty() {
                break if length == first {
                    Course::Blocked(blocks)
                } else {
                    Course::Ends
                };
            }
            let rise = self.rise(&trial);
            if rise.abs() > noise && !std::mem::replace(&mut is_noise_known, true) {
                let model = &*self.model;
                noise += MEASURABLE * self.program.rounding_error(&model.at.x, &model.multipliers);
            }
            match &lowest {
                Some((least, _)) if rise >= *least => break Course::Falls,
                _ if rise < -noise => lowest = Some((rise, trial)),
                _ if rise > noise => break Course::Rises,
                _ => {}
            }
            if length >= BEYOND {
                break Course::Level;
            }
            length = (STRETCH * length).min(BEYOND);
        };
        let Some((rise, mut trial)) = lowest else {
            return Ok(course);
        };
        self.program.derivatives(&mut trial)?;
        (self.program).publish(
            &trial,
            (&self.model.multipliers, &trial.gradient),
            self.scales,
            self.trial,
        )?;
        self.trial.standing.get_or_insert_default().stage = Stage::Escape(-rise);
        Ok(Course::Falls)
    }

    /// Brings `trial` back to the working set by the chord method, and evaluates it. Returns the limits
    /// that it is beyond, or nothing if it cannot be brought back.
    fn project(&mut self, trial: &mut Evaluation) -> Result<Option<Vec<(usize, Side)>>, Error> {
        let (n, mut correction, mut last) = (trial.x.len(), Vec::new(), f64::INFINITY);
        for _ in 0..STRETCH as i32 * MOST_HALVINGS {
            let (model, state) = (&*self.model, &*self.program.state);
            let beyond = |slot: usize| {
                Some((
                    slot,
                    model.side_beyond(state, slot, ActiveSet::value_of(trial, slot))?,
                ))
            };
            // What rounding puts beyond a bound is moved back to it.
            let is_far = |&(j, _): &(usize, Side)| {
                (trial.x[j] - state.bounds.clamp(j, trial.x[j])).abs()
                    > f64::EPSILON * self.units[j]
            };
            let blocks = Vec::from_iter((0..n).filter_map(beyond).filter(is_far));
            if !blocks.is_empty() {
                return Ok(Some(blocks));
            }
            state.bounds.project(&mut trial.x);
            if !self.program.constraints(trial, false)? {
                return Ok(None);
            }
            let (model, state) = (&mut *self.model, &*self.program.state);
            refill(&mut correction, model.sides.len(), 0.0);
            let (mut size, mut holds) = (0.0_f64, true);
            for row in (0..trial.constraints.len()).filter(|&row| model.is_unknown(n + row)) {
                let change = model.at.constraints[row] - trial.constraints[row];
                correction[n + row] = change * model.kkt.scales()[n + row];
                size = size.max(correction[n + row].abs());
                holds &= change.abs() <= model.allowances[row];
            }
            if holds && (size == 0.0 || size > KANTOROVICH * last) {
                let beyond = |slot: usize| {
                    Some((
                        slot,
                        model.side_beyond(state, slot, trial.constraints[slot - n])?,
                    ))
                };
                let blocks = Vec::from_iter((n..model.sides.len()).filter_map(beyond));
                return Ok((!blocks.is_empty() || self.program.values(trial)?).then_some(blocks));
            }
            if !(size < last) {
                return Ok(None);
            }
            last = size;
            model.kkt.solve_equilibrated(&mut correction);
            (0..n).for_each(|j| trial.x[j] += correction[j] * model.kkt.scales()[j]);
        }
        Ok(None)
    }

    /// The user's variables that make up most of `direction`.
    pub(super) fn leading_variables(&self, direction: &[f64]) -> Vec<usize> {
        (0..self.program.state.own.0)
            .filter(|&j| direction[j].abs() >= LEADING * self.units[j])
            .collect()
    }

    /// Whether the objective uses a variable of `direction`, and yet has no first or second derivative
    /// by it, as after an underflow.
    pub(super) fn is_saturated(&mut self, direction: &[f64]) -> bool {
        let (model, state) = (&*self.model, &*self.program.state);
        let mut has_effect = Vec::from_iter(model.at.gradient.iter().map(|&slope| slope != 0.0));
        for (i, j, _) in model.hessian.iter().filter(|entry| entry.2 != 0.0) {
            (has_effect[i], has_effect[j]) = (true, true);
        }
        let mut idle = self.leading_variables(direction);
        idle.retain(|&j| !has_effect[j]);
        // Another process's rows may use a variable that these do not.
        if self.program.objective.meter().is_shared() {
            return !idle.is_empty();
        }
        let inside = self
            .program
            .objective
            .inspect()
            .filter(|_| !idle.is_empty());
        let graph = inside.and_then(|inside| inside.graph(&model.at.x[..state.own.0]));
        graph
            .filter(|graph| !graph.is_piecewise())
            .is_some_and(|graph| {
                let dependence = graph.dependence(&|j| model.sides[j] != Side::Free);
                idle.iter().any(|&j| dependence[j] == Dependence::Used)
            })
    }
}

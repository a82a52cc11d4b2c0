//! Gauss–Newton with a line search.

use talweg_ad::Error;
use talweg_linalg::vector::dot;
use talweg_linesearch::{Armijo, Line, LineSearch, SearchStart};

use super::matrix::Matrix;
use super::method::{FitMethod, Progress, Stepper, sealed};
use super::search::Search;

/// The Gauss–Newton method: a line search along the v that minimises ‖r + Jv‖, the shortest such v
/// if J is rank-deficient.
///
/// An iteration costs O(mn² + n³) for a dense Jacobian, and a linear problem takes one. It is the
/// cheaper method from a good start. From a poor one, or where J is nearly singular, it can stall
/// where [`LevenbergMarquardt`](crate::LevenbergMarquardt) would not.
pub struct GaussNewton {
    line_search: Box<dyn LineSearch>,
    /// The Jacobian at a trial, for a line search that asks for slopes.
    jacobian: Matrix,
    direction: Vec<f64>,
    rates: Vec<f64>,
    curvatures: Vec<f64>,
}

impl Default for GaussNewton {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for GaussNewton {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name())
    }
}

impl GaussNewton {
    /// The method with [`Armijo`] backtracking.
    pub fn new() -> Self {
        Self {
            line_search: Box::new(Armijo::new()),
            jacobian: Matrix::default(),
            direction: Vec::new(),
            rates: Vec::new(),
            curvatures: Vec::new(),
        }
    }

    /// Uses this rule for the length of each step.
    #[must_use]
    pub fn line_search(mut self, line_search: impl LineSearch + 'static) -> Self {
        self.line_search = Box::new(line_search);
        self
    }
}

impl FitMethod for GaussNewton {}

impl sealed::Sealed for GaussNewton {
    fn stepper(self) -> sealed::Boxed {
        sealed::Boxed(Box::new(self))
    }
}

impl Stepper for GaussNewton {
    fn name(&self) -> String {
        format!("Gauss–Newton ({})", self.line_search.name())
    }

    fn validate(&self) -> Result<(), Error> {
        self.line_search.validate()
    }

    fn step(&mut self, search: &mut Search<'_>) -> Result<Progress, Error> {
        search.solve_undamped()?;
        search.step.confine(&mut search.model)?;
        let gain = search.step.predict(&search.model);
        if search.is_nearly_done(gain) {
            return Ok(Progress::Exhausted);
        }
        search.check_iterations()?;
        let (model, u) = (&search.model, &search.step.u);
        self.direction.clear();
        self.direction
            .extend(u.iter().zip(&model.lengths).map(|(u, length)| u * length));
        let mut start = SearchStart::new(0.0, -2.0 * dot(&model.descent, u));
        let steps = search
            .point
            .x
            .iter()
            .zip(&self.direction)
            .map(|(x, v)| (x / v).abs());
        start.min_step = 0.5 * f64::EPSILON * steps.fold(1.0, f64::min);
        start.max_step = search.step.longest().max(1.0);
        start.iteration = search.iterations;

        let mut line = Misfit {
            search,
            jacobian: &mut self.jacobian,
            direction: &self.direction,
            rates: &mut self.rates,
            curvatures: &mut self.curvatures,
            last: (0.0, 0.0),
        };
        let chosen = if start.slope < 0.0 {
            self.line_search.search(&mut line, &start)?.step()
        } else {
            None
        };
        // A step onto a bound that is very near may change too little to be seen.
        let Some(chosen) = chosen.or(line.search.step.reaches_bound.then_some(1.0)) else {
            return Ok(Progress::Exhausted);
        };
        let rise = line.value(chosen)?;
        let is_taken = if search.step.reaches_bound && chosen == 1.0 {
            search.trial_hides(rise)
        } else {
            !search.trial_hides(-rise)
        };
        let moves = search.trial.x != search.point.x && rise.is_finite();
        if moves && (is_taken || !self.line_search.is_monotone()) && search.accept()? {
            return Ok(Progress::Moved);
        }
        Ok(Progress::Exhausted)
    }
}

/// The rise in the sum of squares along the step, as a share of its current value.
struct Misfit<'s, 'a> {
    search: &'s mut Search<'a>,
    jacobian: &'s mut Matrix,
    direction: &'s [f64],
    rates: &'s mut Vec<f64>,
    curvatures: &'s mut Vec<f64>,
    /// The step that the search's trial is at, and the value there.
    last: (f64, f64),
}

impl Misfit<'_, '_> {
    /// Sums `term` of ψ(r), ψ′(r) and the row's number, with ψ in the model's unit.
    fn sum(&self, term: impl Fn(f64, f64, usize) -> f64) -> f64 {
        let Search {
            trial,
            evaluator,
            model,
            ..
        } = &*self.search;
        let influences = trial
            .raw_residuals()
            .iter()
            .map(|&r| evaluator.loss.influence(r));
        influences
            .enumerate()
            .map(|(i, (pull, stiffness))| term(pull / model.unit, stiffness, i))
            .sum()
    }
}

impl Line for Misfit<'_, '_> {
    fn value(&mut self, step: f64) -> Result<f64, Error> {
        if step != self.last.0 || step == 0.0 {
            let decrease = self.search.try_step(step)?;
            if decrease.is_none() {
                self.search.trial.copy_from(&self.search.point);
            }
            self.last = (step, -decrease.unwrap_or(0.0));
        }
        Ok(self.last.1)
    }

    fn slope(&mut self, step: f64) -> Result<(f64, f64), Error> {
        let value = self.value(step)?;
        if !value.is_finite() {
            return Ok((value, f64::NAN));
        }
        let Search {
            trial,
            evaluator,
            model,
            ..
        } = &mut *self.search;
        evaluator.jacobian(trial, self.jacobian)?;
        self.rates.clear();
        self.rates.resize(trial.residuals.len(), 0.0);
        // A variable that is held may have an infinite slope.
        self.jacobian.for_each(|i, j, entry| {
            if self.direction[j] != 0.0 {
                self.rates[i] += entry * self.direction[j] / model.unit;
            }
        });
        Ok((value, 2.0 * self.sum(|pull, _, i| pull * self.rates[i])))
    }

    fn curvature(&mut self, step: f64) -> Result<(f64, f64, f64), Error> {
        let (value, slope) = self.slope(step)?;
        if !slope.is_finite() {
            return Ok((value, slope, f64::NAN));
        }
        let Search {
            trial,
            evaluator,
            model,
            ..
        } = &mut *self.search;
        self.curvatures.resize(trial.residuals.len(), 0.0);
        if !evaluator.curvatures(&trial.x, self.direction, self.curvatures)? {
            self.curvatures.fill(0.0);
        }
        let unit = model.unit;
        let half = self.sum(|pull, stiffness, i| {
            stiffness * self.rates[i].powi(2) + pull * self.curvatures[i] / unit
        });
        Ok((value, slope, 2.0 * half))
    }
}

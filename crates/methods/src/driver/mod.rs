//! The one loop that every method runs in: start, iterate, review, finish.

mod begin;
mod ending;
mod review;
mod trend;
mod zero;

use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::norm_max;

use crate::bounds::Bounds;
use crate::hessian::Hessian;
use crate::meter::{Meter, Metered};
use crate::observe::Audience;
use crate::scales::{Scales, Stride};
use crate::verdict::Judge;
use crate::{Context, Iterate, Point, Record, Report, Status, Step, Stepper, Stop};
use ending::Ending;
use review::Review;
use trend::{Course, Trend};

pub(crate) struct Driver<'a> {
    stepper: Box<dyn Stepper>,
    stop: Stop,
    audience: Audience<'a>,
    shared: Shared,
    /// Whether each iterate's gradient is known, and whether the method is what computes it.
    has_gradient: bool,
    method_uses_gradient: bool,
    current: Point,
    /// The method's trial during a step; between steps, the previous iterate.
    other: Point,
    /// The lowest iterate, kept only while the current one is higher.
    best: Point,
    best_is_current: bool,
    /// The last step, if the last iteration moved.
    stride: Option<Stride>,
    /// The max-norm of the current gradient, once a step has found it.
    steepest: Option<f64>,
    trend: Trend,
    review: Review,
    judge: Judge,
    ending: Option<Ending>,
    /// The result's value in plain arithmetic, where iterates' values were summed in another order.
    plain_value: Option<f64>,
}

/// What the driver lends to the method and to the final check.
#[derive(Default)]
struct Shared {
    bounds: Option<Bounds>,
    scales: Scales,
    hessian: Hessian,
    iteration: usize,
}

impl Shared {
    #[inline]
    fn lend<'a>(&'a mut self, function: &'a mut dyn Metered) -> Context<'a> {
        Context {
            function,
            bounds: self.bounds.as_ref(),
            scales: &self.scales,
            hessian: &mut self.hessian,
            iteration: self.iteration,
        }
    }
}

/// A view of the current iterate that borrows only the fields that it needs.
macro_rules! current_iterate {
    ($driver:expr, $meter:expr) => {
        Iterate {
            iteration: $driver.shared.iteration,
            x: &$driver.current.x,
            value: $driver.current.value,
            gradient: $driver
                .has_gradient
                .then_some(&$driver.current.gradient[..]),
            previous: $driver
                .stride
                .map(|_| (&$driver.other.x[..], $driver.other.value)),
            steepest: $driver.steepest,
            sign: $meter.sign,
            bounds: $driver.shared.bounds.as_ref(),
            budget: &$meter.budget,
        }
    };
}
use current_iterate;

impl Driver<'_> {
    pub fn run(&mut self, function: &mut dyn Metered) -> Status {
        loop {
            if let Some(status) = self.step(function) {
                return status;
            }
        }
    }

    #[inline]
    pub fn step(&mut self, function: &mut dyn Metered) -> Option<Status> {
        if let Some(ending) = &self.ending {
            let resumes = ending.status == Status::Stopped && !self.review.stop_is_news;
            self.review.stop_is_news = false;
            if !resumes {
                return Some(ending.status);
            }
            (self.ending, self.plain_value) = (None, None);
        }
        match self.iterate(function) {
            Ok(false) => None,
            outcome => Some(self.finish(function, outcome.err())),
        }
    }

    /// Lets a run that a budget ended go on.
    pub fn reopen(&mut self) {
        if self
            .ending
            .as_ref()
            .is_some_and(|ending| ending.status.out_of_budget())
        {
            (self.ending, self.plain_value) = (None, None);
        }
    }

    /// One iteration. Like every phase, it returns whether it has set the ending.
    #[inline]
    fn iterate(&mut self, function: &mut dyn Metered) -> Result<bool, Error> {
        if self.review.is_due && self.review(function, Course::Progress, false)? {
            return Ok(true);
        }
        let limit = self.iteration_limit(function.meter());
        if self.shared.iteration >= limit {
            return self.end(Ending::out_of_iterations(limit));
        }
        self.stride = None;
        let step = match self.review.escapes {
            true => self.escape(function)?,
            false => self.propose(function)?,
        };
        let course = match step {
            Step::Moved => match self.commit() {
                Some(course) => course,
                None => return self.leave_domain(),
            },
            Step::Stayed => {
                self.shared.iteration += 1;
                Course::Progress
            }
            Step::Stalled => {
                return Ok(self.review_dead_end(function, false)? || self.iterate(function)?);
            }
            Step::LeftDomain => return self.leave_domain(),
            Step::Converged(evidence) => {
                self.shared.iteration += 1;
                self.audience
                    .show(&current_iterate!(self, function.meter()))?;
                return self.accept_own_test(function, evidence);
            }
        };
        let is_routine = course == Course::Progress
            && self.shared.iteration < limit
            && !self.audience.is_present()
            && self.shared.bounds.is_none();
        if is_routine
            && self
                .steepest
                .is_some_and(|steepest| self.stop.is_ruled_out_by(steepest))
        {
            return Ok(false);
        }
        self.show_and_review(function, course)
    }

    /// Asks the method for a step.
    #[inline]
    fn propose(&mut self, function: &mut dyn Metered) -> Result<Step, Error> {
        let (current, next) = (&self.current, &mut self.other);
        let step = self
            .stepper
            .step(&mut self.shared.lend(function), current, next)?;
        if step != Step::Moved {
            return Ok(step);
        }
        check::length("the method's next point", current.x.len(), next.x.len())?;
        check::length(
            "the method's next gradient",
            current.x.len(),
            next.gradient.len(),
        )?;
        if self.has_gradient && !self.method_uses_gradient {
            function.gradient(&next.x, &mut next.gradient)?;
        }
        Ok(Step::Moved)
    }

    /// Moves to the lower point that the final check found.
    fn escape(&mut self, function: &mut dyn Metered) -> Result<Step, Error> {
        self.other.x.copy_from_slice(&self.judge.trial.x);
        self.other.evaluate(function)?;
        if let Some(bounds) = &self.shared.bounds {
            bounds.tame(&mut self.other);
        }
        self.review.escapes = false;
        self.stepper.reset();
        Ok(Step::Moved)
    }

    fn leave_domain(&mut self) -> Result<bool, Error> {
        let has_diverged = self.trend.is_climbing(self.current.value);
        self.end(if has_diverged {
            Ending::diverged()
        } else {
            Ending::left_domain()
        })
    }

    /// Makes the trial the current iterate, unless it is not finite.
    #[inline]
    fn commit(&mut self) -> Option<Course> {
        let steepest = if self.has_gradient {
            norm_max(&self.other.gradient)
        } else {
            0.0
        };
        if !self.other.value.is_finite() || (self.method_uses_gradient && !steepest.is_finite()) {
            return None;
        }
        let stride = self.shared.scales.record(&self.current.x, &self.other.x)?;
        self.steepest = Some(steepest);
        let lowest = if self.best_is_current {
            &self.current
        } else {
            &self.best
        };
        let is_best = self.other.value <= lowest.value;
        if self.best_is_current && !is_best {
            self.best.clone_from(&self.current);
        }
        self.best_is_current = is_best;
        std::mem::swap(&mut self.current, &mut self.other);
        self.shared.iteration += 1;

        self.stride = Some(stride);
        Some(self.trend.record(
            self.shared.iteration,
            self.other.value,
            &self.current,
            stride,
        ))
    }

    #[inline]
    fn show_and_review(
        &mut self,
        function: &mut dyn Metered,
        course: Course,
    ) -> Result<bool, Error> {
        let meter = function.meter();
        if self.audience.is_present() && self.audience.show(&current_iterate!(self, meter))? {
            self.review.is_due = true;
            return self.end(Ending::stopped());
        }
        let at_limit = self.shared.iteration >= self.iteration_limit(meter);
        if self.review(function, course, at_limit)? {
            return Ok(true);
        }
        if at_limit {
            return self.end(Ending::out_of_iterations(self.shared.iteration));
        }
        Ok(false)
    }

    fn end(&mut self, ending: Ending) -> Result<bool, Error> {
        self.ending = Some(ending);
        Ok(true)
    }

    #[inline]
    fn iteration_limit(&self, meter: &Meter) -> usize {
        let default = self.current.x.len().saturating_mul(10).max(20_000);
        meter.budget.limits.iterations.unwrap_or(default)
    }

    /// The single exit.
    fn finish(&mut self, function: &mut dyn Metered, error: Option<Error>) -> Status {
        if let Some(error) = error {
            self.ending = Some(Ending::from_error(error, &function.meter().budget));
        }
        let result = self.result_point();
        let plain = function
            .inspect()
            .and_then(|inside| inside.plain_value(&result.x));
        let span = result.value.abs() + self.shared.scales.start_value.abs();
        if let Some(plain) =
            plain.filter(|plain| !((plain - result.value).abs() <= 1e-3 * span + 1e-9))
        {
            let reason = format!(
                "it gave {} and then {plain} at one point, but an objective must depend on nothing \
                 that changes",
                result.value
            );
            let error = Error::incompatible("the objective", reason);
            self.ending = Some(Ending::from_error(error, &function.meter().budget));
        } else {
            self.plain_value = plain;
        }
        self.ending.get_or_insert_with(Ending::paused).status
    }

    /// A converged run returns the point that passed; any other that has ended, its lowest.
    fn result_point(&self) -> &Point {
        let failed = self
            .ending
            .as_ref()
            .is_some_and(|ending| !ending.status.converged());
        if failed && !self.best_is_current {
            &self.best
        } else {
            &self.current
        }
    }

    pub fn result<'b>(&'b self, meter: &'b Meter) -> Iterate<'b> {
        let (point, current) = (self.result_point(), current_iterate!(self, meter));
        Iterate {
            x: &point.x,
            value: self.plain_value.unwrap_or(point.value),
            gradient: current.gradient.map(|_| &point.gradient[..]),
            previous: current
                .previous
                .filter(|_| std::ptr::eq(point, &self.current)),
            steepest: None,
            ..current
        }
    }

    pub fn report(&self, function: &dyn Metered, history: Vec<Record>) -> Report {
        let meter = function.meter();
        let result = self.result(meter);
        let ending = self.ending.clone().unwrap_or_else(Ending::paused);
        let active = |bounds: &Bounds| bounds.active(result.x).collect();
        Report {
            x: result.x.to_vec(),
            value: result.value(),
            status: ending.status,
            reason: ending.reason,
            error: ending.error,
            iterations: self.shared.iteration,
            evaluations: meter.evaluations,
            gradient_norm: result.gradient_norm(),
            distance: ending.findings.distance,
            singular: ending.findings.singular,
            inverse_hessian: self
                .stepper
                .inverse_hessian()
                .map(|inverse| inverse * meter.sign),
            active_bounds: self.shared.bounds.as_ref().map_or_else(Vec::new, active),
            method: self.stepper.describe(),
            mode: function.mode(),
            elapsed: meter.budget.elapsed(),
            history,
        }
    }

    pub fn history(&self) -> &[Record] {
        &self.audience.history
    }

    pub fn take_history(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.audience.history)
    }
}

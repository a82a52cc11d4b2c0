//! The start of a run, where bad input is still an error and not a status.

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::{Course, Driver, Ending, Review, Shared, Trend};
use crate::meter::Metered;
use crate::minimize::Settings;
use crate::verdict::Judge;
use crate::{Auto, Method, Point, Status};

impl<'a> Driver<'a> {
    pub fn new(function: &mut dyn Metered, settings: Settings<'a>) -> Result<Self, Error> {
        let n = settings.start.len();
        let method: &dyn Method = settings.method.as_deref().unwrap_or(&Auto);
        let method_uses_gradient = method.uses_gradient();
        let has_gradient = method_uses_gradient || settings.stop.reads_gradient();
        let mut current = Point {
            x: settings.start,
            value: f64::NAN,
            gradient: vec![0.0; n],
        };
        let mut shared = Shared {
            bounds: settings.bounds,
            ..Shared::default()
        };
        let complete = shared.evaluate_start(function, &mut current, has_gradient)?;
        let stepper = method.start(&mut shared.lend(function), &current.x)?;
        let mut driver = Self {
            stepper,
            stop: settings.stop,
            audience: settings.audience,
            shared,
            has_gradient,
            method_uses_gradient,
            current,
            other: Point::zeros(n),
            best: Point::default(),
            best_is_current: true,
            stride: None,
            steepest: None,
            trend: Trend::default(),
            review: Review::default(),
            judge: Judge::default(),
            ending: None,
            plain_value: None,
        };
        driver.open(function, complete);
        Ok(driver)
    }

    pub fn restart(&mut self, function: &mut dyn Metered, start: &[f64]) -> Result<(), Error> {
        (self.best_is_current, self.stride, self.plain_value) = (true, None, None);
        self.steepest = None;
        self.audience.history.clear();
        self.stepper.reset();
        match self.move_to(function, start) {
            Ok(complete) => {
                self.ending = None;
                self.open(function, complete);
                Ok(())
            }
            Err(error) => {
                self.ending = Some(Ending::from_error(error.clone(), &function.meter().budget));
                Err(error)
            }
        }
    }

    fn move_to(&mut self, function: &mut dyn Metered, start: &[f64]) -> Result<bool, Error> {
        check::length("the start", self.current.x.len(), start.len())?;
        check::point("the start", start)?;
        self.current.x.copy_from_slice(start);
        if let Some(bounds) = &self.shared.bounds {
            bounds.project(&mut self.current.x);
        }
        (self.shared).evaluate_start(function, &mut self.current, self.has_gradient)
    }

    /// Shows the start and applies the stopping rule to it.
    fn open(&mut self, function: &mut dyn Metered, complete: bool) {
        self.trend = Trend::begin(&self.current);
        self.review = Review::begin(self);
        self.review.lacks_gradient = !complete;
        let outcome = match complete {
            true => self.show_and_review(function, Course::Progress),
            false => Err(Error::BudgetSpent),
        };
        if !matches!(outcome, Ok(false)) {
            self.review.is_due |= !complete;
            self.review.stop_is_news = self.finish(function, outcome.err()) == Status::Stopped;
        }
    }
}

impl Shared {
    /// Evaluates the start, and tells whether the budget sufficed for its gradient.
    fn evaluate_start(
        &mut self,
        function: &mut dyn Metered,
        start: &mut Point,
        with_gradient: bool,
    ) -> Result<bool, Error> {
        if let Some(dimension) = function.dimension() {
            check::length("the start", dimension, start.x.len())?;
        }
        // An estimated gradient may outlast the budget, and a report needs the value all the same.
        let supplied = with_gradient
            && match start.evaluate(function.as_supplied()) {
                Err(Error::NotSupplied { .. }) => false,
                other => other.map(|_| true)?,
            };
        if !supplied {
            start.value = function.value(&start.x)?;
        }
        let sign = function.meter().sign;
        if !start.value.is_finite() {
            return Err(refuse(
                function,
                start,
                "the value".into(),
                sign * start.value,
            ));
        }
        self.iteration = 0;
        self.hessian.forget();
        self.scales.begin(&start.x, start.value);
        if with_gradient && !supplied {
            match function.gradient(&start.x, &mut start.gradient) {
                Err(Error::BudgetSpent) => {
                    start.gradient.fill(f64::NAN);
                    return Ok(false);
                }
                other => other?,
            };
        }
        if let Some(bounds) = &self.bounds {
            bounds.tame(start);
        }
        match start.gradient.iter().position(|slope| !slope.is_finite()) {
            Some(i) if with_gradient => {
                let what = format!("entry {i} of the gradient");
                Err(refuse(function, start, what, sign * start.gradient[i]))
            }
            _ => Ok(true),
        }
    }
}

fn refuse(function: &mut dyn Metered, start: &Point, what: String, value: f64) -> Error {
    let cause = function
        .inspect()
        .and_then(|inside| inside.explain_non_finite(&start.x, 0));
    check::non_finite_at_start(what, value, cause)
}

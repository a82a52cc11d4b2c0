//! A run that the caller drives.

use std::time::Duration;

use talweg_ad::internal::{Options, check};
use talweg_ad::{Error, FiniteDifferences, IntoDifferentiable};

use crate::budget::Limits;
use crate::driver::Driver;
use crate::meter::{Counted, Meter, Metered};
use crate::minimize::Settings;
use crate::{Iterate, Report, Status};

/// A run in progress, made by [`Minimize::solver`](crate::Minimize::solver).
///
/// Drive it with [`step`](Self::step), continue it after a budget or an observer has ended it, or
/// [`restart`](Self::restart) it on a new problem of the same size without allocating.
pub struct Solver<'a, F: IntoDifferentiable<Kind>, Kind> {
    function: FiniteDifferences<Counted<F::Function>>,
    options: Options,
    driver: Driver<'a>,
}

impl<'a, F: IntoDifferentiable<Kind>, Kind> Solver<'a, F, Kind> {
    pub(crate) fn new(function: F, settings: Settings<'a>) -> Result<Self, Error> {
        let meter = Meter::start(settings.limits, settings.sign);
        let most_calls = settings
            .limits
            .iterations
            .into_iter()
            .chain(settings.limits.evaluations)
            .min();
        let options = Options {
            most_calls,
            ..settings.options
        };
        let function = function.into_differentiable(&settings.start, options)?;
        let mut function = FiniteDifferences::new(Counted { function, meter });
        if let Some(bounds) = &settings.bounds {
            function = function.bounds(&bounds.lower, &bounds.upper);
        }
        let driver = Driver::new(&mut function, settings)?;
        Ok(Self {
            function,
            options,
            driver,
        })
    }

    /// Takes one iteration, and returns the status once the run has ended. A run that an observer
    /// stopped goes on; any other that has ended stays so.
    pub fn step(&mut self) -> Option<Status> {
        self.driver.step(&mut self.function)
    }

    /// Takes iterations until the run ends.
    pub fn run(&mut self) -> Status {
        self.driver.run(&mut self.function)
    }

    /// The latest iterate or, once the run has ended, its result.
    pub fn iterate(&self) -> Iterate<'_> {
        self.driver.result(self.function.meter())
    }

    /// The report so far. A run that has not ended shows as [`Status::Stopped`].
    pub fn report(&self) -> Report {
        self.driver
            .report(&self.function, self.driver.history().to_vec())
    }

    pub(crate) fn into_report(mut self) -> Report {
        let history = self.driver.take_history();
        self.driver.report(&self.function, history)
    }

    /// Sets the limit on iterations, counted from the start, so that a run can go on.
    pub fn set_max_iterations(&mut self, iterations: usize) {
        self.limits().iterations = Some(iterations);
    }

    /// Sets the limit on evaluations, counted from the start, so that a run can go on. An iteration
    /// that the old limit cut short begins again, so allow at least a whole one more.
    pub fn set_max_evaluations(&mut self, evaluations: usize) {
        self.limits().evaluations = Some(evaluations);
    }

    /// Sets the limit on time, as [`set_max_evaluations`](Self::set_max_evaluations) does on calls.
    pub fn set_max_time(&mut self, time: Duration) {
        self.limits().time = Some(time);
    }

    fn limits(&mut self) -> &mut Limits {
        self.driver.reopen();
        &mut self.function.get_mut().meter.budget.limits
    }

    /// Begins a new run from `start`, with the same function, settings and memory.
    ///
    /// # Errors
    /// If `start` has another length, or it, the value or the gradient is not finite. The solver
    /// then shows as [`Status::Failed`] until it is restarted.
    pub fn restart(&mut self, start: &[f64]) -> Result<(), Error> {
        let meter = &mut self.function.get_mut().meter;
        *meter = Meter::start(meter.budget.limits, meter.sign);
        self.driver.restart(&mut self.function, start)
    }

    /// Begins a new run on another function of the same type, such as one with other data.
    ///
    /// # Errors
    /// As for [`restart`](Self::restart).
    pub fn restart_with(&mut self, function: F, start: &[f64]) -> Result<(), Error> {
        check::length("the start", self.iterate().x().len(), start.len())?;
        function.replace(&mut self.function.get_mut().function, start, self.options)?;
        self.restart(start)
    }
}

//! A minimisation that the caller drives.

use std::fmt;

use talweg_ad::internal::{Options, check};
use talweg_ad::{Automatic, Differentiable, Error, FiniteDifferences, IntoDifferentiable};

use super::Report;
use crate::problem::{Counted, Problem};
use crate::run::display::Names;
use crate::run::{Iterate, Method, Record, Run, Settings, solver_methods};

/// A run in progress, made by [`Minimize::solver`](crate::Minimize::solver).
///
/// Drive it with [`step`](Self::step), continue it after a budget or an observer has ended it, or
/// [`restart`](Self::restart) it on a new problem of the same size without allocating.
///
/// Its type is `Solver<'a, F>` for an [`Objective`](talweg_ad::Objective) `F`, and
/// `Solver<'a, F, ByHand>` for a [`Differentiable`].
///
/// ```
/// # use talweg_ad::{Objective, objective};
/// # use talweg_methods::{Solver, minimize};
/// fn settle(target: f64) -> Solver<'static, impl Objective> {
///     minimize(objective!(move |x| (x[0] - target).cosh()), &[0.0]).solver().unwrap()
/// }
/// assert!(settle(2.0).run().converged());
/// ```
pub struct Solver<'a, F: IntoDifferentiable<Kind>, Kind = Automatic> {
    driver: Driver<'a, F::Function>,
    options: Options,
    names: Names,
}

/// A run together with its function.
struct Driver<'a, D> {
    function: FiniteDifferences<Counted<D>>,
    run: Run<'a>,
}

impl<'a, D: Differentiable> Driver<'a, D> {
    fn with<T>(&mut self, call: impl FnOnce(&mut Run<'a>, &mut dyn Problem) -> T) -> T {
        call(&mut self.run, &mut self.function)
    }

    fn iterate(&self) -> Iterate<'_> {
        self.run.iterate(self.function.meter())
    }
}

impl<'a, F: IntoDifferentiable<Kind>, Kind> Solver<'a, F, Kind> {
    pub(super) fn new(
        function: F,
        method: &dyn Method,
        mut settings: Settings<'a>,
        sign: f64,
    ) -> Result<Self, Error> {
        settings.prepare(method)?;
        let (limits, names) = (settings.limits, Names(settings.names.take()));
        let most_calls = limits
            .iterations
            .into_iter()
            .chain(limits.evaluations)
            .min();
        let options = Options {
            most_calls,
            ..settings.options
        };
        let meter = settings.start_meter(sign);
        let function = function.into_differentiable(&settings.start, options)?;
        let mut function = FiniteDifferences::new(Counted { function, meter });
        if let Some(bounds) = &settings.bounds {
            function = function.bounds(&bounds.lower, &bounds.upper);
        }
        let run = Run::new(&mut function, method, settings)?;
        Ok(Self {
            driver: Driver { function, run },
            options,
            names,
        })
    }

    solver_methods!();

    /// Begins a new run on another function of the same type, such as one with other data.
    ///
    /// # Errors
    /// As for [`restart`](Self::restart).
    pub fn restart_with(&mut self, function: F, start: &[f64]) -> Result<(), Error> {
        check::length("the start", self.iterate().x().len(), start.len())?;
        function.replace(
            &mut self.driver.function.get_for_replacing().function,
            start,
            self.options,
        )?;
        self.restart(start)
    }

    /// The report so far. A run that has not ended shows as [`Stopped`](crate::Status::Stopped).
    pub fn report(&self) -> Report {
        self.report_with(self.driver.run.history().clone())
    }

    pub(super) fn into_report(mut self) -> Report {
        let history = self.driver.run.take_history();
        self.report_with(history)
    }

    fn report_with(&self, history: Vec<Record>) -> Report {
        Report::new(
            &self.driver.run,
            &self.driver.function,
            self.names.clone(),
            history,
        )
    }
}

impl<F: IntoDifferentiable<Kind>, Kind> fmt::Debug for Solver<'_, F, Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Solver").field(&self.iterate()).finish()
    }
}

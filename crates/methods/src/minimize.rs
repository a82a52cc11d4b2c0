//! The builder that sets up a run.

use std::marker::PhantomData;
use std::time::Duration;

use talweg_ad::internal::{Options, check};
use talweg_ad::{Error, IntoDifferentiable, Mode};
use talweg_linesearch::Decision;

use crate::bounds::Bounds;
use crate::budget::Limits;
use crate::observe::Audience;
use crate::{Iterate, Method, Report, Solver, Stop};

/// Sets up a search for a local minimum of `function`, beginning at `start`.
///
/// `function` is an [`Objective`](talweg_ad::Objective), whose derivatives are found for you, or a
/// [`Differentiable`](talweg_ad::Differentiable) with derivatives of its own.
pub fn minimize<'a, F, Kind>(function: F, start: &[f64]) -> Minimize<'a, F, Kind>
where
    F: IntoDifferentiable<Kind>,
{
    Minimize::new(function, start, 1.0)
}

/// Sets up a search for a local maximum. In every other way it is [`minimize`], and "minimum" in
/// its statuses means a minimum of −f.
pub fn maximize<'a, F, Kind>(function: F, start: &[f64]) -> Minimize<'a, F, Kind>
where
    F: IntoDifferentiable<Kind>,
{
    Minimize::new(function, start, -1.0)
}

/// A run that has not begun. Made by [`minimize`] or [`maximize`].
#[must_use = "nothing happens until `run` is called"]
pub struct Minimize<'a, F, Kind> {
    function: F,
    settings: Settings<'a>,
    kind: PhantomData<fn() -> Kind>,
}

pub(crate) struct Settings<'a> {
    pub start: Vec<f64>,
    pub sign: f64,
    pub method: Option<Box<dyn Method + 'a>>,
    pub bounds: Option<Bounds>,
    pub stop: Stop,
    pub limits: Limits,
    pub options: Options,
    pub audience: Audience<'a>,
}

impl Settings<'_> {
    /// Refuses what cannot be run, and moves the start inside the bounds.
    fn prepare(&mut self) -> Result<(), Error> {
        check::point("the start", &self.start)?;
        self.stop.validate()?;
        self.limits.validate()?;
        let Some(bounds) = &self.bounds else {
            return Ok(());
        };
        bounds.validate(self.start.len())?;
        bounds.project(&mut self.start);
        if bounds.is_unlimited() {
            self.bounds = None;
            return Ok(());
        }
        match &self.method {
            Some(method) if !method.honours_bounds() => Err(Error::incompatible(
                method.name(),
                "it cannot honour bounds; use the default method, `TrustRegion`, `Lbfgs` or \
                 `NelderMead`",
            )),
            _ => Ok(()),
        }
    }
}

impl<'a, F: IntoDifferentiable<Kind>, Kind> Minimize<'a, F, Kind> {
    fn new(function: F, start: &[f64], sign: f64) -> Self {
        let settings = Settings {
            start: start.to_vec(),
            sign,
            method: None,
            bounds: None,
            stop: Stop::minimum(),
            limits: Limits::default(),
            options: Options::default(),
            audience: Audience::default(),
        };
        Self {
            function,
            settings,
            kind: PhantomData,
        }
    }

    /// Uses this method in place of [`Auto`](crate::Auto).
    pub fn method(mut self, method: impl Method + 'a) -> Self {
        self.settings.method = Some(Box::new(method));
        self
    }

    /// Keeps every evaluation within `lower[i] ≤ x[i] ≤ upper[i]`. A bound may be infinite, and
    /// equal bounds fix a variable. A start outside the box is moved to its nearest point.
    pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
        self.settings.bounds = Some(Bounds::new(lower, upper));
        self
    }

    /// Uses this rule in place of [`Stop::minimum`].
    pub fn stop_when(mut self, stop: Stop) -> Self {
        self.settings.stop = stop;
        self
    }

    /// Limits the iterations. The default is 20,000, or ten per variable if that is more.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.settings.limits.iterations = Some(iterations);
        self
    }

    /// Limits the calls to the function, of all kinds together. There is no limit by default.
    pub fn max_evaluations(mut self, evaluations: usize) -> Self {
        self.settings.limits.evaluations = Some(evaluations);
        self
    }

    /// Limits the time, which is checked before each evaluation. There is no limit by default.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.settings.limits.time = Some(time);
        self
    }

    /// Calls `observer` at the start and after each iteration. It returns nothing, or a
    /// [`ControlFlow`](std::ops::ControlFlow) whose `Break` stops the run. There may be several,
    /// such as a [`progress_table`](crate::progress_table).
    pub fn observe<D: Decision>(mut self, observer: impl FnMut(&Iterate<'_>) -> D + 'a) -> Self {
        self.settings.audience.add(observer);
        self
    }

    /// Keeps every iterate in [`Report::history`].
    pub fn keep_history(mut self) -> Self {
        self.settings.audience.keeps_history = true;
        self
    }

    /// Forces a way of computing gradients.
    pub fn mode(mut self, mode: Mode) -> Self {
        self.settings.options.mode = Some(mode);
        self
    }

    /// Limits the threads that a large objective's derivatives use. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.options.threads = Some(threads);
        self
    }

    /// Evaluates the start and returns a [`Solver`], to be driven one iteration at a time or reused.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn solver(mut self) -> Result<Solver<'a, F, Kind>, Error> {
        self.settings.prepare()?;
        Solver::new(self.function, self.settings)
    }

    /// Runs to the end. A run that fails still returns its best point, with a status that says why.
    ///
    /// # Errors
    /// If a setting is out of range, lengths disagree, the method does not suit the problem or
    /// cannot fit in memory, or the function or its gradient is not finite at the start.
    pub fn run(self) -> Result<Report, Error> {
        let mut solver = self.solver()?;
        solver.run();
        Ok(solver.into_report())
    }
}

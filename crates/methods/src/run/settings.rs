//! What every run is set up with, and the methods that every builder and every solver has.

use std::fmt;

use talweg_ad::Error;
use talweg_ad::internal::{Options, check};

use super::observe::Observers;
use super::{Method, Stop};
use crate::problem::{Block, Bounds, Limits, Meter, Tolerance};
use crate::search::Strategy;
use crate::subproblem::Traces;

pub(crate) struct Settings<'a> {
    pub start: Vec<f64>,
    pub bounds: Option<Bounds>,
    pub constraints: Vec<Block<'a>>,
    pub fixed: Vec<usize>,
    pub names: Option<Vec<String>>,
    pub tolerance: Tolerance,
    pub stop: Stop,
    pub limits: Limits,
    pub options: Options,
    pub observers: Observers<'a>,
    pub strategy: Strategy<'a>,
    pub traces: Option<&'a Traces<'a>>,
    #[cfg(feature = "mpi")]
    pub shared_clock: Option<std::sync::Arc<std::sync::atomic::AtomicU64>>,
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("start", &self.start)
            .field("bounds", &self.bounds)
            .field("fixed", &self.fixed)
            .field("tolerance", &self.tolerance)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}

impl Settings<'_> {
    pub fn new(start: &[f64], tolerance: Tolerance) -> Self {
        Self {
            start: start.to_vec(),
            bounds: None,
            constraints: Vec::new(),
            fixed: Vec::new(),
            names: None,
            tolerance,
            stop: Stop::minimum(),
            limits: Limits::default(),
            options: Options::default(),
            observers: Observers::default(),
            strategy: Strategy::default(),
            traces: None,
            #[cfg(feature = "mpi")]
            shared_clock: None,
        }
    }

    /// Opens the accounts of a run that minimises `sign` times the user's function.
    pub fn start_meter(&self, sign: f64) -> Meter {
        #[cfg_attr(not(feature = "mpi"), expect(unused_mut))]
        let mut meter = Meter::start(self.limits, sign);
        #[cfg(feature = "mpi")]
        meter.shared_clock.clone_from(&self.shared_clock);
        meter
    }

    /// Refuses what `method` cannot run, turns fixed variables into bounds, and moves the start inside.
    pub fn prepare(&mut self, method: &dyn Method) -> Result<(), Error> {
        check::point("the start", &self.start)?;
        self.stop.validate()?;
        self.limits.validate()?;
        self.strategy.validate()?;
        match self.tolerance {
            Tolerance::Residual(size) => check::non_negative("tolerance", size)?,
            Tolerance::Step(share) | Tolerance::Decrement(share) => {
                check::below_one("tolerance", share)?
            }
        }
        if let Some(names) = &self.names {
            check::length("the list of names", self.start.len(), names.len())?;
        }
        if let Some(bounds) = &self.bounds {
            bounds.validate(self.start.len())?;
        }
        if !self.constraints.is_empty() && method.under_constraints().is_none() {
            let reason =
                "it cannot honour constraints; leave out `method`, and the default one will";
            return Err(Error::incompatible(method.name(), reason));
        }
        self.bounds.take_if(|bounds| bounds.is_unlimited());
        if self.bounds.is_some() && !method.honours_bounds() {
            let reason = match self.tolerance {
                Tolerance::Residual(_) => "it cannot honour bounds; use `NewtonRaphson::new`",
                _ => {
                    "it cannot honour bounds; use the default method, `TrustRegion`, `Lbfgs` or `NelderMead`"
                }
            };
            return Err(Error::incompatible(method.name(), reason));
        }
        if !self.fixed.is_empty() {
            self.bounds = Some(Bounds::fixing(
                self.bounds.take(),
                &self.fixed,
                &self.start,
            )?);
        }
        if let Some(bounds) = &self.bounds {
            bounds.project(&mut self.start);
        }
        Ok(())
    }
}

/// The methods of a builder with a lifetime `'a` and a field `settings`.
macro_rules! settings_methods {
    () => {
        /// Keeps every evaluation within `lower[i] ≤ x[i] ≤ upper[i]`. A bound may be infinite, and
        /// equal bounds fix a variable. A start outside the box is moved to its nearest point.
        pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
            self.settings.bounds = Some($crate::problem::Bounds::new(lower, upper));
            self
        }

        /// Holds the variables with these indices at their starting values, under any method.
        pub fn fixed(mut self, indices: &[usize]) -> Self {
            self.settings.fixed.extend_from_slice(indices);
            self
        }

        /// Names the variables in the printed result.
        pub fn names(mut self, names: &[impl AsRef<str>]) -> Self {
            let names = names
                .iter()
                .map(|name| name.as_ref().replace(char::is_control, " "));
            self.settings.names = Some(names.collect());
            self
        }

        /// Limits the iterations of the whole run. By default each local solve has 2,000 for fits and
        /// roots; for an objective it has 20,000, or ten per variable if that is more; under
        /// constraints, 3,000.
        pub fn max_iterations(mut self, iterations: usize) -> Self {
            self.settings.limits.iterations = Some(iterations);
            self
        }

        /// Limits the calls to the function, of all kinds together. There is no limit by default.
        pub fn max_evaluations(mut self, evaluations: usize) -> Self {
            self.settings.limits.evaluations = Some(evaluations);
            self
        }

        /// Limits the time, which a run passes by at most one call or one factorisation. There is no
        /// limit by default.
        pub fn max_time(mut self, time: std::time::Duration) -> Self {
            self.settings.limits.time = Some(time);
            self
        }

        /// Calls `observer` at the start and after each iteration. It returns nothing, or a
        /// [`ControlFlow`](std::ops::ControlFlow) whose `Break` stops the run. There may be several,
        /// such as a [`progress_table`](crate::progress_table). For residuals, the value that it sees
        /// is the sum of their squares, or of a robust loss.
        pub fn observe<D: talweg_linesearch::Decision>(
            mut self,
            observer: impl FnMut(&$crate::run::Iterate<'_>) -> D + 'a,
        ) -> Self {
            self.settings.observers.add(observer);
            self
        }

        /// Shows the progress of a long run on `output`, such as [`std::io::stderr()`]: the rows of a
        /// [`progress_table`](crate::progress_table), the points that a search scans and the solves that
        /// it begins, and the solves of each profile after [`analysis`](Self::analysis).
        pub fn progress(mut self, output: impl std::io::Write + 'a) -> Self {
            self.settings.show_progress(Box::new(output));
            self
        }

        /// Keeps every iterate in the result's `history`.
        pub fn keep_history(mut self) -> Self {
            self.settings.observers.keeps_history = true;
            self
        }

        /// Forces a way of computing derivatives.
        pub fn mode(mut self, mode: talweg_ad::Mode) -> Self {
            self.settings.options.mode = Some(mode);
            self
        }

        /// Limits the threads that a large function's derivatives use. Results do not depend on it.
        pub fn threads(mut self, threads: usize) -> Self {
            self.settings.options.threads = Some(threads);
            self
        }
    };
}

/// The same for a builder whose run can have constraints.
macro_rules! constraint_methods {
    () => {
        /// Requires `lower[i] ≤ cᵢ(x) ≤ upper[i]`, where c is any
        /// [`Residuals`](talweg_ad::Residuals) or
        /// [`DifferentiableResiduals`](talweg_ad::DifferentiableResiduals). A limit may be infinite,
        /// and equal limits make an equality. Each call adds its rows after the earlier ones.
        ///
        /// The start need not be feasible, and the iterates are not. They do stay within the
        /// [`bounds`](Self::bounds), so state there what the functions cannot do without. Only the
        /// default method honours constraints. Calls to c do not count as evaluations.
        ///
        /// ```
        /// # use talweg_ad::{objective, residuals};
        /// # use talweg_methods::maximize;
        /// let fence = residuals!(1, |x, c| c[0] = x[0] + 2.0 * x[1]);
        /// let field = maximize(objective!(|x| x[0] * x[1]), &[1.0, 1.0]);
        /// let report = field.constrain(fence, &[0.0], &[8.0]).run()?;
        /// // One more metre of fence would enclose two more square metres.
        /// assert!(report.converged() && (report.constraints.multipliers[0] - 2.0).abs() < 1e-12);
        /// # Ok::<(), talweg_ad::Error>(())
        /// ```
        pub fn constrain<C, Marker>(mut self, constraints: C, lower: &[f64], upper: &[f64]) -> Self
        where
            C: talweg_ad::IntoResiduals<Marker> + 'a,
            C::Function: 'a,
        {
            let block = $crate::problem::Block::new(constraints, lower, upper);
            self.settings.constraints.push(block);
            self
        }
    };
}

/// The methods of a solver with a field `driver`, which has `with` and `iterate`.
macro_rules! solver_methods {
    () => {
        /// Takes one iteration, and returns the status once the run has ended. A run that an observer
        /// stopped goes on; any other that has ended stays so.
        pub fn step(&mut self) -> Option<$crate::run::Status> {
            self.driver.with(|run, problem| run.step(problem))
        }

        /// Takes iterations until the run ends.
        pub fn run(&mut self) -> $crate::run::Status {
            self.driver.with(|run, problem| run.run(problem))
        }

        /// The latest iterate or, once the run has ended, its result.
        pub fn iterate(&self) -> $crate::run::Iterate<'_> {
            self.driver.iterate()
        }

        /// Sets the limit on iterations, counted from the start, so that a run can go on.
        pub fn set_max_iterations(&mut self, iterations: usize) {
            (self.driver).with(|run, problem| {
                run.set_limits(problem, |limits| limits.iterations = Some(iterations))
            });
        }

        /// Sets the limit on evaluations, counted from the start, so that a run can go on. An
        /// iteration that the old limit cut short begins again, so allow at least a whole one more.
        pub fn set_max_evaluations(&mut self, evaluations: usize) {
            (self.driver).with(|run, problem| {
                run.set_limits(problem, |limits| limits.evaluations = Some(evaluations))
            });
        }

        /// Sets the limit on time, as [`set_max_evaluations`](Self::set_max_evaluations) does on
        /// calls.
        pub fn set_max_time(&mut self, time: std::time::Duration) {
            (self.driver)
                .with(|run, problem| run.set_limits(problem, |limits| limits.time = Some(time)));
        }

        /// Begins a new run from `start`, with the same function, settings and memory. Fixed
        /// variables keep the values of the first start.
        ///
        /// # Errors
        /// If `start` has another length, or it, the function or its first derivatives there are not
        /// finite. The solver then shows as [`Failed`](crate::Status::Failed) until it is restarted.
        pub fn restart(&mut self, start: &[f64]) -> Result<(), talweg_ad::Error> {
            self.driver.with(|run, problem| {
                problem.restart();
                run.restart(problem, start)
            })
        }
    };
}

pub(crate) use {constraint_methods, settings_methods, solver_methods};

//! What every run on residuals is set up with, and the builder methods that set it.

use talweg_ad::internal::{Options, ensure_fits};
use talweg_ad::{DifferentiableResiduals, Error, Mode};

use super::Loss;
use super::evaluator::{Evaluator, Point};
use crate::Iterate;
use crate::bounds::Bounds;
use crate::budget::{Budget, Limits};
use crate::observe::Audience;

const MAX_ITERATIONS: usize = 2000;

/// Vectors of the residuals' length that a run keeps.
const LONG_VECTORS: usize = 12;

pub(crate) struct Setup<'a> {
    pub start: Vec<f64>,
    pub bounds: Option<Bounds>,
    pub limits: Limits,
    pub options: Options,
    pub watchers: Watchers<'a>,
}

impl Setup<'_> {
    pub fn new(start: &[f64]) -> Self {
        Self {
            start: start.to_vec(),
            bounds: None,
            limits: Limits::default(),
            options: Options::default(),
            watchers: Watchers::default(),
        }
    }

    pub fn validate(&self, count: usize) -> Result<(), Error> {
        self.limits.validate()?;
        if let Some(bounds) = &self.bounds {
            bounds.validate(self.start.len())?;
        }
        ensure_fits("the residuals", count, LONG_VECTORS, "use fewer residuals")
    }

    pub fn max_iterations(&self) -> usize {
        self.limits.iterations.unwrap_or(MAX_ITERATIONS)
    }

    /// Starts the clock.
    pub fn evaluator<'e>(
        &self,
        function: &'e mut dyn DifferentiableResiduals,
        bounds: Option<&'e Bounds>,
        loss: Loss,
    ) -> Evaluator<'e> {
        let mut evaluator = Evaluator::new(function, bounds, loss, Budget::start(self.limits));
        if self.options.mode == Some(Mode::FiniteDifferences) {
            evaluator.use_values_only();
        }
        evaluator
    }
}

/// The audience of a run, if it has one.
#[derive(Default)]
pub(crate) struct Watchers<'a> {
    pub audience: Audience<'a>,
}

impl Watchers<'_> {
    /// Shows the sum of squares at `point`, and says whether anyone asked to stop.
    pub fn show(
        &mut self,
        evaluator: &Evaluator<'_>,
        iteration: usize,
        (point, previous): (&Point, &Point),
        gradient: Option<&[f64]>,
    ) -> Result<bool, Error> {
        self.audience.show(&Iterate {
            iteration,
            x: &point.x,
            value: point.sum_of_squares(),
            gradient,
            previous: (iteration > 0).then(|| (&previous.x[..], previous.sum_of_squares())),
            steepest: None,
            sign: 1.0,
            bounds: evaluator.bounds,
            budget: &evaluator.budget,
        })
    }
}

/// The builder methods of [`Setup`], for a builder with a lifetime `'a` and a field `setup`.
macro_rules! setup_methods {
    () => {
        /// Keeps every evaluation within `lower[i] ≤ x[i] ≤ upper[i]`. A bound may be infinite, and
        /// equal bounds fix a variable. A start outside the box is moved to its nearest point.
        pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
            self.setup.bounds = Some($crate::bounds::Bounds::new(lower, upper));
            self
        }

        /// Limits the iterations. The default is 2,000.
        pub fn max_iterations(mut self, iterations: usize) -> Self {
            self.setup.limits.iterations = Some(iterations);
            self
        }

        /// Limits the calls for residuals and their derivatives, all together. There is no limit by
        /// default.
        pub fn max_evaluations(mut self, evaluations: usize) -> Self {
            self.setup.limits.evaluations = Some(evaluations);
            self
        }

        /// Limits the time, which is checked before each evaluation. There is no limit by default.
        pub fn max_time(mut self, time: std::time::Duration) -> Self {
            self.setup.limits.time = Some(time);
            self
        }

        /// Calls `observer` at the start and after each iteration, as
        /// [`Minimize::observe`](crate::Minimize::observe) does. The value that it sees is the sum
        /// of squares, or of a robust loss.
        pub fn observe<D: talweg_linesearch::Decision>(
            mut self,
            observer: impl FnMut(&$crate::Iterate<'_>) -> D + 'a,
        ) -> Self {
            self.setup.watchers.audience.add(observer);

            self
        }

        /// Keeps every iterate in the result's `history`.
        pub fn keep_history(mut self) -> Self {
            self.setup.watchers.audience.keeps_history = true;

            self
        }

        /// Forces a way of computing Jacobians.
        pub fn mode(mut self, mode: talweg_ad::Mode) -> Self {
            self.setup.options.mode = Some(mode);
            self
        }

        /// Limits the threads that large Jacobians use. Results do not depend on it.
        pub fn threads(mut self, threads: usize) -> Self {
            self.setup.options.threads = Some(threads);
            self
        }
    };
}

pub(crate) use setup_methods;

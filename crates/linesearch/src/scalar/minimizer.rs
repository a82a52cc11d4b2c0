//! The builder that sets up a search in one variable.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use talweg_ad::Error;

use super::budget::Limits;
use super::observe::{Observers, ScalarIterate};
use super::run::Settings;
use super::{Brent, IntoLine, ScalarMethod, ScalarReport};
use crate::Decision;

/// Finds a local minimum of a function of one variable.
///
/// Give an [`interval`](MinimizeScalar::interval) to search, or let it walk downhill from a
/// [`start`](MinimizeScalar::start) until it has one. Points where the function is not finite count
/// as too high.
///
/// ```
/// # use talweg_ad::{Scalar, objective};
/// # use talweg_linesearch::*;
/// let report = minimize_scalar(|x: f64| x.exp() - 3.0 * x).run()?;
/// assert!((report.x - 3.0_f64.ln()).abs() < 1e-7);
///
/// // With derivatives, the last digits are within reach.
/// let report = minimize_scalar(objective!(|x| x[0].exp() - 3.0 * x[0]))
///     .interval(0.0, 2.0)
///     .method(ScalarNewton::new())
///     .tolerance(1e-14)
///     .run()?;
/// assert!((report.x - 3.0_f64.ln()).abs() < 1e-14);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub fn minimize_scalar<F: IntoLine<Marker>, Marker>(function: F) -> MinimizeScalar<F, Marker> {
    let settings = Settings {
        method: Arc::new(Brent),
        interval: None,
        start: None,
        initial_step: None,
        tolerance: None,
        limits: Limits::default(),
    };
    MinimizeScalar {
        function,
        settings,
        observers: (),
        marker: PhantomData,
    }
}

/// The settings of a search in one variable. Made by [`minimize_scalar`].
///
/// `O` holds the [observers](Self::observe).
#[must_use = "nothing happens until `run` is called"]
pub struct MinimizeScalar<F, Marker, O = ()> {
    function: F,
    settings: Settings,
    observers: O,
    marker: PhantomData<Marker>,
}

impl<F: Clone, Marker, O: Clone> Clone for MinimizeScalar<F, Marker, O> {
    fn clone(&self) -> Self {
        Self {
            function: self.function.clone(),
            settings: self.settings.clone(),
            observers: self.observers.clone(),
            marker: PhantomData,
        }
    }
}

impl<F, Marker, O> fmt::Debug for MinimizeScalar<F, Marker, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MinimizeScalar")
            .field("method", &self.settings.method.name())
            .field("interval", &self.settings.interval)
            .field("start", &self.settings.start)
            .field("initial_step", &self.settings.initial_step)
            .field("tolerance", &self.settings.tolerance)
            .field("limits", &self.settings.limits)
            .finish_non_exhaustive()
    }
}

impl<F: IntoLine<Marker>, Marker, O: Observers> MinimizeScalar<F, Marker, O> {
    /// Chooses the method. The default is [`Brent`].
    pub fn method(mut self, method: impl ScalarMethod + 'static) -> Self {
        self.settings.method = Arc::new(method);
        self
    }

    /// Keeps every evaluation within these ends. Unless a start is given or an end is infinite, the
    /// method begins with the whole interval.
    pub fn interval(mut self, lower: f64, upper: f64) -> Self {
        self.settings.interval = Some((lower, upper));
        self
    }

    /// Walks downhill from here to bracket a minimum. The default is 0.
    pub fn start(mut self, x: f64) -> Self {
        self.settings.start = Some(x);
        self
    }

    /// Sets the first stride of that walk. The default is a tenth of the start, or 1 from 0.
    pub fn initial_step(mut self, step: f64) -> Self {
        self.settings.initial_step = Some(step);
        self
    }

    /// Stops when the interval is no longer than `length`. The default is about 1.5·10⁻⁸·|x|.
    ///
    /// Closer than that to a smooth minimum, values differ by rounding only, so a method that
    /// compares them narrows the interval without gaining digits. [`Bisection`](crate::Bisection)
    /// and [`ScalarNewton`](crate::ScalarNewton) do gain them.
    pub fn tolerance(mut self, length: f64) -> Self {
        self.settings.tolerance = Some(length);
        self
    }

    /// Limits the calls of the function. Every method ends without a limit, so there is none by
    /// default.
    pub fn max_evaluations(mut self, count: usize) -> Self {
        self.settings.limits.evaluations = Some(count);
        self
    }

    /// Limits how often the interval is narrowed. There is no limit by default. The walk from a
    /// start is not an iteration, but a limit of 0 leaves it out too.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.settings.limits.iterations = Some(iterations);
        self
    }

    /// Limits the time, which is checked before each evaluation but the first. There is no limit by
    /// default.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.settings.limits.time = Some(time);
        self
    }

    /// Calls `observer` at the start, which is the first point found to have a finite value, and
    /// after each iteration. It returns nothing, or a [`ControlFlow`](std::ops::ControlFlow) whose
    /// `Break` stops the search. There may be several.
    ///
    /// ```
    /// # use talweg_linesearch::*;
    /// let mut values = Vec::new();
    /// let report = minimize_scalar(f64::cosh)
    ///     .interval(-1.0, 2.0)
    ///     .observe(|iterate| values.push(iterate.value))
    ///     .run()?;
    /// assert_eq!(values.len(), report.iterations + 1);
    /// # Ok::<(), talweg_ad::Error>(())
    /// ```
    pub fn observe<D: Decision, G: FnMut(&ScalarIterate) -> D>(
        self,
        observer: G,
    ) -> MinimizeScalar<F, Marker, (O, G)> {
        MinimizeScalar {
            function: self.function,
            settings: self.settings,
            observers: (self.observers, observer),
            marker: PhantomData,
        }
    }

    /// Runs the search.
    ///
    /// # Errors
    ///
    /// A bad setting, a function that is not finite at the start or anywhere in the interval, or a
    /// budget that is spent before any finite value is found.
    pub fn run(mut self) -> Result<ScalarReport, Error> {
        self.settings.search(self.function, &mut self.observers)
    }
}

use std::marker::PhantomData;

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::{Bracket, Brent, IntoLine, ScalarMethod, ScalarReport, ScalarStatus, Tolerance};

/// The farthest that an end may be from 0, so that no width overflows.
const FARTHEST: f64 = f64::MAX / 4.0;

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
    MinimizeScalar {
        function,
        method: Box::new(Brent),
        interval: None,
        start: None,
        initial_step: None,
        tolerance: None,
        max_evaluations: usize::MAX,
        marker: PhantomData,
    }
}

/// The settings of a search in one variable. Made by [`minimize_scalar`].
#[must_use = "nothing happens until `run` is called"]
pub struct MinimizeScalar<F, Marker> {
    function: F,
    method: Box<dyn ScalarMethod>,
    interval: Option<(f64, f64)>,
    start: Option<f64>,
    initial_step: Option<f64>,
    tolerance: Option<f64>,
    max_evaluations: usize,
    marker: PhantomData<Marker>,
}

impl<F: IntoLine<Marker>, Marker> MinimizeScalar<F, Marker> {
    /// Chooses the method. The default is [`Brent`].
    pub fn method(mut self, method: impl ScalarMethod + 'static) -> Self {
        self.method = Box::new(method);
        self
    }

    /// Keeps every evaluation within these ends. Unless a start is given or an end is infinite, the
    /// method begins with the whole interval.
    pub fn interval(mut self, lower: f64, upper: f64) -> Self {
        self.interval = Some((lower, upper));
        self
    }

    /// Walks downhill from here to bracket a minimum. The default is 0.
    pub fn start(mut self, x: f64) -> Self {
        self.start = Some(x);
        self
    }

    /// Sets the first stride of that walk. The default is a tenth of the start, or 1 from 0.
    pub fn initial_step(mut self, step: f64) -> Self {
        self.initial_step = Some(step);
        self
    }

    /// Stops when the interval is no longer than `length`. The default is about 1.5·10⁻⁸·|x|.
    ///
    /// Closer than that to a smooth minimum, values differ by rounding only, so a method that
    /// compares them narrows the interval without gaining digits. [`Bisection`](crate::Bisection)
    /// and [`ScalarNewton`](crate::ScalarNewton) do gain them.
    pub fn tolerance(mut self, length: f64) -> Self {
        self.tolerance = Some(length);
        self
    }

    /// Limits the calls of the function. Every method ends without a limit, so there is none by
    /// default.
    pub fn max_evaluations(mut self, count: usize) -> Self {
        self.max_evaluations = count;
        self
    }

    /// Runs the search.
    ///
    /// # Errors
    ///
    /// A bad setting, or a function that is not finite at the start or anywhere in the interval.
    pub fn run(self) -> Result<ScalarReport, Error> {
        let (lower, upper) = self.interval.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        self.validate(lower, upper)?;
        let must_walk = self.start.is_some() || lower.is_infinite() || upper.is_infinite();
        let ends = [lower, upper].map(|end| end.clamp(-FARTHEST, FARTHEST));
        let start = self.start.unwrap_or_else(|| default_start(ends));
        let stride =
            self.initial_step
                .unwrap_or(if start == 0.0 { 1.0 } else { 0.1 * start.abs() });

        let mut line = self.function.into_line(start)?;
        let mut bracket = Bracket::new(&mut line, ends[0], ends[1]);
        bracket.max_evaluations = self.max_evaluations;
        let mut search = || {
            if must_walk && !walk(&mut bracket, start, stride)? {
                return Ok(ScalarStatus::NoMinimum);
            }
            narrow(&mut bracket, &*self.method, self.tolerance, ends)
        };
        let (status, error) = match search() {
            Ok(status) => (status, None),
            Err(error @ Error::Incompatible { .. }) => return Err(error),
            Err(error) if bracket.best.is_nan() => return Err(error),
            Err(Error::BudgetSpent) => (ScalarStatus::OutOfEvaluations, None),
            Err(error) => (ScalarStatus::Failed, Some(error)),
        };
        Ok(ScalarReport {
            x: bracket.best,
            value: bracket.best_value,
            interval: (bracket.lower, bracket.upper),
            status,
            error,
            iterations: bracket.iterations,
            evaluations: bracket.evaluations,
            method: self.method.name(),
        })
    }

    fn validate(&self, lower: f64, upper: f64) -> Result<(), Error> {
        let is_ordered = lower < upper && lower < FARTHEST && upper > -FARTHEST;
        check::setting(
            "interval",
            (lower, upper),
            is_ordered,
            "a lower number and then a higher one",
        )?;
        if let Some(start) = self.start {
            let is_inside = start.abs() < FARTHEST && (lower..=upper).contains(&start);
            check::setting("start", start, is_inside, "finite and inside the interval")?;
        }
        self.initial_step
            .map_or(Ok(()), |step| check::positive("initial_step", step))?;
        if let Some(length) = self.tolerance {
            check::positive("tolerance", length)?;
            let attainable = length >= Tolerance::floor(0.0_f64.clamp(lower, upper));
            let requirement = "wider than the gaps between the interval's floating-point numbers";
            check::setting("tolerance", length, attainable, requirement)?;
        }
        let count = self.max_evaluations;
        check::setting("max_evaluations", count, count > 0, "at least 1")?;
        self.method.validate(self.tolerance)
    }
}

/// 0, or a point a little inside the nearer end, since functions are often undefined at their ends.
fn default_start([lower, upper]: [f64; 2]) -> f64 {
    let inset = |end: f64| end.abs().max(1.0).min(0.5 * (upper - lower));
    if lower >= 0.0 {
        lower + inset(lower)
    } else if upper <= 0.0 {
        upper - inset(upper)
    } else {
        0.0
    }
}

fn walk(bracket: &mut Bracket, start: f64, stride: f64) -> Result<bool, Error> {
    bracket.value(start)?;
    if bracket.best.is_nan() {
        return Err(check::non_finite_at_start(
            "the function",
            bracket.outside_value,
            None,
        ));
    }
    bracket.enclose_either_way(stride.max(Tolerance::floor(start)))
}

fn narrow(
    bracket: &mut Bracket,
    method: &dyn ScalarMethod,
    length: Option<f64>,
    ends: [f64; 2],
) -> Result<ScalarStatus, Error> {
    let (width, whole) = (bracket.width(), (bracket.lower, bracket.upper));
    bracket.tolerance = match length {
        Some(absolute) => Tolerance {
            absolute,
            relative: 0.0,
            cap: 0.0,
        },
        // The absolute part ends a search whose answer is 0.
        None => Tolerance {
            absolute: 1e-12 * width.min(1.0),
            cap: width,
            ..Tolerance::DEFAULT
        },
    };
    method.narrow(bracket)?;
    if bracket.best.is_nan() {
        bracket.value(bracket.at(0.5))?;
        bracket.anchor()?;
    }
    if bracket.has_seen_only_ties() {
        if !bracket.leave_plateau(whole)? {
            return Ok(ScalarStatus::NoMinimum);
        }
        method.narrow(bracket)?;
    }
    ends.into_iter().try_for_each(|end| bracket.try_end(end))?;
    Ok(if bracket.best.abs() >= FARTHEST {
        ScalarStatus::NoMinimum
    } else if ends.contains(&bracket.best) {
        ScalarStatus::AtEnd
    } else if (bracket.outside - bracket.best).abs() <= 2.0 * bracket.width() {
        ScalarStatus::LeftDomain
    } else if length.is_some_and(|length| bracket.width() > length) {
        ScalarStatus::ConvergedToPrecision
    } else {
        ScalarStatus::Converged
    })
}

use std::fmt;

use talweg_ad::Error;

/// The result of [`minimize_scalar`](crate::minimize_scalar).
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "a search can end without converging: check `converged()`"]
pub struct ScalarReport {
    /// The best point.
    pub x: f64,
    /// The function's value there.
    pub value: f64,
    /// The final interval, which holds `x`.
    pub interval: (f64, f64),
    /// Why the search ended.
    pub status: ScalarStatus,
    /// The error that ended it, when the status is [`ScalarStatus::Failed`].
    pub error: Option<Error>,
    /// How often the interval was narrowed.
    pub iterations: usize,
    /// Calls of the function, with or without derivatives, those for bracketing included.
    pub evaluations: usize,
    /// The method's name.
    pub method: &'static str,
}

impl ScalarReport {
    /// Whether the interval closed around a minimum.
    pub fn converged(&self) -> bool {
        matches!(
            self.status,
            ScalarStatus::Converged | ScalarStatus::AtEnd | ScalarStatus::ConvergedToPrecision
        )
    }
}

/// Why a search in one variable ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ScalarStatus {
    /// The interval is within the tolerance.
    Converged,
    /// The interval is within the tolerance, and the minimum is at an end of the one given.
    AtEnd,
    /// The interval is wider than the tolerance, but as narrow as `f64` allows.
    ConvergedToPrecision,
    /// The function falls until it stops being finite.
    LeftDomain,
    /// The function never rose, however far it was followed.
    NoMinimum,
    /// The budget of evaluations is spent.
    OutOfEvaluations,
    /// The function returned an error.
    Failed,
    /// The budget of iterations is spent.
    OutOfIterations,
    /// The budget of time is spent.
    OutOfTime,
    /// An observer asked to stop.
    Stopped,
}

impl fmt::Display for ScalarStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::AtEnd => "converged to an end of the interval",
            Self::ConvergedToPrecision => {
                "converged to working precision, which is coarser than the tolerance"
            }
            Self::LeftDomain => "not converged: the function falls until it stops being finite",
            Self::NoMinimum => {
                "not converged: the function never rose; it may be flat or unbounded"
            }
            Self::OutOfEvaluations => "not converged: raise max_evaluations",
            Self::Failed => "failed with an error",
            Self::OutOfIterations => "not converged: raise max_iterations",
            Self::OutOfTime => "not converged: raise max_time",
            Self::Stopped => "stopped by the user",
        })
    }
}

impl fmt::Display for ScalarReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lower, upper) = self.interval;
        writeln!(f, "{}: {}", self.method, self.status)?;
        if let Some(error) = &self.error {
            writeln!(f, "  error     {error}")?;
        }
        writeln!(f, "  x         {:?}", self.x)?;
        writeln!(f, "  value     {:?}", self.value)?;
        writeln!(
            f,
            "  interval  [{lower:?}, {upper:?}], of length {:.1e}",
            upper - lower
        )?;
        write!(
            f,
            "  work      {} iterations, {} evaluations",
            self.iterations, self.evaluations
        )
    }
}

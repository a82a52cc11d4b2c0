//! How a run ended.

use std::fmt;

/// How a run ended. `Display` gives the verdict in a few words, and [`advice`](Self::advice) says
/// what to try next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The point passed the stopping rule.
    Converged,
    /// The point is as close to the answer as double precision can tell. This is a success.
    ConvergedToPrecision,
    /// The gradient vanishes, but there are better points arbitrarily near: a saddle or a maximum.
    NotAMinimum,
    /// Nothing shows that the point is a minimum: it is on a plateau, or in a valley that runs to
    /// infinity, or the problem is too ill-conditioned to tell.
    Unconfirmed,
    /// No better point was found, although this one does not pass the stopping rule.
    Stalled,
    /// The function improves without limit.
    Unbounded,
    /// The iterates run away while the function gets no better.
    Diverged,
    /// A step landed where the function or a derivative is NaN or infinite.
    LeftDomain,
    /// The budget of iterations is spent.
    OutOfIterations,
    /// The budget of evaluations is spent.
    OutOfEvaluations,
    /// The budget of time is spent.
    OutOfTime,
    /// The observer asked to stop.
    Stopped,
    /// The function, or a method or line search, returned an error after the run had started.
    Failed,
    /// No point was found at which all the constraints hold. The result is the nearest to one.
    Infeasible,
}

impl Status {
    /// Whether the run found what it was asked for.
    pub fn converged(self) -> bool {
        matches!(self, Self::Converged | Self::ConvergedToPrecision)
    }

    /// Whether a budget of iterations, evaluations or time ended the run.
    pub fn out_of_budget(self) -> bool {
        matches!(
            self,
            Self::OutOfIterations | Self::OutOfEvaluations | Self::OutOfTime
        )
    }

    /// What to try, in general, after a failure of this kind. [`Reason::advice`](crate::Reason::advice)
    /// fits the run itself.
    pub fn advice(self) -> Option<&'static str> {
        Some(match self {
            Self::Converged | Self::ConvergedToPrecision | Self::Stopped => return None,
            Self::NotAMinimum => {
                "start from a nearby point, or use the default method, which leaves such points"
            }
            Self::Unconfirmed => {
                "start where the function responds to every variable, or bound the variables that \
                 drift"
            }
            Self::Stalled => {
                "try the default method; if the function has kinks or noise, try `NelderMead`; \
                 check derivatives of your own with `check_derivatives`"
            }
            Self::Unbounded => "check the function's sign, or add bounds",
            Self::Diverged => "take shorter steps, use a line search, or start nearer the answer",
            Self::LeftDomain => {
                "add bounds that keep the variables inside the domain, or use a line search that \
                 shortens steps"
            }
            Self::OutOfIterations => "raise `max_iterations`, or continue from the point returned",
            Self::OutOfEvaluations => {
                "raise `max_evaluations`, or continue from the point returned"
            }
            Self::OutOfTime => "raise `max_time`, or continue from the point returned",
            Self::Infeasible => {
                "loosen or remove one of the constraints in conflict; if they are not convex, try \
                 another start"
            }
            Self::Failed => "mend the cause of the error, then continue from the point returned",
        })
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::ConvergedToPrecision => "converged to working precision",
            Self::NotAMinimum => "not a minimum",
            Self::Unconfirmed => "unconfirmed",
            Self::Stalled => "stalled",
            Self::Unbounded => "unbounded",
            Self::Diverged => "diverged",
            Self::LeftDomain => "left the domain",
            Self::OutOfIterations => "out of iterations",
            Self::OutOfEvaluations => "out of evaluations",
            Self::OutOfTime => "out of time",
            Self::Stopped => "stopped by the user",
            Self::Failed => "failed with an error",
            Self::Infeasible => "infeasible",
        })
    }
}

//! Every way in which a run can end, with its reason in words.

use talweg_ad::Error;

use crate::budget::Budget;
use crate::verdict::{Findings, Verdict};
use crate::{Reason, Status};

#[derive(Clone, Debug)]
pub(crate) struct Ending {
    pub status: Status,
    pub reason: Reason,
    pub error: Option<Error>,
    pub findings: Findings,
}

impl Ending {
    pub fn new(status: Status, reason: Reason) -> Self {
        Self {
            status,
            reason,
            error: None,
            findings: Findings::default(),
        }
    }

    fn saying(status: Status, text: &'static str) -> Self {
        Self::new(status, Reason::other(text))
    }

    pub fn paused() -> Self {
        Self::saying(Status::Stopped, "the run has not ended")
    }

    pub fn stopped() -> Self {
        Self::saying(Status::Stopped, "an observer asked to stop")
    }

    pub fn unbounded() -> Self {
        Self::saying(Status::Unbounded, "the value improves without limit")
    }

    pub fn drifting() -> Self {
        Self::saying(
            Status::Unconfirmed,
            "the value levels off as the variables head for infinity",
        )
    }

    pub fn diverged() -> Self {
        Self::saying(
            Status::Diverged,
            "the iterates move away and the value gets worse",
        )
    }

    pub fn left_domain() -> Self {
        Self::saying(
            Status::LeftDomain,
            "the value or the gradient is not finite at the next iterate",
        )
    }

    pub fn short_of_goal() -> Self {
        Self::saying(
            Status::Stalled,
            "the point is a local optimum, but does not meet the stopping rule",
        )
    }

    pub fn out_of_iterations(limit: usize) -> Self {
        Self::new(
            Status::OutOfIterations,
            Reason::limit("max_iterations", limit),
        )
    }

    /// The end that `error` brings: a spent budget, or a failure.
    pub fn from_error(error: Error, budget: &Budget) -> Self {
        match (&error, budget.spent()) {
            (Error::BudgetSpent, Some(Status::OutOfTime)) => {
                Self::saying(Status::OutOfTime, "`max_time` has passed")
            }
            (Error::BudgetSpent, Some(status)) => Self::new(
                status,
                Reason::limit("max_evaluations", budget.evaluations()),
            ),
            _ => Self {
                error: Some(error),
                ..Self::saying(Status::Failed, "an error was returned")
            },
        }
    }

    /// The end of a run that stops at a point with this verdict.
    pub fn from_verdict(verdict: Verdict, findings: Findings) -> Self {
        let ending = match verdict {
            Verdict::Minimum {
                limited_by_precision: false,
            } => Self::new(
                Status::Converged,
                Reason::minimum("the Newton step is negligible and no direction improves"),
            ),
            Verdict::Minimum {
                limited_by_precision: true,
            } => Self::new(
                Status::ConvergedToPrecision,
                Reason::minimum("the gradient is down to rounding and no direction improves"),
            ),
            Verdict::Lower { far: false } => Self::saying(
                Status::NotAMinimum,
                "the gradient vanishes, but there are better values close by",
            ),
            Verdict::Saddle => Self::saying(
                Status::NotAMinimum,
                "the gradient vanishes, but the Hessian shows a direction that improves",
            ),
            Verdict::Lower { far: true } => Self::saying(
                Status::Unconfirmed,
                "the function is flat here, and has better values further off",
            ),
            Verdict::Plateau => Self::saying(
                Status::Unconfirmed,
                "the function is too flat here to show an optimum",
            ),
            Verdict::Kink => Self::saying(
                Status::Stalled,
                "the function has a kink here, where derivatives cannot show an optimum",
            ),
            Verdict::NotYet => Self::saying(
                Status::Stalled,
                "no step improves, although the gradient does not vanish",
            ),
        };
        Self { findings, ..ending }
    }
}

//! What is kept of a run.

use std::fmt;
use std::time::Duration;

use talweg_methods::{Convergence, Evaluations};

use super::check::Finding;
use super::{Low, Mark};
use crate::problem::Variant;

/// What a study makes of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// f at its answer is within the tolerance of the minimum.
    Solved,
    /// It is not solved, and says truly that it converged: f is within the tolerance of a local minimum
    /// that the optimality check confirms.
    OtherMinimum,
    /// It is not solved, and the check does not bear out its claim to have converged, or its answer is
    /// not feasible.
    WrongClaim,
    /// It is not solved, and does not say that it converged.
    Failed,
    /// The method cannot take the case, for its bounds, its constraints, its size or its kind. The run
    /// is not ranked.
    NotApplicable,
    /// The method refused a setting. The run is not ranked.
    BadSetting,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Solved => "solved",
            Self::OtherMinimum => "other minimum",
            Self::WrongClaim => "wrong claim",
            Self::Failed => "failed",
            Self::NotApplicable => "not applicable",
            Self::BadSetting => "bad setting",
        })
    }
}

/// One method's run on one problem from one start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The problem's name, followed by its variant in brackets if it has one.
    pub problem: String,
    /// The variant of the problem, unless it is posed as given.
    pub variant: Option<Variant>,
    /// Which of its starts, counted from 0.
    pub start: usize,
    /// The method's name.
    pub method: String,
    /// What ran, and on which form of the problem, such as `Levenberg–Marquardt on the residuals`.
    /// Empty if nothing did.
    pub algorithm: String,
    /// The number of variables.
    pub variables: usize,
    /// What the study makes of the result.
    pub verdict: Verdict,
    /// Whether that is [`Verdict::Solved`].
    pub solved: bool,
    /// Whether the method said that it converged.
    pub claims_success: bool,
    /// How it ended: the method's status, its error, or its panic.
    pub ending: String,
    /// The point returned, in the case's own variables. Empty if there is none.
    pub x: Vec<f64>,
    /// f at that point, if it is within the bounds, meets the constraints to the study's
    /// [`feasibility`](crate::Study::feasibility), and f is finite there.
    pub value: Option<f64>,
    /// On a case with constraints, the largest excess of that point over a limit or a bound. Each is
    /// divided by the largest of 1, |limit| and the magnitudes of the constraint's partial derivatives.
    pub violation: Option<f64>,
    /// How far the value is above the minimum that it is judged against.
    pub error: Option<f64>,
    /// The iterations that it took.
    pub iterations: usize,
    /// The calls that it made. Residuals count as values and Jacobians as gradients; their curvatures
    /// and error bounds count as directional.
    pub evaluations: Evaluations,
    /// The calls that it made to the constraints, counted and charged as those to residuals are.
    pub constraint_evaluations: Evaluations,
    /// For a run that is solved, the work that it had done when it first saw a value that the rule
    /// accepts, at a feasible point.
    ///
    /// A call for a value, a gradient, the residuals, a slope or a product costs 1. A matrix costs its
    /// entries divided by its longer side, rounded up, which is the fewest products that could give
    /// them: n for a dense Hessian, 3 for a tridiagonal one and min(m, n) for a dense Jacobian.
    ///
    /// It is `None` also if the solver did its work without the [`Task`](crate::Task).
    pub cost: Option<usize>,
    /// The median time over the repeats, or zero if the run was not timed.
    pub time: Duration,
    /// The longest of those times less the shortest.
    pub time_spread: Duration,
    /// For a run that is solved, its observed order and rate of convergence.
    pub convergence: Option<Convergence>,
    /// The minimum that `error` is measured from.
    pub(crate) minimum: Option<f64>,
    pub(crate) evidence: Evidence,
}

/// What a run is judged by, which no tolerance changes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    pub refusal: Option<Verdict>,
    pub finding: Finding,
    /// Whether the method says that the gradient vanishes at its answer.
    pub is_stationary: bool,
    pub uses_residuals: bool,
    /// The cost of the whole run.
    pub cost: usize,
    pub convergence: Option<Convergence>,
    pub lows: Vec<Low>,
    /// The lows of the repeat whose time is the median.
    pub timeline: Vec<Low>,
    pub marks: Vec<Mark>,
}

impl Run {
    /// Whether the method said that it converged, at a point that is neither a solution nor another
    /// local minimum.
    pub fn is_wrong_claim(&self) -> bool {
        self.verdict == Verdict::WrongClaim
    }

    /// Whether the method took the case.
    pub(crate) fn is_ranked(&self) -> bool {
        self.evidence.refusal.is_none()
    }

    pub(crate) fn is_uncounted(&self) -> bool {
        self.solved && self.cost.is_none()
    }
}

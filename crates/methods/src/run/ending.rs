//! Every way in which a run can end, with its reason and its remedy in words.

use talweg_ad::Error;

use super::{Reason, Status};
use crate::optimality::Obstacle;
use crate::problem::{Meter, Tolerance};

#[derive(Clone, Debug)]
pub(crate) struct Ending {
    pub status: Status,
    pub reason: Reason,
    pub error: Option<Error>,
    /// The variables that the reason is about.
    pub variables: Vec<usize>,
    pub distance: Option<f64>,
    pub singular: bool,
    /// The result's value in plain arithmetic, where iterates' values were summed in another order.
    pub(super) plain_value: Option<f64>,
    /// Whether a call to `step` has returned it.
    pub(super) is_announced: bool,
}

/// What the words depend on, so that no remedy names what has been tried.
#[derive(Clone, Copy)]
pub(super) struct Circumstances {
    /// Tells a minimisation, a fit and a search for a root apart.
    pub tolerance: Tolerance,
    /// Whether the method is the default, or as able.
    pub is_robust: bool,
    /// Whether the user wrote the derivatives.
    pub is_supplied: bool,
}

impl Circumstances {
    fn is_root(self) -> bool {
        matches!(self.tolerance, Tolerance::Residual(_))
    }
}

const ANOTHER_START: &str = "start from another point";
const DEFAULT_METHOD: &str = "use the default method";
const CENTRE: &str = "centre the data that those variables multiply, as t − t₀ for t, or rescale them to be of like effect";

impl Ending {
    pub(super) const SHORT_OF_GOAL: Reason =
        Reason::other("the point is a local optimum, but does not meet the stopping rule")
            .advising(ANOTHER_START);
    pub(super) const BEYOND_RULE: Reason =
        Reason::other("the point is an optimum, and no step comes nearer the rule's tolerance");
    /// For a fit that is too large for a table, which would mark the parameters that are undetermined.
    pub(super) const NOT_UNIQUE: Reason = Reason::minimum(
        "no direction improves, but the answer is not unique: some leave every residual as it is",
    );
    pub(super) const DRIFT_ADVICE: &str = "those variables drift, and there may be no finite answer: bound, fix or penalise them, or start from another point";
    pub(super) const KINK_ADVICE: &str = "the steps keep meeting a kink: write it with `abs`, `min` or `max` and use the default method, or smooth it; `NelderMead` serves for a few variables";

    pub(super) fn new(status: Status, reason: Reason) -> Self {
        Self {
            status,
            reason: status
                .advice()
                .map_or(reason, |advice| reason.advising(advice)),
            error: None,
            variables: Vec::new(),
            distance: None,
            singular: false,
            plain_value: None,
            is_announced: false,
        }
    }

    fn saying(status: Status, text: &'static str) -> Self {
        Self::new(status, Reason::other(text))
    }

    pub(super) fn advising(self, advice: &'static str) -> Self {
        Self {
            reason: self.reason.advising(advice),
            ..self
        }
    }

    pub(super) fn about(self, variables: Vec<usize>) -> Self {
        Self { variables, ..self }
    }

    pub(super) fn announce(&mut self) -> Status {
        self.is_announced = true;
        self.status
    }

    /// A run that an observer stopped goes on, once the caller has heard of the stop.
    pub(super) fn lets_go_on(&mut self) -> bool {
        std::mem::replace(&mut self.is_announced, true) && self.status == Status::Stopped
    }

    pub(super) fn paused() -> Self {
        Self::saying(Status::Stopped, "the run has not ended")
    }

    pub(super) fn stopped() -> Self {
        Self::saying(Status::Stopped, "an observer asked to stop")
    }

    pub(super) fn out_of_iterations(limit: usize) -> Self {
        Self::new(
            Status::OutOfIterations,
            Reason::limit("max_iterations", limit),
        )
    }

    /// The end that `error` brings: a spent budget, or a failure.
    pub(super) fn from_error(error: Error, meter: &Meter) -> Self {
        match error {
            Error::BudgetSpent if meter.is_out_of_evaluations() => Self::new(
                Status::OutOfEvaluations,
                Reason::limit("max_evaluations", meter.evaluations.total()),
            ),
            Error::BudgetSpent if meter.is_out_of_time() => {
                Self::saying(Status::OutOfTime, "`max_time` has passed")
            }
            error => Self {
                error: Some(error),
                ..Self::saying(Status::Failed, "an error was returned")
            },
        }
    }

    pub(super) fn minimum(to_precision: bool, circumstances: Circumstances) -> Self {
        let reason = match (circumstances.tolerance, to_precision) {
            (Tolerance::Residual(0.0), false) => Reason::other("every residual is zero"),
            (Tolerance::Residual(_), false) => {
                Reason::other("every residual is within the tolerance")
            }
            (Tolerance::Residual(_), true) => {
                Reason::other("the residuals are as small as rounding allows")
            }
            (_, false) => Reason::minimum(
                "the step that remains is within the tolerance, and no direction improves",
            ),
            (_, true) => Reason::minimum(
                "the step that remains is lost in rounding, and no direction improves",
            ),
        };
        Self::new(
            if to_precision {
                Status::ConvergedToPrecision
            } else {
                Status::Converged
            },
            reason,
        )
    }

    pub(super) fn unbounded() -> Self {
        Self::saying(Status::Unbounded, "the value improves without limit").advising(
            "check the function's sign, or bound those variables away from where they head",
        )
    }

    pub(super) fn drifting(circumstances: Circumstances) -> Self {
        let text = match circumstances.is_root() {
            true => "the residuals only fade, or level off, as some variables head for infinity",
            false => "the value levels off as some variables head for infinity",
        };
        Self::saying(Status::Unconfirmed, text).advising(Self::DRIFT_ADVICE)
    }

    pub(super) fn infeasible() -> Self {
        Self::saying(
            Status::Infeasible,
            "no point was found at which all the constraints hold",
        )
    }

    pub(super) fn diverged() -> Self {
        Self::saying(
            Status::Diverged,
            "the iterates move away and the value gets worse",
        )
    }

    pub(super) fn left_domain() -> Self {
        Self::saying(
            Status::LeftDomain,
            "the function or a derivative is not finite at the next iterate",
        )
    }

    fn remedy(circumstances: Circumstances) -> &'static str {
        if circumstances.is_robust {
            ANOTHER_START
        } else {
            DEFAULT_METHOD
        }
    }

    pub(super) fn saddle(circumstances: Circumstances) -> Self {
        let ending = match circumstances.is_root() {
            true => Self::saying(
                Status::Stalled,
                "the Jacobian is singular, and gives no step",
            ),
            false => Self::saying(
                Status::NotAMinimum,
                "the point is stationary, but there are better values close by",
            ),
        };
        ending.advising(Self::remedy(circumstances))
    }

    pub(super) fn plateau(circumstances: Circumstances) -> Self {
        Self::saying(
            Status::Unconfirmed,
            "the function is flat here, and has better values further off",
        )
        .advising(Self::remedy(circumstances))
    }

    pub(super) fn stalled(circumstances: Circumstances) -> Self {
        let advice = match circumstances {
            Circumstances {
                is_robust: false, ..
            } => DEFAULT_METHOD,
            Circumstances {
                is_supplied: true, ..
            } => "check the derivatives with `check_derivatives`, or start from another point",
            _ => "start from another point; if the function is noisy, loosen `tolerance`",
        };
        Self::saying(
            Status::Stalled,
            "the method finds no step that improves, although the point is not stationary",
        )
        .advising(advice)
    }

    pub(super) fn obstructed(obstacle: Obstacle, circumstances: Circumstances) -> Self {
        let (status, text, advice) = match obstacle {
            Obstacle::NoEffect => (
                Status::Unconfirmed,
                "some variables have no effect here",
                "start where the function responds to those variables, or fix them",
            ),
            Obstacle::OneSided => (
                Status::Unconfirmed,
                "the function has levelled off along some variables, and does not rise again",
                Self::DRIFT_ADVICE,
            ),
            Obstacle::Saturated => (
                Status::Unconfirmed,
                "a combination of the variables has an effect too small to measure here",
                "start where the function responds to those variables; if they multiply data far from zero, centre the data, as t − t₀ for t",
            ),
            Obstacle::IllConditioned => (
                Status::Unconfirmed,
                "the problem is so ill-conditioned here that rounding is as large as the value",
                CENTRE,
            ),
            Obstacle::NotExamined => (
                Status::Unconfirmed,
                "the point is stationary, but the check could not show it to be an optimum",
                "rescale the variables to be of like effect, or start from a point near by to see whether it comes back",
            ),
            Obstacle::NoMultipliers => (
                Status::Unconfirmed,
                "the active constraints have no multipliers here, as at a cusp, so derivatives cannot show an optimum",
                "write the constraints so that their gradients neither vanish nor oppose each other, as x = 0 for x² = 0",
            ),
            Obstacle::WrongSlope => (
                Status::Stalled,
                "the function's values contradict its derivatives",
                match circumstances.is_supplied {
                    true => "check the derivatives with `check_derivatives`",
                    false => {
                        "a derivative is dropped where the function reads a variable's value, as by `.value()` or a test for equality; `check_derivatives` finds which"
                    }
                },
            ),
            Obstacle::NoRoot => (
                Status::Stalled,
                "the residuals' norm has a local minimum here that is not zero",
                "try another start, and check that a root exists; if the residuals are noisy, set `tolerance`",
            ),
            Obstacle::Kink => (
                Status::Stalled,
                "the slope jumps here, where derivatives cannot show an optimum",
                Self::KINK_ADVICE,
            ),
            Obstacle::DomainEdge => (
                Status::LeftDomain,
                "every step downhill meets NaN or infinity",
                "add bounds that keep the variables inside the domain",
            ),
        };
        Self::saying(status, text).advising(advice)
    }
}

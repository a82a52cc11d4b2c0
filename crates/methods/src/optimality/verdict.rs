//! What the check is told, and what it answers.

/// Why the check is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Occasion {
    /// The steps hint at a minimum, and the method could go on.
    #[default]
    Routine,
    /// The method can do no more.
    Stalled,
    /// It could do no more, and the check's own Newton step led here.
    Refined,
}

/// The answer of one test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Passed,
    Refuted(Refutation),
    Unconfirmed(Obstacle),
}

impl Outcome {
    pub const NOT_EXAMINED: Self = Self::Unconfirmed(Obstacle::NotExamined);
}

/// The answer of the whole check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// Every test passed, with the tolerance or else with what rounding allows.
    Minimum {
        to_precision: bool,
    },
    NotStationary,
    Refuted(Refutation),
    Unconfirmed(Obstacle),
}

impl Verdict {
    pub const CONVERGED: Self = Self::Minimum {
        to_precision: false,
    };
}

/// What kind of better point the check has left in its `trial`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refutation {
    /// One near by, which corrects the point's last digits.
    Refinement,
    /// One that the gradient leads to, too far off to be a correction.
    Slope,
    /// One near by that the gradient does not lead to.
    Saddle,
    /// One across a stretch on which f is level.
    Plateau,
}

/// What keeps a point from being confirmed, although no better one was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// The function uses some variables, but does not respond to them here.
    NoEffect,
    /// f is level to one side, and rises to the other.
    OneSided,
    /// f is level along a direction only because the terms that change are too small to count.
    Saturated,
    /// Rounding is as large as f, over a region that is not small.
    IllConditioned,
    /// Values of f change at another rate than its gradient says.
    WrongSlope,
    /// The point is a minimum of the residuals' norm, but they do not vanish.
    NoRoot,
    /// The slope jumps within a tiny part of Newton's step.
    Kink,
    /// The function is not finite within a tiny part of Newton's step.
    DomainEdge,
    /// The multipliers grow without limit as the point is approached.
    NoMultipliers,
    /// A test reached its limit on work.
    NotExamined,
}

/// What the check measured on its way to a verdict.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    /// The 2-norm of Newton's step.
    pub distance: Option<f64>,
    pub singular: bool,
    /// Whether f is level along a valley through the point.
    pub is_redundant: bool,
    /// How many times longer than its tolerance that step is.
    pub shortfall: Option<f64>,
    /// The variables that an obstacle concerns, or along which Newton's step is long.
    pub variables: Vec<usize>,
    /// Whether that step is long and yet promises no fall that values could show.
    pub is_flat: bool,
}

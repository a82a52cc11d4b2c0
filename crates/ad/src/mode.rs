use std::fmt;

/// A way to compute gradients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Dual numbers that carry up to eight partial derivatives through each pass. Fastest for few
    /// variables.
    Forward,
    /// A reverse tape, recorded afresh at each call. Serves any size and any control flow.
    Tape,
    /// Traced once, then replayed in SIMD batches. Fastest for large functions with repeated
    /// structure.
    Plan,
    /// The user's own derivatives.
    Supplied,
    /// Estimates from differences of values.
    FiniteDifferences,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Forward => "forward duals",
            Self::Tape => "reverse tape",
            Self::Plan => "batched plan",
            Self::Supplied => "supplied",
            Self::FiniteDifferences => "finite differences",
        })
    }
}

/// The mode in use, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ModeChoice {
    /// The mode in use.
    pub mode: Mode,
    /// Why it was chosen, for a person to read.
    pub reason: &'static str,
}

impl ModeChoice {
    pub(crate) const SUPPLIED: Self = Self {
        mode: Mode::Supplied,
        reason: "written by hand",
    };
    pub(crate) const ESTIMATED: Self = Self {
        mode: Mode::FiniteDifferences,
        reason: "no gradient was supplied",
    };
}

impl fmt::Display for ModeChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.mode, self.reason)
    }
}

/// How a solver's user wants derivatives computed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The mode to force.
    pub mode: Option<Mode>,
    /// The most threads to use.
    pub threads: Option<usize>,
    /// About how many calls the budget allows.
    pub most_calls: Option<usize>,
}

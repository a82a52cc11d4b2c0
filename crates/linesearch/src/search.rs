use talweg_ad::Error;

use crate::Line;

/// A rule for how far to go along a direction. It holds settings only, so one value serves any
/// number of runs.
pub trait LineSearch: Send + Sync {
    /// The name shown in reports.
    fn name(&self) -> &str;

    /// Chooses a step along `line`.
    fn search(&self, line: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error>;

    /// Refuses bad settings. Called once, before a run starts.
    fn validate(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Whether every step that it accepts lowers the function. A rule that does not look at the
    /// function, such as a constant step, says no; its steps are then taken as they are.
    fn is_monotone(&self) -> bool {
        true
    }

    /// Whether it reads φ′(0). A search that does not may be given NaN for it, and must then
    /// consider steps of either sign.
    fn needs_slope(&self) -> bool {
        true
    }
}

/// What is known when a search begins.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SearchStart {
    /// φ(0).
    pub value: f64,
    /// φ′(0), which is negative along a descent direction.
    pub slope: f64,
    /// The method's guess at a good step: 1 for Newton-like directions.
    pub suggested_step: f64,
    /// Steps below this one do not move the point.
    pub min_step: f64,
    /// No trial may go beyond this step, which is where the line meets a bound. May be infinite.
    pub max_step: f64,
    /// The η in |φ′(t)| ≤ η·|φ′(0)| that suits the method, for a search that has none set.
    pub curvature: f64,
    /// How many iterations came before this one.
    pub iteration: usize,
}

impl SearchStart {
    /// A start at φ(0) and φ′(0) that suggests a unit step and η = 0.9, with no limits on the step.
    pub fn new(value: f64, slope: f64) -> Self {
        Self {
            value,
            slope,
            suggested_step: 1.0,
            min_step: 0.0,
            max_step: f64::INFINITY,
            curvature: 0.9,
            iteration: 0,
        }
    }
}

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SearchOutcome {
    /// This step meets the rule's conditions, or is the longest allowed and lowers the function.
    Accepted(f64),
    /// No step met all the conditions, but this one lowers the function.
    Improved(f64),
    /// No step was found that lowers the function.
    Failed,
}

impl SearchOutcome {
    /// The step to take, unless the search failed.
    pub fn step(self) -> Option<f64> {
        match self {
            Self::Accepted(step) | Self::Improved(step) => Some(step),
            Self::Failed => None,
        }
    }
}

/// A rule that is chosen at run time.
impl LineSearch for Box<dyn LineSearch> {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn search(&self, line: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error> {
        (**self).search(line, start)
    }

    fn validate(&self) -> Result<(), Error> {
        (**self).validate()
    }

    fn is_monotone(&self) -> bool {
        (**self).is_monotone()
    }

    fn needs_slope(&self) -> bool {
        (**self).needs_slope()
    }
}

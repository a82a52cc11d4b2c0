//! Why a run ended.

use std::fmt;

use super::display::Number;
use super::stop::Measure;

/// Why a run ended. `Display` gives one sentence, with any measure beside its tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reason {
    pub(super) kind: Kind,
    pub(super) among_others: bool,
    pub(super) advice: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Minimum(&'static str),
    Measured(Measure, f64, f64),
    Custom(&'static str),
    Limit(&'static str, usize),
    Other(&'static str),
}

impl Reason {
    const fn new(kind: Kind) -> Self {
        Self {
            kind,
            among_others: false,
            advice: None,
        }
    }

    /// The default rule holds, as `evidence` shows.
    pub(crate) const fn minimum(evidence: &'static str) -> Self {
        Self::new(Kind::Minimum(evidence))
    }

    pub(crate) fn measured(measure: Measure, found: f64, limit: f64) -> Self {
        Self::new(Kind::Measured(measure, found, limit))
    }

    pub(crate) fn custom(name: &'static str) -> Self {
        Self::new(Kind::Custom(name))
    }

    pub(crate) fn limit(setting: &'static str, limit: usize) -> Self {
        Self::new(Kind::Limit(setting, limit))
    }

    /// No rule fired.
    pub(crate) const fn other(text: &'static str) -> Self {
        Self::new(Kind::Other(text))
    }

    pub(crate) fn among_others(self) -> Self {
        Self {
            among_others: true,
            ..self
        }
    }

    pub(crate) const fn advising(self, advice: &'static str) -> Self {
        Self {
            advice: Some(advice),
            ..self
        }
    }

    /// What to try after this failure. Unlike [`Status::advice`](crate::Status::advice), it takes
    /// account of what happened in the run.
    pub fn advice(&self) -> Option<&'static str> {
        self.advice
    }

    /// The rule that fired: the name of its [`Stop`](crate::Stop) constructor, such as
    /// `"gradient_norm"`, or the name of a custom rule. Of rules joined by `and`, the first.
    pub fn rule(&self) -> Option<&'static str> {
        match self.kind {
            Kind::Minimum(_) => Some("minimum"),
            Kind::Measured(measure, ..) => Some(measure.names().0),
            Kind::Custom(name) => Some(name),
            Kind::Limit(..) | Kind::Other(_) => None,
        }
    }

    /// Whether a goal of the user's own was met, after which no better point is wanted.
    pub(crate) fn meets_goal(&self) -> bool {
        matches!(
            self.kind,
            Kind::Measured(Measure::Target, ..) | Kind::Custom(_)
        )
    }

    /// Whether a textbook rule took a small gradient or step as the sign of a minimum.
    pub(crate) fn presumes_minimum(&self) -> bool {
        matches!(self.kind, Kind::Measured(measure, ..) if measure != Measure::Target)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Kind::Minimum(text) | Kind::Other(text) => f.write_str(text)?,
            Kind::Measured(Measure::Target, found, target) => {
                let (found, target) = (Number(found, 10), Number(target, 10));
                write!(f, "the value {found} reaches the target {target}")?;
            }
            Kind::Measured(measure, found, limit) => {
                write!(f, "{} is {found:.2e} ≤ {limit:e}", measure.names().1)?;
            }
            Kind::Custom(name) => write!(f, "the rule \"{name}\" holds")?,
            Kind::Limit(setting, limit) => write!(f, "`{setting}` is {limit}")?,
        }
        if self.among_others {
            f.write_str(", and the rules joined to it hold too")?;
        }
        Ok(())
    }
}

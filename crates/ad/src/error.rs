use std::sync::Arc;

/// Why a problem cannot be solved, or a function evaluated, as given.
///
/// A run that has started does not return an error: it ends with a status and its best point.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is outside its allowed range.
    #[error("{setting} is {value}, but must be {requirement}")]
    #[non_exhaustive]
    InvalidSetting {
        /// The setting's name.
        setting: &'static str,
        /// The value given.
        value: String,
        /// What is allowed.
        requirement: String,
    },

    /// Two lengths that must agree do not.
    #[error("{what} has length {found}, but must have length {expected}")]
    #[non_exhaustive]
    LengthMismatch {
        /// The argument of the wrong length.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },

    /// An input has no entries.
    #[error("{what} is empty")]
    #[non_exhaustive]
    Empty {
        /// The empty input.
        what: &'static str,
    },

    /// One entry of a point, or one row of the data, is not allowed.
    #[error("{what} is {value} at index {index}, but must be {requirement}")]
    #[non_exhaustive]
    InvalidEntry {
        /// The input that holds the entry.
        what: &'static str,
        /// The entry or row, counted from 0.
        index: usize,
        /// The value given.
        value: f64,
        /// What is allowed.
        requirement: &'static str,
    },

    /// The function or a derivative is NaN or infinite at the start.
    #[error(
        "{what} is {value} at the start{}; {}",
        cause.as_ref().map(|cause| format!(", because {cause}")).unwrap_or_default(),
        start_advice(what)
    )]
    #[non_exhaustive]
    NonFiniteAtStart {
        /// The quantity that is not finite.
        what: String,
        /// Its value.
        value: f64,
        /// The operation and arguments that first made it so, where they can be traced.
        cause: Option<String>,
    },

    /// Two choices cannot be used together.
    #[error("{what} cannot be used here: {reason}")]
    #[non_exhaustive]
    Incompatible {
        /// The choice that was refused.
        what: String,
        /// Why, and what to use instead.
        reason: String,
    },

    /// The memory needed is more than the machine has free.
    #[error("{what} would take {:.1} GB of memory, more than is free; {advice}", *bytes as f64 / 1e9)]
    #[non_exhaustive]
    TooLarge {
        /// What would have been allocated.
        what: &'static str,
        /// Its size.
        bytes: u128,
        /// What to use instead.
        advice: &'static str,
    },

    /// The result depends on a scalar that was combined on another thread, or kept from another
    /// evaluation, so its derivatives were not recorded.
    #[error(
        "the result depends on a scalar from another thread or another evaluation; keep the \
         arithmetic on the calling thread, or carry plain numbers with `.value()`"
    )]
    ForeignScalar,

    /// A [`Differentiable`](crate::Differentiable) does not implement this derivative.
    ///
    /// Solvers answer it with finite differences.
    #[error("the function supplies no {what}; wrap it in `FiniteDifferences` for an estimate")]
    #[non_exhaustive]
    NotSupplied {
        /// The derivative asked for.
        what: &'static str,
    },

    /// The run's budget is spent. A method or line search passes this on with `?`, and the driver
    /// turns it into a status.
    #[error("the budget of evaluations or time is spent")]
    BudgetSpent,

    /// The user's own function failed. Made by [`Error::evaluation`].
    #[error("the function could not be evaluated: {0}")]
    Evaluation(#[source] Arc<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Wraps a failure of your own code, or a message, for return from a
    /// [`Differentiable`](crate::Differentiable).
    pub fn evaluation(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Evaluation(Arc::from(cause.into()))
    }

    /// Refuses a setting of your own method or line search.
    pub fn invalid_setting(
        setting: &'static str,
        value: impl std::fmt::Debug,
        requirement: impl Into<String>,
    ) -> Self {
        Self::InvalidSetting {
            setting,
            value: format!("{value:?}"),
            requirement: requirement.into(),
        }
    }

    /// Refuses a combination that your own method or line search cannot honour.
    pub fn incompatible(what: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Incompatible {
            what: what.into(),
            reason: reason.into(),
        }
    }
}

/// Where only a derivative is not finite, the start is in the domain already.
fn start_advice(what: &str) -> &'static str {
    match what.contains("gradient") || what.contains("derivative") {
        true => "the value is finite there, so move the start a little",
        false => "start inside the function's domain",
    }
}

//! The stored form of an [`Error`].

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Store;
use crate::error::Error;

/// A chain of sources may be endless.
const MOST_SOURCES: usize = 64;

type Cause = Arc<dyn std::error::Error + Send + Sync>;

crate::stored_enum! {
    StoredError for Error {
        InvalidSetting { setting: &'static str, value: String, requirement: String },
        LengthMismatch { what: &'static str, expected: usize, found: usize },
        Empty { what: &'static str },
        InvalidEntry { what: &'static str, index: usize, value: f64, requirement: &'static str },
        NonFiniteAtStart { what: String, value: f64, cause: Option<String> },
        Incompatible { what: String, reason: String },
        TooLarge { what: &'static str, bytes: u128, advice: &'static str },
        ForeignScalar,
        NotSupplied { what: &'static str },
        BudgetSpent,
        Evaluation(causes: Cause),
    }
}

/// How an error of the user's own type prints.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredCause {
    message: String,
    debug: String,
}

/// Stands in for that error.
#[derive(thiserror::Error)]
#[error("{}", words.message)]
struct ReadCause {
    words: StoredCause,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl fmt::Debug for ReadCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words.debug)
    }
}

impl Store for Cause {
    /// The error, then its source, and so on.
    type Stored = Vec<StoredCause>;

    fn store(&self) -> Self::Stored {
        let first: &dyn std::error::Error = &**self;
        let chain = std::iter::successors(Some(first), |&error| error.source());
        let words = |error: &dyn std::error::Error| StoredCause {
            message: error.to_string(),
            debug: format!("{error:?}"),
        };
        chain.take(MOST_SOURCES).map(words).collect()
    }

    fn restore(stored: Self::Stored) -> Result<Self, String> {
        let chain = stored.into_iter().take(MOST_SOURCES).rev();
        let first = chain.fold(None, |source, words| {
            Some(Box::new(ReadCause { words, source }) as _)
        });
        (first.map(Arc::from)).ok_or_else(|| "`causes` is empty".to_owned())
    }
}

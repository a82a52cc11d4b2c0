//! What a result says of a search.

use std::fmt;

/// The account of a search beyond the first local solve: one that `global` asked for, or one that a
/// run made because its start led nowhere.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GlobalSearch {
    /// The distinct points at which a local solve converged, best first. There may be others, and
    /// better ones. One point stands for all the minima of one value that are not isolated.
    pub minima: Vec<LocalMinimum>,
    /// How many points were tried as starts.
    pub candidates: usize,
    /// How many local solves were begun, that from the given start included.
    pub local_solves: usize,
}

/// A point at which a local solve converged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LocalMinimum {
    /// The variables.
    pub x: Vec<f64>,
    /// f(x); for residuals, the sum of their squares or of a robust loss.
    pub value: f64,
}

impl fmt::Display for GlobalSearch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            candidates,
            local_solves,
            minima,
        } = self;
        let s = |count: &usize| if *count == 1 { "" } else { "s" };
        write!(f, "scanned {candidates} point{}, ", s(candidates))?;
        write!(
            f,
            "made {local_solves} local solve{}, found ",
            s(local_solves)
        )?;
        match minima.len() {
            0 => f.write_str("no answer"),
            1 => f.write_str("1 answer; there may be others"),
            count => write!(f, "{count} distinct answers; there may be others"),
        }
    }
}

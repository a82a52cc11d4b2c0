//! Watching a search in one variable.

use crate::Decision;

/// What an [observer](crate::MinimizeScalar::observe) sees of a search in one variable.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScalarIterate {
    /// How many iterations are complete: 0 at the start.
    pub iteration: usize,
    /// The best point so far.
    pub x: f64,
    /// The function's value there.
    pub value: f64,
    /// The interval still to be searched, which holds `x`.
    pub interval: (f64, f64),
    /// How many times the function has been called.
    pub evaluations: usize,
}

/// A list of observers: `()`, or a pair of a list and one more.
pub trait Observers {
    /// Shows `iterate` to all, and tells whether any asked to stop.
    fn show(&mut self, iterate: &ScalarIterate) -> bool;
}

impl Observers for () {
    fn show(&mut self, _: &ScalarIterate) -> bool {
        false
    }
}

impl<List: Observers, Last: FnMut(&ScalarIterate) -> D, D: Decision> Observers for (List, Last) {
    fn show(&mut self, iterate: &ScalarIterate) -> bool {
        self.0.show(iterate) | (self.1)(iterate).stops()
    }
}

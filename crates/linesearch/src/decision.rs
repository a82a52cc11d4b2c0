use std::ops::ControlFlow;

/// What an observer returns: `()` to only watch, or a [`ControlFlow`] whose `Break` stops the run.
pub trait Decision {
    /// Whether the run is to stop.
    fn stops(self) -> bool;
}

impl Decision for () {
    fn stops(self) -> bool {
        false
    }
}

impl Decision for ControlFlow<()> {
    fn stops(self) -> bool {
        self.is_break()
    }
}

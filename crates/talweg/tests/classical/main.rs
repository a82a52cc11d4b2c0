//! The classical methods, their combinations and their diagnostics.

mod scalar;

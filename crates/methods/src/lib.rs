//! Minimisation methods, their driver and their reports.

//! What matrix functions need of a scalar.

/// Gives access to a scalar's derivatives.
pub trait Parts {}

impl<T> Parts for T {}

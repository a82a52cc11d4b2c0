//! Problems on which a start near the answer is not given.

pub mod curves;
pub mod experiment;

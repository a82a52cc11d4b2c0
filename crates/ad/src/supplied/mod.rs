//! Functions whose derivatives are computed in `f64`, and then handed to any scalar type.

mod custom;
mod equation;
mod root;
mod search;

pub use custom::custom_function;
pub use root::inner_root;

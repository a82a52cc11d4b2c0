//! Roots of square systems of equations: the builder, the method and the result.

mod builder;
mod newton_raphson;
mod result;

pub use builder::{FindRoot, find_root};
pub use newton_raphson::NewtonRaphson;
pub use result::{Root, RootSolver};

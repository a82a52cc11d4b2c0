//! Line searches and one-dimensional minimisers.

mod decision;
mod exact;
mod line;
mod rules;
mod scalar;
mod search;

pub use decision::Decision;
pub use exact::Exact;
pub use line::Line;
pub use rules::{Armijo, ConstantStep, DiminishingStep, HagerZhang, MoreThuente};
pub use scalar::{
    Bisection, Brent, Dichotomous, Fibonacci, GoldenSection, Grid, IntoLine, MinimizeScalar,
    ScalarIterate, ScalarMethod, ScalarNewton, ScalarReport, ScalarStatus, minimize_scalar,
};
pub use search::{LineSearch, SearchOutcome, SearchStart};

//! The functions that users write, and the one form in which the engines see them.

mod floats;
mod model;
mod objective;
mod outputs;
mod residuals;
mod sum_of_squares;

pub use floats::floats;
pub use model::{Model, ModelFn, Predictor, typed_model};
pub use objective::{Objective, ObjectiveFn, typed_objective};
pub use outputs::{At, DynFunction, Function, Kind, ManyOutputs, OneOutput, WideFunction};
pub use residuals::{Residuals, ResidualsFn, typed_residuals};
pub use sum_of_squares::SumOfSquares;

//! Derivatives in every mode, against closed forms and independent methods.

mod checker;
mod compat;
mod compat_values;
mod diagnosis;
mod differences;
mod elementary;
mod hard_cases;
mod input;
mod isolation;
mod plan;
mod random;
mod sparse;
mod support;
mod syntax;

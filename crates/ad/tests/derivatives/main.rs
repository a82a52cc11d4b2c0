//! Derivatives in every mode, against closed forms and independent methods.

mod branches;
mod busy_pool;
mod checker;
mod compat;
mod compat_values;
mod deadline;
mod diagnosis;
mod differences;
mod elementary;
mod hard_cases;
mod input;
mod isolation;
mod memory;
mod plan;
mod random;
mod recurrences;
mod sparse;
mod special;
mod support;
mod syntax;
mod types;
mod weighted;

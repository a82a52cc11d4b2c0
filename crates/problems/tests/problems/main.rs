//! The problems against published values.

mod mgh;
mod worked;

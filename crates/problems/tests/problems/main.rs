//! The problems against published values.

mod hock_schittkowski;
mod mgh;
mod worked;

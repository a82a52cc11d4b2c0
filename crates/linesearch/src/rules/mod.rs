//! Rules that choose a step without minimising along the line.

mod armijo;
mod interpolation;
mod more_thuente;
mod trial;

pub use armijo::Armijo;
pub use more_thuente::MoreThuente;

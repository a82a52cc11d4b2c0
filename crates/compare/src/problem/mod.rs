//! What a study poses: cases, and the variants of them.

mod case;
mod constraints;
mod domain;
mod squares;
mod variant;
mod varied;

pub use case::Case;
pub(crate) use case::{Source, source};
pub(crate) use constraints::{Constraints, dense_jacobian};
pub(crate) use domain::Domain;
pub(crate) use squares::SquaredNorm;
pub(crate) use variant::Disguise;
pub use variant::Variant;
pub(crate) use varied::{Inspected, Varied};

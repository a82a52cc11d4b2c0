//! Entries for the vectors that probe a matrix.

use fastrand::Rng;

/// A number of either sign, between ½ and 1½ in size, so that no variable is slighted.
pub(crate) fn about_one(rng: &mut Rng) -> f64 {
    (0.5 + rng.f64()).copysign(rng.f64() - 0.5)
}

//! Entries for the vectors that probe a matrix.

use fastrand::Rng;

/// A number of either sign, between ½ and 1½ in size, so that no variable is slighted.
pub(crate) fn about_one(rng: &mut Rng) -> f64 {
    (0.5 + rng.f64()).copysign(rng.f64() - 0.5)
}

/// Seeded afresh for each use, so that no result depends on what was computed before it.
pub(crate) fn seeded() -> Rng {
    Rng::with_seed(0x7a1_3e9)
}

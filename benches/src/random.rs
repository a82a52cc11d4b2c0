//! Draws that the seeded generator lacks.

use fastrand::Rng;

/// A standard normal number, by Box and Muller's method.
pub fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

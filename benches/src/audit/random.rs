//! The distributions that problems are drawn from.

use talweg::nalgebra::DMatrix;

/// A seeded source of random numbers.
pub struct Random(fastrand::Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    /// An integer from 0 to `count` − 1.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.u64(..count as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn sign(&mut self) -> f64 {
        self.pick(&[-1.0, 1.0])
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    /// A factor between 10⁻ᵏ and 10ᵏ, for k = `decades`.
    pub fn magnitude(&mut self, decades: f64) -> f64 {
        10_f64.powf(self.uniform(-decades, decades))
    }

    /// A point of the cube [−`radius`, `radius`]ⁿ.
    pub fn point(&mut self, n: usize, radius: f64) -> Vec<f64> {
        (0..n).map(|_| self.uniform(-radius, radius)).collect()
    }

    pub fn orthogonal(&mut self, n: usize) -> DMatrix<f64> {
        DMatrix::from_vec(n, n, self.point(n * n, 1.0)).qr().q()
    }
}

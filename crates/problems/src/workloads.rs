//! Objectives of any size, written as a user would write them, for measuring speed.
//!
//! Their data comes from a fixed seed, so every run and every machine sees the same numbers.

use talweg_ad::{Objective, Scalar};

/// Chained Rosenbrock: Σ 100(xᵢ₊₁ − xᵢ²)² + (1 − xᵢ)². Neighbouring terms share a variable.
#[derive(Clone, Copy, Debug)]
pub struct Chain;

impl Chain {
    /// The standard start, (−1.2, 1, −1.2, 1, ...).
    pub fn start(n: usize) -> Vec<f64> {
        [-1.2, 1.0].into_iter().cycle().take(n).collect()
    }
}

impl Objective for Chain {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        x.windows(2).map(|pair| valley(pair[0], pair[1])).sum()
    }
}

/// Extended Rosenbrock: the two-variable function, summed over disjoint pairs.
#[derive(Clone, Copy, Debug)]
pub struct Pairwise;

impl Pairwise {
    /// The standard start, (−1.2, 1, −1.2, 1, ...).
    pub fn start(n: usize) -> Vec<f64> {
        Chain::start(n)
    }
}

impl Objective for Pairwise {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        x.chunks_exact(2).map(|pair| valley(pair[0], pair[1])).sum()
    }
}

fn valley<S: Scalar>(a: S, b: S) -> S {
    100.0 * (b - a.powi(2)).powi(2) + (1.0 - a).powi(2)
}

/// The logistic loss Σ ln(1 + exp(a·x)) over dense rows a.
#[derive(Clone, Debug)]
pub struct Logistic {
    rows: Vec<Vec<f64>>,
    start: Vec<f64>,
}

impl Logistic {
    /// `rows` rows of `variables` entries, uniform on (−1, 1).
    pub fn new(rows: usize, variables: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        Self {
            start: uniform(&mut random, variables, 0.5),
            rows: (0..rows)
                .map(|_| uniform(&mut random, variables, 1.0))
                .collect(),
        }
    }

    /// The rows a.
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// Weights uniform on (−0.5, 0.5).
    pub fn start(&self) -> Vec<f64> {
        self.start.clone()
    }
}

impl Objective for Logistic {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let mut loss = S::from(0.0);
        for row in &self.rows {
            let score: S = row.iter().zip(x).map(|(&a, &w)| a * w).sum();
            loss += (1.0 + score.exp()).ln();
        }
        loss
    }
}

/// The Lennard-Jones energy Σ 4(r⁻¹² − r⁻⁶) over all pairs of atoms, three coordinates to an atom.
#[derive(Clone, Copy, Debug)]
pub struct Atoms;

impl Atoms {
    /// `count` atoms near the sites of a cubic lattice.
    pub fn start(count: usize) -> Vec<f64> {
        let side = (count as f64).cbrt().ceil() as usize;
        let sites = (0..count).flat_map(|i| [i % side, i / side % side, i / (side * side)]);
        let offsets = uniform(&mut fastrand::Rng::with_seed(2), 3 * count, 0.05);
        sites
            .zip(offsets)
            .map(|(site, offset)| 1.1 * site as f64 + offset)
            .collect()
    }
}

impl Objective for Atoms {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let mut energy = S::from(0.0);
        for (i, a) in x.chunks_exact(3).enumerate() {
            for b in x.chunks_exact(3).skip(i + 1) {
                let (dx, dy, dz) = (a[0] - b[0], a[1] - b[1], a[2] - b[2]);
                let inverse_sixth = (1.0 / (dx * dx + dy * dy + dz * dz)).powi(3);
                energy += 4.0 * (inverse_sixth * inverse_sixth - inverse_sixth);
            }
        }
        energy
    }
}

/// The squared error of (p₀ + p₁t + p₂t² + p₃t³) / (1 + p₄t + p₅t² + p₆t³) + p₇.
#[derive(Clone, Debug)]
pub struct Rational {
    points: Vec<(f64, f64)>,
}

impl Rational {
    /// `count` noisy samples of the model, evenly spaced on [0, 4).
    pub fn new(count: usize) -> Self {
        let truth = [1.0, -0.8, 0.6, 0.3, 0.5, 0.4, 0.2, 0.7];
        let noise = uniform(&mut fastrand::Rng::with_seed(3), count, 0.01);
        let points = noise.iter().enumerate().map(|(i, noise)| {
            let t = 4.0 * i as f64 / count as f64;
            (t, Self::model(t, &truth) + noise)
        });
        Self {
            points: points.collect(),
        }
    }

    /// The samples (t, y).
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// All eight parameters at 0.5.
    pub fn start(&self) -> Vec<f64> {
        vec![0.5; 8]
    }

    fn model<S: Scalar>(t: f64, p: &[S]) -> S {
        let numerator = p[0] + t * (p[1] + t * (p[2] + t * p[3]));
        let denominator = 1.0 + t * (p[4] + t * (p[5] + t * p[6]));
        numerator / denominator + p[7]
    }
}

impl Objective for Rational {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        self.points
            .iter()
            .map(|&(t, y)| (Self::model(t, p) - y).powi(2))
            .sum()
    }
}

fn uniform(random: &mut fastrand::Rng, count: usize, radius: f64) -> Vec<f64> {
    (0..count)
        .map(|_| radius * (2.0 * random.f64() - 1.0))
        .collect()
}

//! Objectives with an `if` on the variables in every term.

use fastrand::Rng;
use talweg::{Objective, Scalar};

use super::{Workload, dot, features, normals};
use crate::random::normal;

/// Robust regression: 10,000 rows of 30 features, a tenth of them with ten times the noise.
pub struct Huber {
    x: Vec<Vec<f64>>,
    y: Vec<f64>,
}

impl Workload for Huber {
    const NAME: &str = "huber";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let (truth, x) = (normals(rng, 30, 1.0), features(rng, 10_000, 30));
        let observe = |row: &Vec<f64>| {
            let deviation = if rng.f64() < 0.1 { 10.0 } else { 1.0 };
            dot(&truth, row) + deviation * normal(rng)
        };
        let y = x.iter().map(observe).collect();
        (Self { x, y }, vec![0.0; 30])
    }
}

impl Objective for Huber {
    fn eval<S: Scalar>(&self, w: &[S]) -> S {
        let delta = 1.345;
        let mut total = S::zero();
        for (row, &y) in self.x.iter().zip(&self.y) {
            let r = dot(w, row) - y;
            total += if r.abs() <= delta {
                0.5 * r * r
            } else {
                delta * (r.abs() - 0.5 * delta)
            };
        }
        total
    }
}

/// 125 Lennard-Jones atoms near a cubic lattice, with value and force shifted to zero at a distance of 2.5.
pub struct CutOff;

impl Workload for CutOff {
    const NAME: &str = "cut-off";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let lattice = (0..125_u32).flat_map(|i| [i % 5, i / 5 % 5, i / 25]);
        let start = lattice.map(|k| 1.1 * f64::from(k) + 0.03 * normal(rng));
        (Self, start.collect())
    }
}

impl Objective for CutOff {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let cut = 2.5_f64 * 2.5;
        let shift = 4.0 * (cut.powi(-6) - cut.powi(-3));
        let slope = 4.0 * (3.0 * cut.powi(-4) - 6.0 * cut.powi(-7));
        let mut energy = S::zero();
        for i in 0..x.len() / 3 {
            for j in 0..i {
                let square: S = (0..3).map(|k| (x[3 * i + k] - x[3 * j + k]).powi(2)).sum();
                if square < cut {
                    let sixth = square.powi(-3);
                    energy += 4.0 * sixth * (sixth - 1.0) - shift - slope * (square - cut);
                }
            }
        }
        energy
    }
}

//! Smooth invertible maps w(z), which couple the blocks. Each keeps the origin in place.

use talweg::Scalar;
use talweg::nalgebra::{DMatrix, DVector};

use super::random::Random;

/// The most variables that a dense rotation mixes.
const LARGEST_ROTATION: usize = 30;

#[derive(Clone, Debug)]
pub enum Mixing {
    None,
    /// w = Qz for an orthogonal Q.
    Rotation(DMatrix<f64>),
    /// w = z − 2v(vᵀz) for a unit vector v: dense, at a cost of O(n).
    Reflection(Vec<f64>),
    /// wᵢ = zᵢ + c·zᵢ₊₁, with |c| ≤ ½.
    Chain(f64),
    /// wᵢ = zᵢ + c·zᵢ₊₁² for even i, which bends straight valleys.
    Bend(f64),
}

impl Mixing {
    pub fn draw(random: &mut Random, n: usize) -> Self {
        match random.below(8) {
            _ if n == 1 => Self::None,
            0..=2 => Self::None,
            3..=5 if n <= LARGEST_ROTATION => Self::Rotation(random.orthogonal(n)),
            3 => Self::Reflection(
                DVector::from_vec(random.point(n, 1.0))
                    .normalize()
                    .data
                    .into(),
            ),
            4..=6 => Self::Chain(random.uniform(-0.5, 0.5)),
            _ => Self::Bend(random.uniform(-0.5, 0.5)),
        }
    }

    /// Turns z into w.
    pub fn apply<S: Scalar>(&self, mut z: Vec<S>) -> Vec<S> {
        let n = z.len();
        match self {
            Self::None => {}
            Self::Rotation(q) => {
                return (0..n)
                    .map(|i| (0..n).map(|j| z[j] * q[(i, j)]).sum())
                    .collect();
            }
            Self::Reflection(v) => {
                let along: S = z.iter().zip(v).map(|(z, v)| z * v).sum();
                z.iter_mut()
                    .zip(v)
                    .for_each(|(z, v)| *z -= along * (2.0 * v));
            }
            Self::Chain(c) => (1..n).for_each(|i| z[i - 1] = z[i - 1] + z[i] * c),
            Self::Bend(c) => (1..n)
                .step_by(2)
                .for_each(|i| z[i - 1] = z[i - 1] + z[i].powi(2) * c),
        }
        z
    }

    /// Turns w into z.
    pub fn invert(&self, mut w: Vec<f64>) -> Vec<f64> {
        match self {
            Self::None | Self::Reflection(_) => self.apply(w),
            Self::Rotation(q) => Self::Rotation(q.transpose()).apply(w),
            Self::Bend(c) => Self::Bend(-c).apply(w),
            Self::Chain(c) => {
                (1..w.len()).rev().for_each(|i| w[i - 1] -= c * w[i]);
                w
            }
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::None => "w = z".into(),
            Self::Rotation(_) => "w = Qz, a dense rotation".into(),
            Self::Reflection(_) => "w = z - 2v(v.z), a dense reflection".into(),
            Self::Chain(c) => format!("w[i] = z[i] + {c} z[i+1]"),
            Self::Bend(c) => format!("w[i] = z[i] + {c} z[i+1]^2 for even i"),
        }
    }
}

//! Functions with several local minima, in their usual boxes.

use std::f64::consts::PI;
use std::fmt;

use talweg_ad::{Objective, Scalar};

/// A function with several local minima: those of Dixon and Szegő (Towards Global Optimisation 2,
/// 1978), with Shubert's and Rastrigin's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Multimodal {
    /// Three equal minima, in 2 variables.
    Branin,
    /// Six minima, of which two are lowest, in 2 variables.
    SixHumpCamel,
    /// Four minima, in 2 variables.
    GoldsteinPrice,
    /// Five narrow wells, in 4 variables.
    Shekel5,
    /// The same with seven wells.
    Shekel7,
    /// The same with ten wells.
    Shekel10,
    /// Four Gaussian wells, in 3 variables.
    Hartmann3,
    /// Four Gaussian wells, in 6 variables.
    Hartmann6,
    /// Hundreds of minima, of which 18 are lowest, in 2 variables.
    Shubert,
    /// Σ xᵢ² + 10(1 − cos 2πxᵢ) in this many variables, with a minimum near each point of integers.
    Rastrigin(u16),
}

/// Each well's centre, and the reciprocal of its depth.
const SHEKEL: [([f64; 4], f64); 10] = [
    ([4.0, 4.0, 4.0, 4.0], 0.1),
    ([1.0, 1.0, 1.0, 1.0], 0.2),
    ([8.0, 8.0, 8.0, 8.0], 0.2),
    ([6.0, 6.0, 6.0, 6.0], 0.4),
    ([3.0, 7.0, 3.0, 7.0], 0.4),
    ([2.0, 9.0, 2.0, 9.0], 0.6),
    ([5.0, 5.0, 3.0, 3.0], 0.3),
    ([8.0, 1.0, 8.0, 1.0], 0.7),
    ([6.0, 2.0, 6.0, 2.0], 0.5),
    ([7.0, 3.6, 7.0, 3.6], 0.5),
];

/// A well's steepness along each axis, and its centre in units of 10⁻⁴.
type Well<const N: usize> = ([f64; N], [u16; N]);

const HARTMANN_3: [Well<3>; 4] = [
    ([3.0, 10.0, 30.0], [3689, 1170, 2673]),
    ([0.1, 10.0, 35.0], [4699, 4387, 7470]),
    ([3.0, 10.0, 30.0], [1091, 8732, 5547]),
    ([0.1, 10.0, 35.0], [381, 5743, 8828]),
];

const HARTMANN_6: [Well<6>; 4] = [
    (
        [10.0, 3.0, 17.0, 3.5, 1.7, 8.0],
        [1312, 1696, 5569, 124, 8283, 5886],
    ),
    (
        [0.05, 10.0, 17.0, 0.1, 8.0, 14.0],
        [2329, 4135, 8307, 3736, 1004, 9991],
    ),
    (
        [3.0, 3.5, 1.7, 10.0, 17.0, 8.0],
        [2348, 1451, 3522, 2883, 3047, 6650],
    ),
    (
        [17.0, 8.0, 0.05, 10.0, 0.1, 14.0],
        [4047, 8828, 8732, 5743, 1091, 381],
    ),
];

fn hartmann<S: Scalar, const N: usize>(wells: &[Well<N>; 4], x: &[S]) -> S {
    let term = |((steepness, centre), depth): (&Well<N>, f64)| {
        let square = |j: usize| steepness[j] * (x[j] - 1e-4 * f64::from(centre[j])).powi(2);
        -depth * (-(0..N).map(square).sum::<S>()).exp()
    };
    wells.iter().zip([1.0, 1.2, 3.0, 3.2]).map(term).sum()
}

fn shekel<S: Scalar>(wells: usize, x: &[S]) -> S {
    let distance = |centre: &[f64; 4]| (0..4).map(|j| (x[j] - centre[j]).powi(2)).sum::<S>();
    let term = |(centre, c): &([f64; 4], f64)| -1.0 / (distance(centre) + *c);
    SHEKEL[..wells].iter().map(term).sum()
}

impl Multimodal {
    /// Every function, with Rastrigin's in 2 variables.
    pub fn all() -> impl ExactSizeIterator<Item = Self> + Clone {
        [
            Self::Branin,
            Self::SixHumpCamel,
            Self::GoldsteinPrice,
            Self::Shekel5,
            Self::Shekel7,
            Self::Shekel10,
            Self::Hartmann3,
            Self::Hartmann6,
            Self::Shubert,
            Self::Rastrigin(2),
        ]
        .into_iter()
    }

    /// The name, the number of variables and the least value.
    fn facts(self) -> (&'static str, usize, f64) {
        match self {
            Self::Branin => ("Branin", 2, 1.25 / PI),
            Self::SixHumpCamel => ("Six-hump camel", 2, -1.031628453489877),
            Self::GoldsteinPrice => ("Goldstein-Price", 2, 3.0),
            Self::Shekel5 => ("Shekel 5", 4, -10.15319967905823),
            Self::Shekel7 => ("Shekel 7", 4, -10.40294056681866),
            Self::Shekel10 => ("Shekel 10", 4, -10.53640981669204),
            Self::Hartmann3 => ("Hartmann 3", 3, -3.862779787332663),
            Self::Hartmann6 => ("Hartmann 6", 6, -3.322368011415515),
            Self::Shubert => ("Shubert", 2, -186.7309088310239),
            Self::Rastrigin(n) => ("Rastrigin", n.into(), 0.0),
        }
    }

    /// Its customary name.
    pub fn name(&self) -> &'static str {
        self.facts().0
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.facts().1
    }

    /// The least value within the [`bounds`](Self::bounds).
    pub fn minimum(&self) -> f64 {
        self.facts().2
    }

    /// The lower and the upper bounds.
    pub fn bounds(&self) -> (Vec<f64>, Vec<f64>) {
        let n = self.variables();
        let cube = |lower: f64, upper: f64| (vec![lower; n], vec![upper; n]);
        match self {
            Self::Branin => (vec![-5.0, 0.0], vec![10.0, 15.0]),
            Self::SixHumpCamel => (vec![-3.0, -2.0], vec![3.0, 2.0]),
            Self::GoldsteinPrice => cube(-2.0, 2.0),
            Self::Shekel5 | Self::Shekel7 | Self::Shekel10 => cube(0.0, 10.0),
            Self::Hartmann3 | Self::Hartmann6 => cube(0.0, 1.0),
            Self::Shubert => cube(-10.0, 10.0),
            Self::Rastrigin(_) => cube(-5.12, 5.12),
        }
    }
}

impl Objective for Multimodal {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        match *self {
            Self::Branin => {
                let (u, v) = (x[0], x[1]);
                let valley = v - 5.1 / (4.0 * PI * PI) * u * u + 5.0 / PI * u - 6.0;
                valley.powi(2) + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * u.cos() + 10.0
            }
            Self::SixHumpCamel => {
                let (u, v) = (x[0], x[1]);
                (4.0 - 2.1 * u * u + u.powi(4) / 3.0) * u * u + u * v + 4.0 * (v * v - 1.0) * v * v
            }
            Self::GoldsteinPrice => {
                let (s, d) = (x[0] + x[1], 2.0 * x[0] - 3.0 * x[1]);
                let first = 1.0 + (s + 1.0).powi(2) * (19.0 - 14.0 * s + 3.0 * s * s);
                first * (30.0 + d * d * (18.0 - 16.0 * d + 3.0 * d * d))
            }
            Self::Shekel5 => shekel(5, x),
            Self::Shekel7 => shekel(7, x),
            Self::Shekel10 => shekel(10, x),
            Self::Hartmann3 => hartmann(&HARTMANN_3, x),
            Self::Hartmann6 => hartmann(&HARTMANN_6, x),
            Self::Shubert => {
                let waves = |x: S| {
                    (1..=5)
                        .map(f64::from)
                        .map(|k| k * ((k + 1.0) * x + k).cos())
                        .sum::<S>()
                };
                waves(x[0]) * waves(x[1])
            }
            Self::Rastrigin(_) => {
                let term = |&x: &S| x.powi(2) + 10.0 * (1.0 - (2.0 * PI * x).cos());
                x.iter().map(term).sum()
            }
        }
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.variables())
    }
}

impl fmt::Display for Multimodal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

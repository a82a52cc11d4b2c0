//! The test functions of Dixon and Szegő (1978), with Shubert's, in their usual boxes.

use std::f64::consts::PI;

use talweg::prelude::*;

/// A function with several local minima.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Function {
    Branin,
    SixHumpCamel,
    GoldsteinPrice,
    /// With this many wells, up to 10.
    Shekel(usize),
    Hartmann3,
    Hartmann6,
    Shubert,
}

/// Each function with its published least value.
pub const FUNCTIONS: [(Function, f64); 9] = [
    (Function::Branin, 0.397887),
    (Function::SixHumpCamel, -1.031628),
    (Function::GoldsteinPrice, 3.0),
    (Function::Shekel(5), -10.1532),
    (Function::Shekel(7), -10.4029),
    (Function::Shekel(10), -10.5364),
    (Function::Hartmann3, -3.86278),
    (Function::Hartmann6, -3.32237),
    (Function::Shubert, -186.7309),
];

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

impl Function {
    /// The lower and the upper bounds.
    pub fn bounds(self) -> (Vec<f64>, Vec<f64>) {
        let cube = |n: usize, lower: f64, upper: f64| (vec![lower; n], vec![upper; n]);
        match self {
            Self::Branin => (vec![-5.0, 0.0], vec![10.0, 15.0]),
            Self::SixHumpCamel => (vec![-3.0, -2.0], vec![3.0, 2.0]),
            Self::GoldsteinPrice => cube(2, -2.0, 2.0),
            Self::Shekel(_) => cube(4, 0.0, 10.0),
            Self::Hartmann3 => cube(3, 0.0, 1.0),
            Self::Hartmann6 => cube(6, 0.0, 1.0),
            Self::Shubert => cube(2, -10.0, 10.0),
        }
    }
}

impl Objective for Function {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let (u, v) = (x[0], x[1]);
        match *self {
            Self::Branin => {
                let valley = v - 5.1 / (4.0 * PI * PI) * u * u + 5.0 / PI * u - 6.0;
                valley.powi(2) + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * u.cos() + 10.0
            }
            Self::SixHumpCamel => {
                (4.0 - 2.1 * u * u + u.powi(4) / 3.0) * u * u + u * v + 4.0 * (v * v - 1.0) * v * v
            }
            Self::GoldsteinPrice => {
                let (s, d) = (u + v, 2.0 * u - 3.0 * v);
                let first = 1.0 + (s + 1.0).powi(2) * (19.0 - 14.0 * s + 3.0 * s * s);
                first * (30.0 + d * d * (18.0 - 16.0 * d + 3.0 * d * d))
            }
            Self::Shekel(wells) => {
                let distance =
                    |centre: &[f64; 4]| (0..4).map(|j| (x[j] - centre[j]).powi(2)).sum::<S>();
                SHEKEL[..wells]
                    .iter()
                    .map(|(centre, c)| -1.0 / (distance(centre) + *c))
                    .sum()
            }
            Self::Hartmann3 => hartmann(&HARTMANN_3, x),
            Self::Hartmann6 => hartmann(&HARTMANN_6, x),
            Self::Shubert => {
                let waves = |x: S| {
                    (1..=5)
                        .map(f64::from)
                        .map(|k| k * ((k + 1.0) * x + k).cos())
                        .sum::<S>()
                };
                waves(u) * waves(v)
            }
        }
    }
}

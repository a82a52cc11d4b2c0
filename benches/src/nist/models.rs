//! The model of each data set, as NIST states it.

use std::f64::consts::{PI, TAU};

use talweg::{Model, Scalar};

macro_rules! formulas {
    (|$x:ident, $u:ident, $b:ident| $($formula:ident($count:literal) for [$($name:literal),+] => $body:expr,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Formula { $($formula),+ }

        pub const DATASETS: &[(&str, Formula)] = &[$($(($name, Formula::$formula)),+),+];

        impl Formula {
            pub fn parameters(self) -> usize {
                match self { $(Self::$formula => $count),+ }
            }
        }

        impl Model<[f64; 2]> for Formula {
            fn predict<S: Scalar>(&self, [$x, $u]: [f64; 2], $b: &[S]) -> S {
                match self { $(Self::$formula => $body),+ }
            }
        }
    };
}

fn wave<S: Scalar>(angle: S, cosine: S, sine: S) -> S {
    cosine * angle.cos() + sine * angle.sin()
}

fn bell<S: Scalar>(x: f64, b: &[S]) -> S {
    b[0] * (-((x - b[1]) / b[2]).powi(2)).exp()
}

formulas! { |x, u, b|
    Bennett(3) for ["Bennett5"] => b[0] * (b[1] + x).pow(-1.0 / b[2]),
    Saturation(2) for ["BoxBOD", "Misra1a"] => b[0] * (1.0 - (-b[1] * x).exp()),
    Chwirut(3) for ["Chwirut1", "Chwirut2"] => (-b[0] * x).exp() / (b[1] + b[2] * x),
    DanWood(2) for ["DanWood"] => b[0] * S::from(x).pow(b[1]),
    Enso(9) for ["ENSO"] => b[0] + wave(S::from(TAU * x / 12.0), b[1], b[2]) + wave(TAU * x / b[3], b[4], b[5]) + wave(TAU * x / b[6], b[7], b[8]),
    Eckerle(3) for ["Eckerle4"] => b[0] / b[1] * (-0.5 * ((x - b[2]) / b[1]).powi(2)).exp(),
    Gauss(8) for ["Gauss1", "Gauss2", "Gauss3"] => b[0] * (-b[1] * x).exp() + bell(x, &b[2..5]) + bell(x, &b[5..8]),
    Cubics(7) for ["Hahn1", "Thurber"] => (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1.0 + x * (b[4] + x * (b[5] + x * b[6]))),
    Kirby(5) for ["Kirby2"] => (b[0] + x * (b[1] + x * b[2])) / (1.0 + x * (b[3] + x * b[4])),
    Lanczos(6) for ["Lanczos1", "Lanczos2", "Lanczos3"] => b[0] * (-b[1] * x).exp() + b[2] * (-b[3] * x).exp() + b[4] * (-b[5] * x).exp(),
    Kowalik(4) for ["MGH09"] => b[0] * (x * x + x * b[1]) / (x * x + x * b[2] + b[3]),
    Meyer(3) for ["MGH10"] => b[0] * (b[1] / (x + b[2])).exp(),
    Osborne(5) for ["MGH17"] => b[0] + b[1] * (-x * b[3]).exp() + b[2] * (-x * b[4]).exp(),
    MisraB(2) for ["Misra1b"] => b[0] * (1.0 - (1.0 + b[1] * x / 2.0).powi(-2)),
    MisraC(2) for ["Misra1c"] => b[0] * (1.0 - (1.0 + 2.0 * b[1] * x).powf(-0.5)),
    MisraD(2) for ["Misra1d"] => b[0] * b[1] * x / (1.0 + b[1] * x),
    Nelson(3) for ["Nelson"] => b[0] - b[1] * x * (-b[2] * u).exp(),
    Logistic(3) for ["Rat42"] => b[0] / (1.0 + (b[1] - b[2] * x).exp()),
    Richards(4) for ["Rat43"] => b[0] / (1.0 + (b[1] - b[2] * x).exp()).pow(1.0 / b[3]),
    Roszman(4) for ["Roszman1"] => b[0] - b[1] * x - (b[2] / (x - b[3])).atan() / PI,
}

impl Formula {
    /// What the model predicts, for the observation `y`.
    pub fn response(self, y: f64) -> f64 {
        if self == Self::Nelson { y.ln() } else { y }
    }
}

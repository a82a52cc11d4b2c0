//! Models that scientists fit, with predictors and parameters in their usual units.

use std::f64::consts::{PI, TAU};

use talweg::prelude::*;

/// Where the predictors lie.
#[derive(Clone, Copy, Debug)]
pub enum Grid {
    /// Evenly, from the first to the second.
    Even(f64, f64),
    /// In equal ratios.
    Geometric(f64, f64),
}

/// Defines [`Curve`] from each model's grid, the range of each true parameter, and its formula.
macro_rules! curves {
    (|$t:ident, $p:ident| $($name:ident: $grid:expr, $ranges:expr => $formula:expr;)*) => {
        /// A model, named for what it describes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(missing_docs)]
        pub enum Curve {
            $($name),*
        }

        impl Curve {
            /// Every model.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// Where its predictors lie, and the range of each true parameter.
            pub fn design(self) -> (Grid, &'static [(f64, f64)]) {
                use Grid::{Even, Geometric};
                match self {
                    $(Self::$name => ($grid, &$ranges)),*
                }
            }
        }

        impl Model for Curve {
            fn predict<S: Scalar>(&self, $t: f64, $p: &[S]) -> S {
                match self {
                    $(Self::$name => $formula),*
                }
            }
        }
    };
}

fn gaussian<S: Scalar>(t: f64, p: &[S]) -> S {
    p[0] * (-0.5 * ((t - p[1]) / p[2]).powi(2)).exp()
}

curves! { |t, p|
    // Decays: years, seconds, milliseconds, days.
    Radiocarbon: Even(0.0, 2e4), [(10.0, 20.0), (8e-5, 3e-4)] => p[0] * (-p[1] * t).exp();
    Fluorescence: Even(0.0, 5e-8), [(2e3, 2e4), (3e-9, 1.5e-8), (20.0, 200.0)] => p[0] * (-t / p[1]).exp() + p[2];
    TwoCompartments: Geometric(0.05, 48.0), [(40.0, 90.0), (1.0, 3.0), (10.0, 30.0), (0.04, 0.15)]
        => p[0] * (-p[1] * t).exp() + p[2] * (-p[3] * t).exp();
    StretchedDecay: Geometric(1e-5, 0.1), [(0.5, 1.0), (5e-4, 8e-3), (0.4, 0.9)] => p[0] * (-(t / p[1]).pow(p[2])).exp();
    OralDose: Even(0.25, 24.0), [(5.0, 50.0), (0.08, 0.25), (0.8, 2.5)] => p[0] * ((-p[1] * t).exp() - (-p[2] * t).exp());
    Aftershocks: Geometric(0.01, 100.0), [(50.0, 500.0), (0.05, 0.5), (0.9, 1.4)] => p[0] / (t + p[1]).pow(p[2]);
    Arrhenius: Even(280.0, 360.0), [(1e6, 1e10), (3e4, 7e4)] => p[0] * (-p[1] / (8.314 * t)).exp();
    // Growth and saturation: calendar years, hours, mol/L, pascals.
    Inflation: Even(1960.0, 2020.0), [(1e-26, 1e-25), (0.03, 0.04)] => p[0] * (p[1] * t).exp();
    Population: Even(1800.0, 2020.0), [(1e7, 4e8), (0.02, 0.06), (1900.0, 1960.0)] => p[0] / (1.0 + (-p[1] * (t - p[2])).exp());
    Gompertz: Even(0.0, 120.0), [(500.0, 3e3), (3.0, 8.0), (0.03, 0.08)] => p[0] * (-p[1] * (-p[2] * t).exp()).exp();
    FishLength: Even(1.0, 15.0), [(40.0, 120.0), (0.15, 0.5), (-1.5, -0.2)] => p[0] * (1.0 - (-p[1] * (t - p[2])).exp());
    Charging: Even(0.0, 5e-3), [(3.0, 12.0), (4e-4, 2e-3)] => p[0] * (1.0 - (-t / p[1]).exp());
    MichaelisMenten: Geometric(1e-6, 1e-3), [(1e-8, 1e-6), (1e-5, 2e-4)] => p[0] * t / (p[1] + t);
    Langmuir: Even(1e3, 1e5), [(1.0, 8.0), (3e-5, 3e-4)] => p[0] * p[1] * t / (1.0 + p[1] * t);
    Weibull: Even(200.0, 1e4), [(2e3, 6e3), (1.2, 4.0)] => 1.0 - (-(t / p[0]).pow(p[1])).exp();
    // Dose and response: mol/L, its logarithm, pH, volts.
    Hill: Geometric(1e-10, 1e-4), [(80.0, 120.0), (1e-8, 1e-6), (0.7, 2.5)]
        => p[0] * S::from(t).pow(p[2]) / (p[1].pow(p[2]) + S::from(t).pow(p[2]));
    FourParameterLogistic: Geometric(1e-10, 1e-4), [(2.0, 10.0), (80.0, 120.0), (1e-8, 1e-6), (0.7, 2.0)]
        => p[0] + (p[1] - p[0]) / (1.0 + (t / p[2]).pow(p[3]));
    LogDose: Even(-10.0, -4.0), [(0.1, 0.3), (1.0, 2.0), (-8.0, -6.0), (0.7, 2.0)]
        => p[0] + (p[1] - p[0]) / (1.0 + S::from(10.0).pow((p[2] - t) * p[3]));
    ChannelOpening: Even(-0.1, 0.05), [(1e-9, 5e-9), (-0.05, -0.01), (0.004, 0.012)] => p[0] / (1.0 + ((p[1] - t) / p[2]).exp());
    // Peaks: nanometres, metres, gigaelectronvolts, minutes, hertz.
    SpectralLine: Even(640.0, 670.0), [(200.0, 5e3), (650.0, 660.0), (1.0, 3.0), (20.0, 100.0)] => gaussian(t, p) + p[3];
    Absorption: Even(4e-7, 7e-7), [(-0.8, -0.3), (4.8e-7, 6.2e-7), (1e-8, 4e-8), (0.9, 1.0)] => gaussian(t, p) + p[3];
    Doublet: Even(585.0, 594.0), [(600.0, 1e3), (587.5, 588.5), (0.3, 0.6), (300.0, 600.0), (590.0, 591.5), (0.3, 0.6)]
        => gaussian(t, p) + gaussian(t, &p[3..]);
    Resonance: Even(80.0, 100.0), [(20.0, 60.0), (88.0, 93.0), (1.0, 2.5)] => p[0] * p[2] * p[2] / ((t - p[1]).powi(2) + p[2] * p[2]);
    PeakOnSlope: Even(2.0, 12.0), [(30.0, 90.0), (5.0, 9.0), (0.3, 0.8), (2.0, 10.0), (0.5, 2.0)] => gaussian(t, p) + p[3] + p[4] * t;
    ParticleSizes: Geometric(1e-8, 1e-5), [(1e3, 1e5), (1e-7, 1e-6), (0.3, 0.9)]
        => p[0] * (-(t / p[1]).ln().powi(2) / (2.0 * p[2] * p[2])).exp();
    Planck: Even(300.0, 2500.0), [(1e17, 1e18), (3e3, 7e3)] => p[0] / t.powi(5) / (1.4388e7 / (t * p[1])).exp_m1();
    DrivenOscillator: Even(100.0, 900.0), [(1e4, 1e5), (350.0, 650.0), (30.0, 120.0)]
        => p[0] / ((p[1] * p[1] - t * t).powi(2) + (p[2] * t).powi(2)).sqrt();
    // Oscillations: seconds, days, microseconds.
    Sine: Even(0.0, 0.1), [(1.0, 5.0), (120.0, 450.0), (-PI, PI)] => p[0] * (p[1] * t + p[2]).sin();
    Seasons: Even(0.0, 1e3), [(5.0, 15.0), (300.0, 400.0), (0.5, 3.0), (5.0, 15.0)] => p[0] * (TAU * t / p[1] + p[2]).cos() + p[3];
    RingDown: Even(0.0, 2e-5), [(0.5, 2.0), (5e-6, 2e-5), (1e5, 3e5), (-1.0, 1.0)]
        => p[0] * (-t / p[1]).exp() * (TAU * p[2] * t + p[3]).cos();
    // Power laws: kilograms, reciprocal seconds, steps.
    Metabolism: Geometric(0.02, 4e3), [(2.0, 5.0), (0.6, 0.8)] => p[0] * S::from(t).pow(p[1]);
    YieldStress: Geometric(0.1, 1e3), [(5.0, 50.0), (1.0, 8.0), (0.3, 0.7)] => p[0] + p[1] * S::from(t).pow(p[2]);
    PowerLawCutOff: Geometric(1.0, 1e3), [(1e3, 1e4), (0.2, 0.7), (100.0, 400.0)] => p[0] * S::from(t).pow(-p[1]) * (-t / p[2]).exp();
    // Breakpoints: kilograms a hectare, calendar years, watts.
    Plateau: Even(0.0, 250.0), [(2.0, 4.0), (0.02, 0.05), (80.0, 180.0)] => p[0] + p[1] * p[2].min(S::from(t));
    Hinge: Even(1900.0, 2020.0), [(13.0, 14.0), (0.01, 0.03), (1950.0, 1990.0)] => p[0] + p[1] * (t - p[2]).max(S::from(0.0));
    TwoSlopes: Even(50.0, 350.0), [(1.0, 2.0), (1e-3, 4e-3), (0.04, 0.08), (180.0, 260.0)]
        => p[0] + if p[3] > t { p[1] * (t - p[3]) } else { p[2] * (t - p[3]) };
    // Rational forms: mmol/L, kelvins, micrometres, volts.
    SubstrateInhibition: Geometric(0.05, 200.0), [(50.0, 200.0), (0.5, 3.0), (10.0, 60.0)] => p[0] * t / (p[1] + t + t * t / p[2]);
    CurieWeiss: Even(320.0, 600.0), [(0.5, 5.0), (200.0, 300.0)] => p[0] / (t - p[1]);
    Antoine: Even(274.0, 373.0), [(4.5, 5.5), (1500.0, 1900.0), (-55.0, -30.0)] => S::from(10.0).pow(p[0] - p[1] / (t + p[2]));
    Diode: Even(0.4, 0.7), [(1e-13, 1e-10), (1.1, 1.9)] => p[0] * (t / (0.02585 * p[1])).exp_m1();
}

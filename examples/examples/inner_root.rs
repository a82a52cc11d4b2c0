//! A fit through an inner root: the van der Waals constants of a gas, from its molar volumes.

use talweg::prelude::*;

/// In L·bar/(mol·K).
const R: f64 = 0.083_144_626;

/// The equation of state is explicit in the pressure, so the volume is its root. Above the critical
/// temperature there is only one, and it lies between b and b + RT/P.
fn volume<S: Scalar>([temperature, pressure]: [f64; 2], p: &[S]) -> S {
    let (b, ideal) = (p[1], R * temperature / pressure);
    inner_root(
        |v, p| (pressure + p[0] / (v * v)) * (v - p[1]) - R * temperature,
        p,
        b..b + ideal,
    )
}

fn main() -> Result<(), Error> {
    // About those of carbon dioxide, with errors of up to 0.2% in each volume.
    let (truth, mut random) = ([3.64, 0.0427], fastrand::Rng::with_seed(1));
    let states: Vec<[f64; 2]> = (0..40)
        .map(|k| {
            [
                340.0 + 20.0 * f64::from(k / 8),
                20.0 + 25.0 * f64::from(k % 8),
            ]
        })
        .collect();
    let volumes: Vec<f64> = (states.iter())
        .map(|&state| volume(state, &truth) * (0.998 + 0.004 * random.f64()))
        .collect();

    let fit = curve_fit(model!(volume), &states, &volumes, &[1.0, 0.02]).run()?;
    println!("{fit}\nThe data were drawn with {truth:?}.");
    let errors = fit
        .standard_errors()
        .expect("both constants are determined");
    assert!(fit.converged() && (0..2).all(|k| (fit.x[k] - truth[k]).abs() < 3.0 * errors[k]));
    Ok(())
}

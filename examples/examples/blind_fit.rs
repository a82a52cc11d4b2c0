//! Fits a spectral line and a wave with no guess at their parameters.

use std::f64::consts::TAU;

use talweg::prelude::*;

/// The model's values, with a ripple of this size in place of noise.
fn measure(model: impl Model, t: &[f64], truth: &[f64], noise: f64) -> Vec<f64> {
    let row = |(i, &t): (usize, &f64)| model.predict(t, truth) + noise * ((i * i) as f64).sin();
    t.iter().enumerate().map(row).collect()
}

fn main() -> Result<(), Error> {
    // From all ones the peak is nowhere near the data, so the fit scans for it by itself.
    let line = model!(|nm, p| p[0] * (-0.5 * ((nm - p[1]) / p[2]).powi(2)).exp() + p[3]);
    let nm: Vec<f64> = (0..50).map(|i| 640.0 + 0.6 * f64::from(i)).collect();
    let counts = measure(line, &nm, &[900.0, 656.3, 1.8, 50.0], 10.0);
    let fit = curve_fit(line, &nm, &counts, &[1.0; 4])
        .names(&["height", "centre", "width", "background"])
        .run()?;
    println!("{fit}\n");
    assert!(fit.converged() && (fit.x[1] - 656.3).abs() < 0.1);

    // A wave has a local minimum near any frequency, so here the search must be asked for.
    let wave = model!(|s, p| p[0] * (TAU * p[1] * s + p[2]).cos());
    let seconds: Vec<f64> = (0..80).map(|i| 0.1 * f64::from(i)).collect();
    let volts = measure(wave, &seconds, &[2.0, 3.4, 0.4], 0.05);
    let setup = || curve_fit(wave, &seconds, &volts, &[1.0; 3]).names(&["volts", "hertz", "phase"]);
    println!("{}\n", setup().run()?);
    let fit = setup().global().run()?;
    println!("{fit}");
    assert!(fit.converged() && (fit.x[1] - 3.4).abs() < 0.01);
    Ok(())
}

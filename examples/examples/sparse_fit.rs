//! Least squares with 100,000 parameters: a smooth signal, recovered from noisy readings of a sensor
//! that saturates. Talweg finds by itself that the Jacobian is sparse.

use talweg::prelude::*;

const SAMPLES: usize = 100_000;
const SMOOTHING: f64 = 20.0;

fn main() -> Result<(), Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let signal: Vec<f64> = (0..SAMPLES).map(|i| (i as f64 / 500.0).sin()).collect();
    let readings: Vec<f64> = signal
        .iter()
        .map(|s| s.tanh() + 0.1 * (random.f64() - 0.5))
        .collect();

    let misfits = residuals!(2 * SAMPLES - 2, |x, r| {
        let (fit, bends) = r.split_at_mut(SAMPLES);
        for ((r, x), reading) in fit.iter_mut().zip(x).zip(&readings) {
            *r = x.tanh() - reading;
        }
        for (r, x) in bends.iter_mut().zip(x.windows(3)) {
            *r = SMOOTHING * (x[0] - 2.0 * x[1] + x[2]);
        }
    });
    let fit = least_squares(misfits, &vec![0.0; SAMPLES]).run()?;

    let squares: f64 = fit
        .x
        .iter()
        .zip(&signal)
        .map(|(x, s)| (x - s).powi(2))
        .sum();
    let error = (squares / SAMPLES as f64).sqrt();
    println!("{fit}\nThe signal is recovered to {error:.4}, root mean square.");
    assert!(fit.converged() && fit.method.ends_with("sparse") && error < 0.02);
    Ok(())
}

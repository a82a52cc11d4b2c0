//! Maximum likelihood with standard errors: Weibull lifetimes, some cut short by the end of the trial.

use talweg::prelude::*;

const TRIAL_ENDS: f64 = 1500.0;

fn log_likelihood<S: Scalar>(p: &[S], lifetimes: &[f64]) -> S {
    let (shape, scale) = (p[0], p[1]);
    let term = |&t: &f64| {
        let wear = (t.min(TRIAL_ENDS) / scale).pow(shape);
        // A unit that outlasts the trial tells only that it survived.
        if t < TRIAL_ENDS {
            (shape * wear / t).ln() - wear
        } else {
            -wear
        }
    };
    lifetimes.iter().map(term).sum()
}

fn main() -> Result<(), Error> {
    let (truth, mut random) = ([1.8, 1000.0], fastrand::Rng::with_seed(1));
    let lifetimes: Vec<f64> = (0..400)
        .map(|_| truth[1] * (-random.f64().ln()).powf(1.0 / truth[0]))
        .collect();

    let likelihood = objective!(|p| log_likelihood(p, &lifetimes));
    let fit = maximize(likelihood, &[1.0, 500.0])
        .names(&["shape", "scale"])
        .analysis()?;
    println!("{fit}\n\nthe data were drawn with {truth:?}");

    let errors = fit.standard_errors().expect("the likelihood has a peak");
    assert!((0..2).all(|k| (fit.x[k] - truth[k]).abs() < 3.0 * errors[k]));
    Ok(())
}

//! Negative binomial regression: counts of insects in traps, which vary more than Poisson counts would.

use talweg::prelude::*;

const TEMPERATURES: [f64; 20] = [
    11.0, 12.0, 13.0, 14.0, 15.0, 16.0, 17.0, 18.0, 19.0, 20.0, 21.0, 22.0, 23.0, 24.0, 25.0, 26.0,
    27.0, 28.0, 29.0, 30.0,
];
const COUNTS: [u32; 20] = [
    1, 4, 0, 3, 7, 2, 9, 3, 5, 14, 6, 4, 21, 11, 8, 30, 13, 41, 17, 35,
];

/// A count has the mean μ = exp(a + b·(t − 20)) and the variance μ + μ²/r.
fn log_likelihood<S: Scalar>(p: &[S]) -> S {
    let r = p[2];
    let term = |(t, &count): (&f64, &u32)| {
        let (mean, k) = ((p[0] + p[1] * (t - 20.0)).exp(), f64::from(count));
        // The logarithm of Γ(r + k)/(Γ(r)·k!).
        let ways = (r + k).lgamma() - r.lgamma() - (k + 1.0).lgamma();
        ways - r * (mean / r).ln_1p() + k * (mean / (mean + r)).ln()
    };
    TEMPERATURES.iter().zip(&COUNTS).map(term).sum()
}

fn main() -> Result<(), Error> {
    let fit = maximize(objective!(log_likelihood), &[1.0, 0.0, 1.0])
        .names(&["intercept", "slope", "size"])
        .analysis()?;
    println!("{fit}\n");

    let doubling = fit.derived(objective!(|p| 2.0_f64.ln() / p[1]), 0.95)?;
    println!("degrees of warming that double the count: {doubling}");

    // The size is skewed: its standard error allows negative values, and its profile does not.
    let (lower, upper) = fit.profile_interval(2, 0.95)?;
    println!("profile interval of the size: {lower:.2} to {upper:.2}");
    assert!(0.0 < lower && upper - fit.x[2] > 2.0 * (fit.x[2] - lower));
    Ok(())
}

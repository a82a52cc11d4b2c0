//! Markowitz's portfolio: the least variance for a wanted return, with no short sales and a limit on
//! how far it may move from the present holdings.

use talweg::prelude::*;

const ASSETS: [&str; 4] = ["bills", "bonds", "property", "shares"];
const RETURNS: [f64; 4] = [0.02, 0.04, 0.06, 0.09];
const COVARIANCE: [[f64; 4]; 4] = [
    [0.0001, 0.0002, 0.0000, 0.0000],
    [0.0002, 0.0036, 0.0018, 0.0012],
    [0.0000, 0.0018, 0.0196, 0.0140],
    [0.0000, 0.0012, 0.0140, 0.0324],
];
const HELD: [f64; 4] = [0.4, 0.3, 0.2, 0.1];

fn dot<S: Scalar>(weights: &[S], values: &[f64]) -> S {
    weights.iter().zip(values).map(|(&w, &v)| w * v).sum()
}

fn best(wanted: f64) -> Result<Report, Error> {
    let variance = objective!(|w| (0..4).map(|i| w[i] * dot(w, &COVARIANCE[i])).sum());
    let rules = residuals!(3, |w, c| {
        c[0] = dot(w, &[1.0; 4]);
        c[1] = dot(w, &RETURNS);
        c[2] = (0..4).map(|i| (w[i] - HELD[i]).abs()).sum();
    });
    minimize(variance, &HELD)
        .names(&ASSETS)
        .bounds(&[0.0; 4], &[1.0; 4])
        .constrain(
            rules,
            &[1.0, wanted, -f64::INFINITY],
            &[1.0, f64::INFINITY, 0.5],
        )
        .run()
}

fn main() -> Result<(), Error> {
    let report = best(0.055)?;
    let price = 0.001 * report.constraints.multipliers[1];
    println!("{report}\n\n0.1% more return would add {price:.2e} to the variance\n");

    // No portfolio within the limit on trading returns 8%.
    let greedy = best(0.08)?;
    println!("{greedy}");
    assert!(report.converged() && greedy.status == Status::Infeasible);
    Ok(())
}

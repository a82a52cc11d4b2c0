//! Logistic regression on 5,000 rows of 20 features.

use talweg::prelude::*;

struct Loss {
    /// The features of each row, and its label, ±1.
    rows: Vec<(Vec<f64>, f64)>,
}

fn score<S: Scalar>(features: &[f64], weights: &[S]) -> S {
    features.iter().zip(weights).map(|(a, w)| a * w).sum()
}

impl Objective for Loss {
    fn eval<S: Scalar>(&self, weights: &[S]) -> S {
        // `softplus` is ln(1 + eᶻ) without overflow.
        self.rows
            .iter()
            .map(|(features, label)| (-label * score(features, weights)).softplus())
            .sum()
    }
}

fn main() -> Result<(), Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let truth: Vec<f64> = (0..20).map(|k| f64::from(k - 10) / 10.0).collect();
    let row = |_| {
        let features: Vec<f64> = truth.iter().map(|_| 2.0 * random.f64() - 1.0).collect();
        let is_positive = random.f64() < 1.0 / (1.0 + (-score(&features, &truth)).exp());
        (features, if is_positive { 1.0 } else { -1.0 })
    };
    let loss = Loss {
        rows: (0..5000).map(row).collect(),
    };

    let report = minimize(&loss, &[0.0; 20]).run()?;
    let errors = covariance(&loss, &report.x)?.diagonal().map(f64::sqrt);
    let worst = (0..20)
        .map(|k| (report.x[k] - truth[k]).abs() / errors[k])
        .fold(0.0, f64::max);
    println!(
        "{report}\nEvery weight is within {worst:.1} standard errors of the one that made the data."
    );
    assert!(report.converged() && worst < 4.0);
    Ok(())
}

//! Logistic and Poisson regressions. They are convex, and have a minimum unless some direction
//! improves the fit of a row and harms none (Albert and Anderson, 1984).

use crate::audit::block::Block;
use crate::audit::formula::{Formula, linear, sum, w};
use crate::audit::newton::convex_minimum;
use crate::audit::random::Random;

/// A row's predictors, and whether its outcome is 1.
type Row = (Vec<f64>, bool);

pub fn separated(random: &mut Random) -> Block {
    let n = 2 + random.below(3);
    let (name, term) = match random.below(5) {
        0 | 1 => {
            let rows = rows(random, n, 0.0);
            ("separated logistic", logistic(random, &rows))
        }
        // The last predictor marks a group whose outcomes are all 1.
        2 | 3 => {
            let mut rows = overlapping_rows(random, n - 1);
            for (i, (predictors, outcome)) in rows.iter_mut().rev().enumerate() {
                predictors.push(f64::from(*outcome && (i < 2 || random.chance(0.2))));
            }
            ("quasi-separated logistic", logistic(random, &rows))
        }
        _ => ("Poisson with an empty group", poisson(random, n, 0.0)),
    };
    Block::objective(name, &vec![0.0; n], term)
}

pub fn overlapping(random: &mut Random) -> Block {
    let n = 1 + random.below(4);
    let (name, term) = if random.chance(0.8) {
        let rows = overlapping_rows(random, n);
        ("overlapping logistic", logistic(random, &rows))
    } else {
        ("Poisson", poisson(random, n, 1.0))
    };
    let minimum = convex_minimum(&term, n);
    Block::objective(name, &vec![0.0; n], term).minima(1, (0..n).map(|i| w(i) - minimum[i]))
}

/// Rows with an intercept, whose outcome is the sign of a linear score plus `noise`.
fn rows(random: &mut Random, n: usize, noise: f64) -> Vec<Row> {
    let mut coefficients = random.point(n, 2.0);
    coefficients[0] *= 0.2;
    let count = 6 + random.below(20);
    let row = |_| {
        let mut predictors = random.point(n, 2.0);
        predictors[0] = 1.0;
        let score = linear(&coefficients).eval(&predictors) + random.uniform(-noise, noise);
        (predictors, score > 0.0)
    };
    (0..count).map(row).collect()
}

/// Rows of which `n` independent ones have both outcomes, so that every direction harms one.
fn overlapping_rows(random: &mut Random, n: usize) -> Vec<Row> {
    let noise = random.pick(&[0.0, 3.0]);
    let mut rows = rows(random, n, noise);
    let spread = random.log_uniform(0.1, 1.0);
    for i in 0..n {
        let mut predictors = vec![0.0; n];
        predictors[i] = spread;
        predictors[0] = 1.0;
        rows.extend([(predictors.clone(), false), (predictors, true)]);
    }
    rows
}

/// The negative log-likelihood, in one of three usual spellings.
fn logistic(random: &mut Random, rows: &[Row]) -> Formula {
    let spelling = random.below(3);
    sum(rows.iter().map(|(predictors, outcome)| {
        let (score, y) = (linear(predictors), f64::from(*outcome));
        match spelling {
            0 => score.clone().softplus() - y * score,
            1 => ((1.0 - 2.0 * y) * score).softplus(),
            _ => (1.0 + ((1.0 - 2.0 * y) * score).exp()).ln(),
        }
    }))
}

/// Counts in `n` groups, with the first as the reference level and `last_count` in the last.
fn poisson(random: &mut Random, n: usize, last_count: f64) -> Formula {
    sum((0..n).map(|i| {
        let score = if i == 0 { w(0) } else { w(0) + w(i) };
        let count = if i == n - 1 {
            last_count
        } else {
            (1 + random.below(20)) as f64
        };
        score.clone().exp() - count * score
    }))
}

//! Verdicts, costs and rankings that can be worked out on paper.

mod cost;
mod outputs;
mod ranking;
mod residuals;
mod setups;
mod verdicts;

use talweg_ad::{BlackBox, Error};
use talweg_compare::{Case, Outcome, Results, Run, Task};

/// A solver that evaluates each of `points`, of one variable, and claims the last.
fn visiting(points: &[f64]) -> impl Fn(&Task<'_>) -> Result<Outcome, Error> + use<> {
    let points = points.to_vec();
    move |task| {
        points
            .iter()
            .try_for_each(|&x| task.value(&[x]).map(drop))?;
        Ok(Outcome::new(vec![points[points.len() - 1]], 1, true))
    }
}

/// f = x₀, of which 0 counts as the minimum.
fn slope<'a>(name: &str, start: &[f64]) -> Case<'a> {
    Case::new(name, BlackBox(|x: &[f64]| x[0]), start).minimum(0.0)
}

/// A solver of a [`slope`] at the cost that `cost` gives for its start. At a cost of 0 it fails.
fn costing(cost: impl Fn(&[f64]) -> usize) -> impl Fn(&Task<'_>) -> Result<Outcome, Error> {
    move |task| {
        let (cost, mut x) = (cost(task.start()), task.start().to_vec());
        for call in 1..=cost {
            x[0] = if call == cost { 0.0 } else { x[0] };
            task.value(&x)?;
        }
        Ok(Outcome::new(x, cost, cost > 0))
    }
}

fn each<T>(results: &Results, of: impl Fn(&Run) -> T) -> Vec<T> {
    results.runs().iter().map(of).collect()
}

fn order(results: &Results) -> Vec<String> {
    results
        .standings()
        .into_iter()
        .map(|row| row.method)
        .collect()
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, words: &str) {
    let message = result.err().expect(words).to_string();
    assert!(message.contains(words), "{message}");
}

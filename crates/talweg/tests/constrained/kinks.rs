//! Minima on `abs`, `min` and `max`, written as on paper.

use fastrand::Rng;
use talweg::{Lbfgs, Report, Scalar, curve_fit, maximize, minimize, model, objective};

use crate::{INF, assert_near, assert_solved, rows};

#[track_caller]
fn assert_exact(report: &Report, answer: &[f64]) {
    assert!(report.converged(), "{report}");
    assert_near(&report.x, answer, 1e-11);
    let zeros = |x: &[f64]| Vec::from_iter(x.iter().map(|&x| x == 0.0));
    assert_eq!(zeros(&report.x), zeros(answer), "{report}");
}

fn norm1<S: Scalar>(x: &[S]) -> S {
    x.iter().map(|x| x.abs()).sum()
}

#[test]
fn a_kink_in_one_variable_leaves_the_other_free() {
    let report = minimize(
        objective!(|x| x[0].abs() + (x[1] - 2.0).powi(2)),
        &[1.0, 0.0],
    )
    .run()
    .unwrap();
    assert_exact(&report, &[0.0, 2.0]);
    assert!(report.iterations < 100, "{report}");
}

#[test]
fn a_small_lasso() {
    let lasso = objective!(|x| (x[0] + x[1] - 3.0).powi(2)
        + (x[0] - 2.0 * x[2] + 1.0).powi(2)
        + (x[1] + x[2] - 1.0).powi(2)
        + 2.0 * norm1(x));
    let report = minimize(lasso, &[1.0; 3]).run().unwrap();
    assert_exact(&report, &[0.0, 13.0 / 9.0, 1.0 / 9.0]);
    assert_near(&[report.value], &[58.0 / 9.0], 1e-14);
    assert!(report.constraints.values.is_empty() && report.method.contains("kinks"));
}

#[test]
fn kinks_that_tie_variables_together() {
    let data = Vec::from_iter((0..20).map(|t| (f64::from(t), f64::from(t + t * t % 7))));
    let deviations = objective!(|x| data.iter().map(|&(t, y)| (x[0] + x[1] * t - y).abs()).sum());
    let report = minimize(deviations, &[1.0, 1.0]).run().unwrap();
    assert_exact(&report, &[2.0, 1.0]);
    assert_near(&[report.value], &[23.0], 1e-14);
}

/// With b = 2 the best a is (1 + 2·(3 + 2·1))/(1 + 2·4) = 11/9, and the cost rises to both sides of that b.
#[test]
fn a_fit_whose_breakpoint_is_on_a_datum() {
    let (t, y) = ([1.0, 2.0, 3.0], [1.0, 3.0, 2.0]);
    let fit = curve_fit(model!(|t, p| p[0] * p[1].min(t)), &t, &y, &[1.0, 1.5])
        .run()
        .unwrap();
    assert!(fit.converged(), "{fit}");
    assert_near(&fit.x, &[11.0 / 9.0, 2.0], 1e-13);
}

#[test]
fn a_lasso_of_200_variables_agrees_with_coordinate_descent() {
    let (mut rng, n, m, weight) = (Rng::with_seed(1), 200, 120, 2.0);
    let a = Vec::from_iter((0..m).map(|_| Vec::from_iter((0..n).map(|_| 2.0 * rng.f64() - 1.0))));
    let y = Vec::from_iter(
        a.iter()
            .map(|row| 3.0 * row[0] - 2.0 * row[7] + row[90] + rng.f64() - 0.5),
    );
    let (mut answer, mut misfits) = (vec![0.0; n], y.clone());
    for j in (0..n).cycle().take(400 * n) {
        let norm: f64 = a.iter().map(|row| row[j] * row[j]).sum();
        let pull = norm * answer[j]
            + a.iter()
                .zip(&misfits)
                .map(|(row, r)| row[j] * r)
                .sum::<f64>();
        let new = (pull - pull.clamp(-weight, weight)) / norm;
        (misfits.iter_mut().zip(&a)).for_each(|(r, row)| *r -= row[j] * (new - answer[j]));
        answer[j] = new;
    }
    fn squares<S: Scalar>(a: &[Vec<f64>], y: &[f64], x: &[S]) -> S {
        let fitted = |row: &Vec<f64>| row.iter().zip(x).map(|(&a, &x)| x * a).sum::<S>();
        a.iter()
            .zip(y)
            .map(|(row, &y)| (fitted(row) - y).powi(2))
            .sum()
    }
    let lasso = objective!(|x| 0.5 * squares(&a, &y, x) + weight * norm1(x));
    assert_exact(&minimize(lasso, &vec![0.0; n]).run().unwrap(), &answer);
}

/// x minimises ½‖x − y‖² + λ‖Dx‖₁ if y = x + Dᵀu, with |u| ≤ λ and u = λ·sign(Dx) at each jump.
#[test]
fn total_variation_of_1000_points_finds_a_planted_signal() {
    let (mut rng, n, weight) = (Rng::with_seed(2), 1000, 0.5);
    let signal = Vec::from_iter((0..n).map(|i| [1.0, -0.5, 2.0, 0.3, 0.4][i / 70 % 5_usize]));
    let mut y = signal.clone();
    for i in 1..n {
        let u = weight
            * match signal[i] - signal[i - 1] {
                0.0 => 1.98 * (rng.f64() - 0.5),
                jump => f64::signum(jump),
            };
        (y[i], y[i - 1]) = (y[i] + u, y[i - 1] - u);
    }
    fn cost<S: Scalar>(x: &[S], y: &[f64], weight: f64) -> S {
        let misfit: S = x.iter().zip(y).map(|(&x, &y)| (x - y).powi(2)).sum();
        misfit * 0.5 + x.windows(2).map(|x| (x[1] - x[0]).abs()).sum::<S>() * weight
    }
    let report = minimize(objective!(|x| cost(x, &y, weight)), &y)
        .run()
        .unwrap();
    assert_exact(&report, &signal);
    assert!((1..n).all(|i| (report.x[i] == report.x[i - 1]) == (signal[i] == signal[i - 1])));
}

/// A line of least check loss passes through two of the points, so all pairs are tried.
#[test]
fn quantile_regression_agrees_with_a_search_of_all_vertices() {
    fn loss<S: Scalar>(data: &[(f64, f64)], level: f64, x: &[S]) -> S {
        let misfits = data.iter().map(|&(t, y)| -x[0] - x[1] * t + y);
        misfits.map(|r| (r * level).max(r * (level - 1.0))).sum()
    }
    let mut rng = Rng::with_seed(3);
    let data = Vec::from_iter(
        (0..81)
            .map(|_| 10.0 * rng.f64())
            .collect::<Vec<_>>()
            .into_iter()
            .map(|t| (t, 1.0 + t * rng.f64())),
    );
    for level in [0.1, 0.5, 0.9] {
        let line = |a: (f64, f64), b: (f64, f64)| {
            [
                (a.1 * b.0 - b.1 * a.0) / (b.0 - a.0),
                (b.1 - a.1) / (b.0 - a.0),
            ]
        };
        let lines = (0..data.len())
            .flat_map(|i| (0..i).map(move |j| (i, j)))
            .map(|(i, j)| line(data[i], data[j]));
        let best = lines
            .min_by(|a, b| loss(&data, level, a).total_cmp(&loss(&data, level, b)))
            .unwrap();
        assert_exact(
            &minimize(objective!(|x| loss(&data, level, x)), &[0.0, 0.0])
                .run()
                .unwrap(),
            &best,
        );
    }
}

/// The best quartic for t⁵ leaves Chebyshev's T₅/16, whose extremes are on the grid.
#[test]
fn a_minimax_fit_leaves_a_chebyshev_polynomial() {
    fn largest_error<S: Scalar>(x: &[S]) -> S {
        let grid = (0..=200).map(|k| (f64::from(k) * std::f64::consts::PI / 200.0).cos());
        let error =
            |t: f64| (x.iter().rev().fold(S::from(0.0), |sum, &c| sum * t + c) - t.powi(5)).abs();
        grid.map(error)
            .fold(S::from(0.0), |largest, error| largest.max(error))
    }
    let report = minimize(objective!(largest_error), &[0.0; 5])
        .run()
        .unwrap();
    assert!(report.converged(), "{report}");
    assert_near(&report.x, &[0.0, -5.0 / 16.0, 0.0, 1.25, 0.0], 1e-13);
    assert_near(&[report.value], &[1.0 / 16.0], 1e-14);
}

#[test]
fn the_least_of_several_is_maximised_within_bounds() {
    let worst = objective!(|x| (x[0] + x[1]).min(3.0 - x[0]).min(4.0 - x[1] * x[1]));
    let report = maximize(worst, &[0.0, 0.0])
        .bounds(&[-INF; 2], &[INF, 1.0])
        .run()
        .unwrap();
    assert_exact(&report, &[1.0, 1.0]);
}

/// The median, and the mean absolute deviation from it.
#[test]
fn a_laplace_likelihood_with_an_unknown_scale() {
    let data = [0.3, 1.9, 2.5, 4.0, 11.0];
    let likelihood = objective!(|x| data
        .iter()
        .map(|&y| (x[0] - y).abs() / x[1] + x[1].ln())
        .sum());
    assert_exact(
        &minimize(likelihood, &[0.0, 1.0]).run().unwrap(),
        &[2.5, 12.8 / 5.0],
    );
}

#[test]
fn a_kink_along_a_curve() {
    let ridge = objective!(|x| (1.0 - x[0]).powi(2) + 10.0 * (x[1] - x[0] * x[0]).abs());
    assert_exact(&minimize(ridge, &[-1.2, 1.0]).run().unwrap(), &[1.0, 1.0]);
}

#[test]
fn kinks_beside_branches() {
    fn huber<S: Scalar>(r: S) -> S {
        if r.abs() < 1.0 {
            r * r * 0.5
        } else {
            r.abs() - 0.5
        }
    }
    let cost = objective!(|x| huber(x[0] - 3.0)
        + huber(x[1] - 0.2)
        + huber(x[0] - x[1] - 3.0)
        + 0.5 * norm1(x));
    assert_exact(&minimize(cost, &[-5.0, 5.0]).run().unwrap(), &[2.75, 0.0]);
}

#[test]
fn a_kink_that_points_up_is_no_minimum() {
    let report = minimize(
        objective!(|x| x[0] * x[0] - x[0].abs() + x[1].abs()),
        &[0.0, 1.0],
    )
    .run()
    .unwrap();
    assert_exact(&report, &[0.5_f64.copysign(report.x[0]), 0.0]);
}

#[test]
fn kinks_in_a_constraint_and_beside_one() {
    let distance =
        objective!(|x| (x[0] - 3.0).powi(2) + (x[1] - 0.5).powi(2) + (x[2] + 2.5).powi(2));
    let report = minimize(distance, &[0.0; 3])
        .constrain(rows!(|x| norm1(x)), &[-INF], &[1.0])
        .run()
        .unwrap();
    assert_exact(&report, &[0.75, 0.0, -0.25]);
    assert_near(&report.constraints.multipliers, &[-4.5], 1e-12);
    let report = minimize(distance, &[0.0; 3])
        .constrain(rows!(|x| norm1(x)), &[-INF], &[10.0])
        .run()
        .unwrap();
    assert_solved(&report, &[3.0, 0.5, -2.5]);
    let pursuit = minimize(objective!(norm1), &[0.0; 3]).constrain(
        rows!(|x| x[0] + 2.0 * x[1] - 4.0 * x[2]),
        &[2.0],
        &[2.0],
    );
    assert_exact(&pursuit.run().unwrap(), &[0.0, 0.0, -0.5]);
}

#[test]
fn a_method_that_was_named_runs_as_it_is() {
    let report = minimize(
        objective!(|x| (x[0] - x[1]).abs() + x[0] * x[0]),
        &[1.0, 3.0],
    )
    .method(Lbfgs::new())
    .run()
    .unwrap();
    assert!(!report.method.contains("interior"), "{report}");
}

#[test]
fn a_solver_that_has_met_kinks_can_be_restarted() {
    let mut solver = minimize(
        objective!(|x| (x[0] - x[1]).abs() + (x[0] + x[1] - 2.0).powi(2)),
        &[1.0, 3.0],
    )
    .solver()
    .unwrap();
    for start in [[5.0, -1.0], [-2.0, 0.5]] {
        solver.run();
        assert_exact(&solver.report(), &[1.0, 1.0]);
        solver.restart(&start).unwrap();
    }
}

#[test]
fn a_kink_that_cannot_be_a_constraint_is_left_to_the_smooth_method() {
    let bridge = objective!(|x| x[0].abs().sqrt() + (x[0] - 0.1).powi(2) + (x[1] - 2.0).powi(2));
    let report = minimize(bridge, &[0.05, 0.0]).run().unwrap();
    assert!(report.value < 0.011 || !report.converged(), "{report}");
    assert!(report.iterations < 1000, "{report}");
}

/// Wherever a run starts among many kinked wells, it ends at the bottom of one, no higher than it has been.
#[test]
fn the_barrier_does_not_draw_a_run_out_of_its_basin() {
    let wells = objective!(|x| (3.0 * x[0]).sin().abs() + (x[0] - x[1]).abs() + 0.01 * x[1] * x[1]);
    let mut rng = Rng::with_seed(4);
    for _ in 0..40 {
        let start = [(); 2].map(|()| 10.0 * rng.f64() - 5.0);
        let report = minimize(wells, &start).keep_history().run().unwrap();
        let well = (3.0 * report.x[0] / std::f64::consts::PI).round() * std::f64::consts::PI / 3.0;
        assert!(report.converged(), "{start:?}: {report}");
        assert_near(&report.x, &[well; 2], 1e-12);
        assert!(
            report
                .history
                .iter()
                .all(|record| record.value >= report.value - 1e-7)
        );
    }
}

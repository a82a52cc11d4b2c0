//! Error bars, robust losses and the printed table.

use talweg::prelude::*;

use super::hard_cases::{Curve, ERRORS, LINE, T, Y, assert_fit, fits};
use crate::support::{assert_near, assert_refused};

#[test]
fn a_line_has_its_closed_form_statistics() {
    let fit = curve_fit(LINE, &T, &Y, &[0.0, 0.0])
        .names(&["slope", "intercept"])
        .run()
        .unwrap();
    assert_near(&fit.residuals, &[-0.1, -0.2, 0.7, -0.4], 1e-14);
    assert_near(
        fit.covariance().unwrap().as_slice(),
        &[0.07, -0.105, -0.105, 0.245],
        1e-14,
    );
    assert_near(
        &[fit.correlations().unwrap()[(0, 1)]],
        &[-3.0 / 14.0_f64.sqrt()],
        1e-14,
    );
    // Student's t for two degrees of freedom.
    let (low, high) = fit.confidence_intervals(0.95).unwrap()[0];
    assert_near(
        &[low, high],
        &[1.9 - 4.302652730 * ERRORS[0], 1.9 + 4.302652730 * ERRORS[0]],
        1e-9,
    );
    let table = fit.to_string();
    assert!(
        table.contains("intercept   0.9     0.495") && table.contains("degrees of freedom 2"),
        "{table}"
    );
}

#[test]
fn a_fixed_parameter_costs_no_degree_of_freedom() {
    for fit in fits(|| curve_fit(LINE, &T, &Y, &[0.0, 1.0]).fixed(&[1])) {
        let slope = 26.0 / 14.0;
        let squares: f64 = T
            .iter()
            .zip(Y)
            .map(|(t, y)| (slope * t + 1.0 - y).powi(2))
            .sum();
        assert_fit(&fit, &[slope, 1.0], &[(squares / 3.0 / 14.0).sqrt(), 0.0]);
    }
}

#[test]
fn several_predictors_fit_a_plane() {
    let rows = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];
    let plane = model!(|[u, v], p| p[0] + p[1] * u + p[2] * v);
    let fit = curve_fit(plane, &rows, &[0.0, 1.0, 2.0, 5.0], &[0.0; 3])
        .run()
        .unwrap();
    assert_fit(&fit, &[-0.5, 2.0, 3.0], &[0.75_f64.sqrt(), 1.0, 1.0]);
}

#[test]
fn each_robust_loss_reaches_the_minimum_of_its_formula() {
    let t: Vec<f64> = (0..30).map(|i| f64::from(i) / 10.0).collect();
    let mut y: Vec<f64> = t
        .iter()
        .map(|&t| 3.0 * (-0.8 * t).exp() + 0.05 * (37.0 * t).sin())
        .collect();
    (y[4], y[20]) = (-2.0, 6.0);
    const C: f64 = 0.1;
    for loss in [Loss::Huber(C), Loss::SoftL1(C), Loss::Cauchy(C)] {
        let formula = objective!(|p| {
            let residuals = t
                .iter()
                .zip(&y)
                .map(|(&t, y)| Curve::Decay.predict(t, p) - y);
            let terms = residuals.map(|r| match loss {
                Loss::Huber(_) if r.abs() > C => 2.0 * C * r.abs() - C * C,
                Loss::SoftL1(_) => 2.0 * C * C * ((1.0 + (r / C).powi(2)).sqrt() - 1.0),
                Loss::Cauchy(_) => C * C * (r / C).powi(2).ln_1p(),
                _ => r * r,
            });
            terms.sum()
        });
        let expected = minimize(formula, &[2.0, 1.0]).run().unwrap();
        assert_near(&expected.x, &[3.0, 0.8], 0.02);
        for fit in fits(|| curve_fit(Curve::Decay, &t, &y, &[2.0, 1.0]).loss(loss)) {
            assert!(fit.converged(), "{fit}");
            assert_near(
                &[fit.x[0], fit.x[1], fit.robust_cost],
                &[expected.x[0], expected.x[1], expected.value],
                1e-8,
            );
        }
    }
}

#[test]
fn a_likelihood_gives_the_normal_distributions_known_errors() {
    let data = [2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0];
    let log_likelihood = objective!(|p| data
        .iter()
        .map(|y| -p[1].ln() - 0.5 * ((y - p[0]) / p[1]).powi(2))
        .sum());
    let report = maximize(log_likelihood, &[1.0, 1.0]).run().unwrap();
    assert_near(&report.x, &[5.0, 2.0], 1e-9);
    // σ²/n and σ²/2n.
    assert_near(
        covariance(log_likelihood, &report.x).unwrap().as_slice(),
        &[0.5, 0.0, 0.0, 0.25],
        1e-9,
    );
    let flawed = objective!(|p| p[0] * p[0] + p[2] * p[1] * p[1] + p[2] * p[2]);
    assert_refused(covariance(flawed, &[0.0; 3]), "x[1] is undetermined");
    assert_refused(covariance(flawed, &[0.0, 0.0, -1.0]), "indefinite");
}

#[test]
fn a_threshold_far_below_the_noise_gives_no_errors() {
    let fit = |y: &[f64], threshold: f64| {
        curve_fit(LINE, &T, y, &[0.0, 0.0])
            .loss(Loss::Huber(threshold))
            .run()
            .unwrap()
    };
    let sharp = fit(&[1.0, 3.3, 4.1, 7.2], 1e-3);
    assert!(
        sharp.converged() && sharp.standard_errors().is_none(),
        "{sharp}"
    );
    assert_near(&fit(&Y, 10.0).standard_errors().unwrap(), &ERRORS, 1e-9);
}

//! A run that fails says what happened to it, soon, and by the names of its variables.

use talweg::prelude::*;

use crate::support::{assert_converges_to, is_near};

/// The negative log-likelihood of a logistic regression, on rows of features and a label.
struct Logistic(Vec<(Vec<f64>, f64)>);

impl Objective for Logistic {
    fn eval<S: Scalar>(&self, w: &[S]) -> S {
        let term = |(features, label): &(Vec<f64>, f64)| {
            let score: S = w
                .iter()
                .zip(features)
                .map(|(&w, &feature)| w * feature)
                .sum();
            score.exp().ln_1p() - score * *label
        };
        self.0.iter().map(term).sum()
    }
}

#[test]
fn a_separated_regression_names_what_drifts() {
    // The dose overlaps. Everyone who is treated has the label 1.
    let row = |i: u32| {
        let is_treated = i.is_multiple_of(5);
        let label = is_treated || (i * i) % 7 < 2;
        (
            vec![1.0, f64::from(i) / 10.0, f64::from(is_treated)],
            f64::from(label),
        )
    };
    let report = minimize(Logistic((0..40).map(row).collect()), &[0.0; 3])
        .names(&["intercept", "dose", "treated"])
        .run()
        .unwrap();
    assert!(
        !report.converged() && report.iterations < 200 && report.variables_at_fault == [2],
        "{report}"
    );
    assert!(report.to_string().contains("treated"), "{report}");

    let row = |i: i32| (vec![1.0, f64::from(i)], f64::from(i > 3));
    for method in methods![
        Auto::new(),
        Lbfgs::new(),
        Newton::new(),
        ConjugateGradient::new()
    ] {
        let report = minimize(Logistic((0..10).map(row).collect()), &[0.0; 2])
            .method(method)
            .run()
            .unwrap();
        assert!(
            !report.converged()
                && report.iterations < 2000
                && !report.variables_at_fault.is_empty(),
            "{report}"
        );
    }
}

#[test]
fn a_fit_that_drifts_ends_early_and_says_so() {
    // A line is the limit of a·t/(b + t) as both grow.
    let (t, y) = ([1.0, 2.0, 3.0, 4.0, 5.0], [1.9, 3.9, 6.0, 8.1, 10.3]);
    let fit = curve_fit(model!(|t, p| p[0] * t / (p[1] + t)), &t, &y, &[10.0, 5.0])
        .names(&["top", "half"])
        .bounds(&[0.0; 2], &[f64::INFINITY; 2])
        .run()
        .unwrap();
    let text = fit.to_string();
    assert!(
        !fit.converged() && fit.iterations < 300 && fit.variables_at_fault == [0, 1],
        "{fit}"
    );
    assert!(
        text.contains("top, half")
            && !text.contains("max_iterations")
            && !text.contains("default method"),
        "{fit}"
    );
}

#[test]
fn a_likelihood_whose_sigma_vanishes_is_unbounded() {
    for datum in [3.0, 0.0, 1e6] {
        let likelihood = objective!(|x| 3.0 * x[1].ln() + 1.5 * ((x[0] - datum) / x[1]).powi(2));
        let report = minimize(likelihood, &[datum, 2.0]).run().unwrap();
        assert!(
            report.status == Status::Unbounded && report.variables_at_fault.contains(&1),
            "{report}"
        );
    }
}

#[test]
fn advice_at_a_kink_is_about_the_kink() {
    let report = minimize(
        objective!(|x| x[0].abs() + (x[1] - 2.0).powi(2)),
        &[1.0, 0.0],
    )
    .run()
    .unwrap();
    let is_right = report.converged() && is_near(&report.x, &[0.0, 2.0], 1e-7);
    let advice = report.reason.advice().unwrap_or_default();
    assert!(is_right || advice.contains("kink"), "{report}");
}

#[test]
fn an_infinite_slope_is_not_called_outside_the_domain() {
    let error = minimize(objective!(|x| x[0].cbrt() + x[0] * x[0]), &[0.0])
        .run()
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("move the start") && !error.contains("domain"),
        "{error}"
    );
}

#[test]
fn equations_of_unlike_scale_are_solved() {
    for scale in [1e8, 1e14, 1e30] {
        let circle_and_line = residuals!(2, |x, r| {
            r[0] = scale * (x[0] * x[0] + x[1] * x[1] - 2.0);
            r[1] = x[0] - x[1];
        });
        let root = find_root(circle_and_line, &[1.4, 0.2]).run().unwrap();
        assert!(
            root.converged() && is_near(&root.x, &[1.0, 1.0], 1e-12),
            "{root}"
        );
    }
}

#[test]
fn lbfgs_converges_on_a_long_recurrence() {
    // The state follows its targets at a cost.
    for n in [200, 600] {
        let tracking = objective!(|u| {
            let (mut state, mut cost) = (u[0] * 0.0, u[0] * 0.0);
            for (k, &u) in u.iter().enumerate() {
                state = state * 0.99 + (state.sin() * 0.1 + u) * 0.05;
                cost += (state - (k as f64 * 0.05).sin()).powi(2) + u * u * 0.01;
            }
            cost
        });
        let exact = minimize(&tracking, &vec![0.0; n])
            .method(TrustRegion::new())
            .run()
            .unwrap();
        let report = minimize(&tracking, &vec![0.0; n])
            .method(Lbfgs::new())
            .run()
            .unwrap();
        assert!(exact.converged(), "{exact}");
        assert_converges_to(&report, &exact.x, 1e-6);
    }
}

/// (x − 2)², with its gradient or without.
struct Parabola {
    has_gradient: bool,
}

impl Differentiable for Parabola {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        Ok((x[0] - 2.0).powi(2))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        if !self.has_gradient {
            return talweg::BlackBox(|_: &[f64]| 0.0).gradient(x, gradient);
        }
        gradient[0] = 2.0 * (x[0] - 2.0);
        self.value(x)
    }
}

#[test]
fn a_new_function_is_asked_for_its_gradient_again() {
    let mut solver = minimize(
        Parabola {
            has_gradient: false,
        },
        &[0.0],
    )
    .solver()
    .unwrap();
    assert!(solver.run().converged() && solver.report().evaluations.gradients == 0);
    solver
        .restart_with(Parabola { has_gradient: true }, &[0.0])
        .unwrap();
    solver.run();
    let report = solver.report();
    assert!(
        report.evaluations.gradients > 1 && report.mode.mode == Mode::Supplied,
        "{report}"
    );
}

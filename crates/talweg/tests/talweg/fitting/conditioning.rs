//! Answers that the Jacobian resolves, although its square, the Hessian, does not.

use std::f64::consts::PI;

use talweg::prelude::*;

#[test]
fn an_eigenvalue_on_a_fine_grid_is_a_root() {
    for n in [3_999, 15_999] {
        let h = 1.0 / (n + 1) as f64;
        let string = residuals!(n + 1, move |x, r| {
            for i in 0..n {
                r[i] = x[i] * (x[n] * (h * h) - 2.0);
            }
            for i in 1..n {
                r[i] += x[i - 1];
                r[i - 1] += x[i];
            }
            r[n] = x[n / 2] - 1.0;
        });
        let sine = (1..=n).map(|i| (3.1 * i as f64 * h).sin());
        let start: Vec<f64> = sine.chain([9.0]).collect();
        let root = find_root(string, &start).run().unwrap();
        let eigenvalue = (2.0 * (0.5 * PI * h).sin() / h).powi(2);
        assert!(
            root.converged() && (root.x[n] - eigenvalue).abs() < 1e-6,
            "{root}"
        );
    }
}

#[test]
fn a_long_polynomial_is_fitted() {
    let t: Vec<f64> = (0..60).map(|i| f64::from(i) / 59.0).collect();
    let polynomial = model!(|t, p| p[1..].iter().fold(p[0], |sum, &c| sum * t + c));
    for terms in [9, 11, 13] {
        for noise in [0.0, 1e-3] {
            let observe =
                |&t: &f64| polynomial.predict(t, &vec![1.0; terms]) + noise * (1e3 * t * t).sin();
            let y: Vec<f64> = t.iter().map(observe).collect();
            let fit = curve_fit(polynomial, &t, &y, &vec![0.0; terms])
                .run()
                .unwrap();
            let of_the_truth = 60.0 * noise * noise + 1e-20;
            assert!(
                fit.converged() && fit.sum_of_squares < of_the_truth,
                "{terms} {noise}: {fit}"
            );
        }
    }
}

#[test]
fn a_smoothing_spline_on_a_fine_grid_is_fitted() {
    // Second differences, and three values that no line meets.
    let n = 5_001;
    let spline = residuals!(n + 1, move |x, r| {
        for i in 2..n {
            r[i - 2] = 1e5 * (x[i] - 2.0 * x[i - 1] + x[i - 2]);
        }
        (r[n - 2], r[n - 1], r[n]) = (x[0] - 1.0, x[n / 2] - 3.0, x[n - 1] - 1.0);
    });
    let fit = least_squares(spline, &vec![0.0; n]).run().unwrap();
    assert!(
        fit.converged() && (fit.x[0] - fit.x[n - 1]).abs() < 1e-6,
        "{fit}"
    );
}

//! The errors and the table of a likelihood.

use super::*;

const COUNTS: [u32; 20] = [
    1, 4, 0, 3, 7, 2, 9, 3, 5, 14, 6, 4, 21, 11, 8, 30, 13, 41, 17, 35,
];

/// The negative binomial regression NB2 on −9, −8, …, 10, with a dispersion α.
fn negative_binomial<S: Scalar>(p: &[S]) -> S {
    let term = |(t, &count): (i32, &u32)| {
        let mean = (p[0] + p[1] * f64::from(t)).exp();
        let factor = |i: f64| ((1.0 + i * p[2]) * mean / (i + 1.0)).ln();
        let ways: S = (0..count).map(f64::from).map(factor).sum();
        ways - (f64::from(count) + 1.0 / p[2]) * (p[2] * mean).ln_1p()
    };
    (-9..).zip(&COUNTS).map(term).sum()
}

/// Minus the log-likelihood of `Y` about a curve, with σ as the last parameter.
struct Gaussian(Curve);

impl Objective for Gaussian {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let (&sigma, p) = x.split_last().unwrap();
        let constant = (sigma * std::f64::consts::TAU.sqrt()).ln();
        let term =
            |(&t, y): (&f64, f64)| constant + 0.5 * ((self.0.predict(t, p) - y) / sigma).powi(2);
        T.iter().zip(Y).map(term).sum()
    }
}

#[test]
fn a_negative_binomial_regression_matches_statsmodels_and_iminuit() {
    let (start, names) = ([1.0, 0.0, 1.0], ["intercept", "slope", "alpha"]);
    let maximum = maximize(objective!(negative_binomial), &start);
    let minimum = minimize(objective!(|p| -negative_binomial(p)), &start);
    for fit in [
        maximum.names(&names).analysis(),
        minimum.names(&names).analysis(),
    ] {
        // `NegativeBinomial`: `bse`, `cov_params`, `aic`, `bic`, `conf_int` and `get_prediction`.
        let fit = fit.unwrap();
        let errors = [0.136279390604, 0.023282445933, 0.09626983435];
        assert_digits(&fit.standard_errors().unwrap(), &errors, 1e-8);
        assert_digits(
            &[fit.covariance().unwrap()[(0, 1)]],
            &[-0.001245674588945],
            1e-8,
        );
        let criteria = [fit.aic().unwrap(), fit.bic(20).unwrap()];
        assert_digits(&criteria, &[122.31242593949, 125.29962276015], 1e-12);
        let interval = fit.confidence_intervals(0.95).unwrap()[2];
        assert_ends(Ok(interval), [-0.00269086576, 0.374679950487], 1e-6);
        let mean = model!(|t, p| (p[0] + p[1] * t).exp());
        let at = fit.confidence_band(mean, &[5.0], 0.95).unwrap()[0];
        assert_digits(
            &[at.value, at.standard_error],
            &[16.268382060961, 2.281470709681],
            1e-8,
        );
        // `minos(cl=0.95)`, which stops at about four digits.
        assert_ends(fit.profile_interval(1, 0.95), [0.102446, 0.198141], 2e-4);
        assert_ends(fit.profile_interval(2, 0.95), [0.061036, 0.496238], 2e-4);
        let text = fit.to_string();
        assert!(
            text.contains("standard error   95% interval") && text.contains("ln L         -58.156"),
            "{text}"
        );
        assert!(text.contains("0.02328          0.103 to 0.195"), "{text}");
    }
}

#[test]
fn a_gaussian_likelihood_agrees_with_the_fit() {
    let fit = parabola().run().unwrap();
    // The likelihood's σ² is Σ r²/10, and the fit's Σ r²/7.
    let mut expected: Vec<f64> = fit
        .standard_errors()
        .unwrap()
        .iter()
        .map(|e| e * 0.7_f64.sqrt())
        .collect();
    expected.push((fit.sum_of_squares / 200.0).sqrt());
    for (mode, share) in [
        (Mode::Forward, 1e-8),
        (Mode::Plan, 1e-8),
        (Mode::FiniteDifferences, 1e-4),
    ] {
        let setup = minimize(Gaussian(Curve::Polynomial), &[1.0; 4]).mode(mode);
        let likelihood = setup.analysis().unwrap();
        assert_digits(&likelihood.standard_errors().unwrap(), &expected, share);
        assert_digits(&[likelihood.aic().unwrap()], &[fit.aic().unwrap()], 1e-12);
    }
}

#[test]
fn fixed_and_redundant_parameters_do_not_spoil_the_others() {
    let line = minimize(Gaussian(Curve::Polynomial), &[1.0; 3])
        .analysis()
        .unwrap();
    let (errors, product) = (line.standard_errors().unwrap(), objective!(|p| p[1] * p[2]));
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..20 {
        let start = [(); 4].map(|()| 0.5 + 3.0 * rng.f64());
        let setup = || minimize(Gaussian(Curve::Redundant), &start);
        let (loose, held) = (
            setup().analysis().unwrap(),
            setup().fixed(&[1]).analysis().unwrap(),
        );
        assert_digits(
            &loose.standard_errors().unwrap(),
            &[errors[0], INF, INF, errors[2]],
            1e-6,
        );
        let expected = [errors[0], 0.0, errors[1] / start[1], errors[2]];
        assert_digits(&held.standard_errors().unwrap(), &expected, 1e-6);
        for fit in [&loose, &held] {
            let found = [
                fit.derived(product, 0.95).unwrap().standard_error,
                fit.aic().unwrap(),
            ];
            assert_digits(&found, &[errors[1], line.aic().unwrap()], 1e-6);
        }
        assert!(loose.to_string().contains("undetermined") && held.to_string().contains("fixed"));
        assert_error(loose.profile_interval(1, 0.95), "undetermined");
        assert_ends(
            loose.profile_interval(0, 0.95),
            line.profile_interval(0, 0.95).unwrap().into(),
            1e-6,
        );
    }
}

#[test]
fn a_parameter_that_only_its_bound_holds_has_a_profile_and_no_error() {
    // A Poisson rate with no events, or a cost that curves downward, beside a normal mean.
    for bend in [0.0, -0.1] {
        let cost = objective!(|p| 4.0 * p[0] + bend * p[0] * p[0] + 2.0 * (p[1] - 1.0).powi(2));
        let fit = minimize(cost, &[1.0, 0.0])
            .bounds(&[0.0, -INF], &[5.0, INF])
            .analysis()
            .unwrap();
        assert_digits(&fit.standard_errors().unwrap(), &[INF, 0.5], 1e-12);
        let upper = Z * Z / (4.0 + (16.0 + 2.0 * bend * Z * Z).sqrt());
        assert_ends(fit.profile_interval(0, 0.95), [0.0, upper], 1e-8);
        assert_digits(&[fit.aic().unwrap()], &[4.0], 1e-12);
        assert!(fit.to_string().contains("on its lower bound"), "{fit}");
    }
}

#[test]
fn a_kink_has_a_profile_and_no_errors() {
    // Laplace's likelihood about the median 2 rises by |m − 2| to the next datum, and then three times as fast.
    let cost = objective!(|m| [1.0, 2.0, 3.0].iter().map(|y| (m[0] - y).abs()).sum());
    let fit = minimize(cost, &[2.0]).analysis().unwrap();
    assert!(
        fit.standard_errors().is_none() && fit.to_string().contains("kink"),
        "{fit}"
    );
    let half = 1.0 + (0.5 * Z * Z - 1.0) / 3.0;
    assert_ends(
        fit.profile_interval(0, 0.95),
        [2.0 - half, 2.0 + half],
        1e-8,
    );
}

#[test]
fn a_run_that_failed_has_no_uncertainty() {
    let setup = || minimize(Gaussian(Curve::Polynomial), &[1.0; 4]);
    let fit = setup().max_iterations(2).analysis().unwrap();
    assert!(fit.standard_errors().is_none() && fit.covariance().is_none() && fit.aic().is_none());
    assert_error(
        fit.profile_interval(0, 0.95),
        "did not converge (out of iterations)",
    );
    assert_error(fit.derived(objective!(|p| p[0]), 0.95), "did not converge");
    assert_eq!(fit.to_string(), fit.into_result().to_string());
    let fit = setup().analysis().unwrap();
    assert!(fit.confidence_intervals(1.0).is_none() && fit.bic(0).is_none());
    assert_error(fit.profile_interval(0, 1.0), "the level is 1.0");
    assert_error(
        fit.profile_interval(4, 0.95),
        "the index of the parameter is 4",
    );
}

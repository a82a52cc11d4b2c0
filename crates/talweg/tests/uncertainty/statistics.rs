//! Measures of goodness, and sandwich errors.

use super::*;

fn goodness(fit: &Fit) -> [f64; 4] {
    [
        fit.r_squared(),
        fit.reduced_chi_squared(),
        fit.aic(),
        fit.bic(),
    ]
    .map(Option::unwrap)
}

#[test]
fn goodness_matches_statsmodels() {
    // `rsquared`, `scale`, `aic` and `bic` of OLS and WLS, which do not count σ as a parameter.
    let ours = |[r, scale, aic, bic]: [f64; 4]| [r, scale, aic + 2.0, bic + 10.0_f64.ln()];
    let plain = [
        0.97527136138014,
        1.2238874458874,
        32.832343463582,
        33.740098742564,
    ];
    assert_digits(&goodness(&parabola().run().unwrap()), &ours(plain), 1e-12);
    let weighted = [
        0.97955539929137,
        0.67017318684982,
        26.809830103068,
        27.717585382050,
    ];
    let fit = parabola().relative_weights(&WEIGHTS).run().unwrap();
    assert_digits(&goodness(&fit), &ours(weighted), 1e-12);
    assert!(
        fit.to_string().contains("R² 0.979555, AIC 28.8098"),
        "{fit}"
    );
}

#[test]
fn a_known_sigma_is_no_parameter() {
    // −2 Σ `scipy.stats.norm.logpdf`, and lmfit's `rsquared` and `redchi`.
    let (deviance, fit) = (
        11.370079755804,
        saturation().known_sigma(&[0.8; 6]).run().unwrap(),
    );
    let expected = [
        0.98026999813436,
        0.48328639569893 / 0.64,
        deviance + 4.0,
        deviance + 2.0 * 6.0_f64.ln(),
    ];
    assert_digits(&goodness(&fit), &expected, 1e-11);
}

#[test]
fn r_squared_ignores_an_offset_of_the_data() {
    let raised = Y.map(|y| y + 1e9);
    let fit = curve_fit(Curve::Polynomial, &T, &raised, &[0.0; 3])
        .run()
        .unwrap();
    assert_digits(&[fit.r_squared().unwrap()], &[0.97527136138014], 1e-7);
}

#[test]
fn a_measure_that_means_nothing_is_none() {
    let cut_short = saturation().max_iterations(1).run().unwrap();
    let all = [
        cut_short.r_squared(),
        cut_short.reduced_chi_squared(),
        cut_short.aic(),
        cut_short.bic(),
    ];
    assert_eq!(all, [None; 4]);
    let constant = curve_fit(Curve::Polynomial, &T, &[0.1; 10], &[0.0; 2])
        .run()
        .unwrap();
    assert!(constant.converged() && constant.r_squared().is_none());
    let exact = curve_fit(Curve::Polynomial, &T[..3], &Y[..3], &[0.0; 3])
        .run()
        .unwrap();
    assert_eq!([exact.reduced_chi_squared(), exact.aic()], [None; 2]);
    let robust = parabola().loss(Loss::Huber(1.0)).run().unwrap();
    assert!(robust.aic().is_none() && robust.r_squared().is_some());
}

#[test]
fn sandwich_errors_match_statsmodels() {
    // `fit(cov_type="HC3", use_t=True)`.
    let fit = parabola().sandwich_errors().run().unwrap();
    let errors = [0.529824615801, 0.484550066157, 0.063878692584];
    assert_digits(&fit.standard_errors().unwrap(), &errors, 1e-10);
    assert_digits(
        &[fit.covariance().unwrap()[(0, 1)]],
        &[-0.22470762887642],
        1e-12,
    );
    let interval = [-0.018473348069, 0.283624863221];
    assert_ends(
        Ok(fit.confidence_intervals(0.95).unwrap()[2]),
        interval,
        1e-9,
    );
    let band = fit
        .confidence_band(Curve::Polynomial, &[12.0], 0.95)
        .unwrap();
    assert_digits(&[band[0].standard_error], &[4.236663987234], 1e-11);
    assert!(fit.to_string().contains("sandwich"));
    assert_error(fit.prediction_band(Curve::Polynomial, &T, 0.95), "sandwich");

    // The same for WLS. The scale of σ does not matter.
    let sigma = WEIGHTS.map(|w| 7.0 / w.sqrt());
    for setup in [
        parabola().relative_weights(&WEIGHTS),
        parabola().known_sigma(&sigma),
    ] {
        let fit = setup.sandwich_errors().analysis().unwrap();
        let errors = [0.30692184098, 0.262170061743, 0.036288543508];
        assert_digits(&fit.standard_errors().unwrap(), &errors, 1e-10);
        assert_ends(
            fit.profile_interval(2, 0.95),
            [0.060565114116, 0.232182654183],
            1e-8,
        );
    }
}

#[test]
fn a_robust_sandwich_sums_the_newton_steps_of_leaving_out_each_row() {
    // NumPy, solving with each row's Hessian taken out, at SciPy's `soft_l1` fit.
    let mut y = Y;
    y[4] = 15.0;
    let setup = curve_fit(Curve::Polynomial, &T, &y, &[0.0; 3]).loss(Loss::SoftL1(1.5));
    let errors = setup
        .sandwich_errors()
        .run()
        .unwrap()
        .standard_errors()
        .unwrap();
    assert_digits(
        &errors,
        &[0.88601478633, 0.899324329023, 0.109154748871],
        1e-6,
    );
}

#[test]
fn a_sandwich_keeps_fixed_and_undetermined_parameters_apart() {
    let errors = |setup: talweg::CurveFit<'_, Curve, f64>| {
        setup.sandwich_errors().run().unwrap().standard_errors()
    };
    let line = errors(curve_fit(Curve::Polynomial, &T, &Y, &[0.0; 2])).unwrap();
    assert_digits(
        &errors(parabola().fixed(&[2])).unwrap(),
        &[line[0], line[1], 0.0],
        1e-12,
    );
    let redundant = errors(curve_fit(Curve::Redundant, &T, &Y, &[1.0; 3])).unwrap();
    assert_digits(&redundant, &[line[0], INF, INF], 1e-10);
    // The last row alone decides the slope.
    let lever = curve_fit(Curve::Polynomial, &[0.0, 0.0, 0.0, 1.0], &Y[..4], &[0.0; 2]);
    assert_eq!(errors(lever), None);
}

#[test]
fn a_sparse_sandwich_has_the_closed_form_of_group_means() {
    // A mean of three has leverages of ⅓, so its variance is Σ r²/4.
    let rows: Vec<usize> = (0..900).map(|i| i / 3).collect();
    let y: Vec<f64> = (0..900)
        .map(|i| f64::from((i % 3 - 1) * (1 + i / 3)))
        .collect();
    let setup = curve_fit(model!(|k: usize, p| p[k]), &rows, &y, &[1.0; 300]);
    let fit = setup.sandwich_errors().run().unwrap();
    assert!(fit.method.contains("sparse"), "{fit}");
    let expected: Vec<f64> = (1..=300).map(|k| f64::from(k) / 2.0_f64.sqrt()).collect();
    assert_digits(&fit.standard_errors().unwrap(), &expected, 1e-10);
}

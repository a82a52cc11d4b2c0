//! Profile intervals.

use super::*;

#[test]
fn a_nonlinear_fit_matches_lmfit_and_iminuit() {
    // lmfit's `conf_interval(sigmas=[0.95])`.
    for mode in [Mode::Forward, Mode::Plan, Mode::FiniteDifferences] {
        let fit = saturation().mode(mode).analysis().unwrap();
        assert_ends(
            fit.profile_interval(0, 0.95),
            [18.3152008547, 38.607742932],
            1e-8,
        );
        assert_ends(
            fit.profile_interval(1, 0.95),
            [3.5599663584, 14.15021555],
            1e-8,
        );
    }
    // iminuit's `minos(cl=0.95)` of χ², which stops at about four digits.
    let fit = saturation().known_sigma(&[0.8; 6]).analysis().unwrap();
    assert_ends(fit.profile_interval(0, 0.95), [19.24003, 34.76664], 2e-4);
    assert_ends(fit.profile_interval(1, 0.95), [3.98505, 12.03682], 2e-4);
}

#[test]
fn a_linear_model_has_its_usual_intervals_in_any_units() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..20 {
        let [across, up] = [(); 2].map(|()| 10.0_f64.powi(rng.i32(-12..12)));
        let (t, y) = (T.map(|t| t * across), Y.map(|y| (y + rng.f64()) * up));
        let (level, weights) = (0.01 + 0.98 * rng.f64(), WEIGHTS.map(|w| w * rng.f64()));
        let setup = curve_fit(Curve::Polynomial, &t, &y, &[0.0; 3]).relative_weights(&weights);
        let fit = setup.analysis().unwrap();
        for (j, usual) in fit
            .confidence_intervals(level)
            .unwrap()
            .into_iter()
            .enumerate()
        {
            assert_ends(fit.profile_interval(j, level), usual.into(), 1e-6);
        }
    }
}

#[test]
fn bounds_limit_the_parameter_and_the_others() {
    let fit = saturation()
        .bounds(&[0.0; 2], &[26.0, INF])
        .analysis()
        .unwrap();
    assert_ends(fit.profile_interval(0, 0.95), [18.3152008547, 26.0], 1e-8);
    // SciPy's `brentq` around a bounded Nelder–Mead.
    assert_ends(
        fit.profile_interval(1, 0.95),
        [3.5599663584, 8.4744865754],
        1e-8,
    );
    let held = saturation().fixed(&[1]).analysis().unwrap();
    assert_eq!(held.profile_interval(1, 0.95).unwrap(), (5.0, 5.0));
    assert_ends(
        held.profile_interval(0, 0.95),
        held.confidence_intervals(0.95).unwrap()[0].into(),
        1e-8,
    );
}

#[test]
fn an_estimate_on_its_bound_has_a_one_sided_interval() {
    // A mean of −0.5 ± 1 that cannot be negative: (m + 0.5)² = 0.25 + z².
    let setup = curve_fit(Curve::Polynomial, &[0.0], &[-0.5], &[1.0]).known_sigma(&[1.0]);
    let fit = setup.bounds(&[0.0], &[INF]).analysis().unwrap();
    assert_ends(
        fit.profile_interval(0, 0.95),
        [0.0, Z.hypot(0.5) - 0.5],
        1e-8,
    );
}

#[test]
fn an_end_that_the_data_do_not_limit_is_infinite() {
    // With this σ a line through the origin, the limit of both parameters at infinity, is allowed.
    let fit = saturation().known_sigma(&[3.0; 6]).analysis().unwrap();
    for j in 0..2 {
        let (lower, upper) = fit.profile_interval(j, 0.95).unwrap();
        assert!(
            lower > 0.0 && lower < fit.x[j] && upper == INF,
            "{lower} {upper}"
        );
    }
    // A datum of 1 ± 1 for eᵖ, and for a logistic curve that overflows to NaN.
    let growth = least_squares(residuals!(1, |p, r| r[0] = p[0].exp() - 1.0), &[1.0]);
    let interval = growth
        .standardised()
        .analysis()
        .unwrap()
        .profile_interval(0, 0.95);
    assert_ends(interval, [-INF, Z.ln_1p()], 1e-8);
    let share = residuals!(1, |p, r| r[0] = p[0].exp() / (1.0 + p[0].exp()) - 0.5);
    let fit = least_squares(share, &[1.0])
        .standardised()
        .analysis()
        .unwrap();
    assert_ends(fit.profile_interval(0, 0.95), [-INF, INF], 0.0);
}

#[test]
fn the_edge_of_the_domain_ends_an_interval() {
    let root = residuals!(1, |p, r| r[0] = (p[0] - 3.0).sqrt() - 1.0);
    let fit = least_squares(root, &[5.0])
        .standardised()
        .analysis()
        .unwrap();
    assert_ends(
        fit.profile_interval(0, 0.95),
        [3.0, 3.0 + (1.0 + Z).powi(2)],
        1e-8,
    );
}

#[test]
fn a_profile_follows_a_valley_whose_walls_are_the_edge_of_the_domain() {
    // The inner minimum is at b = a² + 0.01, and leaves a²/2.
    let cost = objective!(|p| {
        let gap = 100.0 * (p[1] - p[0] * p[0]);
        0.5 * p[0] * p[0] + gap - gap.ln()
    });
    let fit = minimize(cost, &[0.0, 1.0]).analysis().unwrap();
    assert_ends(fit.profile_interval(0, 0.95), [-Z, Z], 1e-8);
}

#[test]
fn a_minimum_without_curvature_has_a_profile() {
    let fit = minimize(objective!(|p| (p[0] - 1.0).powi(4)), &[3.0])
        .analysis()
        .unwrap();
    let half = (0.5 * Z * Z).powf(0.25);
    assert_ends(
        fit.profile_interval(0, 0.95),
        [1.0 - half, 1.0 + half],
        1e-8,
    );
}

#[test]
fn a_robust_profile_is_not_widened_by_an_outlier() {
    let interval = |outlier: f64| {
        let mut y = Y;
        y[4] = outlier;
        let setup = curve_fit(Curve::Polynomial, &T, &y, &[0.0; 3]).loss(Loss::Huber(3.0));
        setup.analysis().unwrap().profile_interval(2, 0.8)
    };
    assert_ends(interval(1e3), interval(30.0).unwrap().into(), 1e-7);
}

#[test]
fn exact_data_give_an_interval_as_narrow_as_rounding() {
    let y = DOSES.map(|t| Curve::Saturation.predict(t, &[7.3, 1.9]));
    let fit = curve_fit(Curve::Saturation, &DOSES, &y, &[1.0; 2])
        .analysis()
        .unwrap();
    assert_ends(fit.profile_interval(1, 0.95), [1.9; 2], 1e-13);
}

#[test]
fn a_profile_without_meaning_is_refused() {
    let cut_short = saturation().max_iterations(1).analysis().unwrap();
    assert_error(cut_short.profile_interval(0, 0.95), "did not converge");
    let redundant = curve_fit(Curve::Redundant, &T, &Y, &[1.0; 3]).names(&["c", "a", "b"]);
    let fit = redundant.analysis().unwrap();
    assert_error(
        fit.profile_interval(1, 0.95),
        "the profile of a cannot be used here: the data leave it undetermined",
    );
    assert_error(fit.profile_interval(0, f64::NAN), "the level is NaN");
    assert_error(
        fit.profile_interval(3, 0.95),
        "the index of the parameter is 3",
    );
    let two_wells = objective!(|p| (p[0] * p[0] - 1.0).powi(2) + 0.3 * p[0]);
    let shallow = minimize(two_wells, &[1.0]).analysis().unwrap();
    assert_error(shallow.profile_interval(0, 0.95), "a better minimum");
}

#[test]
fn an_end_far_nearer_to_zero_than_the_estimate_has_its_digits() {
    // ln p = 0 ± 20.
    let wide = least_squares(residuals!(1, |p, r| r[0] = p[0].ln() / 20.0), &[2.0]);
    let interval = wide
        .standardised()
        .analysis()
        .unwrap()
        .profile_interval(0, 0.95);
    assert_ends(interval, [(-20.0 * Z).exp(), (20.0 * Z).exp()], 1e-6);
}

#[test]
fn another_parameter_may_run_to_infinity_along_the_profile() {
    // Beyond a = 1 the best e^b is zero, and the cost is a² + (a − 1)².
    let pair = residuals!(2, |p, r| {
        r[0] = p[0];
        r[1] = p[0] + p[1].exp() - 1.0;
    });
    let fit = least_squares(pair, &[1.0, 1.0])
        .standardised()
        .analysis()
        .unwrap();
    let upper = 0.5 + 0.5 * (2.0 * Z * Z - 1.0).sqrt();
    assert_ends(fit.profile_interval(0, 0.95), [-Z, upper], 1e-7);
}

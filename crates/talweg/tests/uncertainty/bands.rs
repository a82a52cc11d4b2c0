//! Derived quantities, and bands about a curve.

use talweg::Estimate;

use super::*;

const NEW: [f64; 2] = [2.5, 12.0];

fn ends(band: Result<Vec<Estimate>, Error>) -> Vec<f64> {
    band.unwrap()
        .iter()
        .flat_map(|at| [at.lower, at.upper])
        .collect()
}

#[test]
fn linear_bands_match_statsmodels() {
    // `get_prediction(..).conf_int(alpha=0.1)`, without and with `obs=True`.
    let fit = parabola().run().unwrap();
    let mean = [
        2.939166495901,
        4.730909261675,
        24.967423388355,
        34.476212975281,
    ];
    assert_digits(
        &ends(fit.confidence_band(Curve::Polynomial, &NEW, 0.9)),
        &mean,
        1e-11,
    );
    let new = [
        1.555642890419,
        6.114432867157,
        24.52592308757,
        34.917713276067,
    ];
    assert_digits(
        &ends(fit.prediction_band(Curve::Polynomial, &NEW, 0.9)),
        &new,
        1e-11,
    );
    let evenly = parabola().relative_weights(&[9.0; 10]).run().unwrap();
    assert_digits(
        &ends(evenly.prediction_band(Curve::Polynomial, &NEW, 0.9)),
        &new,
        1e-11,
    );

    let fit = parabola().relative_weights(&WEIGHTS).run().unwrap();
    let mean = [
        3.124910586365,
        4.236982916963,
        25.23544877576,
        35.065386156482,
    ];
    assert_digits(
        &ends(fit.confidence_band(Curve::Polynomial, &NEW, 0.9)),
        &mean,
        1e-11,
    );
    let new = [
        2.451334841982,
        4.910558661346,
        23.206909573603,
        37.093925358639,
    ];
    let band = fit.weighted_prediction_band(Curve::Polynomial, &NEW, &[2.0, 0.1], 0.9);
    assert_digits(&ends(band), &new, 1e-11);
    assert_error(
        fit.prediction_band(Curve::Polynomial, &NEW, 0.9),
        "weighted_prediction_band",
    );
}

#[test]
fn a_nonlinear_fit_matches_lmfit() {
    // `eval_uncertainty(sigma=0.95)`, `dely_predicted`, and a/k from `create_uvars`. lmfit's Jacobian
    // is by central differences.
    let fit = saturation().run().unwrap();
    let bands = [
        fit.confidence_band(Curve::Saturation, &[4.0, 20.0], 0.95)
            .unwrap(),
        fit.prediction_band(Curve::Saturation, &[4.0, 20.0], 0.95)
            .unwrap(),
    ];
    let widths: Vec<f64> = bands
        .concat()
        .iter()
        .map(|at| at.upper - at.value)
        .collect();
    assert_digits(
        &widths,
        &[1.001810656, 3.524293733, 2.174651471, 4.018224825],
        1e-8,
    );
    let exact = fit.derived(objective!(|p| p[0] / p[1]), 0.95).unwrap();
    for ratio in [exact, fit.derived(BlackBox(|p| p[0] / p[1]), 0.95).unwrap()] {
        assert_digits(
            &[ratio.value, ratio.standard_error],
            &[3.71155887, 0.442302695],
            1e-8,
        );
    }
    assert_eq!(exact.to_string(), "3.71 ± 0.442 (2.48 to 4.94)");
}

#[test]
fn a_known_sigma_gives_the_normal_bands_of_a_mean() {
    let setup = curve_fit(Curve::Polynomial, &T[..4], &[1.0, 2.0, 4.0, 5.0], &[0.0]);
    let fit = setup.known_sigma(&[3.0; 4]).run().unwrap();
    let half = Z * 3.0 * 1.25_f64.sqrt();
    let band = fit.prediction_band(Curve::Polynomial, &[7.0], 0.95);
    assert_digits(&ends(band), &[3.0 - half, 3.0 + half], 1e-12);
}

#[test]
fn what_the_data_determine_has_an_error_though_its_parameters_have_none() {
    let line = curve_fit(Curve::Polynomial, &T, &Y, &[0.0; 2])
        .run()
        .unwrap();
    let setup = || curve_fit(Curve::Redundant, &T, &Y, &[1.0, 3.0, 0.2]).names(&["c", "a", "b"]);
    let expected = ends(line.confidence_band(Curve::Polynomial, &NEW, 0.95));
    for fit in [setup().run().unwrap(), setup().fixed(&[1]).run().unwrap()] {
        assert_digits(
            &ends(fit.confidence_band(Curve::Redundant, &NEW, 0.95)),
            &expected,
            1e-10,
        );
        let slope = fit.derived(objective!(|p| p[1] * p[2]), 0.95).unwrap();
        assert_digits(
            &[slope.standard_error],
            &line.standard_errors().unwrap()[1..],
            1e-10,
        );
    }
    let fit = setup().run().unwrap();
    assert_error(
        fit.derived(objective!(|p| p[1] / p[2]), 0.95),
        "undetermined: a, b",
    );
    assert_error(
        fit.derived(objective!(|p| p[0] + 1e-6 * p[2]), 0.95),
        "undetermined: b",
    );
}

#[test]
fn bad_requests_are_refused() {
    let (fit, first) = (saturation().run().unwrap(), objective!(|p| p[0]));
    for level in [0.0, 1.0, -0.5, 95.0, f64::NAN] {
        assert_error(fit.derived(first, level), "the level is");
        assert_error(
            fit.confidence_band(Curve::Saturation, &NEW, level),
            "the level is",
        );
        assert_error(
            fit.prediction_band(Curve::Saturation, &NEW, level),
            "the level is",
        );
    }
    let band = |t: &[f64]| fit.confidence_band(Curve::Saturation, t, 0.95);
    assert_error(band(&[]), "t is empty");
    assert_error(band(&[1.0, f64::NAN]), "the predictor is NaN at index 1");
    assert_error(band(&[1.0, -fit.x[1]]), "the curve is -inf at index 1");
    let weighted = |w: &[f64]| fit.weighted_prediction_band(Curve::Saturation, &NEW, w, 0.95);
    assert_error(weighted(&[1.0]), "must have length 2");
    assert_error(weighted(&[1.0, 0.0]), "the weight is 0 at index 1");
    assert_error(
        fit.derived(objective!(|p| (-p[0]).ln()), 0.95),
        "the quantity is NaN",
    );
    let cut_short = saturation().max_iterations(1).run().unwrap();
    assert_error(cut_short.derived(first, 0.95), "did not converge");
    let exact = curve_fit(Curve::Polynomial, &T[..2], &Y[..2], &[0.0; 2])
        .run()
        .unwrap();
    assert_error(exact.derived(first, 0.95), "no degrees of freedom");
}

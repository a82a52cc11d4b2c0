//! Rows that are left out.

use super::*;

const NAN: f64 = f64::NAN;

/// `column` with three more entries, at rows 0, 5 and 12.
fn spoiled(column: [f64; 10], [a, b, c]: [f64; 3]) -> Vec<f64> {
    [&[a], &column[..4], &[b], &column[4..], &[c]].concat()
}

#[track_caller]
fn assert_same(fit: Result<Fit, Error>, clean: &Fit) {
    let fit = fit.unwrap();
    assert_eq!((fit.rows_used(), fit.omitted_rows()), (10, &[0, 5, 12][..]));
    let all = |fit: &Fit| {
        (
            fit.x.clone(),
            fit.standard_errors(),
            fit.r_squared(),
            fit.bic(),
        )
    };
    assert_eq!(all(&fit), all(clean));
    assert!(fit.to_string().contains("10 of 13 used"), "{fit}");
}

#[test]
fn a_row_of_weight_zero_is_ignored_whatever_it_holds() {
    let (t, y) = (spoiled(T, [NAN, 1.0, -INF]), spoiled(Y, [1.0, 1e300, NAN]));
    let setup = || curve_fit(Curve::Polynomial, &t, &y, &[0.0; 3]);
    let clean = parabola().relative_weights(&WEIGHTS).run().unwrap();
    assert_same(
        setup()
            .relative_weights(&spoiled(WEIGHTS, [0.0, -0.0, 0.0]))
            .run(),
        &clean,
    );
    let clean = parabola().known_sigma(&WEIGHTS).run().unwrap();
    assert_same(
        setup().known_sigma(&spoiled(WEIGHTS, [INF; 3])).run(),
        &clean,
    );
    let negative = setup().known_sigma(&spoiled(WEIGHTS, [INF, -INF, INF]));
    assert_error(negative.run(), "sigma is -inf at index 5");
}

#[test]
fn rows_with_nan_are_left_out_on_request() {
    let (t, y) = (spoiled(T, [NAN, 1.0, 2.0]), spoiled(Y, [1.0, NAN, 3.0]));
    let weights = spoiled(WEIGHTS, [1.0, 1.0, NAN]);
    let setup = || curve_fit(Curve::Polynomial, &t, &y, &[0.0; 3]).relative_weights(&weights);
    assert_error(
        setup().run(),
        "NaN at index 0, but must be finite, unless `omit_nan`",
    );
    let clean = parabola().relative_weights(&WEIGHTS).analysis().unwrap();
    assert_same(setup().omit_nan().run(), &clean);
    let profile = setup()
        .omit_nan()
        .analysis()
        .unwrap()
        .profile_interval(1, 0.9);
    assert_eq!(profile.unwrap(), clean.profile_interval(1, 0.9).unwrap());
}

#[test]
fn what_is_left_must_be_fit_to_use() {
    let run = |y: &[f64]| {
        curve_fit(Curve::Saturation, &T[..3], y, &[1.0, -2.0])
            .omit_nan()
            .run()
    };
    assert_error(run(&[NAN; 3]), "is empty");
    assert_error(run(&[NAN, 1.0, INF]), "y is inf at index 2");
    assert_error(parabola().relative_weights(&[0.0; 10]).run(), "is empty");
    let root = model!(|t, p| (p[0] - t).sqrt());
    let outside = curve_fit(root, &T[..3], &[NAN, 1.0, 1.0], &[1.5]).omit_nan();
    assert_error(
        outside.run(),
        "residual 1 (counting only the rows that are used) is NaN",
    );
}

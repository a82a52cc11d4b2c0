//! Small fits on which libraries are known to give wrong answers or wrong error bars.

use talweg::prelude::*;

use crate::support::{assert_near, assert_refused};

pub const T: [f64; 4] = [0.0, 1.0, 2.0, 3.0];
pub const Y: [f64; 4] = [1.0, 3.0, 4.0, 7.0];
/// The standard errors of the slope and the intercept of the line through them.
pub const ERRORS: [f64; 2] = [0.264575131106459, 0.494974746830583];

#[derive(Clone, Copy)]
pub enum Curve {
    /// The slope is in these units.
    Line(f64),
    SplitSlope,
    UnusedMiddle,
    Peak,
    Decay,
}

pub const LINE: Curve = Curve::Line(1.0);

impl Model for Curve {
    fn predict<S: Scalar>(&self, t: f64, p: &[S]) -> S {
        match *self {
            Self::Line(unit) => p[0] * unit * t + p[1],
            Self::SplitSlope => (p[0] + p[1]) * t + p[2],
            Self::UnusedMiddle => p[0] * t + p[2],
            Self::Peak => p[0] * (-(t - p[1]).powi(2) / (2.0 * p[2].powi(2))).exp(),
            Self::Decay => p[0] * (-p[1] * t).exp(),
        }
    }
}

pub type Setup<'a> = talweg::CurveFit<'a, Curve, f64>;

/// The fit by each method.
pub fn fits<'a>(setup: impl Fn() -> Setup<'a>) -> [Fit; 4] {
    [
        setup(),
        setup().method(LevenbergMarquardt::new().geodesic_acceleration(false)),
        setup().method(GaussNewton::new()),
        setup().method(GaussNewton::new().line_search(MoreThuente::new())),
    ]
    .map(|setup| setup.run().unwrap())
}

#[track_caller]
pub fn assert_fit(fit: &Fit, x: &[f64], errors: &[f64]) {
    assert!(fit.converged(), "{fit}");
    assert_near(&fit.x, x, 1e-12);
    assert_near(&fit.standard_errors().unwrap(), errors, 1e-9);
}

#[test]
fn a_start_that_is_tiny_or_on_a_bound_traps_nothing() {
    let shift = residuals!(1, |x, r| r[0] = x[0] - 3.0);
    for fit in [
        least_squares(&shift, &[1e-9]).run(),
        least_squares(&shift, &[0.0]).bounds(&[0.0], &[10.0]).run(),
    ]
    .map(Result::unwrap)
    {
        assert!(fit.converged() && (fit.x[0] - 3.0).abs() < 1e-14, "{fit}");
    }
}

#[test]
fn without_spare_data_there_is_no_scaled_covariance() {
    for fit in fits(|| curve_fit(LINE, &T[..2], &Y[..2], &[0.0, 0.0])) {
        assert_near(&fit.x, &[2.0, 1.0], 1e-14);
        assert!(fit.converged() && fit.degrees_of_freedom() == Some(0));
        assert!(fit.standard_errors().is_none() && fit.covariance().is_none());
    }
    for fit in fits(|| curve_fit(LINE, &T[1..2], &Y[1..2], &[0.0, 0.0])) {
        assert!(
            fit.converged() && fit.sum_of_squares < 1e-28 && fit.standard_errors().is_none(),
            "{fit}"
        );
        assert_eq!(
            (fit.rank(), fit.undetermined()),
            (Some(1), Some(vec![0, 1]))
        );
    }
}

#[test]
fn a_zero_jacobian_at_the_start_is_no_false_success() {
    let t = [98.0, 99.0, 100.0, 101.0, 102.0];
    let y = t.map(|t| Curve::Peak.predict(t, &[5.0, 100.0, 1.0]));
    for fit in fits(|| curve_fit(Curve::Peak, &t, &y, &[1.0, 1.0, 1.0])) {
        assert!(!fit.converged() || fit.sum_of_squares < 1e-20, "{fit}");
    }
}

#[test]
fn undetermined_parameters_have_infinite_errors() {
    const INF: f64 = f64::INFINITY;
    for fit in fits(|| curve_fit(Curve::SplitSlope, &T, &Y, &[1.0, 5.0, 0.0])) {
        assert_fit(
            &fit,
            &[fit.x[0], 1.9 - fit.x[0], 0.9],
            &[INF, INF, ERRORS[1]],
        );
        assert_eq!(
            (fit.rank(), fit.undetermined()),
            (Some(2), Some(vec![0, 1]))
        );
        assert!(fit.to_string().contains("undetermined"));
    }
    for fit in fits(|| curve_fit(Curve::UnusedMiddle, &T, &Y, &[1.0, 5.0, 0.0])) {
        assert_fit(&fit, &[1.9, 5.0, 0.9], &[ERRORS[0], INF, ERRORS[1]]);
        assert_eq!((fit.x[1], fit.degrees_of_freedom()), (5.0, Some(2)));
    }
}

#[test]
fn units_only_rescale_the_fit() {
    for unit in [1e-100, 1e-15, 1.0, 1e15, 1e100] {
        for fit in fits(|| curve_fit(Curve::Line(unit), &T, &Y, &[1.0 / unit, 0.0])) {
            let errors = fit.standard_errors().unwrap();
            let found = [
                fit.x[0] * unit,
                fit.x[1],
                errors[0] * unit,
                errors[1],
                fit.sum_of_squares,
            ];
            assert_near(&found, &[1.9, 0.9, ERRORS[0], ERRORS[1], 0.7], 1e-13);
        }
    }
}

#[test]
fn known_sigma_gives_errors_even_with_zero_residuals() {
    for fit in fits(|| curve_fit(LINE, &T[..3], &T[..3], &[5.0, 5.0]).known_sigma(&[1.0; 3])) {
        assert_fit(&fit, &[1.0, 0.0], &[0.5_f64.sqrt(), 0.912870929]);
    }
}

#[test]
fn known_sigma_sets_the_errors_and_relative_weights_do_not() {
    let setup = || curve_fit(LINE, &T, &Y, &[0.0, 0.0]);
    assert_fit(
        &setup().known_sigma(&[10.0; 4]).run().unwrap(),
        &[1.9, 0.9],
        &[20.0_f64.sqrt(), 70.0_f64.sqrt()],
    );
    assert_fit(
        &setup().relative_weights(&[0.01; 4]).run().unwrap(),
        &[1.9, 0.9],
        &ERRORS,
    );
}

#[test]
fn a_target_that_clips_back_onto_the_start_is_no_end() {
    // The free answer (−1, −1) clips to the start, yet the sum falls along the edge x₁ = 0.
    let skewed = residuals!(2, |x, r| {
        r[0] = x[0] - 3.0 * x[1] - 2.0;
        r[1] = 0.1 * (x[0] + 1.0);
    });
    let setup = || least_squares(&skewed, &[0.0, 0.0]).bounds(&[0.0; 2], &[f64::INFINITY; 2]);
    for fit in [setup().run(), setup().method(GaussNewton::new()).run()].map(Result::unwrap) {
        assert!(fit.converged(), "{fit}");
        assert_near(&fit.x, &[1.99 / 1.01, 0.0], 1e-13);
    }
}

#[test]
fn bad_data_are_refused_by_row() {
    let setup = |t: &'static [f64], y: &'static [f64]| curve_fit(LINE, t, y, &[0.0, 0.0]);
    assert_refused(
        setup(&T, &[1.0]).run(),
        "y has length 1, but must have length 4",
    );
    assert_refused(setup(&[], &[]).run(), "y is empty");
    assert_refused(
        setup(&T, &[1.0, 2.0, f64::NAN, 4.0]).run(),
        "y is NaN at index 2",
    );
    assert_refused(
        setup(&[0.0, f64::INFINITY, 2.0, 3.0], &Y).run(),
        "the predictor is inf at index 1",
    );
    assert_refused(
        setup(&T, &Y).known_sigma(&[1.0, 1.0, 1.0, 0.0]).run(),
        "sigma is 0 at index 3",
    );
    assert_refused(
        setup(&T, &Y).relative_weights(&[-1.0; 4]).run(),
        "the weight is -1 at index 0",
    );
    assert_refused(
        setup(&T, &Y)
            .known_sigma(&[1.0; 4])
            .relative_weights(&[1.0; 4])
            .run(),
        "one or the other",
    );
    assert_refused(setup(&T, &Y).fixed(&[2]).run(), "a fixed parameter is 2");
    assert_refused(
        setup(&T, &Y).loss(Loss::Huber(0.0)).run(),
        "the threshold of the loss is 0.0",
    );
    assert_refused(
        setup(&T, &Y).method(LevenbergMarquardt::fixed(1.0)).run(),
        "a fixed μ",
    );
    let logarithm = model!(|t, p| (p[0] - t).ln());
    assert_refused(
        curve_fit(logarithm, &T, &Y, &[1.5]).run(),
        "residual 2 is NaN at the start, because ln(-0.5)",
    );
}

#[test]
fn bounded_fits_to_data_with_outliers_converge() {
    let mut rng = fastrand::Rng::with_seed(5);
    let t: Vec<f64> = (0..30).map(|i| 0.3 * f64::from(i)).collect();
    let decay = model!(|t, p| p[0] * (-p[1] * t).exp() + p[2]);
    for _ in 0..60 {
        let mut measure = |t: &f64| {
            let spread = if rng.f64() < 0.15 { 40.0 } else { 0.2 };
            3.0 * (-0.5 * t).exp() + 0.5 + spread * (rng.f64() - 0.5)
        };
        let y: Vec<f64> = t.iter().map(&mut measure).collect();
        let upper = [2.0 + 2.0 * rng.f64(), 2.0, rng.f64()];
        let setup =
            || curve_fit(&decay, &t, &y, &[1.0, 1.0, 0.0]).bounds(&[0.0, 0.1, -1.0], &upper);
        for fit in [setup().run(), setup().method(GaussNewton::new()).run()] {
            let fit = fit.unwrap();
            assert!(fit.converged(), "{fit}");
        }
    }
}

#[test]
fn a_step_too_steep_for_the_data_is_no_fit() {
    let logistic = model!(|t, p| p[0] / (1.0 + (-p[1] * (t - p[2])).exp()));
    let t: Vec<f64> = (0..50).map(|i| 0.2 * f64::from(i)).collect();
    let y: Vec<f64> = t.iter().map(|t| 5.0 / (1.0 + (5.0 - t).exp())).collect();
    for centre in (0..80).map(|i| 0.04 + 0.12 * f64::from(i)) {
        let fit = curve_fit(&logistic, &t, &y, &[1.0, 100.0, centre])
            .run()
            .unwrap();
        assert!(!fit.converged() || fit.sum_of_squares < 1e-20, "{fit}");
    }
}

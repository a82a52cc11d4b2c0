//! Points that look like answers and are not, and answers that look like something else.

use std::f64::consts::LN_2;

use talweg::nalgebra::{DMatrix, Matrix3};
use talweg::prelude::*;

use crate::support::{assert_converges_to, is_near};

functions!(Case, |x: &[S]| {
    QuarticsAndAMaximum => x[1..].iter().map(|x| x.powi(4)).sum::<S>() + (x[0].powi(4) - 1.0).powi(2),
    SoftplusTail(unit) => (x[0] / unit).exp().ln_1p() - x[0] / unit,
    Huge(factor) => factor * (x[0].exp() - 3.0 * x[0] - 1.0),
    Wide(unit) => (x[0] / unit).exp() - 3.0 * x[0] / unit,
    Ring(weight) => (x[0] * x[0] + x[1] * x[1] - 1.0).powi(2) + weight * (x[0] * x[0] + x[1] * x[1]),
    Cancelling => x.iter().map(|&x| 1.1 * (x - 1.0).cosh()).sum::<S>() - 1.1 * x.len() as f64,
    DroppedSine => S::from(x[0].value().sin()) + x[0] * x[0],
    Decay(unit) => (0..4).map(|t| (x[0] * (-x[1] * t as f64).exp() + x[2] - unit * [1.0, 5.0, 7.0, 8.0][t]).powi(2)).sum(),
});

#[derive(Clone, Copy, Debug)]
enum Curve {
    Parabola,
    DecayToLevel,
    Growth,
    Lifetime,
    Planck,
    Gompertz,
}

impl Model for Curve {
    fn predict<S: Scalar>(&self, t: f64, p: &[S]) -> S {
        match self {
            Self::Parabola => p[0] + p[1] * t + p[2] * t * t,
            Self::DecayToLevel => p[0] * (-p[1] * t).exp() + p[2],
            Self::Growth => p[0] * (p[1] * t).exp(),
            Self::Lifetime => p[0] * (-t / p[1]).exp(),
            Self::Planck => 1.0 / ((t / p[0]).exp() - 1.0),
            Self::Gompertz => p[0] * (-p[1] * (-p[2] * t).exp()).exp(),
        }
    }
}

/// Fits the data in several units of y, by both methods. Each must fail, or find a fit that
/// `is_right` accepts in the first unit.
fn assert_right_or_failed(
    curve: Curve,
    t: &[f64],
    y: &[f64],
    start: &[f64],
    is_right: impl Fn(f64) -> bool,
) {
    let units: &[f64] = if matches!(curve, Curve::Planck) {
        &[1.0]
    } else {
        &[1.0, 1e-6, 37.0, 1e8]
    };
    for unit in units {
        let y: Vec<f64> = y.iter().map(|y| y * unit).collect();
        let setup = || curve_fit(curve, t, &y, start);
        for setup in [setup(), setup().method(GaussNewton::new())] {
            let fit = setup.run().unwrap();
            assert!(
                !fit.converged() || is_right(fit.sum_of_squares / unit / unit),
                "{curve:?} in units of {unit}: {fit}"
            );
        }
    }
}

#[test]
fn a_flat_maximum_is_found_among_any_number_of_flat_minima() {
    for n in [2, 17, 200, 201, 1500] {
        let report = minimize(Case::QuarticsAndAMaximum, &vec![0.0; n])
            .run()
            .unwrap();
        assert!(report.converged() && report.value < 1e-20, "{report}");

        let flat = residuals!(n + 1, |x, r| {
            r.iter_mut().zip(x).for_each(|(r, x)| *r = x.powi(2));
            (r[0], r[n]) = (x[0].powi(4) - 1.0, x[n] - 1.0);
        });
        let fit = least_squares(flat, &vec![0.0; n + 1]).run().unwrap();
        assert!(fit.converged() && fit.sum_of_squares < 1e-20, "{fit}");
    }
}

#[test]
fn one_residuals_rounding_excuses_no_other() {
    for (centre, width) in [(1.7e9, 1e-6), (3e4, 1e-12), (1e15, 0.1)] {
        let pair = residuals!(2, |x, r| {
            r[0] = (x[0] - centre) / width;
            r[1] = x[1] * x[1] - 1.0;
        });
        let fit = least_squares(pair, &[0.94 * centre, 0.0]).run().unwrap();
        assert!(
            fit.converged() && is_near(&[fit.x[1].abs()], &[1.0], 1e-9),
            "{fit}"
        );
    }
}

#[test]
fn rounding_excuses_no_misfit() {
    for origin in [1.7e9, 3e7, 1e12] {
        let t = [0.0, 10.0, 20.0, 30.0].map(|t| origin + t);
        let y = [1.0, 2.0, 3.0, 4.0];
        assert_right_or_failed(Curve::Parabola, &t, &y, &[1.0; 3], |misfit| misfit < 1e-3);
        let fit = curve_fit(Curve::Parabola, &t, &y, &[1.0; 3]).run().unwrap();
        assert!(fit.to_string().contains("centre"), "{fit}");
    }
}

#[test]
fn a_valley_to_infinity_is_no_minimum() {
    let (t, y) = ([0.0, 1.0, 2.0, 3.0], [1.0, 5.0, 7.0, 8.0]);
    assert_right_or_failed(Curve::DecayToLevel, &t, &y, &[1.0; 3], |misfit| {
        misfit < 1e-18
    });
    for unit in [1.0, 1e-3, 50.0, 1e4] {
        let setup = || minimize(Case::Decay(unit), &[1.0; 3]);
        let answer = [-8.0 * unit, LN_2, 9.0 * unit];
        let report = setup().method(Auto::new()).run().unwrap();
        assert!(
            is_near(&report.x, &answer, 1e-6) || (!report.converged() && report.iterations < 5000),
            "{report}"
        );
        assert_converges_to(&setup().run().unwrap(), &answer, 1e-8);
    }
}

#[test]
fn a_tail_that_levels_off_is_no_minimum() {
    for unit in [1.0, 1e-9, 1e9] {
        let report = minimize(Case::SoftplusTail(unit), &[0.0]).run().unwrap();
        assert!(
            !report.converged() && report.variables_at_fault == [0],
            "{report}"
        );
    }
}

#[test]
fn a_plateau_is_no_minimum() {
    assert_right_or_failed(
        Curve::Growth,
        &[0.0, 100.0, 200.0],
        &[1.0, 2.0, 4.0],
        &[1.0; 2],
        |misfit| misfit < 1e-18,
    );
    // The best fits leave 0.00333 and 0.00002.
    assert_right_or_failed(
        Curve::Lifetime,
        &[0.0, 0.01, 0.02, 0.03],
        &[5.0, 3.0, 1.9, 1.1],
        &[1.0; 2],
        |misfit| misfit < 0.01,
    );
    assert_right_or_failed(
        Curve::Planck,
        &[4800.0, 9600.0, 19200.0],
        &[0.82, 0.25, 0.043],
        &[1.0],
        |misfit| misfit < 1e-4,
    );
    let (t, y) = ([0.0, 1.0, 2.0, 3.0, 4.0], [1.0, 4.0, 7.0, 9.0, 10.0]);
    assert_right_or_failed(Curve::Gompertz, &t, &y, &[0.0; 3], |misfit| {
        (misfit - 0.0040018).abs() < 1e-6
    });
}

#[test]
fn an_asymptote_is_no_root() {
    for unit in [1.0, 1e-5, 1e7] {
        let curves = residuals!(2, |x, r| {
            r[0] = x[1] - x[0] - unit * unit / x[0];
            r[1] = x[1] - x[0];
        });
        for method in [NewtonRaphson::new(), NewtonRaphson::pure()] {
            let root = find_root(&curves, &[unit; 2]).method(method).run().unwrap();
            assert!(!root.converged(), "{root}");
        }
    }
}

#[test]
fn large_units_are_not_infinity() {
    let ln_3 = 3.0_f64.ln();
    for size in [1e60, 1e110, 1e-110] {
        assert_converges_to(
            &minimize(Case::Huge(size), &[0.0]).run().unwrap(),
            &[ln_3],
            1e-8,
        );
        let report = minimize(Case::Wide(size), &[0.0]).run().unwrap();
        assert!(
            report.converged() && is_near(&[report.x[0] / size], &[ln_3], 1e-8),
            "{report}"
        );
    }
}

#[test]
fn a_slow_approach_is_not_divergence() {
    for (base, start) in [(2.0, 600.0), (10.0, 250.0), (1.1_f64, 3000.0)] {
        let root = find_root(
            residuals!(1, |x, r| r[0] = (x[0] * base.ln()).exp() - 1000.0),
            &[start],
        )
        .run()
        .unwrap();
        assert!(
            root.converged() && is_near(&root.x, &[1000.0_f64.log(base)], 1e-12),
            "{root}"
        );
    }
}

#[test]
fn a_ring_of_minima_is_singular() {
    for (weight, start) in [(0.1, [1.0, 1.0]), (0.7, [-3.0, 0.2]), (0.0, [0.1, 0.4])] {
        let report = minimize(Case::Ring(weight), &start).run().unwrap();
        let radius = report.x[0].hypot(report.x[1]);
        assert!(
            report.converged()
                && report.singular
                && is_near(&[radius * radius], &[1.0 - weight / 2.0], 1e-8),
            "{report}"
        );
    }
}

#[test]
fn cancellation_is_not_an_impure_function() {
    for n in [1000, 10_000] {
        let report = minimize(Case::Cancelling, &vec![1.0 + 1e-7; n])
            .run()
            .unwrap();
        assert_converges_to(&report, &vec![1.0; n], 1e-12);
    }
}

#[test]
fn a_dropped_derivative_is_found_by_values() {
    for start in [4.0, 0.0, -0.3] {
        let report = minimize(Case::DroppedSine, &[start]).run().unwrap();
        assert!(
            !report.converged() && report.to_string().contains(".value()"),
            "{report}"
        );
    }
}

#[test]
fn a_slope_that_nalgebra_loses_makes_no_false_minimum() {
    // With t at 0, each matrix function has a slope of ∓1 that its short cut drops.
    let with_square = |is_determinant: bool| {
        objective!(for<S> move |x| {
            let (c, t) = (|value: f64| Compat(S::from(value)), Compat(x[0]));
            let term = if is_determinant {
                let mut matrix =
                    DMatrix::from_diagonal(&[0.0, 0.0, 1.0, 1.0].map(c).to_vec().into());
                (matrix[(0, 1)], matrix[(1, 0)]) = (c(1.0), t);
                matrix.determinant()
            } else {
                let matrix =
                    Matrix3::new(c(2.0), c(1.0), c(0.0), c(1.0), c(3.0), t, c(0.0), t, c(5.0));
                matrix.symmetric_eigen().recompose()[(2, 1)]
            };
            term.0 + x[0] * x[0]
        })
    };
    for (is_determinant, answer) in [(true, 0.5), (false, -0.5)] {
        let setup = || minimize(with_square(is_determinant), &[0.0]);
        assert_converges_to(&setup().run().unwrap(), &[answer], 1e-9);
        let report = setup().method(Bfgs::new()).run().unwrap();
        assert!(
            !report.converged() || is_near(&report.x, &[answer], 1e-8),
            "{report}"
        );
    }
}

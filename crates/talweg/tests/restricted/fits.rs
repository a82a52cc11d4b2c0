//! A constrained fit against the same fit with its constraint substituted out.

use talweg::prelude::*;
use talweg::{Analysis, Estimate, Fit};

use crate::{Formula, INF, Rows, assert_ends, assert_near, bisect};

const T: [f64; 10] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
const Y: [f64; 10] = [1.2, 1.7, 3.4, 4.1, 6.9, 7.2, 11.8, 11.9, 17.6, 18.1];

/// The parabola p₀ + p₁t + p₂t², or a family of them whose first parameter is p₀.
#[derive(Clone, Copy)]
enum Curve {
    Whole,
    /// p₀p₁ = 2.
    Hyperbola,
    /// p₀ + p₁ + p₂ = 1.5.
    Sum,
    /// p₀ = 0 and p₁ + p₂ = 0.5, of p₁ alone.
    Corner,
    /// p₀ + p₁·|t − p₂|.
    Vee,
}

impl Model for Curve {
    fn predict<S: Scalar>(&self, t: f64, p: &[S]) -> S {
        let [a, b, c] = match self {
            Self::Whole => [p[0], p[1], p[2]],
            Self::Hyperbola => [p[0], S::from(2.0) / p[0], p[1]],
            Self::Sum => [p[0], p[1], -p[0] - p[1] + 1.5],
            Self::Corner => [S::zero(), p[0], -p[0] + 0.5],
            Self::Vee => return p[0] + p[1] * (p[2] - t).abs(),
        };
        a + b * t + c * (t * t)
    }
}

fn numbers(band: &[Estimate]) -> Vec<f64> {
    band.iter()
        .flat_map(|e| [e.value, e.standard_error, e.lower, e.upper])
        .collect()
}

#[track_caller]
fn assert_same(whole: &Analysis<'_, Fit>, curve: Curve, reduced: &Analysis<'_, Fit>) {
    assert!(whole.converged() && reduced.converged(), "{whole}");
    assert_eq!(whole.degrees_of_freedom(), reduced.degrees_of_freedom());
    let measures =
        |fit: &Fit| [fit.aic(), fit.bic(), fit.reduced_chi_squared()].map(|m| m.unwrap_or(0.0));
    assert_near(&measures(whole), &measures(reduced), 1e-7);
    let t = [0.0, 2.5, 12.0];
    let bands = |fit: &Fit, curve| {
        let mut bands = fit.confidence_band(curve, &t, 0.95).unwrap();
        bands.extend(fit.prediction_band(curve, &t, 0.95).unwrap_or_default());
        numbers(&bands)
    };
    assert_near(&bands(whole, Curve::Whole), &bands(reduced, curve), 1e-6);
}

#[test]
fn a_constraint_acts_as_its_substitution_does() {
    let ways = [
        (false, Loss::Squared),
        (true, Loss::Squared),
        (false, Loss::Huber(1.6)),
    ];
    for (has_sandwich, loss) in ways {
        let setup = |curve, start: &[f64]| {
            let setup = curve_fit(curve, &T, &Y, start).loss(loss);
            if has_sandwich {
                setup.sandwich_errors()
            } else {
                setup
            }
        };
        for (curve, rows, limit) in [
            (Curve::Hyperbola, Rows::Hyperbola, 2.0),
            (Curve::Sum, Rows::Linear(&[&[1.0; 3]]), 1.5),
        ] {
            let whole = setup(Curve::Whole, &[2.0, 1.0, 0.2])
                .constrain(rows, &[limit], &[limit])
                .analysis()
                .unwrap();
            let reduced = setup(curve, &[1.0; 2]).analysis().unwrap();
            assert_same(&whole, curve, &reduced);
            assert_ends(
                whole.profile_interval(0, 0.9),
                reduced.profile_interval(0, 0.9).unwrap().into(),
            );
            let product = |fit: &Fit| numbers(&[fit.derived(Formula::Product, 0.95).unwrap()]);
            match curve {
                Curve::Sum => assert_near(&product(&whole), &product(&reduced), 1e-6),
                _ => assert_near(&product(&whole), &[2.0, 0.0, 2.0, 2.0], 1e-8),
            }
        }
    }
}

#[test]
fn a_constraint_with_kinks_counts_with_its_ties() {
    let within = |size| {
        curve_fit(Curve::Whole, &T, &Y, &[1.0; 3])
            .constrain(Rows::Diamond, &[-INF], &[size])
            .analysis()
            .unwrap()
    };
    let reduced = |curve, start: &[f64]| curve_fit(curve, &T, &Y, start).analysis().unwrap();
    let (on_side, in_corner) = (within(1.5), within(0.5));
    assert!(
        on_side.x.iter().all(|&p| p > 0.01) && in_corner.x[0] == 0.0,
        "{on_side}{in_corner}"
    );
    assert_same(&on_side, Curve::Sum, &reduced(Curve::Sum, &[1.0; 2]));
    assert_same(&in_corner, Curve::Corner, &reduced(Curve::Corner, &[1.0]));
}

#[test]
fn a_fit_has_a_point_interval_for_a_pinned_parameter() {
    let fit = curve_fit(Curve::Whole, &T, &Y, &[1.0; 3])
        .constrain(Rows::Linear(&[&[0.0, 4.0]]), &[2.0], &[2.0])
        .analysis()
        .unwrap();
    assert_eq!(fit.profile_interval(1, 0.95).unwrap(), (0.5, 0.5));
    let fixed = curve_fit(Curve::Whole, &T, &Y, &[1.0, 0.5, 1.0])
        .fixed(&[1])
        .analysis()
        .unwrap();
    assert_ends(
        fit.profile_interval(2, 0.95),
        fixed.profile_interval(2, 0.95).unwrap().into(),
    );
}

/// The vertex stays on the datum at t = 4. Given the slope, the best height is a mean.
#[test]
fn a_fit_whose_minimum_is_on_a_kink_has_profiles() {
    let y = [4.1, 2.9, 2.1, 1.0, -1.0, 1.05, 1.9, 3.1, 3.95, 5.0];
    let fit = curve_fit(Curve::Vee, &T, &y, &[0.0, 1.0, 3.3])
        .analysis()
        .unwrap();
    assert!(fit.converged(), "{fit}");
    let squares = |slope: f64, vertex: f64| {
        let r = Vec::from_iter(T.iter().zip(y).map(|(t, y)| y - slope * (t - vertex).abs()));
        r.iter().map(|r| r * r).sum::<f64>() - r.iter().sum::<f64>().powi(2) / 10.0
    };
    let least = |slope| {
        (0..=40_000)
            .map(|k| squares(slope, 3.0 + f64::from(k) / 20_000.0))
            .fold(INF, f64::min)
    };
    // Student's 97.5% point for 7 degrees of freedom.
    let target = fit.sum_of_squares * (1.0 + 2.364624251592785_f64.powi(2) / 7.0);
    let ends = [0.0, 3.0].map(|far| bisect(|slope| least(slope) - target, fit.x[1], far));
    assert_ends(fit.profile_interval(1, 0.95), ends);
}

/// The sensitivity to a constant of a constraint, against central differences of whole fits.
#[test]
fn a_fit_moves_with_a_constant_of_its_constraint() {
    let rows = Rows::Linear(&[&[1.0, 1.0, 1.0, -1.0]]);
    let fit = |sum| {
        curve_fit(Curve::Whole, &T, &Y, &[1.0, 1.0, 1.0, sum])
            .fixed(&[3])
            .constrain(rows, &[0.0], &[0.0])
            .analysis()
            .unwrap()
    };
    let (above, below) = (fit(2.0), fit(1.0));
    let expected = Vec::from_iter((0..4).map(|j| above.x[j] - below.x[j]));
    assert_near(
        fit(1.5).sensitivities(&[3]).unwrap().as_slice(),
        &expected,
        1e-8,
    );
}

#[test]
fn a_constraint_that_repeats_another_removes_no_further_parameter() {
    let reduced = curve_fit(Curve::Sum, &T, &Y, &[1.0; 2]).analysis().unwrap();
    let (rows, limits) = (Rows::Linear(&[&[1.0; 3], &[0.3; 3]]), [1.5, 0.45]);
    let setup = || curve_fit(Curve::Whole, &T, &Y, &[1.0; 3]).constrain(rows, &limits, &limits);
    for setup in [setup(), setup().mode(talweg::Mode::FiniteDifferences)] {
        assert_same(&setup.analysis().unwrap(), Curve::Sum, &reduced);
    }
}

//! The errors and profiles of likelihoods.

use talweg::prelude::*;

use crate::{Formula, INF, Rows, Z, assert_ends, assert_near, bisect};

/// The covariance is (diag(p) − ppᵀ)/n, and each profile is a binomial's.
#[test]
fn multinomial_probabilities_that_sum_to_one() {
    let mut random = fastrand::Rng::with_seed(1);
    for (k, repeats) in [(2, 1), (3, 1), (3, 2), (5, 1), (8, 2)] {
        let counts = Vec::from_iter((0..k).map(|_| f64::from(random.u32(1..200))));
        let (n, ones) = (counts.iter().sum::<f64>(), vec![1.0; k]);
        let (p, rows) = (
            Vec::from_iter(counts.iter().map(|count| count / n)),
            [&ones[..]],
        );
        let mut setup = maximize(Formula::Multinomial(&counts), &vec![0.3; k])
            .bounds(&vec![0.0; k], &vec![INF; k]);
        for _ in 0..repeats {
            setup = setup.constrain(Rows::Linear(&rows), &[1.0], &[1.0]);
        }
        let fit = setup.analysis().unwrap();
        let entry = |e: usize| p[e / k] * (f64::from(e / k == e % k) - p[e % k]);
        let expected = Vec::from_iter((0..k * k).map(entry));
        assert_near((fit.covariance().unwrap() * n).as_slice(), &expected, 1e-9);
        assert_near(
            &[fit.aic().unwrap()],
            &[2.0 * (k as f64 - 1.0 - fit.value)],
            1e-12,
        );
        let product = fit.derived(Formula::Product, 0.95).unwrap();
        let variance = p[0] * p[1] * (p[0] + p[1] - 4.0 * p[0] * p[1]) / n;
        assert_near(&[product.standard_error], &[variance.sqrt()], 1e-9);
        let fall = |q: f64| {
            counts[0] * (p[0] / q).ln() + (n - counts[0]) * ((1.0 - p[0]) / (1.0 - q)).ln()
        };
        let ends = [0.0, 1.0].map(|far| bisect(|q| fall(q) - 0.5 * Z * Z, p[0], far));
        assert_ends(fit.profile_interval(0, 0.95), ends);
    }
}

/// On the unit circle, the cost at an angle θ from a datum at the distance r is r(1 − cos θ), so θ has the
/// variance 1/r. The Hessian of f alone would give 1.
#[test]
fn the_curvature_of_a_constraint_counts() {
    let on_circle = |datum| {
        minimize(Formula::Distance(datum), &[1.0, 1.0]).constrain(Rows::Circle, &[1.0], &[1.0])
    };
    let fit = on_circle(&[15.0, 20.0]).analysis().unwrap();
    assert_near(&fit.standard_errors().unwrap(), &[0.16, 0.12], 1e-9);
    assert!(fit.to_string().contains("0.16"), "{fit}");
    let (angle, turn) = (0.6_f64.acos(), (1.0 - 0.5 * Z * Z / 25.0).acos());
    assert_ends(
        fit.profile_interval(0, 0.95),
        [(angle + turn).cos(), (angle - turn).cos()],
    );

    // The circle itself ends this profile.
    let fit = on_circle(&[3.0, 4.0]).analysis().unwrap();
    let turn = (1.0 - 0.5 * Z * Z / 5.0).acos();
    assert_ends(fit.profile_interval(1, 0.95), [(angle - turn).sin(), 1.0]);

    let fit = on_circle(&[15.0, 20.0])
        .mode(talweg::Mode::FiniteDifferences)
        .analysis()
        .unwrap();
    assert_near(&fit.standard_errors().unwrap(), &[0.16, 0.12], 1e-4);
}

/// Along x + y = 2, xy is 1 − (x − 1)².
#[test]
fn a_saddle_may_be_a_peak_along_the_constraint() {
    let fit = maximize(Formula::Product, &[0.0, 0.5]).constrain(
        Rows::Linear(&[&[1.0, 1.0]]),
        &[2.0],
        &[2.0],
    );
    assert_near(
        fit.analysis().unwrap().covariance().unwrap().as_slice(),
        &[0.5, -0.5, -0.5, 0.5],
        1e-9,
    );
}

#[test]
fn a_parameter_that_only_a_constraint_defines_has_errors_in_any_units() {
    for unit in [1e-6, 1.0, 1e6] {
        let rows: &[&[f64]] = &[&[1.0, 1.0, -1.0 / unit]];
        let fit = minimize(Formula::Distance(&[1.0, 2.0]), &[0.0, 0.0, unit])
            .constrain(Rows::Linear(rows), &[0.0], &[0.0])
            .analysis()
            .unwrap();
        let (errors, root) = (fit.standard_errors().unwrap(), 2.0_f64.sqrt());
        assert_near(
            &[errors[0], errors[1], errors[2] / unit],
            &[1.0, 1.0, root],
            1e-9,
        );
        let ends = fit
            .profile_interval(2, 0.95)
            .map(|(a, b)| (a / unit, b / unit));
        assert_ends(ends, [3.0 - Z * root, 3.0 + Z * root]);
    }
}

#[test]
fn constraints_end_a_profile_as_bounds_do() {
    let distance = || minimize(Formula::Distance(&[1.0, 2.0]), &[0.0, 0.0]);
    let first = Rows::Linear(&[&[2.0, 0.0]]);
    let slack = distance()
        .constrain(first, &[-INF], &[3.0])
        .analysis()
        .unwrap();
    assert_near(&slack.standard_errors().unwrap(), &[1.0, 1.0], 1e-9);
    assert_ends(slack.profile_interval(0, 0.95), [1.0 - Z, 1.5]);
    let tight = distance()
        .constrain(first, &[-INF], &[1.0])
        .analysis()
        .unwrap();
    assert_ends(tight.profile_interval(0, 0.95), [1.0 - Z.hypot(0.5), 0.5]);
    assert_ends(tight.profile_interval(1, 0.95), [2.0 - Z, 2.0 + Z]);

    // x₀ + x₁ ≤ 3.5 and x₁ ≥ 1.9 leave x₀ ≤ 1.6.
    let both = distance().bounds(&[-INF, 1.9], &[INF; 2]).constrain(
        Rows::Linear(&[&[1.0, 1.0]]),
        &[-INF],
        &[3.5],
    );
    assert_ends(
        both.analysis().unwrap().profile_interval(0, 0.95),
        [1.0 - Z, 1.6],
    );

    let alone = minimize(Formula::Distance(&[1.0]), &[0.0]).constrain(first, &[1.0], &[3.0]);
    assert_ends(
        alone.analysis().unwrap().profile_interval(0, 0.95),
        [0.5, 1.5],
    );
}

#[test]
fn a_pinned_parameter_has_a_point_interval() {
    for pinned in [0.0, 0.3, -1e4] {
        let rows = Rows::Linear(&[&[1.0, 1.0, 1.0], &[0.0, 1.0, 1.0]]);
        let limits = [0.7 + pinned, 0.7];
        let fit = minimize(Formula::Distance(&[1.0, 2.0, 3.0]), &[1.0; 3])
            .constrain(rows, &limits, &limits)
            .analysis()
            .unwrap();
        assert_eq!(fit.standard_errors().unwrap()[0], 0.0);
        assert_eq!(fit.profile_interval(0, 0.95).unwrap(), (fit.x[0], fit.x[0]));
    }
}

/// Given μ, the best b is the mean deviation, so −ln L rises by m ln(D(μ)/D(median)).
#[test]
fn a_laplace_likelihood_has_profiles_and_no_errors() {
    let y = [0.3, 1.1, 1.9, 2.3, 2.6, 3.4, 4.1, 5.9, 8.7];
    let fit = minimize(Formula::Laplace(&y), &[1.0, 1.0])
        .bounds(&[-INF, 0.0], &[INF; 2])
        .analysis()
        .unwrap();
    assert!(fit.converged() && fit.standard_errors().is_none(), "{fit}");
    let total = |mu: f64| y.iter().map(|y| (y - mu).abs()).sum::<f64>();
    let rise = |mu: f64| 9.0 * (total(mu) / total(2.6)).ln() - 0.5 * Z * Z;
    assert_ends(
        fit.profile_interval(0, 0.95),
        [-9.0, 9.0].map(|far| bisect(rise, 2.6, far)),
    );
    let best = total(2.6) / 9.0;
    let rise = |b: f64| 9.0 * ((b / best).ln() + best / b - 1.0) - 0.5 * Z * Z;
    assert_ends(
        fit.profile_interval(1, 0.95),
        [0.0, 99.0].map(|far| bisect(rise, best, far)),
    );
}

/// Given the slope, the best intercept makes one deviation zero.
#[test]
fn least_absolute_deviations_have_profiles_and_no_errors() {
    let y = [0.31, 1.13, 0.97, 2.3, 2.61, 2.47, 4.1, 3.93, 5.7];
    let fit = minimize(Formula::Deviations(&y), &[1.0, 1.0])
        .analysis()
        .unwrap();
    assert!(
        fit.converged() && fit.aic().is_none() && fit.to_string().contains("kink"),
        "{fit}"
    );
    let least = |b: f64| {
        let total = |i: usize| Formula::Deviations(&y).eval(&[y[i] - b * 0.1 * i as f64, b]);
        (0..y.len()).map(total).fold(INF, f64::min) - fit.value - 0.5 * Z * Z
    };
    assert_ends(
        fit.profile_interval(1, 0.95),
        [-99.0, 99.0].map(|far| bisect(least, fit.x[1], far)),
    );
}

#[test]
fn a_constraint_on_its_kink_leaves_a_profile_and_no_errors() {
    let within = |datum| {
        minimize(Formula::Distance(datum), &[0.1, 0.1])
            .constrain(Rows::Diamond, &[-INF], &[1.0])
            .analysis()
            .unwrap()
    };
    let on_side = within(&[2.0, 1.8]);
    assert_near(
        on_side.covariance().unwrap().as_slice(),
        &[0.5, -0.5, -0.5, 0.5],
        1e-9,
    );
    let in_corner = within(&[3.0, 0.0]);
    assert!(in_corner.standard_errors().is_none() && in_corner.to_string().contains("kink"));
    // At (1 − t, ±t), the cost has risen by t² + 2t.
    let t = (1.0 + 0.5 * Z * Z).sqrt() - 1.0;
    assert_ends(in_corner.profile_interval(1, 0.95), [-t, t]);
}

/// In a convex region of the plane, the best x₁ for each x₀ is the datum's, clamped to an interval.
#[test]
fn profiles_within_random_polygons_and_discs() {
    let mut random = fastrand::Rng::with_seed(2);
    for trial in 0..200 {
        let mut draw = |size: f64| size * (2.0 * random.f64() - 1.0);
        let (datum, radius) = ([draw(2.0), draw(2.0)], 1.2 + draw(1.0));
        let sides = Vec::from_iter((0..1 + trial % 4).map(|_| [draw(2.0), draw(2.0)]));
        let rows = Vec::from_iter(sides.iter().map(|side| &side[..]));
        let floor = if trial % 3 == 0 {
            draw(0.4) - 0.5
        } else {
            -INF
        };
        let radius = if trial % 5 < 2 { radius } else { INF };
        let fit = minimize(Formula::Distance(&datum), &[0.1, 0.1])
            .bounds(&[-INF, floor], &[INF; 2])
            .constrain(
                Rows::Linear(&rows),
                &vec![-INF; rows.len()],
                &vec![1.0; rows.len()],
            )
            .constrain(Rows::Circle, &[-INF], &[radius * radius])
            .analysis()
            .unwrap();
        let excess = |x: f64| {
            let half = (radius * radius - x * x).max(0.0).sqrt();
            let (mut low, mut high) = (floor.max(-half), half);
            for [a, b] in &sides {
                let limit = (1.0 - a * x) / b;
                (low, high) = if *b > 0.0 {
                    (low, high.min(limit))
                } else {
                    (low.max(limit), high)
                };
            }
            match low <= high && x.abs() <= radius {
                true => {
                    Formula::Distance(&datum).eval(&[x, datum[1].clamp(low, high)])
                        - fit.value
                        - 0.5 * Z * Z
                }
                false => INF,
            }
        };
        // The origin is inside the region, and the answer may be on its edge by rounding.
        let ends = [-9.0, 9.0].map(|far| bisect(excess, fit.x[0] * (1.0 - 1e-12), far));
        assert_ends(fit.profile_interval(0, 0.95), ends);
    }
}

/// These constraints leave only x₂, whose variance is 1, however they are written.
#[test]
fn repeated_constraints_are_told_from_those_in_odd_units() {
    let repeated: &[&[f64]] = &[&[1.0, 1.0], &[1.0, 2.0], &[0.3, 0.7]];
    let odd: &[&[f64]] = &[&[1.0, 1e-4], &[1.0, 2e-4]];
    for (rows, are_estimated) in [(repeated, false), (repeated, true), (odd, false)] {
        let limits = Vec::from_iter(rows.iter().map(|row| row[0] + row[1]));
        let mut setup = minimize(Formula::Distance(&[3.0; 3]), &[1.0; 3]).constrain(
            Rows::Linear(rows),
            &limits,
            &limits,
        );
        if are_estimated {
            setup = setup.mode(talweg::Mode::FiniteDifferences);
        }
        let fit = setup.analysis().unwrap();
        assert_near(
            &fit.standard_errors()
                .unwrap_or_else(|| panic!("{rows:?}: {fit}")),
            &[0.0, 0.0, 1.0],
            1e-5,
        );
        assert_near(&[fit.aic().unwrap()], &[2.0 * fit.value + 2.0], 1e-12);
    }
}

/// Errors ignore a bound, so the empty class takes up any change in the others, as in a Poisson model.
#[test]
fn a_class_with_no_count_is_on_its_bound() {
    let fit = maximize(Formula::Multinomial(&[36.0, 64.0]), &[0.3; 3])
        .bounds(&[0.0; 3], &[INF; 3])
        .constrain(Rows::Linear(&[&[1.0; 3]]), &[1.0], &[1.0])
        .analysis()
        .unwrap();
    assert_near(&fit.standard_errors().unwrap(), &[0.06, 0.08, 0.1], 1e-9);
    assert_ends(
        fit.profile_interval(2, 0.95),
        [0.0, 1.0 - (-0.005 * Z * Z).exp()],
    );
}

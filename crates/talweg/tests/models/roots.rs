//! Roots inside a function. Tabulated values are from mpmath's `findroot` and `diff`, at 50 digits.

use std::cell::Cell;

use talweg::prelude::*;

use crate::support::*;

fn kepler<S: Scalar>(e: S, p: &[S]) -> S {
    e - p[1] * e.sin() - p[0]
}

#[test]
fn keplers_equation_from_a_bracket_or_any_guess() {
    let (slopes, cross) = (
        vec![3.1727174894242776, 2.246979603876163],
        -8.431607400391814,
    );
    let curvatures = vec![-21.93985079685637, cross, cross, -0.9383834984224314];
    let cases = [(vec![0.1, 0.97], (0.7869726734337711, slopes, curvatures))];
    assert!(assert_at(
        objective!(|x| inner_root(kepler, x, x[0] - 1.0..=x[0] + 1.0)),
        &cases
    ));
    for guess in [0.0, 0.1, -40.0, 1e6] {
        assert!(assert_at(
            objective!(|x| inner_root(kepler, x, guess)),
            &cases
        ));
    }
}

#[test]
fn the_volume_of_a_van_der_waals_gas() {
    let volume = objective!(|p| inner_root(
        |v, p| (10.0 + p[0] / (v * v)) * (v - p[1]) - 0.083145 * p[2],
        p,
        0.5..50.0
    ));
    let slopes = vec![
        -0.04383878394302311,
        1.133684841602297,
        0.008860139765436354,
    ];
    let (ab, at, bt) = (
        0.044318101646514764,
        0.00018069676750033498,
        -0.0010471808059564637,
    );
    let curvatures = [
        [-0.0016844270944208193, ab, at],
        [ab, -0.19863087118708253, bt],
        [at, bt, -4.235859489960326e-6],
    ];
    let expected = (2.3873039252621164, slopes, curvatures.concat());
    assert!(assert_at(volume, &[(vec![3.64, 0.0427, 300.0], expected)]));
}

fn call_price<S: Scalar>(volatility: S, spot: S, strike: f64) -> S {
    let d = (spot / strike).ln() / volatility + 0.5 * volatility;
    spot * d.normal_cdf() - strike * (d - volatility).normal_cdf()
}

#[test]
fn an_implied_volatility() {
    let (slopes, cross) = (
        vec![0.027154804116012832, -0.009356196376883123],
        -0.0005237351789936826,
    );
    let curvatures = vec![-0.0009093848290756474, cross, cross, -5.1678281669850925e-5];
    let cases = [(vec![4.0, 100.0], (0.1921074298027976, slopes, curvatures))];
    // At the smallest guess the price has underflowed, and has no slope.
    for guess in [0.001, 0.02, 0.3, 5.0] {
        let f = objective!(|x| inner_root(|s, p| call_price(s, p[1], 110.0) - p[0], x, guess));
        assert!(assert_at(f, &cases));
    }
}

#[test]
fn the_equation_need_not_be_defined_at_the_ends_of_its_bracket() {
    // At the money, the price without volatility is 0/0.
    let price = [call_price(0.25, 100.0, 100.0)];
    let found = inner_root(
        |s, p| call_price(s, 100.0.into(), 100.0) - p[0],
        &price,
        0.0..5.0,
    );
    assert_close("volatility", &[found], &[0.25], 1e-14);
}

#[test]
fn random_roots_are_found_in_any_units() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..2000 {
        let [unit, scale] = [0; 2].map(|_| 10_f64.powi(rng.i32(-30..30)));
        let (volatility, strike) = (0.1 + rng.f64(), 70.0 + 90.0 * rng.f64());
        let price = [call_price(volatility, 100.0, strike)];
        let [bracketed, guessed] = [
            inner_root(
                |z, p| scale * (call_price(z / unit, 100.0.into(), strike) - p[0]),
                &price,
                1e-3 * unit..9.0 * unit,
            ),
            inner_root(
                |z, p| scale * (call_price(z / unit, 100.0.into(), strike) - p[0]),
                &price,
                0.3 * unit,
            ),
        ];
        assert_close(
            "root",
            &[bracketed / unit, guessed / unit],
            &[volatility; 2],
            1e-10,
        );
    }
}

#[test]
fn roots_at_zero_and_far_from_it_leave_no_hole() {
    for k in -320..2 {
        for p in [1.0, -0.01, 0.0].map(|sign| sign * 10_f64.powi(k)) {
            let roots = [
                inner_root(|z, p| z.exp() - 1.0 - p[0], &[p], -1.0..3.0),
                inner_root(|z, p| z.exp() - 1.0 - p[0], &[p], 2.0),
            ];
            assert!(
                roots.iter().all(|z| (z - p.ln_1p()).abs() < 1e-15),
                "{p}: {roots:?}"
            );
        }
    }
    for mean in [1e3_f64, 1e5, 1e7] {
        let e = inner_root(kepler, &[mean, 0.5], mean);
        assert!(kepler(e, &[mean, 0.5]).abs() <= 4.0 * f64::EPSILON * mean);
    }
    assert_eq!(
        inner_root(|z, p| z - p[0], &[3.0], -f64::MAX..f64::MAX),
        3.0
    );
    assert_eq!(inner_root(|z, p| z - p[0], &[3.0], 3.0..1.0), 3.0);
}

#[test]
fn a_system_has_the_derivatives_of_its_closed_form() {
    // Cartesian to spherical coordinates, with equations in very different units.
    let f = objective!(|x| {
        let [r, tilt, turn] = inner_root(
            |[r, tilt, turn], p| {
                let across = r * tilt.sin();
                [
                    1e-12 * (across * turn.cos() - p[0]),
                    1e9 * (across * turn.sin() - p[1]),
                    r * tilt.cos() - p[2],
                ]
            },
            x,
            [1.0; 3],
        );
        r * tilt + turn.powi(3)
    });
    let closed_form = objective!(|x| {
        let across = x[0].hypot(x[1]);
        across.hypot(x[2]) * across.atan2(x[2]) + x[1].atan2(x[0]).powi(3)
    });
    assert!(assert_like(f, closed_form, &points(3)));
}

fn lambert<S: Scalar>(x: S) -> S {
    inner_root(|w, p| w * w.exp() - p[0], &[x], 0.0..10.0)
}

#[test]
fn a_plan_follows_many_roots_from_point_to_point() {
    let f = objective!(|x| x.windows(2).map(|w| lambert(w[0] * w[1]) * w[0]).sum());
    let closed_form = objective!(|x| x.windows(2).map(|w| (w[0] * w[1]).lambert_w() * w[0]).sum());
    assert!(assert_like(f, closed_form, &points(50)));

    let f = residuals!(200, |x, r| (0..200)
        .for_each(|i| r[i] = x[0] * lambert(x[1] * i as f64)));
    let closed_form = residuals!(200, |x, r| (0..200)
        .for_each(|i| r[i] = x[0] * (x[1] * i as f64).lambert_w()));
    assert_residuals_like(f, closed_form, &points(2));
}

#[test]
fn an_equation_may_hold_a_root_or_a_custom_function() {
    let inverse = objective!(|x| inner_root(|z, p| lambert(z) - p[0], x, 0.1..20.0));
    assert!(assert_like(
        inverse,
        objective!(|x| x[0] * x[0].exp()),
        &points(1)
    ));
    let ln = objective!(|x| inner_root(
        |z, p| custom_function(z, |z| (z.exp(), z.exp(), z.exp())) - p[0],
        x,
        0.0
    ));
    assert!(assert_like(ln, objective!(|x| x[0].ln()), &points(1)));
}

#[test]
fn a_root_that_the_start_chooses_is_never_stale() {
    let f = objective!(|x| x[0] * inner_root(|z, p| z * z - p[0], &[4.0], x[0] - 1.0));
    let closed_form = objective!(|x| (x[0] - 1.0).select(2.0 * x[0], -2.0 * x[0]));
    assert!(!assert_like(f, closed_form, &[vec![1.4], vec![0.6]]));

    let f = objective!(|x| inner_root(|z, p| z * z - p[0], x, x[0] - 1.0));
    let closed_form = objective!(|x| (x[0] - 1.0).select(x[0].sqrt(), -x[0].sqrt()));
    assert!(assert_like(f, closed_form, &[vec![1.4], vec![0.6]]));
}

#[test]
fn each_way_to_have_no_root_is_named() {
    let square = |x: f64, bracket: [f64; 2]| {
        refusal(
            objective!(|x| inner_root(|z, p| z * z - p[0], x, bracket[0]..bracket[1])),
            &[x],
        )
    };
    assert!(square(-1.0, [0.0, 2.0]).contains("same sign at both ends"));
    assert!(square(1.0, [0.0, f64::INFINITY]).contains("not finite"));
    assert!(square(1.0, [f64::NAN, 2.0]).contains("not finite"));
    assert!(square(0.0, [0.0, 2.0]).contains("singular"));
    let ln = objective!(|x| inner_root(|z, p| z.ln() - p[0], x, -1.0..9.0));
    assert!(refusal(ln, &[1.0]).contains("NaN somewhere in its bracket"));
    let calls = Cell::new(0);
    let z = inner_root(
        |z, p| {
            calls.set(calls.get() + 1);
            z * z + p[0]
        },
        &[1.0],
        0.7,
    );
    assert!(z.is_nan() && calls.get() < 2000, "{} calls", calls.get());
    let guessed = objective!(|x| inner_root(|z, p| z.exp() + p[0], x, 0.7));
    assert!(refusal(guessed, &[1.0]).contains("found no"));
}

#[test]
fn poles_jumps_and_multiple_roots_are_no_roots() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let (c, guess) = ([rng.f64()], 3.0 * rng.f64() - 1.0);
        let found = [
            inner_root(|z, p| 1.0 / (z - p[0]), &c, -1.0..2.0),
            inner_root(|z, p| 1.0 / (z - p[0]), &c, guess),
            inner_root(|z, p| (z + 1.0 - p[0]).tan(), &c, c[0] + 0.1..c[0] + 1.0),
            inner_root(|z, p| z - p[0] + 0.01 * (z - p[0]).signum(), &c, -1.0..2.0),
            inner_root(|z, p| (z - p[0]).powi(3), &c, -1.0..2.0),
            inner_root(|z, p| (z - p[0]).cbrt(), &c, -1.0..2.0),
            inner_root(|z, p| (z - p[0]).powi(2), &c, guess),
            // Rounding gives these zeros at which the slope is not zero.
            inner_root(|z, p| z * z - 2.0 * p[0] * z + p[0] * p[0], &c, guess),
            inner_root(
                |z, p| ((z - 3.0 * p[0]) * z + 3.0 * p[0] * p[0]) * z - p[0].powi(3),
                &c,
                -1.0..2.0,
            ),
            // A line of roots, and a tangent to a circle.
            inner_root(
                |[a, b], p| [a + p[0] * b - 1.0, 0.3 * a + 0.3 * p[0] * b - 0.3],
                &c,
                [guess; 2],
            )[0],
            inner_root(
                |[a, b], p| [a * a + b * b - p[0] * p[0], b - p[0]],
                &c,
                [guess; 2],
            )[0],
        ];
        assert!(
            found.iter().all(|z| z.is_nan()),
            "{c:?}, {guess}: {found:?}"
        );
    }
}

#[test]
fn a_solver_steps_back_from_points_without_a_root() {
    let misses = Cell::new(0);
    let f = objective!(|x| {
        let z = inner_root(|z, p| z * z - p[0], x, 0.0..100.0);
        misses.set(misses.get() + usize::from(z.is_nan()));
        z - z.ln() * 0.1
    });
    for mode in EXACT_MODES {
        let report = minimize(f, &[9.0]).mode(mode).run().unwrap();
        assert!(
            report.converged() && (report.x[0] - 0.01).abs() < 1e-10,
            "{report}"
        );
    }
    assert!(misses.get() > 0);
}

#[test]
fn an_unknown_that_is_captured_from_an_outer_equation_gives_nan() {
    let z = inner_root(
        |z, p| z + inner_root(|w, _| w - z, &[p[0]], 0.0) - p[0],
        &[1.0],
        0.0..2.0,
    );
    assert!(z.is_nan());
}

#[test]
fn too_many_parameters_for_a_hessian_are_refused() {
    let f = objective!(|x| inner_root(|z, p| z - p[0], &vec![x[0]; 2_000_000], 0.0));
    let mut f = Derivatives::new(f, &[1.0]).unwrap();
    assert!(matches!(
        f.curvature(&[1.0], &[1.0]),
        Err(Error::TooLarge { .. })
    ));
}

//! Minimisation in a box.

use fastrand::Rng;
use talweg::ActiveBound::{Fixed, Lower, Upper};
use talweg::prelude::*;
use talweg_problems::workloads::Chain;

use crate::support::*;

const INF: f64 = f64::INFINITY;

functions!(Boxed, |x: &[S]| {
    Line => x[0],
    Squares => x.iter().map(|x| x * x).sum::<S>() - 3.0,
    RootMisfit => (x[0].sqrt() - 1.0).powi(2),
    HiddenSlope => x[0].sqrt().powi(2) * (x[0] - 2.0),
    Product => x[0] * x[1],
    Dome => -x[0].powi(2),
    // Every pair of variables repels, but for the first and the last.
    OneWayOut => {
        let (first, last) = (x[0], x[x.len() - 1]);
        let total: S = x.iter().copied().sum();
        let own: S = x.iter().map(|&x| x.powi(4) - 2.0 * x * x).sum();
        own + 3.0 * total * total - 9.0 * first * last
    },
    Entropy => x.iter().enumerate().map(|(i, &x)| x * x.ln() + x * (i % 20) as f64).sum(),
    // The minimum is 1.1 in every third variable, and on the bound with no slope in the others.
    Degenerate => {
        let gap = |i: usize| x[i] - if i.is_multiple_of(3) { 1.1 } else { 0.0 };
        (1..x.len()).map(|i| (gap(i) - gap(i - 1)).powi(2) + 0.01 * gap(i).powi(2)).sum()
    },
});

/// Runs with a spy that fails on any evaluation outside the box.
fn run(
    objective: impl Objective,
    start: &[f64],
    (lower, upper): (&[f64], &[f64]),
    method: &dyn Method,
) -> Report {
    let function = spied(objective, start, |_, x| {
        assert!(
            (0..x.len()).all(|i| lower[i] <= x[i] && x[i] <= upper[i]),
            "{} went to {x:?}",
            method.name()
        );
        None
    });
    minimize(function, start)
        .bounds(lower, upper)
        .method(method)
        .run()
        .unwrap()
}

#[test]
fn answers_on_bounds_are_exact_and_listed() {
    type Case<'a> = (
        Boxed,
        &'a [f64],
        &'a [f64],
        &'a [f64],
        &'a [f64],
        &'a [talweg::ActiveBound],
    );
    let cases: [Case<'_>; 6] = [
        (Boxed::Line, &[0.5], &[0.1], &[1.0], &[0.1], &[Lower(0)]),
        (
            Boxed::Squares,
            &[0.0, 0.0],
            &[1.0, 2.0],
            &[1.0, 2.0],
            &[1.0, 2.0],
            &[Fixed(0), Fixed(1)],
        ),
        (
            Boxed::Squares,
            &[5.0, 5.0],
            &[1.0, 2.0],
            &[1.0, INF],
            &[1.0, 2.0],
            &[Fixed(0), Lower(1)],
        ),
        (
            Boxed::Squares,
            &[1.5, 1.5],
            &[1.0, 1.0],
            &[2.0, 2.0],
            &[1.0, 1.0],
            &[Lower(0), Lower(1)],
        ),
        (
            Boxed::Squares,
            &[-9.0, 9.0],
            &[-INF, 0.7],
            &[-0.3, 1.0],
            &[-0.3, 0.7],
            &[Upper(0), Lower(1)],
        ),
        (Boxed::Dome, &[0.1], &[-1.0], &[3.0], &[3.0], &[Upper(0)]),
    ];
    for method in bounded_methods() {
        for (function, start, lower, upper, answer, active) in cases {
            let report = run(function, start, (lower, upper), &method);
            assert_converges_to(&report, answer, 0.0);
            assert_eq!(report.active_bounds, active);
        }
    }
}

#[test]
fn a_bound_that_is_not_active_traps_nothing() {
    for method in bounded_methods() {
        assert_converges_to(
            &run(Boxed::Squares, &[4.0], (&[0.0], &[4.0]), &method),
            &[0.0],
            1e-7,
        );
        assert_converges_to(
            &run(
                Boxed::Squares,
                &[5.0, 5.0],
                (&[-0.3; 2], &[INF; 2]),
                &method,
            ),
            &[0.0, 0.0],
            1e-7,
        );
        assert_converges_to(
            &run(
                Boxed::Squares,
                &[3.0, 3.0],
                (&[1.0, -INF], &[1.0, INF]),
                &method,
            ),
            &[1.0, 0.0],
            1e-7,
        );
        // Every direction of negative curvature leaves the box.
        assert_converges_to(
            &run(Boxed::Product, &[0.0, 0.0], (&[0.0; 2], &[1.0; 2]), &method),
            &[0.0, 0.0],
            0.0,
        );
    }
}

#[test]
fn a_conventional_zero_on_a_bound_is_no_minimum() {
    for method in bounded_methods() {
        for function in [Boxed::RootMisfit, Boxed::HiddenSlope] {
            for stop in [Stop::minimum(), Stop::gradient_norm(1e-8)] {
                let Ok(report) = minimize(function, &[0.0])
                    .bounds(&[0.0], &[INF])
                    .method(&method)
                    .stop_when(stop)
                    .run()
                else {
                    continue;
                };
                assert!(
                    !report.converged() || is_near(&report.x, &[1.0], 1e-6),
                    "{report}"
                );
            }
        }
    }
    assert_converges_to(
        &minimize(Boxed::HiddenSlope, &[0.0])
            .bounds(&[0.0], &[INF])
            .run()
            .unwrap(),
        &[1.0],
        1e-9,
    );
}

#[test]
fn bad_boxes_and_unfit_methods_are_refused() {
    let setup =
        |lower: &[f64], upper: &[f64]| minimize(Boxed::Squares, &[0.0, 0.0]).bounds(lower, upper);
    assert_refused(
        setup(&[0.0, 2.0], &[1.0, 1.0]).run(),
        "2.0..=1.0, but must be in increasing order at index 1",
    );
    assert_refused(
        setup(&[0.0, f64::NAN], &[1.0, 1.0]).run(),
        "the lower bound is NaN at index 1",
    );
    assert_refused(
        setup(&[0.0], &[1.0, 1.0]).run(),
        "the lower bound has length 1",
    );
    for method in all_methods()
        .iter()
        .filter(|method| !method.honours_bounds())
    {
        assert_refused(
            setup(&[0.0; 2], &[1.0; 2]).method(method).run(),
            "cannot honour bounds",
        );
    }
}

fn random_box(rng: &mut Rng, n: usize) -> (Vec<f64>, Vec<f64>) {
    let side = |centre: f64| match rng.usize(..8) {
        0 => (-INF, INF),
        1 => (centre, INF),
        2 => (-INF, centre),
        3 => (centre, centre),
        _ => (centre - 2.0 * rng.f64(), centre + 2.0 * rng.f64()),
    };
    uniform(&mut Rng::with_seed(n as u64), n, 1.0)
        .into_iter()
        .map(side)
        .unzip()
}

#[track_caller]
fn assert_kkt(
    objective: impl Objective,
    report: &Report,
    (lower, upper): (&[f64], &[f64]),
    tolerance: f64,
) {
    let slopes = gradient(objective, &report.x).unwrap();
    let projected: Vec<f64> = (0..slopes.len())
        .map(|i| (report.x[i] - slopes[i]).clamp(lower[i], upper[i]))
        .collect();
    assert!(
        report.converged() && is_near(&projected, &report.x, tolerance),
        "{report}"
    );
}

#[test]
fn random_problems_meet_the_kkt_conditions() {
    let mut rng = Rng::with_seed(1);
    for case in 0..150 {
        let n = 1 + case % 12;
        let bowl = Bowl::random(&mut rng, n, 100.0, (case % 2) as f64);
        let ((lower, upper), start) = (random_box(&mut rng, n), uniform(&mut rng, n, 3.0));
        for method in bounded_methods()
            .iter()
            .filter(|method| method.uses_gradient() || n <= 4)
        {
            let tolerance = if method.uses_gradient() { 1e-6 } else { 1e-4 };
            assert_kkt(
                &bowl,
                &run(&bowl, &start, (&lower, &upper), method),
                (&lower, &upper),
                tolerance,
            );
        }
    }
}

#[test]
fn large_boxes_that_are_not_convex_meet_the_kkt_conditions() {
    let mut rng = Rng::with_seed(2);
    for n in [30, 200, 2000] {
        let ((lower, upper), start) = (random_box(&mut rng, n), uniform(&mut rng, n, 2.0));
        for method in bounded_methods()
            .iter()
            .filter(|method| method.uses_gradient())
        {
            let report = minimize(Chain, &start)
                .bounds(&lower, &upper)
                .method(method)
                .run()
                .unwrap();
            assert_kkt(Chain, &report, (&lower, &upper), 1e-5);
        }
    }
}

#[test]
fn far_bounds_leave_lbfgs_as_it_was() {
    let (bowl, start) = (
        Bowl::random(&mut Rng::with_seed(3), 12, 50.0, 0.1),
        [1.0; 12],
    );
    let setup = || {
        minimize(&bowl, &start)
            .method(Lbfgs::new().memory(4))
            .max_iterations(12)
    };
    assert_near(
        &setup().bounds(&[-1e3; 12], &[1e3; 12]).run().unwrap().x,
        &setup().run().unwrap().x,
        1e-9,
    );
}

#[test]
fn differences_stay_inside_the_box() {
    for method in bounded_methods() {
        let inside = BlackBox(|x: &[f64]| {
            assert!(x.iter().all(|x| (0.5..=2.0).contains(x)), "{x:?}");
            x[0] + (x[1] - 1.0).powi(2) - x[2]
        });
        let report = minimize(inside, &[2.0, 0.5, 1.0])
            .bounds(&[0.5; 3], &[2.0; 3])
            .method(method)
            .run()
            .unwrap();
        assert_converges_to(&report, &[0.5, 1.0, 2.0], 1e-6);
    }
}

fn in_orthant(objective: Boxed, start: &[f64], method: &dyn Method) -> Report {
    let n = start.len();
    run(objective, start, (&vec![0.0; n], &vec![INF; n]), method)
}

#[test]
fn a_saddle_in_a_corner_is_left_by_its_one_way_out() {
    // Along the way out, f = 2s⁴ − s², whose least value is −1/8.
    let report = in_orthant(Boxed::OneWayOut, &[0.0; 30], &Auto::new());
    assert!(
        report.converged() && (report.value + 0.125).abs() < 1e-12,
        "{report}"
    );
    let report = in_orthant(Boxed::OneWayOut, &[0.0; 30], &Lbfgs::new());
    assert_eq!(report.status, Status::NotAMinimum, "{report}");

    // Only one entry of the matrix can be matched by factors that are not negative.
    let factors = residuals!(100, |x, r| for (k, r) in r.iter_mut().enumerate() {
        *r = x[k / 10] * x[10 + k % 10] - if k == 37 { 4.0 } else { -1.0 };
    });
    let fit = least_squares(factors, &[0.0; 20])
        .bounds(&[0.0; 20], &[INF; 20])
        .run()
        .unwrap();
    assert!(
        fit.converged() && (fit.x[3] * fit.x[17] - 4.0).abs() < 1e-9,
        "{fit}"
    );
}

#[test]
fn many_variables_approach_the_edge_of_the_domain_together() {
    let report = in_orthant(Boxed::Entropy, &[0.5; 200], &Auto::new());
    assert!(report.converged() && report.iterations < 40, "{report}");
    for (i, x) in report.x.iter().enumerate() {
        assert_near(&[x.ln()], &[-1.0 - (i % 20) as f64], 1e-6);
    }
}

#[test]
fn variables_that_rest_on_a_bound_with_no_slope_need_no_digits() {
    let mut rng = Rng::with_seed(4);
    let expected: Vec<f64> = (0..100)
        .map(|i| if i % 3 == 0 { 1.1 } else { 0.0 })
        .collect();
    for _ in 0..10 {
        let report = in_orthant(
            Boxed::Degenerate,
            &uniform(&mut rng, 100, 3.0),
            &Auto::new(),
        );
        assert_converges_to(&report, &expected, 1e-9);
        assert!(report.iterations < 20, "{report}");
    }
}

//! Minimisers of a function of one variable.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::time::Duration;

use talweg::prelude::*;
use talweg::{
    Bisection, Brent, Dichotomous, Fibonacci, GoldenSection, Grid, MinimizeScalar, ScalarIterate,
    ScalarNewton, ScalarReport, ScalarStatus,
};

/// The search with each method.
fn with_all<F: talweg::IntoLine<M>, M>(
    problem: impl Fn() -> MinimizeScalar<F, M>,
) -> [MinimizeScalar<F, M>; 7] {
    [
        problem().method(Grid::new()),
        problem().method(Dichotomous::new()),
        problem().method(GoldenSection::new()),
        problem().method(Fibonacci::new()),
        problem().method(Bisection::new()),
        problem().method(Brent::new()),
        problem().method(ScalarNewton::new()),
    ]
}

/// One report for each method.
fn by_all<F: talweg::IntoLine<M>, M>(
    problem: impl Fn() -> MinimizeScalar<F, M>,
) -> [ScalarReport; 7] {
    with_all(problem).map(|search| search.run().unwrap())
}

#[track_caller]
fn assert_all_find(reports: [ScalarReport; 7], x: f64, tolerance: f64) {
    for report in reports {
        let (lower, upper) = report.interval;
        assert!(
            report.converged() && (report.x - x).abs() <= tolerance,
            "not {x}: {report}"
        );
        assert!(lower <= report.x && report.x <= upper, "{report}");
    }
}

#[test]
fn textbook_counts_for_shrinking_an_interval() {
    let f = objective!(|x| (x[0] - 1.234).powi(2));
    let problem = || minimize_scalar(&f).interval(-10.0, 10.0).tolerance(1e-6);
    let reports = by_all(problem);
    for report in &reports {
        let (lower, upper) = report.interval;
        assert!(
            upper - lower <= 1e-6 && (lower..=upper).contains(&1.234),
            "{report}"
        );
    }
    let [_, dichotomous, golden, fibonacci, bisection, brent, newton] = reports;
    assert_eq!((bisection.iterations, bisection.evaluations), (25, 25));
    assert_eq!(golden.evaluations, 36);
    assert!(fibonacci.evaluations <= 36);
    assert_eq!((dichotomous.iterations, dichotomous.evaluations), (25, 50));
    assert!(brent.evaluations <= 6, "{brent}");
    // The start, the minimum, and the evaluation that confirms it.
    assert!(
        newton.evaluations <= 3 && (newton.x - 1.234).abs() < 1e-15,
        "{newton}"
    );

    let margin = 1e-8;
    let fixed = problem()
        .method(Dichotomous::new().margin(margin))
        .run()
        .unwrap();
    let halves = 0.5_f64.powi(25);
    let length = 20.0 * halves + 2.0 * margin * (1.0 - halves);
    assert_eq!(fixed.iterations, 25);
    assert!((fixed.interval.1 - fixed.interval.0 - length).abs() < 1e-14);
}

#[test]
fn bisection_steps_back_into_the_domain() {
    struct Barrier<'a>(&'a RefCell<Vec<f64>>);
    impl Objective for Barrier<'_> {
        fn eval<S: Scalar>(&self, t: &[S]) -> S {
            self.0.borrow_mut().push(t[0].value());
            let x = [-1.0, 0.6, -4.0, -0.25].map(|d| 1.0 + d * t[0]);
            let walls = x.iter().map(|x| x.ln()).sum::<S>() + (5.0 - x.iter().sum::<S>()).ln();
            x[0] - 0.6 * x[1] + 4.0 * x[2] + 0.25 * x[3] - walls
        }
    }
    let trials = RefCell::default();
    let search = minimize_scalar(Barrier(&trials))
        .interval(0.0, 1.0)
        .method(Bisection::new());
    let report = search.tolerance(1e-15).run().unwrap();
    assert!(
        report.converged() && (report.x - 0.19702675885712692).abs() < 1e-15,
        "{report}"
    );

    // The lower end is tried once, to learn on which side the domain lies.
    let mut midpoints = trials.take();
    midpoints.dedup();
    midpoints.retain(|&t| t != 0.0);
    assert_eq!(
        midpoints[..6],
        [0.5, 0.25, 0.125, 0.1875, 0.21875, 0.203125]
    );
    let slopes = [
        -11.520429338348,
        -2.952901763683,
        13.286386294218,
        2.502969022220,
    ];
    for (&t, slope) in midpoints[2..].iter().zip(slopes) {
        assert!((talweg::gradient(Barrier(&trials), &[t]).unwrap()[0] - slope).abs() < 1e-11);
    }
}

#[test]
fn random_valleys_at_any_scale_with_and_without_an_interval() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let unit = 10f64.powi(rng.i32(-6..12));
        let (centre, height) = (
            unit * (6.0 * rng.f64() - 3.0),
            10f64.powi(rng.i32(-100..100)),
        );
        let smooth = objective!(|x| {
            let u = (x[0] - centre) / unit;
            height * (u.exp() - u)
        });
        let kinked = objective!(|x| height * (x[0] - centre).abs());
        let (lower, upper) = (
            centre - unit * rng.f64() * 9.0,
            centre + unit * rng.f64() * 9.0,
        );
        assert_all_find(
            by_all(|| minimize_scalar(&smooth).interval(lower, upper)),
            centre,
            1e-5 * unit,
        );
        assert_all_find(by_all(|| minimize_scalar(&smooth)), centre, 1e-5 * unit);
        assert_all_find(
            by_all(|| minimize_scalar(&kinked).start(upper)),
            centre,
            1e-6 * unit,
        );
    }
}

#[test]
fn domains_ends_ledges_and_peaks() {
    let barrier = objective!(|x| x[0] - x[0].ln());
    assert_all_find(
        by_all(|| minimize_scalar(&barrier).interval(-50.0, 3.0)),
        1.0,
        1e-6,
    );
    assert_all_find(by_all(|| minimize_scalar(&barrier).start(1e4)), 1.0, 1e-6);
    assert_all_find(
        by_all(|| minimize_scalar(&barrier).interval(0.0, f64::INFINITY)),
        1.0,
        1e-6,
    );
    assert_all_find(
        by_all(|| minimize_scalar(&barrier).interval(2.0, 5.0)),
        2.0,
        0.0,
    );
    assert_all_find(
        by_all(|| minimize_scalar(&barrier).interval(0.1, 0.7).start(0.2)),
        0.7,
        0.0,
    );
    let ledge = objective!(|x| -x[0].powi(3));
    assert_all_find(
        by_all(|| minimize_scalar(&ledge).interval(-1.0, 1.0)),
        1.0,
        0.0,
    );
    let peak = objective!(|x| x[0].cos());
    for report in [
        by_all(|| minimize_scalar(&peak).interval(-4.0, 4.0)),
        by_all(|| minimize_scalar(&peak)),
    ]
    .concat()
    {
        assert!(
            report.converged() && report.value < -1.0 + 1e-12,
            "{report}"
        );
    }
}

#[test]
fn a_grid_finds_the_lowest_of_several_valleys() {
    let wavy = |x: f64| 0.05 * (x - 7.0).powi(2) - (3.0 * (x - 7.0)).cos();
    let report = minimize_scalar(wavy)
        .interval(-10.0, 10.0)
        .method(Grid::new().points(200))
        .run();
    assert!((report.unwrap().x - 7.0).abs() < 1e-6);
}

#[test]
fn failures_are_named() {
    let all_end = |reports: [ScalarReport; 7], is_right: fn(&ScalarStatus) -> bool| {
        for report in reports {
            assert!(is_right(&report.status) && !report.converged(), "{report}");
        }
    };
    all_end(by_all(|| minimize_scalar(objective!(|x| x[0]))), |s| {
        matches!(s, ScalarStatus::NoMinimum)
    });
    all_end(
        by_all(|| minimize_scalar(objective!(|x| x[0].exp()))),
        |s| matches!(s, ScalarStatus::NoMinimum),
    );
    all_end(
        by_all(|| minimize_scalar(objective!(|x| x[0].ln())).start(1.0)),
        |s| matches!(s, ScalarStatus::LeftDomain),
    );
    let far = objective!(|x| (x[0] - 1e9 - 0.3).powi(2));
    for report in by_all(|| minimize_scalar(&far).interval(0.0, 3e9).tolerance(1e-12)) {
        assert!(
            matches!(report.status, ScalarStatus::ConvergedToPrecision),
            "{report}"
        );
    }
    all_end(
        by_all(|| minimize_scalar(objective!(|x| 0.0 * x[0])).interval(0.0, 1.0)),
        |s| matches!(s, ScalarStatus::NoMinimum),
    );

    let calls = Cell::new(0);
    let counted = |x: f64| {
        calls.set(calls.get() + 1);
        (x - 0.3).abs()
    };
    let report = minimize_scalar(counted).max_evaluations(7).run().unwrap();
    assert!(matches!(report.status, ScalarStatus::OutOfEvaluations));
    assert_eq!((report.evaluations, calls.get()), (7, 7));
}

#[test]
fn bad_settings_are_named() {
    let problem = || minimize_scalar(|x: f64| x * x);
    for (search, name) in [
        (problem().interval(1.0, -1.0), "interval"),
        (problem().interval(f64::NAN, 1.0), "interval"),
        (problem().interval(0.0, 1.0).start(2.0), "start"),
        (problem().start(1e200), "at the start"),
        (problem().interval(1e200, 2e200), "interval"),
        (problem().tolerance(0.0), "tolerance"),
        (problem().interval(1e9, 2e9).tolerance(1e-9), "tolerance"),
        (problem().initial_step(f64::NAN), "initial_step"),
        (problem().max_evaluations(0), "max_evaluations"),
        (problem().method(Grid::new().points(3)), "points"),
        (
            problem()
                .tolerance(1e-6)
                .method(Dichotomous::new().margin(5e-7)),
            "margin",
        ),
        (problem().method(Bisection::new()), "objective!"),
    ] {
        let message = search.run().unwrap_err().to_string();
        assert!(message.contains(name), "{message}");
    }
}

#[test]
fn a_well_is_found_in_a_wide_plateau() {
    let well = objective!(|x| 1.0 - (-(x[0] - 7.0).powi(2)).exp());
    assert_all_find(
        by_all(|| minimize_scalar(&well).interval(0.0, 100.0)),
        7.0,
        1e-6,
    );
}

/// x − ln x, which is least at 1 and not finite from 0 down.
#[derive(Clone, Copy)]
struct Barrier;

impl Objective for Barrier {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        x[0] - x[0].ln()
    }
}

/// Each method on an interval, on one that is mostly outside the domain, and from a start.
fn barrier_searches<M>() -> impl Iterator<Item = MinimizeScalar<Barrier, M>>
where
    Barrier: talweg::IntoLine<M>,
{
    let search = || minimize_scalar(Barrier);
    [
        search().interval(0.1, 7.0),
        search().interval(-30.0, 3.0),
        search().start(9.0),
    ]
    .into_iter()
    .flat_map(|search| with_all(|| search.clone()))
}

#[track_caller]
fn assert_ends_at(report: &ScalarReport, iterate: &ScalarIterate) {
    assert_eq!(
        (
            report.iterations,
            report.x,
            report.value,
            report.interval,
            report.evaluations
        ),
        (
            iterate.iteration,
            iterate.x,
            iterate.value,
            iterate.interval,
            iterate.evaluations
        ),
        "{report}"
    );
}

#[test]
fn observers_see_the_start_and_each_iteration_and_change_nothing() {
    for search in barrier_searches() {
        let (mut seen, mut calls) = (Vec::new(), 0);
        let unobserved = search.clone().run().unwrap();
        let watched = search
            .observe(|iterate| seen.push(*iterate))
            .observe(|_| calls += 1);
        let report = watched.run().unwrap();
        assert!(
            report.converged() && (report.x - 1.0).abs() < 1e-5,
            "{report}"
        );
        assert_eq!(report.to_string(), unobserved.to_string());
        assert!(
            seen.iter()
                .map(|iterate| iterate.iteration)
                .eq(0..=report.iterations)
        );
        assert_eq!(calls, seen.len());
        assert_ends_at(&report, &seen[report.iterations]);
        for iterate in &seen {
            assert_eq!(iterate.value, Barrier.eval(&[iterate.x]));
            assert!((iterate.interval.0..=iterate.interval.1).contains(&iterate.x));
        }
        assert!(seen.is_sorted_by(|a, b| b.value <= a.value + 1e-9));
    }
}

#[test]
fn a_search_can_be_ended_at_any_iteration() {
    for search in barrier_searches() {
        let mut seen = Vec::new();
        let whole = search
            .clone()
            .observe(|iterate| seen.push(*iterate))
            .run()
            .unwrap();
        for (k, iterate) in seen.iter().enumerate() {
            let mut calls = 0;
            let stop = |iterate: &ScalarIterate| {
                if iterate.iteration == k {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            };
            let stopped = search
                .clone()
                .observe(stop)
                .observe(|_| calls += 1)
                .run()
                .unwrap();
            assert_eq!((stopped.status, calls), (ScalarStatus::Stopped, k + 1));
            assert_ends_at(&stopped, iterate);

            let mut last = None;
            let limited = search
                .clone()
                .max_iterations(k)
                .observe(|iterate| last = Some(*iterate))
                .run()
                .unwrap();
            let expected = if k < whole.iterations {
                ScalarStatus::OutOfIterations
            } else {
                whole.status
            };
            assert_eq!((limited.status, limited.iterations), (expected, k));
            assert_ends_at(&limited, &last.unwrap());
            assert!(k == 0 || last == Some(*iterate));
        }
    }
}

#[test]
fn a_spent_budget_leaves_the_start() {
    let search = minimize_scalar(Barrier).start(9.0);
    for (search, status) in [
        (
            search.clone().max_iterations(0),
            ScalarStatus::OutOfIterations,
        ),
        (
            search.clone().max_time(Duration::ZERO),
            ScalarStatus::OutOfTime,
        ),
    ] {
        for report in by_all(|| search.clone()) {
            assert_eq!(
                (report.status, report.x, report.evaluations),
                (status, 9.0, 1)
            );
        }
    }
    for report in by_all(|| {
        minimize_scalar(Barrier)
            .interval(0.1, 7.0)
            .max_time(Duration::ZERO)
    }) {
        assert_eq!(
            (report.status, report.evaluations),
            (ScalarStatus::OutOfTime, 1)
        );
        assert_eq!(report.value, Barrier.eval(&[report.x]));
    }
    assert!(search.max_time(Duration::MAX).run().unwrap().converged());
}

#[test]
fn a_search_shows_its_settings_and_clones_its_observers() {
    let calls = Cell::new(0);
    let search = minimize_scalar(|x: f64| x * x)
        .start(2.5)
        .observe(|_| calls.set(calls.get() + 1));
    let text = format!("{search:?}");
    assert!(text.contains("Brent") && text.contains("2.5"), "{text}");
    let iterations = search.clone().run().unwrap().iterations + search.run().unwrap().iterations;
    assert_eq!(calls.get(), iterations + 2);
}

//! Searches beyond the nearest minimum.

use std::f64::consts::LN_2;
use std::ops::ControlFlow;
use std::time::Duration;

use talweg::Minimize;
use talweg::prelude::*;
use talweg_problems::Multimodal;

use crate::support::{assert_converges_to, assert_near, assert_refused, is_near};

functions!(Case, |x: &[S]| {
    Camel => Multimodal::SixHumpCamel.eval(x),
    Rastrigin => x.iter().map(|&x| Multimodal::Rastrigin(1).eval(&[x - 1.3])).sum(),
    Wells(unit) => -(-(x[0] / unit - 1.0).powi(2)).exp() - 2.0 * (-(x[0] / unit - 700.0).powi(2)).exp(),
    Convex => x[0] * x[0] + x[1].cosh() + 0.3 * x[0] * x[1],
    FlatWells => (x[0] * x[0] - 1.0).powi(4) + x[1].powi(4),
    Cubic => x[0].powi(3) - 3.0 * x[0],
    Product => (x[0] * x[1] - 1.0).powi(2) + 1.0,
    Barrier => x[0] - x[0].ln(),
    Decay => (0..4).map(|t| (x[0] * (-x[1] * t as f64).exp() + x[2] - [1.0, 5.0, 7.0, 8.0][t]).powi(2)).sum(),
});

fn camel<'a>() -> Minimize<'a, Case> {
    minimize(Case::Camel, &[1.7, -0.8])
        .bounds(&[-3.0, -2.0], &[3.0, 2.0])
        .global()
}

#[test]
fn the_distinct_minima_are_listed_best_first() {
    let report = camel().run().unwrap();
    let minima = &report.search.as_ref().unwrap().minima;
    assert!(minima.len() <= 6);
    let values: Vec<f64> = minima.iter().map(|minimum| minimum.value).collect();
    assert_near(
        &values[..4],
        &[-1.031628, -1.031628, -0.215464, -0.215464],
        1e-6,
    );
    assert!(report.converged() && report.x == minima[0].x && report.gradient_norm < Some(1e-8));
    assert!(is_near(
        &minima[0].x,
        &[-minima[1].x[0], -minima[1].x[1]],
        1e-8
    ));
    assert!(
        report.to_string().contains("there may be others"),
        "{report}"
    );
}

#[test]
fn a_minimum_with_a_coordinate_of_zero_is_listed_once() {
    for (case, count) in [(Case::Convex, 1), (Case::FlatWells, 2)] {
        let search = minimize(case, &[2.3, 2.3])
            .bounds(&[-5.0; 2], &[5.0; 2])
            .global()
            .run()
            .unwrap()
            .search
            .unwrap();
        assert!(
            search.minima.len() == count && search.minima.is_sorted_by(|a, b| a.value <= b.value),
            "{search:?}"
        );
    }
}

#[test]
fn a_maximum_and_any_method_can_be_sought() {
    let hills = objective!(|x| -Case::Camel.eval(x));
    let report = maximize(hills, &[1.7, -0.8])
        .method(Bfgs::new())
        .global()
        .run()
        .unwrap();
    assert!(
        report.converged() && (report.value - 1.031628).abs() < 1e-6,
        "{report}"
    );
    assert!(report.inverse_hessian.unwrap()[(0, 0)] < 0.0);
    assert!(
        report
            .search
            .unwrap()
            .minima
            .is_sorted_by(|a, b| a.value >= b.value - 1e-9)
    );

    let black_box = BlackBox(|x: &[f64]| Case::Camel.eval(x));
    let report = minimize(black_box, &[1.7, -0.8]).global().run().unwrap();
    assert!(
        report.converged() && (report.value + 1.031628).abs() < 1e-6,
        "{report}"
    );
    let report = camel().method(NelderMead::new()).run().unwrap();
    assert!(
        report.converged() && (report.value + 1.031628).abs() < 1e-6,
        "{report}"
    );
    assert!(report.search.unwrap().minima.len() <= 6);
}

#[test]
fn without_bounds_it_looks_where_the_function_has_features() {
    for unit in [1e-9, 1.0, 1e7] {
        let report = minimize(Case::Wells(unit), &[unit]).global().run().unwrap();
        assert!(
            report.converged() && is_near(&[report.x[0] / unit], &[700.0], 1e-9),
            "{report}"
        );
    }
    assert_converges_to(
        &minimize(Case::Rastrigin, &[-4.0; 3])
            .global()
            .run()
            .unwrap(),
        &[1.3; 3],
        1e-9,
    );
    assert_converges_to(
        &minimize(Case::Barrier, &[-1.0]).global().run().unwrap(),
        &[1.0],
        1e-9,
    );
    assert_converges_to(
        &minimize(Case::Decay, &[1.0; 3]).global().run().unwrap(),
        &[-8.0, LN_2, 9.0],
        1e-8,
    );
}

#[test]
fn a_local_minimum_is_not_the_answer_when_lower_values_were_seen() {
    let report = minimize(Case::Cubic, &[2.0]).global().run().unwrap();
    assert_eq!(report.status, Status::Unbounded, "{report}");
    assert_near(&report.search.unwrap().minima[0].x, &[1.0], 1e-9);
}

#[test]
fn one_point_stands_for_a_continuum() {
    let report = minimize(Case::Product, &[2.0, 2.0]).global().run().unwrap();
    assert!(report.converged() && report.singular, "{report}");
    assert_eq!(report.search.unwrap().minima.len(), 1);
}

#[test]
fn a_seed_gives_one_result_and_effort_sets_the_work() {
    let [first, again, other] =
        [camel(), camel().threads(1), camel().seed(1)].map(|setup| setup.run().unwrap());
    assert_eq!(
        (&first.x, &first.search, first.evaluations),
        (&again.x, &again.search, again.evaluations)
    );
    assert_ne!(first.evaluations, other.evaluations);
    let [less, more] =
        [0.1, 3.0].map(|effort| camel().effort(effort).run().unwrap().search.unwrap());
    let usual = first.search.unwrap();
    assert!(less.candidates < usual.candidates && more.candidates == 3 * usual.candidates);
    assert!(less.local_solves < usual.local_solves && usual.local_solves < more.local_solves);
    for effort in [0.0, -1.0, f64::NAN, 1e300] {
        assert_refused(camel().effort(effort).run(), "effort");
    }
}

#[test]
fn bounds_and_fixed_variables_hold_at_every_call() {
    let inside = BlackBox(|x: &[f64]| {
        assert!((-5.0..=0.9).contains(&x[0]) && x[1] == 0.0 && x[2] >= 2.0);
        Case::Rastrigin.eval(x)
    });
    let setup =
        minimize(inside, &[-4.0, 0.0, 9.0]).bounds(&[-5.0, -1.0, 2.0], &[0.9, 1.0, f64::INFINITY]);
    // The nearest ripples to 1.3 are where u + 10π·sin 2πu = 0.
    assert_converges_to(
        &setup.fixed(&[1]).global().run().unwrap(),
        &[1.3 - 0.994959, 0.0, 1.3 + 0.994959],
        1e-5,
    );
}

#[test]
fn budgets_cover_the_whole_search() {
    for limit in [1, 5, 30, 31, 60, 200, 1000] {
        let report = camel().max_evaluations(limit).keep_history().run().unwrap();
        let lowest = report
            .history
            .iter()
            .fold(f64::INFINITY, |lowest, record| lowest.min(record.value));
        assert!(
            report.evaluations.total() <= limit && report.value <= lowest + 1e-7,
            "{report}"
        );
        assert!(
            report.status == Status::OutOfEvaluations
                || (report.converged() && report.value < -1.0),
            "{report}"
        );
        assert_eq!(report.value, Case::Camel.eval(&report.x));
    }
    let report = camel().max_iterations(40).run().unwrap();
    assert_eq!(
        (report.status, report.iterations),
        (Status::OutOfIterations, 40)
    );
    assert_eq!(
        camel().max_time(Duration::ZERO).run().unwrap().status,
        Status::OutOfTime
    );

    let report = camel()
        .stop_when(Stop::minimum().or(Stop::target(-1.0)))
        .run()
        .unwrap();
    assert!(report.converged() && report.value <= -1.0 && report.search.unwrap().local_solves == 2);
}

#[test]
fn observers_see_every_local_solve_and_a_solver_steps_through_them() {
    let (mut seen, mut table) = (Vec::new(), Vec::new());
    let report = camel()
        .observe(|iterate| seen.push(iterate.iteration()))
        .observe(progress_table(&mut table))
        .run()
        .unwrap();
    assert!(seen.into_iter().eq(0..=report.iterations));
    assert_eq!(
        String::from_utf8(table)
            .unwrap()
            .matches("iteration")
            .count(),
        1
    );

    let stops = |iterate: &talweg::Iterate<'_>| match iterate.iteration() {
        50 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let mut solver = camel().observe(stops).solver().unwrap();
    for _ in 0..2 {
        assert!(solver.run() == Status::Stopped && solver.iterate().value() < -1.0);
        while solver.step().is_none() {}
        let stepped = solver.report();
        assert_eq!(
            (&stepped.x, &stepped.search, stepped.iterations),
            (&report.x, &report.search, report.iterations)
        );
        solver.restart(&[1.7, -0.8]).unwrap();
    }
}

#[test]
fn many_variables_are_searched_by_values() {
    let wells = residuals!(80, |x, r| (0..80).for_each(|i| r[i] = x[i] * x[i] - 1.0));
    let fit = least_squares(wells, &[2.0; 80])
        .global()
        .effort(0.1)
        .run()
        .unwrap();
    assert!(fit.converged() && fit.search.unwrap().minima.len() > 1);
}

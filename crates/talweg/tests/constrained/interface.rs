//! `constrain` with the builders' other settings, with other kinds of function, and with bad input.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::Duration;

use talweg::nalgebra::DMatrix;
use talweg::*;

use crate::{INF, assert_near, assert_solved, rows};

/// Hock and Schittkowski's problem 71, and its published answer.
fn hs71<'a>() -> Minimize<'a, impl Objective> {
    minimize(
        objective!(|x| x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]),
        &[1.0, 5.0, 5.0, 1.0],
    )
    .bounds(&[1.0; 4], &[5.0; 4])
}

const ANSWER: [f64; 4] = [1.0, 4.742_999_6, 3.821_150_0, 1.379_408_3];

fn constrained<'a>() -> Minimize<'a, impl Objective> {
    hs71()
        .constrain(rows!(|x| x[0] * x[1] * x[2] * x[3]), &[25.0], &[INF])
        .constrain(
            residuals!(1, |x, c| c[0] = x.iter().map(|&x| x * x).sum()),
            &[40.0],
            &[40.0],
        )
}

#[test]
fn the_rows_of_several_calls_are_numbered_in_order() {
    let report = constrained().run().unwrap();
    assert_near(&report.x, &ANSWER, 1e-7);
    assert_near(&report.constraints.values, &[25.0, 40.0], 1e-14);
    assert_near(
        &report.constraints.multipliers,
        &[0.552_293_7, -0.161_468_6],
        1e-7,
    );
    assert_eq!(report.constraints.active, [0, 1]);
    assert_eq!(report.active_bounds, [ActiveBound::Lower(0)]);
    assert!(report.gradient_norm.unwrap() < 1e-12);
    assert!(
        report.to_string().contains("c[0] (multiplier 0.552294)"),
        "{report}"
    );
}

/// The same constraints by hand, which fail outside the bounds.
struct Values;

impl DifferentiableResiduals for Values {
    fn count(&self) -> usize {
        2
    }

    fn residuals(&mut self, x: &[f64], c: &mut [f64]) -> Result<(), Error> {
        assert!(
            x.iter().all(|x| (1.0..=5.0).contains(x)),
            "{x:?} is outside the bounds"
        );
        c.copy_from_slice(&[x.iter().product(), x.iter().map(|x| x * x).sum()]);
        Ok(())
    }
}

/// With their Jacobian, which may be sparse.
struct Hand(bool);

impl DifferentiableResiduals for Hand {
    fn count(&self) -> usize {
        2
    }

    fn residuals(&mut self, x: &[f64], c: &mut [f64]) -> Result<(), Error> {
        Values.residuals(x, c)
    }

    fn jacobian(
        &mut self,
        x: &[f64],
        c: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.residuals(x, c)?;
        *jacobian = DMatrix::from_fn(2, 4, |i, j| [c[0] / x[j], 2.0 * x[j]][i]);
        Ok(())
    }

    fn sparse_jacobian(
        &mut self,
        x: &[f64],
        c: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.residuals(x, c)?;
        let entries = (0..8).map(|k| (k / 4, k % 4, [c[0] / x[k % 4], 2.0 * x[k % 4]][k / 4]));
        *jacobian = SparseMatrix::from_triplets(2, 4, entries)?;
        Ok(self.0)
    }
}

#[test]
fn jacobians_may_be_estimated_or_written_by_hand() {
    let exact = constrained().run().unwrap();
    let forms: [(&mut dyn DifferentiableResiduals, f64); 3] = [
        (&mut Values, 1e-7),
        (&mut Hand(false), 1e-11),
        (&mut Hand(true), 1e-11),
    ];
    for (form, tolerance) in forms {
        let report = hs71()
            .constrain(form, &[25.0, 40.0], &[INF, 40.0])
            .run()
            .unwrap();
        assert!(report.converged(), "{report}");
        assert_near(&report.x, &exact.x, tolerance);
        assert_near(
            &report.constraints.multipliers,
            &exact.constraints.multipliers,
            tolerance,
        );
    }
}

#[test]
fn the_objective_may_be_a_black_box() {
    let inside = |x: &[f64]| {
        assert!(
            x.iter().all(|x| (1.0..=5.0).contains(x)),
            "{x:?} is outside the bounds"
        );
        x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
    };
    let builder = minimize(BlackBox(inside), &[0.0, 9.0, 5.0, 1.0]).bounds(&[1.0; 4], &[5.0; 4]);
    let report = builder
        .constrain(Values, &[25.0, 40.0], &[INF, 40.0])
        .run()
        .unwrap();
    assert!(report.converged(), "{report}");
    assert_near(&report.x, &ANSWER, 1e-6);
}

#[test]
fn a_maximum_gains_by_a_higher_upper_limit() {
    let area = maximize(objective!(|x| x[0] * x[1]), &[1.0, 3.0]);
    let report = area
        .constrain(
            rows!(|x| x[0] + 2.0 * x[1], x[0]),
            &[0.0, -9.0],
            &[8.0, 9.0],
        )
        .run()
        .unwrap();
    assert_solved(&report, &[4.0, 2.0]);
    assert_near(&report.constraints.multipliers, &[2.0, 0.0], 1e-12);
    assert_eq!((report.value, report.constraints.active), (8.0, vec![0]));
}

#[test]
fn bad_limits_are_refused_by_name() {
    let refusal = |lower: &[f64], upper: &[f64]| {
        hs71()
            .constrain(rows!(|x| x[0], x[1]), lower, upper)
            .run()
            .unwrap_err()
            .to_string()
    };
    for (lower, upper, words) in [
        (&[0.0][..], &[1.0, 1.0][..], ["lower limit", "1"]),
        (&[0.0, 0.0], &[1.0; 3], ["upper limit", "3"]),
        (&[0.0, f64::NAN], &[1.0, 1.0], ["lower limit", "NaN"]),
        (&[0.0, INF], &[1.0, INF], ["lower limit", "inf"]),
        (&[0.0, 2.0], &[1.0, 1.0], ["index 1", "2.0..=1.0"]),
    ] {
        let message = refusal(lower, upper);
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

#[test]
fn a_constraint_that_is_not_finite_at_the_start_is_named() {
    let error = constrained()
        .constrain(rows!(|x| (x[0] - 7.0).ln()), &[0.0], &[INF])
        .run()
        .unwrap_err();
    assert!(matches!(error, Error::NonFiniteAtStart { .. }));
    assert!(
        ["constraint 2", "ln(-6"]
            .iter()
            .all(|word| error.to_string().contains(word)),
        "{error}"
    );
}

#[test]
fn other_methods_refuse_constraints() {
    let error = constrained()
        .method(Lbfgs::new())
        .run()
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("L-BFGS") && error.contains("constraints"),
        "{error}"
    );
    let fit = least_squares(rows!(|x| x[0]), &[1.0]).constrain(rows!(|x| x[0]), &[1.0], &[2.0]);
    let error = fit
        .method(GaussNewton::new())
        .run()
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("Gauss–Newton") && error.contains("constraints"),
        "{error}"
    );
    assert!(constrained().method(Auto::new()).run().unwrap().converged());
}

#[test]
fn a_run_goes_on_after_any_budget() {
    let whole = constrained().run().unwrap();
    for limit in 1..whole.evaluations.total() {
        let mut solver = constrained().max_evaluations(limit).solver().unwrap();
        assert_eq!(solver.run(), Status::OutOfEvaluations, "{limit}");
        let report = solver.report();
        assert!(report.evaluations.total() <= limit && report.constraints.values.len() == 2);
        solver.set_max_evaluations(1000);
        solver.run();
        assert_solved(&solver.report(), &whole.x);
    }
    let report = constrained().max_iterations(2).run().unwrap();
    assert_eq!(
        (report.status, report.iterations),
        (Status::OutOfIterations, 2)
    );
    assert_eq!(
        constrained().max_time(Duration::ZERO).run().unwrap().status,
        Status::OutOfTime
    );
}

#[test]
fn a_run_that_is_cut_short_returns_its_best_feasible_point() {
    for limit in 0..8 {
        let builder = minimize(objective!(|x| x[0] + x[1]), &[0.9, 0.1])
            .keep_history()
            .max_iterations(limit);
        let report = builder
            .constrain(rows!(|x| x[0] * x[0] + x[1] * x[1]), &[-INF], &[1.0])
            .run()
            .unwrap();
        let feasible = report
            .history
            .iter()
            .filter(|record| record.violation <= 1e-12);
        assert_eq!(
            report.value,
            feasible.map(|record| record.value).fold(INF, f64::min)
        );
    }
}

#[test]
fn observers_see_each_iterate_and_may_stop_the_run() {
    let seen = Cell::new(0);
    let observer = |iterate: &Iterate<'_>| {
        assert_eq!(iterate.iteration(), seen.replace(seen.get() + 1));
        assert!(iterate.iteration() > 0 || iterate.violation() == 12.0);
        if iterate.iteration() == 3 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let mut solver = constrained().observe(observer).solver().unwrap();
    assert_eq!(solver.run(), Status::Stopped);
    while solver.step().is_none() {}
    assert_solved(&solver.report(), &constrained().run().unwrap().x);
    assert_eq!(seen.get(), solver.report().iterations + 1);
}

#[test]
fn a_solver_can_be_restarted() {
    let mut solver = constrained().solver().unwrap();
    solver.run();
    solver.restart(&[1.5, 4.0, 4.0, 2.0]).unwrap();
    assert!(solver.run().converged());
    assert_near(solver.iterate().x(), &ANSWER, 1e-7);
}

#[test]
fn a_target_counts_only_at_a_feasible_point() {
    let report = constrained().stop_when(Stop::target(17.1)).run().unwrap();
    assert!(
        report.converged() && report.value <= 17.1 && report.constraints.violation < 1e-7,
        "{report}"
    );
    assert_eq!(
        constrained()
            .stop_when(Stop::target(16.9))
            .run()
            .unwrap()
            .status,
        Status::Stalled
    );
    let report = constrained()
        .stop_when(Stop::gradient_norm(1e-6))
        .run()
        .unwrap();
    assert_near(&report.x, &ANSWER, 1e-6);
}

#[test]
fn an_error_from_a_constraint_ends_the_run_with_its_best_point() {
    struct Failing(usize);
    impl DifferentiableResiduals for Failing {
        fn count(&self) -> usize {
            1
        }

        fn residuals(&mut self, x: &[f64], c: &mut [f64]) -> Result<(), Error> {
            self.0 = self
                .0
                .checked_sub(1)
                .ok_or_else(|| Error::evaluation("the licence has expired"))?;
            c[0] = x[0] + x[1];
            Ok(())
        }
    }
    let report = hs71()
        .constrain(Failing(150), &[5.0], &[INF])
        .run()
        .unwrap();
    assert_eq!(report.status, Status::Failed);
    assert!(report.to_string().contains("licence") && report.constraints.violation == 0.0);
}

#[test]
fn a_global_search_finds_the_best_of_the_feasible_minima() {
    // Of the four points that are nearest the origin on |xy| ≥ 1, the tilt favours one.
    let tilted = || {
        minimize(
            objective!(|x| x[0] * x[0] + x[1] * x[1] + 0.1 * (x[0] + x[1])),
            &[2.0, 2.0],
        )
        .constrain(rows!(|x| (x[0] * x[1]).powi(2)), &[1.0], &[INF])
    };
    assert_solved(&tilted().run().unwrap(), &[1.0, 1.0]);
    let report = tilted().global().run().unwrap();
    assert_solved(&report, &[-1.0, -1.0]);
    assert!(report.search.unwrap().minima.len() >= 2 && report.constraints.active == [0]);
}

/// Three angles of a triangle, each measured twice. The misclosure is shared equally, and the
/// covariance is (s²/2)·(I − 11ᵀ/3).
#[test]
fn a_fit_s_errors_account_for_its_active_constraints() {
    let (which, measured) = (
        [0.0, 0.0, 1.0, 1.0, 2.0, 2.0],
        [50.0, 52.0, 61.0, 61.0, 70.0, 72.0],
    );
    let angle = model!(|t, p| p[t as usize]);
    let closed = |lower: f64, upper: f64| {
        curve_fit(angle, &which, &measured, &[1.0; 3])
            .constrain(rows!(|p| p[0] + p[1] + p[2]), &[lower], &[upper])
            .run()
            .unwrap()
    };
    let fit = closed(180.0, 180.0);
    assert!(fit.converged(), "{fit}");
    assert_near(&fit.x, &[50.0, 60.0, 70.0], 1e-14);
    assert_near(
        &[fit.sum_of_squares, fit.constraints.multipliers[0]],
        &[10.0, -4.0],
        1e-12,
    );
    assert_eq!(fit.degrees_of_freedom(), Some(4));
    let expected = DMatrix::from_fn(3, 3, |i, j| 1.25 * (f64::from(i == j) - 1.0 / 3.0));
    assert_near(
        fit.covariance().unwrap().as_slice(),
        expected.as_slice(),
        1e-12,
    );
    let (loose, free) = (
        closed(0.0, 200.0),
        curve_fit(angle, &which, &measured, &[1.0; 3])
            .run()
            .unwrap(),
    );
    assert_near(
        &loose.standard_errors().unwrap(),
        &free.standard_errors().unwrap(),
        1e-12,
    );
}

#[test]
fn a_constraint_can_determine_what_the_data_cannot() {
    let (t, y) = ([1.0, 2.0, 3.0], [4.1, 7.9, 12.1]);
    let product = curve_fit(model!(|t, p| p[0] * p[1] * t), &t, &y, &[1.0, 3.0]);
    let fit = product
        .constrain(rows!(|p| p[0] - p[1]), &[0.0], &[0.0])
        .run()
        .unwrap();
    let square = curve_fit(model!(|t, p| p[0] * p[0] * t), &t, &y, &[1.0])
        .run()
        .unwrap();
    assert_near(&fit.x, &[square.x[0]; 2], 1e-12);
    assert_near(
        &fit.standard_errors().unwrap(),
        &[square.standard_errors().unwrap()[0]; 2],
        1e-10,
    );
}

#[test]
fn a_robust_fit_under_a_constraint_is_that_with_the_constraint_substituted() {
    let t = Vec::from_iter((0..12).map(f64::from));
    let y = Vec::from_iter(t.iter().map(|&t| {
        0.3 * (-t).exp() + 0.7 * (-0.1 * t).exp() + 0.01 * (7.0 * t).sin() + f64::from(t == 5.0)
    }));
    let mixture = model!(|t, p| p[0] * (-p[1] * t).exp() + p[2] * (-p[3] * t).exp());
    let fit = curve_fit(mixture, &t, &y, &[0.5, 1.5, 0.6, 0.2]).loss(Loss::Huber(0.02));
    let fit = fit
        .constrain(rows!(|p| p[0] + p[2]), &[1.0], &[1.0])
        .run()
        .unwrap();
    let reduced = model!(|t, p| p[0] * (-p[1] * t).exp() + (1.0 - p[0]) * (-p[2] * t).exp());
    let plain = curve_fit(reduced, &t, &y, &[0.5, 1.5, 0.2])
        .loss(Loss::Huber(0.02))
        .run()
        .unwrap();
    let (x, errors) = (&plain.x, plain.standard_errors().unwrap());
    assert_near(&fit.x, &[x[0], x[1], 1.0 - x[0], x[2]], 1e-9);
    assert_near(
        &fit.standard_errors().unwrap(),
        &[errors[0], errors[1], errors[0], errors[2]],
        1e-8,
    );
}

//! Small problems on which optimisers are known to give wrong answers or wrong verdicts.

use std::time::Duration;

use talweg::prelude::*;
use talweg_problems::worked::rosenbrock;

use crate::support::*;

functions!(Hard, |x: &[S]| {
    NowhereFinite => (x[0] * 0.0 - 2.0).ln(),
    Root => x[0].sqrt(),
    Negative => x[0].powi(2) + x[1].powi(2) - 2.0,
    Scaled(factor) => factor * rosenbrock(x),
    Shifted(offset) => rosenbrock(x) + offset,
    Stretched => (x[0] / 1e9 - 2.0).powi(2) + (x[1] - 1.0).powi(2),
    Offset => (x[0] - 1e9 - 2.0).powi(2) + (x[1] - 1.0).powi(4) + (x[1] - 1.0).powi(2),
    Steep => 1e12 * (x[0].exp() - 3.0 * x[0]),
    Powers(p) => x.iter().map(|x| x.powi(p as i32)).sum(),
    Dome => -x[0].powi(4),
    Monkey => x[0].powi(3) - 3.0 * x[0] * x[1].powi(2) + x[0].powi(4) + x[1].powi(4),
    Cosines => x[0].cos() + x[1].cos(),
    Wells => x[0].powi(2) + (x[1].powi(2) - 1.0).powi(2),
    Subproblem => x[0] - x[2] - 10.0 * x[1].powi(2),
    Trough => (x[0] + x[1] - 2.0).powi(2),
    Line => x[0],
    Logarithm => -x[0].ln(),
    Gaussian => -(-x[0].powi(2)).exp(),
    Fading => (-x[0]).exp(),
    Barrier(c) => c * x[0] - x[0].ln(),
    Walled(c) => if x[0] > 0.0 { c * x[0] - x[0].ln() } else { S::from(f64::INFINITY) },
    Level => x[0] * (x[0] - 1.0) * (1.0 + x[0].powi(2)),
});

fn run(function: Hard, start: &[f64], method: &dyn Method) -> Report {
    let report = minimize(function, start)
        .method(method)
        .keep_history()
        .run()
        .unwrap();
    assert_eq!(report.value, function.eval(&report.x), "{report}");
    assert!(
        report.converged()
            || report
                .history
                .iter()
                .all(|record| record.value >= report.value),
        "{report}"
    );
    report
}

#[track_caller]
fn assert_all_solve(methods: Methods, function: Hard, start: &[f64], answer: &[f64]) {
    for method in methods {
        // Values alone give half the digits.
        let tolerance = if method.uses_gradient() { 1e-6 } else { 1e-5 };
        assert_converges_to(&run(function, start, &method), answer, tolerance);
    }
}

/// The slow methods need not solve it, but none may claim to have.
#[track_caller]
fn assert_no_false_success(function: Hard, start: &[f64], answer: &[f64]) {
    for method in all_methods() {
        let report = minimize(function, start)
            .method(method)
            .max_iterations(500)
            .run()
            .unwrap();
        assert!(
            !report.converged() || is_near(&report.x, answer, 1e-3),
            "{report}"
        );
    }
}

#[test]
fn a_start_that_is_not_finite_is_an_error_that_says_why() {
    for method in all_methods() {
        let run = |function: Hard, start: f64| minimize(function, &[start]).method(&method).run();
        assert_refused(
            run(Hard::NowhereFinite, 1.0),
            "the value is NaN at the start, because ln(-2.0) is NaN",
        );
        assert_refused(run(Hard::Line, f64::NAN), "the start is NaN at index 0");
    }
    assert_refused(minimize(Hard::Root, &[0.0]).run(), "sqrt(0.0)");
}

#[test]
fn the_scale_and_offset_of_f_do_not_matter() {
    assert_all_solve(
        safeguarded_methods(),
        Hard::Negative,
        &[1.0, 1.0],
        &[0.0, 0.0],
    );
    assert_all_solve(safeguarded_methods(), Hard::Steep, &[0.0], &[3.0_f64.ln()]);
    for function in [
        Hard::Scaled(1e-12),
        Hard::Scaled(1e20),
        Hard::Scaled(1e-100),
        Hard::Scaled(1e100),
    ] {
        assert_all_solve(strong_methods(), function, &[-1.2, 1.0], &[1.0, 1.0]);
        assert_no_false_success(function, &[-1.2, 1.0], &[1.0, 1.0]);
    }
    for function in [
        Hard::Shifted(1e6),
        Hard::Shifted(-1e12),
        Hard::Shifted(1e20),
    ] {
        let by_slopes = strong_methods().into_iter().filter(Method::uses_gradient);
        assert_all_solve(by_slopes.collect(), function, &[-1.2, 1.0], &[1.0, 1.0]);
    }
    assert_no_false_success(Hard::Shifted(1e6), &[-1.2, 1.0], &[1.0, 1.0]);
}

#[test]
fn the_scale_and_offset_of_x_do_not_matter() {
    assert_all_solve(strong_methods(), Hard::Stretched, &[1e9, 0.0], &[2e9, 1.0]);
    assert_no_false_success(Hard::Stretched, &[1e9, 0.0], &[2e9, 1.0]);
    for method in strong_methods() {
        let report = run(Hard::Offset, &[1e9, 0.0], &method);
        assert!(report.converged() && report.value < 1e-11, "{report}");
    }
}

#[test]
fn a_start_at_the_answer_takes_no_iteration() {
    for (function, start) in [
        (Hard::Powers(2.0), &[0.0][..]),
        (Hard::Powers(4.0), &[0.0; 3]),
    ] {
        for method in all_methods() {
            let report = run(function, start, &method);
            assert_converges_to(&report, start, 0.0);
            // Without derivatives it takes a search to know.
            assert!(
                report.iterations == 0 || !method.uses_gradient(),
                "{report}"
            );
        }
    }
}

#[test]
fn points_that_derivatives_cannot_decide_are_probed() {
    for function in [Hard::Powers(3.0), Hard::Dome] {
        assert_eq!(
            run(function, &[0.0], &Auto::new()).status,
            Status::Unbounded
        );
        for (method, start) in all_methods()
            .iter()
            .flat_map(|method| [(method, 0.0), (method, 1.0)])
        {
            let report = run(function, &[start], method);
            assert!(!report.converged(), "{report}");
        }
    }
    let report = run(Hard::Monkey, &[0.0, 0.0], &Auto::new());
    assert!(report.converged() && report.value < -0.1, "{report}");
}

#[test]
fn the_default_leaves_maxima_and_saddles_and_others_own_up() {
    let top = run(Hard::Cosines, &[0.0, 0.0], &Auto::new());
    assert!(top.converged() && top.value == -2.0, "{top}");
    let pass = run(Hard::Wells, &[1.0, 0.0], &Auto::new());
    assert_converges_to(&pass, &[0.0, 1.0_f64.copysign(pass.x[1])], 1e-9);
    assert!(pass.distance.unwrap() < 1e-8);
    for method in all_methods() {
        for (function, start, least) in [
            (Hard::Cosines, [0.0, 0.0], -2.0),
            (Hard::Wells, [1.0, 0.0], 0.0),
        ] {
            let report = run(function, &start, &method);
            let is_right = report.converged() && report.value < least + 1e-10;
            assert!(is_right || report.status == Status::NotAMinimum, "{report}");
        }
    }
}

#[test]
fn the_trust_region_step_in_the_hard_case() {
    let method = TrustRegion::new().radius(1.0).accuracy(1e-12);
    let x = minimize(Hard::Subproblem, &[0.0; 3])
        .method(method)
        .max_iterations(1)
        .run()
        .unwrap()
        .x;
    assert_near(
        &[x[0], x[1].abs(), x[2]],
        &[-0.05, 0.997496867163, 0.05],
        1e-11,
    );
}

#[test]
fn a_singular_hessian_is_solved_and_reported() {
    for method in safeguarded_methods() {
        let report = run(Hard::Trough, &[5.0, 0.0], &method);
        assert!(
            report.converged() && (report.x[0] + report.x[1] - 2.0).abs() < 1e-7,
            "{report}"
        );
        assert!(report.singular || !method.uses_gradient(), "{report}");
    }
    assert!(
        run(Hard::Trough, &[5.0, 0.0], &Auto::new())
            .to_string()
            .contains("singular")
    );
    assert!(!run(Hard::Negative, &[5.0, 0.0], &Auto::new()).singular);
    assert_all_solve(
        methods![Auto::new(), Bfgs::new(), Lbfgs::new()],
        Hard::Powers(4.0),
        &[1.0, -2.0],
        &[0.0, 0.0],
    );
}

#[test]
fn an_unbounded_function_is_found_out_quickly() {
    for method in safeguarded_methods() {
        let report = run(Hard::Line, &[0.0], &method);
        assert!(
            report.status == Status::Unbounded && report.iterations <= 20,
            "{report}"
        );
        assert!(!run(Hard::Logarithm, &[1.0], &method).converged());
    }
    assert_eq!(
        run(Hard::Logarithm, &[1.0], &Auto::new()).status,
        Status::Unbounded
    );
}

#[test]
fn a_plateau_is_not_a_minimum() {
    for method in all_methods() {
        let far = run(Hard::Gaussian, &[50.0], &method);
        assert!(!far.converged() || far.value == -1.0, "{far}");
        let fading = run(Hard::Fading, &[0.0], &method);
        assert!(!fading.converged(), "{fading}");
    }
    assert_eq!(
        run(Hard::Fading, &[0.0], &Auto::new()).status,
        Status::Unconfirmed
    );
}

#[test]
fn budgets_are_never_exceeded() {
    let start = [-1.2, 1.0];
    for method in all_methods() {
        let setup = || minimize(Hard::Scaled(1.0), &start).method(&method);
        let idle = setup().max_iterations(0).run().unwrap();
        assert_eq!(
            (idle.status, &idle.x[..]),
            (Status::OutOfIterations, &start[..])
        );
        let late = setup().max_time(Duration::ZERO).run().unwrap();
        assert_eq!((late.status, &late.x[..]), (Status::OutOfTime, &start[..]));
        for limit in 1..8 {
            let report = setup().max_evaluations(limit).run().unwrap();
            assert_eq!(
                (report.status, report.evaluations.total()),
                (Status::OutOfEvaluations, limit),
                "{report}"
            );
            assert_eq!(report.value, rosenbrock(&report.x));
        }
        let mut calls = 0;
        let black_box = BlackBox(|x: &[f64]| {
            calls += 1;
            rosenbrock(x)
        });
        let report = minimize(black_box, &start)
            .method(&method)
            .max_evaluations(3)
            .run()
            .unwrap();
        assert_eq!((report.status, calls), (Status::OutOfEvaluations, 3));
    }
}

#[test]
fn converging_on_the_last_step_allowed_is_a_success() {
    for method in strong_methods() {
        for (function, start) in [
            (Hard::Scaled(1.0), &[-1.2, 1.0][..]),
            (Hard::Steep, &[0.0]),
            (Hard::Negative, &[1.0, 2.0]),
        ] {
            let free = run(function, start, &method);
            let setup = || minimize(function, start).method(&method);
            for report in [
                setup().max_iterations(free.iterations),
                setup().max_evaluations(free.evaluations.total()),
            ]
            .map(|run| run.run().unwrap())
            {
                assert_converges_to(&report, &free.x, 0.0);
            }
        }
    }
}

#[test]
fn trials_outside_the_domain_shorten_the_step() {
    for (c, start) in [(1.0, 10.0), (100.0, 0.5)] {
        assert_all_solve(
            safeguarded_methods(),
            Hard::Barrier(c),
            &[start],
            &[1.0 / c],
        );
        assert_all_solve(safeguarded_methods(), Hard::Walled(c), &[start], &[1.0 / c]);
    }
}

#[test]
fn a_unit_step_that_lands_on_an_equal_value_is_no_end() {
    assert_all_solve(
        safeguarded_methods(),
        Hard::Level,
        &[0.0],
        &[0.605829586188268],
    );
}

#[test]
fn a_black_box_is_solved_by_differences_and_says_so() {
    for method in strong_methods() {
        let report = minimize(BlackBox(rosenbrock::<f64>), &[-1.2, 1.0])
            .method(method)
            .run()
            .unwrap();
        assert_converges_to(&report, &[1.0, 1.0], 1e-5);
        assert_eq!(report.mode.mode, Mode::FiniteDifferences);
    }
}

#[test]
fn a_function_that_fails_leaves_its_best_point() {
    struct Flaky(usize);
    impl Differentiable for Flaky {
        fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
            self.0 = self
                .0
                .checked_sub(1)
                .ok_or_else(|| Error::evaluation("the licence ran out"))?;
            Ok(rosenbrock(x))
        }
    }
    let report = minimize(Flaky(60), &[-1.2, 1.0]).run().unwrap();
    assert_eq!(
        (report.status, report.value),
        (Status::Failed, rosenbrock(&report.x))
    );
    assert!(report.value < 24.0 && report.to_string().contains("the licence ran out"));
}

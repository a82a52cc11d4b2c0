//! The 105 Moré–Garbow–Hillstrom runs, with default settings.

use talweg::prelude::*;
use talweg_problems::{Problem, Run, runs};

fn reports(method: &dyn Method) -> Vec<(Run, Report)> {
    let solve = |run: Run| {
        Some((
            run.clone(),
            minimize(run.problem, &run.start)
                .method(method)
                .run()
                .ok()?,
        ))
    };
    runs().filter_map(solve).collect()
}

fn solved(reports: &[(Run, Report)]) -> usize {
    reports
        .iter()
        .filter(|(run, report)| run.problem.is_solved(report.value))
        .count()
}

#[test]
fn the_default_solves_95_and_is_never_wrong_about_it() {
    let reports = reports(&Auto::new());
    assert!(solved(&reports) >= 95, "{}", solved(&reports));
    for (run, report) in reports {
        if report.converged() {
            for method in methods![TrustRegion::new(), Bfgs::new(), LevenbergMarquardt::new()] {
                let again = minimize(run.problem, &report.x)
                    .method(method)
                    .stop_when(Stop::gradient_norm(0.0))
                    .run()
                    .unwrap();
                assert!(
                    report.value - again.value <= 1e-6 * again.value + 1e-10,
                    "{run}: {report}"
                );
            }
        } else if run.problem.is_solved(report.value) {
            assert_ne!(
                diagnose(run.problem, &report.x).unwrap().kind,
                PointKind::Minimum,
                "{run}: {report}"
            );
        }
    }
}

#[test]
fn bfgs_solves_90() {
    assert!(solved(&reports(&Bfgs::new())) >= 90);
}

#[test]
fn lbfgs_solves_87() {
    assert!(solved(&reports(&Lbfgs::new())) >= 87);
}

#[test]
fn conjugate_gradients_solve_75() {
    assert!(solved(&reports(&ConjugateGradient::new())) >= 75);
}

#[test]
fn least_squares_solves_94() {
    let is_solved = |run: &Run| {
        least_squares(run.problem, &run.start)
            .run()
            .is_ok_and(|fit| run.problem.is_solved(fit.sum_of_squares))
    };
    let count = runs().filter(is_solved).count();
    assert!(count >= 94, "{count}");
}

#[test]
fn osbornes_measurements_are_fitted_by_each_main_method() {
    let osborne = Problem::numbered(17).unwrap();
    for method in methods![
        Bfgs::new(),
        Lbfgs::new(),
        Newton::new(),
        LevenbergMarquardt::new()
    ] {
        let report = minimize(osborne, &osborne.start())
            .method(method)
            .run()
            .unwrap();
        assert!(
            report.converged() && (report.value - 5.4648947e-5).abs() < 5e-13,
            "{report}"
        );
    }
}

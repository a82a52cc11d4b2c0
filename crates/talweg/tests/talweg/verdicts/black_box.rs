//! Verdicts that rest on finite differences.

use talweg::prelude::*;
use talweg_problems::runs;
use talweg_problems::worked::rosenbrock;

use crate::support::*;

fn solve(f: &dyn Fn(&[f64]) -> f64, start: &[f64]) -> Report {
    minimize(BlackBox(f), start).run().unwrap()
}

#[test]
fn a_variable_in_tiny_units_is_found_from_zero() {
    for units in [1e-2, 1e-4, 1e-9] {
        let report = solve(&|x| rosenbrock(&[x[0] / units, x[1]]), &[0.0, 0.0]);
        assert!(report.converged(), "{report}");
        assert_near(&[report.x[0] / units, report.x[1]], &[1.0, 1.0], 1e-8);
    }
}

#[test]
fn a_well_narrower_than_the_first_step_is_resolved() {
    let wells: [fn(f64) -> f64; 3] = [|u| -(-u * u).exp(), |u| -1.0 / (1.0 + u * u), f64::cosh];
    for (centre, width) in [(1550.0, 1e-3), (1.7e9, 10.0), (3e-8, 1e-7)] {
        for well in wells {
            let report = solve(&|x| well((x[0] - centre) / width), &[centre - 0.3 * width]);
            assert!(report.converged(), "{report}");
            assert_near(&[(report.x[0] - centre) / width], &[0.0], 1e-6);
        }
    }
}

#[test]
fn a_start_at_the_answer_is_accepted() {
    assert_converges_to(&solve(&rosenbrock, &[1.0, 1.0]), &[1.0, 1.0], 1e-12);
    let cancelling = |x: &[f64]| x[0].cosh() + x[1].cosh() - 2.0;
    assert_converges_to(&solve(&cancelling, &[1e-9, 1e-9]), &[0.0, 0.0], 1e-7);
}

#[test]
fn truncation_error_is_not_taken_for_curvature() {
    let report = solve(
        &|x| x[0].powi(5) + x[0].powi(6) + x[1] * x[1] + 1.0,
        &[0.0, 0.0],
    );
    assert_converges_to(&report, &[-5.0 / 6.0, 0.0], 1e-7);

    let cubic = minimize(BlackBox(|x| -x[0].powi(3)), &[0.0]).bounds(&[0.0], &[1.0]);
    assert_converges_to(&cubic.run().unwrap(), &[1.0], 0.0);

    let report = solve(&|x| (-x[0]).exp() + x[1] * x[1], &[0.0, 1.0]);
    assert!(!report.converged(), "{report}");
}

#[test]
fn a_kink_is_a_minimum_only_if_values_can_show_it() {
    let along_axes = |x: &[f64]| (x[0] - 0.3).abs() + 2.0 * (x[1] - 0.7).abs();
    assert_converges_to(&solve(&along_axes, &[0.0, 0.0]), &[0.3, 0.7], 1e-6);

    for weight in [1.0, 10.0, 100.0, 1e3] {
        let curved = |x: &[f64]| weight * (x[1] - x[0] * x[0]).abs() + (1.0 - x[0]).powi(2);
        let straight = |x: &[f64]| weight * (x[0] - 2.0 * x[1]).abs() + (x[0] + x[1] - 3.0).abs();
        for start in [[-1.2, 1.0], [0.5, 0.25], [5.0, 1.0]] {
            for report in [solve(&curved, &start), solve(&straight, &start)] {
                assert!(!report.converged() || report.value < 1e-6, "{report}");
            }
        }
    }
}

#[test]
fn the_standard_problems_are_solved_without_a_false_claim() {
    let mut solved = 0;
    for run in runs().filter(|run| run.problem.eval(&run.start).is_finite()) {
        let report = minimize(BlackBox(|x| run.problem.eval(x)), &run.start)
            .max_iterations(2_000)
            .run()
            .unwrap();
        let is_solved = run.problem.is_solved(report.value);
        solved += usize::from(is_solved);
        if report.converged() && !is_solved {
            let exact = minimize(run.problem, &report.x).run().unwrap();
            assert!(
                exact.value >= (1.0 - 1e-6) * report.value,
                "{run}: {report}"
            );
        }
    }
    assert!(solved >= 90, "{solved}");
}

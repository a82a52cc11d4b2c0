//! Small instances of the known ways in which constrained solvers fail. The answers are closed forms.

use talweg::{Report, Status, minimize, objective};

use crate::{INF, assert_near, assert_solved, rows};

/// Minimises an expression subject to rows between limits.
macro_rules! solve {
    (|$x:ident| $f:expr; $($row:expr),+; $lower:expr, $upper:expr; $start:expr $(; $low:expr, $high:expr)?) => {
        minimize(objective!(|$x| $f), &$start)
            $(.bounds(&$low, &$high))?
            .constrain(rows!(|$x| $($row),+), &$lower, &$upper)
            .run()
            .unwrap()
    };
}

#[track_caller]
fn assert_conflict(report: &Report, rows: &[usize]) {
    assert_eq!(report.status, Status::Infeasible, "{report}");
    assert_eq!(report.constraints.violated, rows, "{report}");
    assert!(report.to_string().contains("in conflict"));
}

#[test]
fn linear_constraints_in_conflict_are_named_and_others_are_not() {
    let report = solve!(|x| x[0] * x[0] + x[1] * x[1]; x[0], x[1], x[0];
        [1.0, -3.0, -INF], [INF, 3.0, 0.0]; [0.5, 0.5]);
    assert_conflict(&report, &[0, 2]);
    assert_near(&[report.constraints.violation], &[0.5], 1e-9);
}

#[test]
fn curved_constraints_in_conflict() {
    let report = solve!(|x| x[0] + x[1]; x[0] * x[0] + x[1] * x[1], x[0] + x[1];
        [-INF, 3.0], [1.0, INF]; [0.0, 0.0]);
    assert_conflict(&report, &[0, 1]);
}

#[test]
fn a_conflict_by_a_hair() {
    let report = solve!(|x| x[0] * x[0] + x[1] * x[1]; x[0] * x[0] + x[1] * x[1], x[0];
        [-INF, 1.00001], [1.0, INF]; [0.0, 1.0]);
    assert_conflict(&report, &[0, 1]);
}

#[test]
fn a_constraint_in_conflict_with_the_bounds() {
    let report = solve!(|x| x[0] * x[1]; x[0] + x[1]; [3.0], [3.0]; [0.5, 0.2]; [0.0; 2], [1.0; 2]);
    assert_conflict(&report, &[0]);
    assert_eq!((report.x, report.active_bounds.len()), (vec![1.0; 2], 2));
}

#[test]
fn unbounded_along_a_curve_a_line_and_a_cone() {
    for report in [
        solve!(|x| -x[0]; x[1] - x[0] * x[0]; [0.0], [0.0]; [1.0, 1.0]),
        solve!(|x| -x[0] - x[1]; x[0] - 2.0 * x[1]; [1.0], [1.0]; [0.0, 0.0]),
        solve!(|x| -x[0] - x[1]; x[0] - x[1]; [-INF], [1.0]; [0.0, 0.0]; [0.0; 2], [INF; 2]),
        solve!(|x| -x[0].exp(); x[0] - x[1]; [0.0], [0.0]; [0.0, 0.0]),
        solve!(|x| -x[0] * x[1]; x[0] - x[1]; [0.0], [0.0]; [0.0, 0.0]),
    ] {
        assert_eq!(report.status, Status::Unbounded, "{report}");
        assert!(report.value < -1e8 && report.constraints.violated.is_empty());
    }
}

#[test]
fn a_value_that_only_levels_off_is_no_minimum() {
    for report in [
        solve!(|x| (-x[0]).exp() + x[1] * x[1]; x[1]; [1.0], [INF]; [0.0, 0.0]),
        solve!(|x| x[1]; x[0] * x[1]; [1.0], [1.0]; [1.0, 1.0]; [0.0; 2], [INF; 2]),
        solve!(|x| x[0].recip() + x[1]; x[0] - x[1]; [1.0], [INF]; [2.0, 1.0]; [0.0; 2], [INF; 2]),
        solve!(|x| x[1] - (-(x[0] - 500.0).powi(2)).exp(); x[1]; [1.0], [INF]; [100.0, 3.0]),
    ] {
        assert!(
            !report.converged() && report.status != Status::Unbounded,
            "{report}"
        );
    }
}

#[test]
fn duplicate_equalities() {
    let report = solve!(|x| x[0] + x[1]; x[0] * x[0] + x[1] * x[1], x[0] * x[0] + x[1] * x[1];
        [2.0; 2], [2.0; 2]; [1.0, -2.0]);
    assert_solved(&report, &[-1.0, -1.0]);
    assert_near(
        &[report.constraints.multipliers.iter().sum()],
        &[-0.5],
        1e-9,
    );
}

#[test]
fn dependent_equalities() {
    let report = solve!(|x| x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
        x[0] + x[1], x[1] + x[2], x[0] + 2.0 * x[1] + x[2];
        [1.0, 1.0, 2.0], [1.0, 1.0, 2.0]; [3.0, -1.0, 2.0]);
    assert_solved(&report, &[1.0 / 3.0, 2.0 / 3.0, 1.0 / 3.0]);
}

#[test]
fn equalities_that_are_dependent_only_where_they_hold() {
    let report = solve!(|x| x[0] + x[1]; x[0] * x[0] + x[1] * x[1], (x[0] * x[0] + x[1] * x[1]).powi(2);
        [2.0, 4.0], [2.0, 4.0]; [1.0, -2.0]);
    assert_solved(&report, &[-1.0, -1.0]);
}

#[test]
fn more_equalities_than_variables() {
    let report = solve!(|x| x[0] * x[0] + x[1] * x[1]; x[0] + x[1], x[1] - x[0], x[0] * x[1];
        [3.0, 1.0, 2.0], [3.0, 1.0, 2.0]; [0.0, 0.0]);
    assert_solved(&report, &[1.0, 2.0]);
}

#[test]
fn a_start_at_a_maximum_on_the_constraint() {
    let report = solve!(|x| x[1]; x[0] * x[0] + x[1] * x[1]; [1.0], [1.0]; [0.0, 1.0]);
    assert_solved(&report, &[0.0, -1.0]);
}

#[test]
fn a_start_at_a_saddle_inside() {
    let report =
        solve!(|x| x[0] * x[0] - x[1] * x[1]; x[0] * x[0] + x[1] * x[1]; [-INF], [1.0]; [0.0, 0.0]);
    assert_solved(&report, &[0.0, report.x[1].signum()]);
}

#[test]
fn an_inflection_on_the_constraint_is_passed() {
    for start in [[1.0, 1.0], [0.0, 0.0]] {
        let report = solve!(|x| x[0].powi(3); x[0] - x[1], x[1]; [0.0, -2.0], [0.0, INF]; start);
        assert_solved(&report, &[-2.0, -2.0]);
    }
}

#[test]
fn negative_curvature_that_the_limits_block_is_no_saddle() {
    let report = solve!(|x| x[0] * x[0] + 4.0 * x[0] * x[1] + x[1] * x[1]; x[0], x[1];
        [0.0; 2], [INF; 2]; [1.0, 1.0]);
    assert_solved(&report, &[0.0, 0.0]);
}

#[test]
fn a_zero_constraint_gradient_at_the_start() {
    let report = solve!(|x| (x[0] - 3.0).powi(2) + (x[1] - 4.0).powi(2); x[0] * x[0] + x[1] * x[1];
        [1.0], [1.0]; [0.0, 0.0]);
    assert_solved(&report, &[0.6, 0.8]);
}

/// Wächter and Biegler, Mathematical Programming 88, 2000.
#[test]
fn steps_that_jam_against_the_bounds() {
    let report = solve!(|x| x[0]; x[0] * x[0] - x[1], x[0] - x[2]; [1.0, 0.5], [1.0, 0.5];
        [-2.0, 1.0, 1.0]; [-INF, 0.0, 0.0], [INF; 3]);
    assert_solved(&report, &[1.0, 0.0, 0.5]);
}

#[test]
fn full_steps_are_kept_under_the_maratos_effect() {
    let report = solve!(|x| 2.0 * (x[0] * x[0] + x[1] * x[1] - 1.0) - x[0]; x[0] * x[0] + x[1] * x[1];
        [1.0], [1.0]; [0.96, 0.28]);
    assert_solved(&report, &[1.0, 0.0]);
    assert!(report.iterations <= 5, "{report}");
}

#[test]
fn complementarity() {
    let report = solve!(|x| (x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2); x[0] * x[1]; [0.0], [0.0];
        [1.0, 1.0]; [0.0; 2], [INF; 2]);
    let first = report.x[0].round();
    assert_solved(&report, &[first, 1.0 - first]);
}

#[test]
fn the_scale_of_a_constraint_or_of_the_objective_does_not_matter() {
    for scale in [1e-30, 1e-10, 1e10, 1e30] {
        let report = solve!(|x| x[0] + x[1]; scale * (x[0] * x[0] + x[1] * x[1] - 2.0); [0.0], [0.0]; [1.0, -2.0]);
        assert_solved(&report, &[-1.0, -1.0]);
        let report =
            solve!(|x| scale * (x[0] + x[1]); x[0] * x[0] + x[1] * x[1]; [-INF], [2.0]; [0.5, 0.0]);
        assert_solved(&report, &[-1.0, -1.0]);
        assert_near(&[report.constraints.multipliers[0] / scale], &[-0.5], 1e-9);
    }
}

#[test]
fn the_scale_of_a_variable_does_not_matter() {
    for scale in [1e-12, 1e-6, 1e6, 1e12] {
        let report = solve!(|x| x[0] / scale + x[1]; (x[0] / scale).powi(2) + x[1] * x[1]; [-INF], [2.0]; [0.5 * scale, 0.0]);
        assert!(report.converged(), "{scale}: {report}");
        assert_near(&[report.x[0] / scale, report.x[1]], &[-1.0, -1.0], 1e-9);
        let report = solve!(|x| (x[0] / scale).powi(2) + (x[1] / scale).powi(2); x[0] * x[1] / scale / scale;
            [4.0], [INF]; [scale, 0.5 * scale]; [0.0; 2], [INF; 2]);
        assert!(report.converged(), "{scale}: {report}");
        assert_near(
            &[report.x[0] / scale, report.x[1] / scale],
            &[2.0, 2.0],
            1e-9,
        );
    }
}

#[test]
fn an_objective_that_is_undefined_outside_the_bounds() {
    let report = solve!(|x| x[0].powf(1.5) + x[0] + (x[1] - 2.0).powi(2); x[0] + x[1]; [1.0], [1.0];
        [0.5, 0.5]; [0.0, -INF], [INF; 2]);
    assert_solved(&report, &[0.0, 1.0]);
    assert_eq!(report.x[0], 0.0);
}

#[test]
fn an_objective_that_is_undefined_on_the_bound_where_it_starts() {
    let report = solve!(|x| x[0] * x[0].ln() + x[1] * x[1].ln(); x[0] + x[1]; [1.0], [1.0];
        [0.0, 0.0]; [0.0; 2], [INF; 2]);
    assert_solved(&report, &[0.5, 0.5]);
}

#[test]
fn an_infinite_slope_at_the_answer() {
    let report = solve!(|x| x[0].sqrt() + (x[1] - 2.0).powi(2); x[0] + x[1]; [1.0], [1.0];
        [0.5, 0.5]; [0.0, -INF], [INF; 2]);
    assert_solved(&report, &[0.0, 1.0]);
}

#[test]
fn an_empty_interior() {
    let report = solve!(|x| x[0] * x[0] + 2.0 * x[1] * x[1]; x[0] + x[1], x[0] + x[1];
        [1.0, -INF], [INF, 1.0]; [3.0, 3.0]);
    assert_solved(&report, &[2.0 / 3.0, 1.0 / 3.0]);
}

#[test]
fn feasibility_only() {
    let report = solve!(|x| 0.0 * x[0]; x[0] * x[0] + x[1] * x[1], x[0] * x[1];
        [4.0, 1.0], [4.0, INF]; [3.0, -1.0]);
    let x = &report.x;
    assert!(report.converged() && report.singular, "{report}");
    assert!((x[0].hypot(x[1]) - 2.0).abs() < 1e-14 && x[0] * x[1] >= 1.0);
}

#[test]
fn constant_constraints() {
    let report = solve!(|x| (x[0] - 1.0).powi(2) + (x[1] - 2.0).powi(2); 0.0 * x[0], 0.0 * x[0] + 1.0, x[0];
        [0.0, 0.0, -INF], [0.0, INF, INF]; [0.0, 0.0]);
    assert_solved(&report, &[1.0, 2.0]);
    let report = solve!(|x| x[0] * x[0]; 0.0 * x[0]; [1.0], [INF]; [1.0]);
    assert_conflict(&report, &[0]);
}

#[test]
fn a_cusp_with_no_multipliers_is_approached_from_inside() {
    let report = solve!(|x| x[0]; x[0].powi(3) - x[1] * x[1]; [0.0], [INF]; [1.0, 0.5]);
    assert!(report.constraints.violation <= 1e-12, "{report}");
    assert_near(&report.x, &[0.0, 0.0], 1e-4);
}

#[test]
fn a_quartic_minimum_on_a_constraint() {
    let report = solve!(|x| (x[0] - x[1]).powi(4); x[0] + x[1]; [2.0], [2.0]; [3.0, 0.0]);
    assert!(report.converged(), "{report}");
    assert_near(&report.x, &[1.0, 1.0], 1e-7);
}

#[test]
fn rows_that_are_all_but_dependent_end_promptly_at_the_answer() {
    for slant in [1e-3, 1e-5, 1e-7] {
        let limits = [1.0 + slant, 1.0 + 2.0 * slant];
        let report = solve!(|x| (x[0] - 3.0).powi(2) + (x[1] - 3.0).powi(2) + (x[2] - 3.0).powi(2);
            x[0] + slant * x[1], x[0] + 2.0 * slant * x[1]; limits, limits; [1.0; 3]);
        assert!(
            report.iterations < 200 && (report.converged() || slant < 1e-6),
            "{report}"
        );
        assert_near(&report.x[..2], &[1.0, 1.0], 0.05);
    }
}

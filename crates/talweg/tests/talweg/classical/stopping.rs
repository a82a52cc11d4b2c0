//! Stopping rules, observers and what a report shows.

use std::ops::ControlFlow;

use talweg::prelude::*;

functions!(Simple, |x: &[S]| {
    // Gradient steps of ¼ halve the distance to (1, 1).
    Bowl => (x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2) + 8.0,
    Hill => 3.0 - (x[0] - 1.0).powi(2) - 2.0 * (x[1] + 1.0).powi(2),
});

fn halving(stop: Stop) -> Report {
    let method = GradientDescent::new().line_search(ConstantStep::new(0.25));
    minimize(Simple::Bowl, &[4.0, 5.0])
        .method(method)
        .stop_when(stop)
        .run()
        .unwrap()
}

#[test]
fn each_rule_fires_when_its_measure_says() {
    // After k steps the distance is 5/2ᵏ, the step was as long, and f is 8 + 25/4ᵏ.
    let cases = [
        (Stop::gradient_norm(0.07), "gradient_norm", 8),
        (Stop::gradient_max_norm(0.07), "gradient_max_norm", 7),
        (Stop::value_change(0.01), "value_change", 7),
        (
            Stop::relative_value_change(0.01),
            "relative_value_change",
            5,
        ),
        (Stop::point_change(0.011), "point_change", 9),
        (
            Stop::relative_point_change(0.014),
            "relative_point_change",
            8,
        ),
        (Stop::target(9.0), "target", 3),
        (
            Stop::custom("left of 2", |iterate| iterate.x()[0] < 2.0),
            "left of 2",
            2,
        ),
        (Stop::gradient_norm(0.07).or(Stop::target(9.0)), "target", 3),
        (
            Stop::target(9.0).and(Stop::gradient_norm(0.07)),
            "target",
            8,
        ),
    ];
    for (stop, rule, iterations) in cases {
        let report = halving(stop);
        assert_eq!(
            (report.status, report.reason.rule(), report.iterations),
            (Status::Converged, Some(rule), iterations)
        );
    }
}

#[test]
fn a_target_below_the_minimum_is_no_success() {
    assert_eq!(halving(Stop::target(7.0)).status, Status::Stalled);
}

#[test]
fn maximising_reports_the_users_own_values() {
    let mut seen = Vec::new();
    let run = maximize(Simple::Hill, &[0.0, 0.0]).method(Bfgs::new());
    let report = run
        .observe(|iterate| seen.push((iterate.value(), iterate.gradient())))
        .run()
        .unwrap();
    crate::support::assert_converges_to(&report, &[1.0, -1.0], 1e-8);
    assert_eq!(
        (report.value, &seen[0]),
        (3.0, &(0.0, Some(vec![2.0, -4.0])))
    );
    assert!(report.inverse_hessian.unwrap()[0] < 0.0);
}

#[test]
fn an_observer_sees_every_iterate_and_can_stop_the_run() {
    let mut table = Vec::new();
    let report = minimize(Simple::Bowl, &[4.0, 5.0])
        .method(GradientDescent::new().line_search(ConstantStep::new(0.25)))
        .observe(progress_table(&mut table))
        .observe(|iterate| {
            if iterate.iteration() == 3 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })
        .keep_history()
        .run()
        .unwrap();
    let values: Vec<f64> = report.history.iter().map(|record| record.value).collect();
    assert_eq!(
        (report.status, values),
        (Status::Stopped, vec![33.0, 14.25, 9.5625, 8.390625])
    );
    let table = String::from_utf8(table).unwrap();
    assert!(
        table.lines().count() == 5 && table.contains("1.4250000000e1"),
        "{table}"
    );
}

#[test]
fn a_report_reads_at_a_glance() {
    let text = halving(Stop::gradient_norm(0.07)).to_string();
    let expected = [
        "converged: the gradient's 2-norm is 3.91e-2 ≤ 7e-2",
        "[1.01171875, 1.015625]",
        "9 gradients",
        "forward duals",
        "time",
    ];
    assert!(expected.iter().all(|part| text.contains(part)), "{text}");
    let failure = minimize(Simple::Hill, &[0.0, 0.0])
        .run()
        .unwrap()
        .to_string();
    assert!(
        failure.starts_with("unbounded") && failure.contains("what to try"),
        "{failure}"
    );
}

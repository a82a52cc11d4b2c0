//! Nelder–Mead on the functions that it is for, and those that fool it.

use talweg::prelude::*;

use crate::support::assert_converges_to;

fn run(function: fn(&[f64]) -> f64, start: &[f64], method: NelderMead) -> Report {
    minimize(BlackBox(function), start)
        .method(method)
        .run()
        .unwrap()
}

#[test]
fn tied_vertices_are_no_end() {
    let method = NelderMead::new().simplex(&[[1.0], [-1.0]]);
    assert_converges_to(&run(|x| 1.0 + x[0] * x[0], &[1.0], method), &[0.0], 1e-7);
}

#[test]
fn infinite_vertices_are_drawn_in() {
    let walled = |x: &[f64]| {
        if x.iter().all(|x| x.abs() <= 1.0) {
            x[0].hypot(x[1])
        } else {
            f64::INFINITY
        }
    };
    let method = NelderMead::new().simplex(&[[0.1, 0.1], [1.1, 0.1], [0.1, 1.1]]);
    assert_converges_to(&run(walled, &[0.1, 0.1], method), &[0.0, 0.0], 1e-9);
}

#[test]
fn mckinnons_collapse_is_undone() {
    let function =
        |x: &[f64]| (if x[0] <= 0.0 { 360.0 } else { 6.0 }) * x[0] * x[0] + x[1] + x[1] * x[1];
    let root = 33.0_f64.sqrt();
    let method = NelderMead::new().simplex(&[
        [0.0, 0.0],
        [1.0, 1.0],
        [(1.0 + root) / 8.0, (1.0 - root) / 8.0],
    ]);
    assert_converges_to(&run(function, &[0.0, 0.0], method), &[0.0, -0.5], 1e-7);
}

#[test]
fn kinks_are_solved_by_values_alone() {
    let kinked = |x: &[f64]| 10.0 * (x[1] - x[0] * x[0]).abs() + (1.0 - x[0]).abs();
    let report = run(kinked, &[-1.2, 1.0], NelderMead::new());
    assert_converges_to(&report, &[1.0, 1.0], 1e-8);
    assert_eq!(
        (report.evaluations.total(), report.gradient_norm),
        (report.evaluations.values, None)
    );
    let largest = |x: &[f64]| {
        x.iter()
            .zip(1..)
            .map(|(x, k)| (x - f64::from(k)).abs())
            .fold(0.0, f64::max)
    };
    assert_converges_to(
        &run(largest, &[0.0; 5], NelderMead::new()),
        &[1.0, 2.0, 3.0, 4.0, 5.0],
        1e-8,
    );
}

#[test]
fn a_constant_is_unconfirmed() {
    assert_eq!(
        run(|_| 1.0, &[1.0, 2.0], NelderMead::new()).status,
        Status::Unconfirmed
    );
}

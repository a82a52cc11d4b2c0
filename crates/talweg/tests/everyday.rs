//! Data of other numeric types, and the progress display.

use talweg::nalgebra::{DMatrix, DVector};
use talweg::prelude::*;

#[test]
fn narrow_and_integer_data_are_fitted_as_they_are() {
    // By the normal equations, the line through these is 1.9 t + 0.9.
    let (t, y) = (vec![0.0_f32, 1.0, 2.0, 3.0], [1_u16, 3, 4, 7]);
    let line = model!(|t, p| p[0] * t + p[1]);
    let fit = curve_fit(line, &floats(&t), &floats(y), &floats([1, 0])).run();
    let x = fit.unwrap().x;
    assert!((x[0] - 1.9).abs() < 1e-14 && (x[1] - 0.9).abs() < 1e-14);

    let gap = floats([1.0, f32::NAN, 4.0, 7.0]);
    let refusal = curve_fit(line, &floats(0..4), &gap, &[1.0, 0.0]).run();
    assert!(matches!(refusal, Err(Error::InvalidEntry { index: 1, .. })));
}

#[test]
fn floats_keeps_values_and_follows_strides() {
    assert_eq!(floats([0.1_f32]), [f64::from(0.1_f32)]);
    assert_eq!(floats([-(1_i64 << 53)]), [-9_007_199_254_740_992.0]);
    let table = DMatrix::from_row_slice(2, 2, &[1, 2, 3, 4]);
    assert_eq!(floats(table.row(1)), [3.0, 4.0]);
}

#[test]
fn plain_data_still_infer_doubles() {
    let level = model!(|_t, p| p[0]);
    let parsed: Vec<_> = ["1", "3"].iter().map(|y| y.parse().unwrap()).collect();
    let t = DVector::zeros(2);
    let fit = curve_fit(level, t.as_slice(), &parsed, &[0.0]).run();
    assert!((fit.unwrap().x[0] - 2.0).abs() < 1e-14);
    let empty = curve_fit(level, &[], &[], &[0.0]).run();
    assert!(matches!(empty, Err(Error::Empty { .. })));
}

fn lines_with<'a>(output: &'a [u8], start: &str) -> Vec<&'a str> {
    let lines = std::str::from_utf8(output).unwrap().lines();
    lines.filter(|line| line.starts_with(start)).collect()
}

#[test]
fn a_search_shows_its_scan_and_each_solve_and_is_not_changed() {
    let wells = objective!(|x| (x[0] * x[0] - 1.0).powi(2) + 0.3 * x[0]);
    let search = || minimize(wells, &[2.0]).bounds(&[-3.0], &[3.0]).global();
    let mut output = Vec::new();
    let report = search().progress(&mut output).run().unwrap();
    let quiet = search().run().unwrap();
    assert_eq!(
        (&report.x, report.evaluations),
        (&quiet.x, quiet.evaluations)
    );

    let account = report.search.unwrap();
    let last = format!("scan: point {0} of {0}", account.candidates);
    assert_eq!(lines_with(&output, "scan: point").last(), Some(&&*last));
    let solves = lines_with(&output, "solve ");
    assert_eq!(solves.len(), account.local_solves);
    let best = format!("{:.10e}", report.value);
    assert!(solves.iter().any(|line| line.contains(&best)), "{solves:?}");
}

#[test]
fn a_profile_shows_each_solve_until_the_rise_meets_its_goal() {
    let mut output = Vec::new();
    let poisson = maximize(objective!(|p| 3.0 * p[0].ln() - p[0]), &[1.0]).names(&["rate"]);
    let rate = poisson.progress(&mut output).analysis().unwrap();
    rate.profile_interval(0, 0.95).unwrap();
    drop(rate);
    // The 95% point of χ² with one degree of freedom.
    let lines = lines_with(&output, "profile of rate");
    assert!(lines.len() > 2 && lines[lines.len() - 1].ends_with("3.8415 of 3.8415"));
}

#[test]
fn the_table_has_the_violation_only_under_constraints() {
    let bowl = objective!(|x| x[0] * x[0] + x[1] * x[1]);
    let (mut free, mut held) = (Vec::new(), Vec::new());
    let report = minimize(bowl, &[1.0, 2.0]).observe(progress_table(&mut free));
    assert!(report.run().unwrap().converged());
    let report = minimize(bowl, &[1.0, 2.0])
        .constrain(residuals!(1, |x, c| c[0] = x[0] * x[1]), &[9.0], &[9.0])
        .observe(progress_table(&mut held));
    assert!(report.run().unwrap().converged());
    assert!(!lines_with(&free, "iteration")[0].contains("violation"));
    let cell = |row: usize| lines_with(&held, "")[row].split_whitespace().nth(2);
    assert_eq!([cell(0), cell(1)], [Some("violation"), Some("7.00e0")]);
    assert_eq!(lines_with(&held, "iteration").len(), 1);
}

#[test]
fn a_display_that_cannot_be_written_does_not_disturb_the_run() {
    let full: &mut [u8] = &mut [];
    let report = minimize(objective!(|x| x[0].cosh()), &[1.0]).progress(full);
    assert!(report.run().unwrap().converged());
}

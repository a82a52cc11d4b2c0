//! General constraints, and minima on kinks.

mod hard_cases;
mod interface;
mod kinks;
mod quadratic;
mod standard;

const INF: f64 = f64::INFINITY;

/// Constraints from a list of expressions.
#[macro_export]
macro_rules! rows {
    (|$x:ident| $($row:expr),+) => {
        talweg::residuals!([$(stringify!($row)),+].len(), |$x, c| c.copy_from_slice(&[$($row),+]))
    };
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}

#[track_caller]
fn assert_solved(report: &talweg::Report, answer: &[f64]) {
    assert!(report.converged(), "{report}");
    assert!(report.constraints.violated.is_empty(), "{report}");
    assert_near(&report.x, answer, 1e-9);
}

//! The expected values are in `hock_schittkowski.txt`, which gives their origin.

use talweg_ad::{Objective, Residuals};
use talweg_problems::hock_schittkowski::Problem;

fn expected(problem: Problem, kind: &str) -> Vec<f64> {
    let key = format!("{} {kind} ", problem.number());
    let mut lines = include_str!("hock_schittkowski.txt").lines();
    let numbers = lines.find_map(|line| line.strip_prefix(&key)).unwrap();
    numbers.split(' ').map(|v| v.parse().unwrap()).collect()
}

fn close(found: f64, expected: f64, tolerance: f64) -> bool {
    (found - expected).abs() <= tolerance * expected.abs().max(1.0)
}

#[test]
fn values_match_an_independent_evaluation() {
    for problem in Problem::all() {
        // Many starts have equal or zero entries, which would hide a wrong index or coefficient.
        let shift = |(x, j): (f64, i32)| x + 0.1 * f64::from(j).sqrt();
        let moved = problem.start().into_iter().zip(2..).map(shift).collect();
        for (kind, x) in [("start", problem.start()), ("moved", moved)] {
            let mut found = vec![0.0; 1 + problem.constraints().count()];
            found[0] = problem.eval(&x);
            problem.constraints().residuals(&x, &mut found[1..]);
            let expected = expected(problem, kind);
            assert_eq!(found.len(), expected.len(), "{problem}");
            for (i, (&found, &expected)) in found.iter().zip(&expected).enumerate() {
                assert!(
                    close(found, expected, 1e-12),
                    "{problem}, {kind}, entry {i}: {found}, not {expected}"
                );
            }
        }
    }
}

#[test]
fn bounds_and_limits_are_the_published_ones() {
    for problem in Problem::all() {
        let (bounds, limits) = (problem.bounds(), problem.limits());
        assert_eq!(problem.dimension(), Some(bounds.0.len()), "{problem}");
        assert_eq!(
            [bounds.0, limits.0].concat(),
            expected(problem, "lower"),
            "{problem}"
        );
        assert_eq!(
            [bounds.1, limits.1].concat(),
            expected(problem, "upper"),
            "{problem}"
        );
    }
}

#[test]
fn the_minimum_is_attained_at_a_feasible_point() {
    for problem in Problem::all() {
        let x = expected(problem, "answer");
        let (value, violation) = (problem.eval(&x), problem.violation(&x).unwrap());
        assert!(close(value, problem.minimum(), 1e-10), "{problem}: {value}");
        assert!(violation < 1e-11, "{problem}: {violation}");
    }
}

#[test]
fn the_violation_is_scaled() {
    let cases: [(usize, &[f64], f64); 6] = [
        // c = 25 against 0, with the gradient (40, 4).
        (7, &[2.0, 2.0], 25.0 / 40.0),
        // c = −3 against 0, with a zero gradient.
        (7, &[0.0, 0.0], 3.0),
        // x₁ = 60 against a bound of 50.
        (21, &[60.0, 0.0], 10.0 / 50.0),
        // c = 0 against 4.97, with a steepest slope of 1495.5.
        (95, &[0.0; 6], 4.97 / 1495.5),
        // c = −21 against 0, where the root has no derivative; the equality misses by 1.
        (73, &[0.0; 4], 1.0),
        // Roots of negative numbers.
        (104, &[-1.0; 8], f64::INFINITY),
    ];
    for (number, x, expected) in cases {
        let found = Problem::get(number).unwrap().violation(x).unwrap();
        assert!(
            found == expected || (found / expected - 1.0).abs() < 1e-14,
            "{number}: {found}"
        );
    }
}

#[test]
fn problems_are_found_by_number() {
    assert_eq!(Problem::all().len(), 46);
    for problem in Problem::all() {
        assert_eq!(Problem::get(problem.number()).unwrap(), problem);
        assert_eq!(problem.to_string(), format!("HS{}", problem.number()));
    }
}

#[test]
fn bad_input_is_named() {
    let error = Problem::get(120).unwrap_err().to_string();
    assert!(error.contains("120"), "{error}");
    let problem = Problem::get(7).unwrap();
    let error = problem.violation(&[1.0; 3]).unwrap_err().to_string();
    assert!(error.contains('3'), "{error}");
    let error = problem.violation(&[1.0, f64::NAN]).unwrap_err().to_string();
    assert!(error.contains("NaN"), "{error}");
}

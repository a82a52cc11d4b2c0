//! Square systems of equations.

use std::f64::consts::{FRAC_PI_2, PI};

use talweg::prelude::*;
use talweg_problems::runs;

use crate::support::{assert_near, assert_refused};

#[derive(Clone, Copy, Debug)]
enum Equation {
    /// x² = c.
    Square(f64),
    Arctangent,
    Logarithm,
    Exponential,
    Cancelling,
    /// Newton's steps cycle between 0 and 1, and |r| has a local minimum between them.
    Cubic,
    /// cos x = c.
    Cosine(f64),
    Tangent,
}

impl Residuals for Equation {
    fn count(&self) -> usize {
        1
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let x = x[0];
        out[0] = match *self {
            Self::Square(c) => x * x - c,
            Self::Arctangent => x.atan(),
            Self::Logarithm => x.ln(),
            Self::Exponential => (-x).exp(),
            Self::Cancelling => (x.exp() + 1e6) - 1e6 - 1.1,
            Self::Cubic => x.powi(3) - 2.0 * x + 2.0,
            Self::Cosine(c) => x.cos() - c,
            Self::Tangent => x.tan() - 1.0,
        };
    }
}

fn both(equation: Equation, start: f64) -> [Root; 2] {
    [NewtonRaphson::new(), NewtonRaphson::pure()].map(|method| {
        find_root(equation, &[start])
            .method(method)
            .keep_history()
            .run()
            .unwrap()
    })
}

#[test]
fn newtons_iterates_for_a_square_root_are_herons() {
    for root in both(Equation::Square(2.0), 1.0) {
        let iterates: Vec<f64> = root.history.iter().map(|record| record.x[0]).collect();
        assert_near(
            &iterates[..4],
            &[1.0, 1.5, 17.0 / 12.0, 577.0 / 408.0],
            1e-15,
        );
        assert!(
            root.converged() && (root.x[0] - 2.0_f64.sqrt()).abs() < 5e-16,
            "{root}"
        );
    }
}

#[test]
fn roots_are_found_at_any_scale_and_through_cancellation() {
    for (equation, start, answer, tolerance) in [
        (Equation::Square(2e-40), 1e-19, 2e-40_f64.sqrt(), 1e-35),
        (Equation::Square(2e40), 1e19, 2e40_f64.sqrt(), 1e5),
        (Equation::Square(0.0), 1.0, 0.0, 0.0),
        (Equation::Cancelling, 1.0, 1.1_f64.ln(), 1e-8),
    ] {
        for root in both(equation, start) {
            assert!(
                root.converged() && (root.x[0] - answer).abs() <= tolerance,
                "{equation:?}: {root}"
            );
        }
    }
}

#[test]
fn safeguards_succeed_where_the_pure_method_says_why_it_fails() {
    for (equation, start, answer, failure) in [
        (Equation::Arctangent, 2.0, 0.0, Status::Diverged),
        (Equation::Logarithm, 5.0, 1.0, Status::LeftDomain),
        (Equation::Square(4.0), 0.0, 2.0, Status::Stalled),
    ] {
        let [safe, pure] = both(equation, start);
        assert!(
            safe.converged() && (safe.x[0].abs() - answer).abs() < 1e-15,
            "{safe}"
        );
        assert_eq!((pure.status, pure.x), (failure, vec![start]));
    }
}

#[test]
fn a_stall_or_a_fading_residual_is_no_root() {
    for (equation, start) in [
        (Equation::Square(-1.0), 3.0),
        (Equation::Square(-1e-20), 1.0),
        (Equation::Exponential, 0.0),
        (Equation::Cubic, 0.0),
    ] {
        for root in both(equation, start) {
            assert!(!root.converged(), "{equation:?}: {root}");
        }
    }
    assert_eq!(both(Equation::Square(-1.0), 3.0)[0].status, Status::Stalled);
}

#[test]
fn bounds_pick_a_root_and_a_tolerance_ends_early() {
    let setup = || find_root(Equation::Square(4.0), &[0.1]);
    assert_near(
        &setup().bounds(&[-3.0], &[0.0]).run().unwrap().x,
        &[-2.0],
        1e-15,
    );
    assert!(!setup().bounds(&[0.0], &[1.0]).run().unwrap().converged());
    let rough = setup().tolerance(0.1).run().unwrap();
    assert!(
        rough.converged()
            && rough.residual_norm <= 0.1
            && rough.iterations < setup().run().unwrap().iterations
    );
    assert_refused(
        setup()
            .bounds(&[0.0], &[1.0])
            .method(NewtonRaphson::pure())
            .run(),
        "cannot honour bounds",
    );
    assert_refused(
        find_root(Equation::Cubic, &[0.0, 0.0]).run(),
        "1 residuals and 2 variables",
    );
}

#[test]
fn on_the_standard_square_systems_success_means_a_root() {
    let (mut total, mut found) = (0, 0);
    for run in runs().filter(|run| run.problem.count() == run.start.len()) {
        let root = find_root(run.problem, &run.start).run().unwrap();
        assert_eq!(root.converged(), root.residual_norm < 1e-9, "{run}: {root}");
        total += usize::from(run.problem.minima()[0] == 0.0);
        found += usize::from(root.converged());
    }
    assert!(5 * found >= 4 * total, "{found} of {total}");
}

#[test]
fn rounding_at_a_pole_or_far_away_makes_no_root() {
    for (equation, start) in [
        (Equation::Cosine(-1.5), 1e-17),
        (Equation::Cosine(-1.5), PI),
        (Equation::Cosine(0.5), PI),
        (Equation::Tangent, FRAC_PI_2),
    ] {
        for root in both(equation, start) {
            assert!(!root.converged() || root.residual_norm < 1e-9, "{root}");
        }
    }
    let [safe, _] = both(Equation::Cosine(0.5), PI);
    assert!(safe.converged() && safe.x[0].abs() < 2.0 * PI, "{safe}");
}

#[test]
fn parallel_lines_never_meet() {
    for (a, b, k) in (0..324).map(|i| (1 + i % 9, 1 + i / 9 % 9, [2, 3, 5, 7][i as usize / 81])) {
        let [a, b, c, d] = [a, b, a * k, b * k].map(|tenths| f64::from(tenths) / 10.0);
        let lines = residuals!(2, |x, r| {
            r[0] = a * x[0] + b * x[1] - 1.0;
            r[1] = c * x[0] + d * x[1] - 1.0;
        });
        for method in [NewtonRaphson::new(), NewtonRaphson::pure()] {
            let root = find_root(&lines, &[0.0, 0.0]).method(method).run().unwrap();
            assert_eq!(root.status, Status::Stalled, "{root}");
        }
    }
}

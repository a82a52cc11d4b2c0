//! Roots that Newton's method alone does not reach, or cannot confirm.

use talweg::prelude::*;

use crate::support::is_near;

#[derive(Clone, Copy, Debug)]
enum Equation {
    Cube,
    Step,
    SquareRoot,
    CubeRoot,
    /// No double makes this one zero.
    CubeRootOfSquare,
    Cycling,
    Edge,
    /// No double is on this edge.
    Semicircle,
    Pole,
    Jump,
    PoleBeforeRoot,
}

/// An equation with its variable in this unit.
struct Scaled(Equation, f64);

impl Residuals for Scaled {
    fn count(&self) -> usize {
        1
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let x = x[0] / self.1;
        out[0] = match self.0 {
            Equation::Cube => x.powi(3) - 2.0,
            Equation::Step => (x - 50.0).tanh() - 0.5,
            Equation::SquareRoot => x.sqrt() - 2.0,
            Equation::CubeRoot => (x - 5.0).cbrt(),
            Equation::CubeRootOfSquare => (x * x.abs() - 2.0).cbrt(),
            Equation::Cycling => x.powi(3) - 2.0 * x + 2.0,
            Equation::Edge => x.sqrt(),
            Equation::Semicircle => (2.0 - x * x).sqrt(),
            Equation::Pole => 1.0 / (x - 3.0),
            Equation::Jump => x.floor() - 2.5,
            Equation::PoleBeforeRoot => 1.0 + 1.0 / (x - 3.0),
        };
    }
}

#[test]
fn slopes_of_zero_and_infinity_hide_no_root() {
    for unit in [1.0, 1e-9, 3e6] {
        for (equation, start, answer) in [
            (Equation::Cube, 0.0, 2.0_f64.cbrt()),
            (Equation::Step, 1.0, 50.0 + 0.5_f64.atanh()),
            (Equation::SquareRoot, 0.0, 4.0),
            (Equation::CubeRoot, 0.0, 5.0),
            (Equation::CubeRoot, 5.0, 5.0),
            (Equation::CubeRootOfSquare, 0.3, 2.0_f64.sqrt()),
            (Equation::Cycling, 0.0, -1.769292354238631),
            (Equation::Edge, 1.0, 0.0),
            (Equation::Semicircle, 0.5, 2.0_f64.sqrt()),
            (Equation::PoleBeforeRoot, 4.0, 2.0),
        ] {
            let root = find_root(Scaled(equation, unit), &[start * unit])
                .run()
                .unwrap();
            assert!(
                root.converged() && is_near(&[root.x[0] / unit], &[answer], 1e-14),
                "{equation:?} in units of {unit}: {root}"
            );
        }
    }
}

#[test]
fn a_sign_change_between_the_bounds_is_used() {
    let setup = || find_root(Scaled(Equation::Step, 1.0), &[1.0]).bounds(&[0.0], &[100.0]);
    let root = setup().run().unwrap();
    assert!(
        root.converged() && is_near(&root.x, &[50.54930614], 1e-9),
        "{root}"
    );
    assert!(
        setup()
            .method(NewtonRaphson::new())
            .run()
            .unwrap()
            .search
            .is_none()
    );
}

#[test]
fn a_pole_or_a_jump_is_no_root() {
    for equation in [Equation::Pole, Equation::Jump] {
        for start in [0.0, 2.9, 3.0 + 1e-15, 40.0] {
            let root = find_root(Scaled(equation, 1.0), &[start]).run().unwrap();
            assert!(!root.converged(), "{equation:?}: {root}");
        }
    }
}

#[test]
fn systems_have_the_same_help() {
    let systems = |kind: usize| {
        residuals!(2, move |x, r| {
            r[0] = match kind {
                0 => (x[0] - 5.0).cbrt(),
                1 => (x[0] - 5.0).powi(3) + (x[0] - 5.0) * 1e-3 * x[1].powi(2),
                2 => x[0].sqrt() - 5.0_f64.sqrt(),
                3 => (x[0] * x[0].abs() - 25.0).cbrt() + 0.0 * x[1],
                _ => (20.0 * x[0] - 99.0).tanh() - 1.0_f64.tanh(),
            };
            r[1] = x[1] - 2.0 * x[0];
        })
    };
    for kind in 0..5 {
        for start in [[0.0, 0.0], [1.0, 7.0]] {
            let root = find_root(systems(kind), &start).run().unwrap();
            assert!(
                root.converged() && is_near(&root.x, &[5.0, 10.0], 1e-12),
                "{kind}: {root}"
            );
        }
    }
}

#[test]
fn equations_of_very_unlike_scale_are_solved() {
    for scale in [1e6, 1e12, 1e30, 1e45] {
        let circle_meets_line = residuals!(2, |x, r| {
            r[0] = scale * (x[0] * x[0] + x[1] * x[1] - 25.0);
            r[1] = (x[0] - x[1] + 1.0) / scale;
        });
        for start in [
            [5.0, 0.0],
            [0.0, 5.0001],
            [4.0, 3.0],
            [1.0, 1.0],
            [0.0, 0.0],
        ] {
            let root = find_root(&circle_meets_line, &start).run().unwrap();
            let is_root =
                is_near(&root.x, &[3.0, 4.0], 1e-13) || is_near(&root.x, &[-4.0, -3.0], 1e-13);
            assert!(
                root.converged() && is_root,
                "{scale} from {start:?}: {root}"
            );
        }
    }
}

#[test]
fn a_local_minimum_of_the_norm_is_left_for_a_root() {
    // Freudenstein and Roth's equations, from their usual start.
    let equations = residuals!(2, |x, r| {
        r[0] = x[0] - 13.0 + ((5.0 - x[1]) * x[1] - 2.0) * x[1];
        r[1] = x[0] - 29.0 + ((x[1] + 1.0) * x[1] - 14.0) * x[1];
    });
    let root = find_root(equations, &[0.5, -2.0]).run().unwrap();
    assert!(
        root.converged() && is_near(&root.x, &[5.0, 4.0], 1e-13),
        "{root}"
    );
}

#[test]
fn rounding_makes_no_root_where_one_digit_spans_a_period() {
    let raised = residuals!(1, |x, r| r[0] = 2.0 + x[0].cos());
    for start in [1.0, 1e17, 1e27, 1e200] {
        let root = find_root(raised, &[start]).run().unwrap();
        assert!(!root.converged(), "{root}");
    }
}

#[test]
fn a_variable_that_has_underflowed_does_not_keep_the_check_going() {
    let fading = residuals!(2, |x, r| (r[0], r[1]) = (x[0], (-x[1]).exp()));
    for tiny in [5e-324, 1e-320, 1e-312] {
        assert!(!find_root(fading, &[tiny, 800.0]).run().unwrap().converged());
    }
}

#[test]
fn a_scan_finds_no_root_where_rounding_outgrows_the_equations() {
    for unit in [1e-10, 1e-17, 1e-24, 1e-30] {
        let clash = residuals!(2, |x, r| {
            let product = (x[0] / 4e-10) * (x[1] / unit);
            (r[0], r[1]) = (product - 1.32, product - 0.68);
        });
        let root = find_root(clash, &[5e-10, -1.7 * unit]).run().unwrap();
        assert!(!root.converged(), "{root}");
    }
}

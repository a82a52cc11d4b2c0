//! A setting means the same on every builder.

use talweg::prelude::*;

use crate::support::{all_methods, assert_converges_to, assert_near, assert_refused};

/// Least, and zero, at (1, 2, 3).
#[derive(Clone, Copy, Debug)]
struct Chain;

impl Residuals for Chain {
    fn count(&self) -> usize {
        3
    }

    fn residuals<S: Scalar>(&self, x: &[S], r: &mut [S]) {
        r[0] = (x[0] - 1.0).sinh();
        r[1] = (x[1] - x[0] - 1.0).sinh();
        r[2] = (x[2] - x[1] - 1.0).sinh();
    }
}

#[test]
fn any_method_holds_a_fixed_variable() {
    let pull = objective!(|x| (x[0] - x[1]).powi(2) + (x[2] + x[1]).powi(2) + x[1].powi(2));
    for method in all_methods() {
        let report = minimize(pull, &[0.0, 2.0, 0.0])
            .fixed(&[1])
            .method(method)
            .run()
            .unwrap();
        assert_converges_to(&report, &[2.0, 2.0, -2.0], 1e-6);
        assert_eq!(report.x[1], 2.0);
    }
    assert_refused(minimize(pull, &[0.0; 3]).fixed(&[3]).run(), "3");
}

#[test]
fn a_root_is_sought_in_the_variables_that_are_not_fixed() {
    let circle = residuals!(1, |x, r| r[0] = x[0].hypot(x[1]) - 5.0);
    let root = find_root(circle, &[3.0, 1.0])
        .fixed(&[0])
        .names(&["across", "up"])
        .run()
        .unwrap();
    assert!(
        root.converged() && root.to_string().contains("across"),
        "{root}"
    );
    assert_near(&root.x, &[3.0, 4.0], 1e-14);
}

#[test]
fn names_are_printed_and_counted() {
    let setup = || minimize(SumOfSquares(Chain), &[0.0; 3]);
    assert!(
        setup()
            .names(&["a", "height", "c"])
            .run()
            .unwrap()
            .to_string()
            .contains("height")
    );
    assert_refused(setup().names(&["a"]).run(), "names");
    assert_refused(find_root(Chain, &[0.0; 3]).names(&["a"]).run(), "names");
}

#[test]
fn a_looser_tolerance_ends_sooner_and_is_met() {
    let run = |tolerance: f64| {
        minimize(SumOfSquares(Chain), &[0.0; 3])
            .method(GradientDescent::new())
            .tolerance(tolerance)
            .run()
            .unwrap()
    };
    let (loose, tight) = (run(1e-3), run(1e-9));
    assert_converges_to(&loose, &[1.0, 2.0, 3.0], 2e-3);
    assert_converges_to(&tight, &[1.0, 2.0, 3.0], 2e-9);
    assert!(loose.iterations < tight.iterations);
    assert_refused(
        minimize(SumOfSquares(Chain), &[0.0; 3])
            .tolerance(-1.0)
            .run(),
        "tolerance",
    );
}

#[test]
fn stepping_through_a_fit_or_a_root_gives_what_running_does() {
    let whole = least_squares(Chain, &[0.0; 3]).run().unwrap();
    let mut solver = least_squares(Chain, &[0.0; 3])
        .max_iterations(1)
        .solver()
        .unwrap();
    assert_eq!(solver.run(), Status::OutOfIterations);
    solver.set_max_iterations(100);
    while solver.step().is_none() {}
    let fit = solver.report();
    assert_eq!(
        (&fit.x, fit.iterations, fit.status),
        (&whole.x, whole.iterations, whole.status)
    );

    let whole = find_root(Chain, &[0.0; 3]).keep_history().run().unwrap();
    let mut solver = find_root(Chain, &[5.0; 3]).solver().unwrap();
    solver.restart(&[0.0; 3]).unwrap();
    for record in &whole.history {
        assert_eq!(solver.iterate().x(), record.x);
        solver.step();
    }
    assert!(solver.run().converged() && solver.report().x == whole.x);
}

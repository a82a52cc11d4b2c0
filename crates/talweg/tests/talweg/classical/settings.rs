//! Bad input gives an error that names its cause.

use talweg::nalgebra::DMatrix;
use talweg::prelude::*;
use talweg_problems::workloads::Chain;

use crate::support::assert_refused;

#[test]
fn bad_settings_are_named() {
    let gradient = GradientDescent::new;
    let cases: [(&dyn Method, &str); 25] = [
        (
            &gradient().line_search(Armijo::new().shrink(1.0)),
            "shrink is 1.0",
        ),
        (
            &gradient().line_search(Armijo::new().shrink(f64::NAN)),
            "shrink is NaN",
        ),
        (
            &gradient().line_search(ConstantStep::new(-1.0)),
            "step is -1.0",
        ),
        (
            &gradient().line_search(Exact::new().tolerance(0.0)),
            "tolerance is 0.0",
        ),
        (
            &gradient().line_search(Exact::new().limit(f64::NAN)),
            "limit is NaN",
        ),
        (
            &gradient().scaled_by_diagonal(&[1.0, 0.0]),
            "scaled_by_diagonal is 0 at index 1",
        ),
        (
            &gradient().scaled_by_diagonal(&[1.0]),
            "scaled_by_diagonal has length 1",
        ),
        (
            &gradient().scaled_by_matrix(DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 2.0, 1.0])),
            "scaled_by_matrix is a matrix with an eigenvalue",
        ),
        (
            &gradient().scaled_by_matrix(DMatrix::from_row_slice(2, 2, &[1.0, 0.5, 0.0, 1.0])),
            "0 at (1, 0) and 0.5 at (0, 1)",
        ),
        (
            &Bfgs::new().initial_inverse_hessian(DMatrix::identity(3, 3)),
            "initial_inverse_hessian is 3 × 3, but must be 2 × 2",
        ),
        (
            &Dfp::new().initial_inverse_hessian(-DMatrix::identity(2, 2)),
            "positive definite",
        ),
        (&Broyden::new(-0.5), "phi is -0.5"),
        (&BlockDescent::new([[0, 2]]), "a block index is 2"),
        (&BlockDescent::new([[0]]), "missing index 1"),
        (&BlockDescent::random(0, 1), "the block size is 0"),
        (
            &BlockDescent::random(1, 1).steps_per_block(0),
            "steps_per_block is 0",
        ),
        (&HeavyBall::new(1.0), "momentum is 1.0"),
        (&Nesterov::new().momentum(-0.1), "momentum is -0.1"),
        (
            &ConjugateGradient::new().restart_every(0),
            "restart_every is 0",
        ),
        (
            &ConjugateDirections::new().basis(DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 2.0, 4.0])),
            "basis is of rank 1",
        ),
        (&LevenbergMarquardt::fixed(-1.0), "mu is -1.0"),
        (&Lbfgs::new().memory(0), "memory is 0"),
        (&Lbfgs::new().memory(usize::MAX), "lower its `memory`"),
        (&TrustRegion::new().radius(0.0), "radius is 0.0"),
        (
            &NelderMead::new().simplex(&[[0.0, 0.0], [1.0, 0.0]]),
            "the simplex has length 2",
        ),
    ];
    for (method, words) in cases {
        assert_refused(minimize(Chain, &[0.0, 0.0]).method(method).run(), words);
    }
}

#[test]
fn rules_that_can_never_be_met_are_refused() {
    let run = |stop: Stop| minimize(Chain, &[0.0, 0.0]).stop_when(stop).run();
    assert_refused(run(Stop::gradient_norm(-1.0)), "gradient_norm is -1.0");
    assert_refused(
        run(Stop::minimum().or(Stop::point_change(f64::NAN))),
        "point_change is NaN",
    );
    assert_refused(run(Stop::target(f64::NEG_INFINITY)), "target is -inf");
    assert_refused(
        minimize(Chain, &[0.0, 0.0]).max_evaluations(0).run(),
        "max_evaluations is 0",
    );
    assert_refused(minimize(Chain, &[]).run(), "the start is empty");
}

#[test]
fn a_dense_method_that_cannot_fit_names_one_that_can() {
    let start = vec![0.5; 1_000_000];
    let black_box = || BlackBox(|x: &[f64]| x[0]);
    assert_refused(
        minimize(black_box(), &start)
            .method(NelderMead::new())
            .run(),
        "`Lbfgs`",
    );
    assert_refused(minimize(Chain, &start).method(Bfgs::new()).run(), "`Lbfgs`");
    assert_refused(
        minimize(Chain, &start)
            .method(ConjugateDirections::new())
            .run(),
        "`LinearCg`",
    );
    let coupled = objective!(for<S> |x| x.iter().copied().sum::<S>().powi(2));
    assert_refused(
        minimize(coupled, &start[..300_000])
            .method(Newton::new())
            .run(),
        "`NewtonCg`",
    );
}

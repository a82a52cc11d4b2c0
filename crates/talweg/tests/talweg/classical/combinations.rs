//! Every direction with every step rule.

use fastrand::Rng;
use talweg::nalgebra::DMatrix;
use talweg::prelude::*;
use talweg::{Bisection, Brent, Dichotomous, Fibonacci, GoldenSection, Grid, LineSearch};

use crate::support::{Bowl, Methods, assert_converges_to, assert_refused, spied};

fn directions(search: impl LineSearch + Clone + 'static) -> Methods {
    macro_rules! searching {
        ($($method:expr),* $(,)?) => { methods![$($method.line_search(search.clone())),*] };
    }
    searching![
        CoordinateDescent::cyclic(),
        CoordinateDescent::double_sweep(),
        CoordinateDescent::gauss_southwell(),
        CoordinateDescent::random(1),
        BlockDescent::new([0..2, 2..3]).steps_per_block(2),
        BlockDescent::random(2, 1),
        GradientDescent::new(),
        GradientDescent::new().normalised(),
        GradientDescent::new().scaled_by_diagonal(&[1.0, 0.5, 0.8]),
        GradientDescent::new().scaled_by_matrix(DMatrix::from_fn(3, 3, |i, j| if i == j {
            1.0
        } else {
            0.2
        })),
        GradientDescent::new().scaled_by_hessian_diagonal(),
        HeavyBall::new(0.3),
        Nesterov::new(),
        ConjugateDirections::new(),
        ConjugateGradient::fletcher_reeves().restart_every(3),
        ConjugateGradient::polak_ribiere(),
        ConjugateGradient::polak_ribiere_plus(),
        ConjugateGradient::hestenes_stiefel(),
        ConjugateGradient::hager_zhang(),
        Dfp::new(),
        Bfgs::new(),
        Broyden::new(0.5),
        Lbfgs::new(),
        Newton::new(),
        Newton::hybrid(),
        Newton::pure(),
        NewtonCg::new(),
        LevenbergMarquardt::fixed(0.5),
    ]
}

#[test]
fn every_pair_converges_and_counts_its_calls() {
    let searches = [
        directions(Exact::new()),
        directions(Exact::new().limit(1.5)),
        directions(Exact::using(Grid::new())),
        directions(Exact::using(Dichotomous::new())),
        directions(Exact::using(GoldenSection::new())),
        directions(Exact::using(Fibonacci::new()).limit(2.0)),
        directions(Exact::using(Bisection::new())),
        directions(Exact::using(Brent::new())),
        directions(Armijo::new()),
        directions(
            Armijo::new()
                .initial_step(1.0)
                .sufficient_decrease(0.25)
                .shrink(0.5),
        ),
        directions(Armijo::new().two_sided()),
        directions(MoreThuente::new()),
        directions(HagerZhang::new()),
    ];
    let schedules = [
        directions(ConstantStep::new(0.1)),
        directions(DiminishingStep::new(0.15).power(0.2)),
    ];
    let mut rng = Rng::with_seed(1);
    let corpus = [(4.0, 0.0), (3.0, 0.05), (1.5, 0.1)]
        .map(|(condition, quartic)| Bowl::random(&mut rng, 3, condition, quartic));
    let tables =
        (searches.iter().map(|row| (row, true))).chain(schedules.iter().map(|row| (row, false)));
    for (row, is_search) in tables {
        for (method, bowl) in row
            .iter()
            .flat_map(|method| corpus.iter().map(move |bowl| (method, bowl)))
        {
            let (start, mut calls) = ([0.5, -0.5, 1.0], [0; 5]);
            let function = spied(bowl, &start, |call, _| {
                calls[call as usize] += 1;
                None
            });
            let run = minimize(function, &start)
                .method(method)
                .max_iterations(2000);
            let report = run.stop_when(Stop::gradient_norm(1e-6)).run().unwrap();
            let counts = report.evaluations;
            assert_eq!(
                [
                    counts.values,
                    counts.gradients,
                    counts.hessians,
                    counts.hessian_vectors,
                    counts.directional
                ],
                calls,
                "{report}"
            );
            // Steps of a set length cannot settle closer than that length.
            if !is_search && method.name().contains("normalised") {
                assert!(!report.converged() && report.value < 0.05, "{report}");
            } else {
                assert_converges_to(&report, &bowl.centre, 1e-6);
            }
        }
    }
}

#[test]
fn a_method_that_sets_its_own_steps_refuses_a_step_rule() {
    let method = LevenbergMarquardt::new().line_search(Armijo::new());
    let bowl = Bowl::random(&mut Rng::with_seed(1), 2, 2.0, 0.0);
    assert_refused(
        minimize(&bowl, &[0.0; 2]).method(method).run(),
        "an adaptive μ sets the length",
    );
}

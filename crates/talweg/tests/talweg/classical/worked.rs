//! Textbook runs, with their exact iteration counts and iterates.

use talweg::prelude::*;
use talweg_problems::worked::*;

use crate::support::{all_methods, assert_converges_to, assert_near};

functions!(Book, |x: &[S]| {
    Round => round_quadratic(x),
    Narrow => narrow_quadratic(x),
    Diagonal(q) => diagonal_quadratic(x, &[q, 1.0]),
    Sphere => diagonal_quadratic(x, &[3.0, 3.0]),
    Rosenbrock => rosenbrock(x),
    Quartic => quartic(x),
    Hyperbola => hyperbola(x),
    LinearMinusLog => linear_minus_log(x),
    Triangle => triangle_barrier(x),
    Exponentials => three_exponentials(x),
});

fn backtracking(s: f64, alpha: f64, beta: f64) -> Armijo {
    Armijo::new()
        .initial_step(s)
        .sufficient_decrease(alpha)
        .shrink(beta)
}

fn run(function: Book, start: &[f64], method: &dyn Method, tolerance: f64) -> Report {
    let run = minimize(function, start).method(method).keep_history();
    run.stop_when(Stop::gradient_norm(tolerance)).run().unwrap()
}

#[test]
fn iteration_counts_are_the_books() {
    let gradient = GradientDescent::new;
    let exact = gradient().line_search(Exact::new());
    let halving = backtracking(1.0, 0.5, 0.5);
    type Case<'a> = (Book, [f64; 2], &'a dyn Method, f64, usize);
    let cases: [Case<'_>; 13] = [
        (Book::Round, [2.0, 1.0], &exact, 1e-5, 13),
        (
            Book::Round,
            [2.0, 1.0],
            &gradient().line_search(ConstantStep::new(0.1)),
            1e-5,
            58,
        ),
        (
            Book::Round,
            [2.0, 1.0],
            &gradient().line_search(backtracking(2.0, 0.25, 0.5)),
            1e-5,
            2,
        ),
        (Book::Narrow, [1.0, 1000.0], &exact, 1e-5, 69),
        (
            Book::Narrow,
            [1.0, 1000.0],
            &exact.clone().scaled_by_diagonal(&[1e-3, 1.0]),
            1e-5,
            19,
        ),
        (Book::Diagonal(10.0), [-2.0, -7.0], &exact, 1e-6, 51),
        (Book::Diagonal(2.0), [-2.0, -7.0], &exact, 1e-6, 15),
        (Book::Sphere, [-2.0, -7.0], &exact, 1e-6, 1),
        (
            Book::Rosenbrock,
            [2.0, 5.0],
            &gradient().line_search(backtracking(2.0, 0.25, 0.5)),
            1e-5,
            6890,
        ),
        (
            Book::Rosenbrock,
            [2.0, 5.0],
            &Newton::hybrid().line_search(halving),
            1e-5,
            17,
        ),
        (Book::Quartic, [1.0, 1.0], &Newton::pure(), 1e-6, 17),
        (
            Book::Quartic,
            [1.0, 1.0],
            &gradient().line_search(halving),
            1e-6,
            14_612,
        ),
        (
            Book::Hyperbola,
            [10.0, 10.0],
            &Newton::new().line_search(halving),
            1e-8,
            18,
        ),
    ];
    for (function, start, method, tolerance, iterations) in cases {
        let report = run(function, &start, method, tolerance);
        assert_eq!(
            (report.iterations, report.status),
            (iterations, Status::Converged),
            "{function:?}: {report}"
        );
    }
}

fn pure_iterates(function: Book, start: &[f64]) -> Vec<f64> {
    let history = run(function, start, &Newton::pure(), 1e-13).history;
    history
        .into_iter()
        .skip(1)
        .flat_map(|record| record.x)
        .collect()
}

#[test]
fn pure_newton_cubes_on_the_hyperbola() {
    assert_near(
        &pure_iterates(Book::Hyperbola, &[0.5])[..2],
        &[-0.125, 0.125_f64.powi(3)],
        1e-15,
    );
    assert_near(&pure_iterates(Book::Hyperbola, &[1.0])[..1], &[-1.0], 1e-14);
    assert_converges_to(
        &run(Book::Hyperbola, &[0.5], &Newton::pure(), 1e-8),
        &[0.0],
        1e-8,
    );
    let report = run(Book::Hyperbola, &[1.1], &Newton::pure(), 1e-8);
    assert_eq!((report.status, report.x), (Status::Diverged, vec![1.1]));
}

#[test]
fn pure_newton_on_a_logarithm() {
    assert_near(
        &pure_iterates(Book::LinearMinusLog, &[0.1])[..4],
        &[0.13, 0.1417, 0.14284777, 0.1428571422],
        1e-10,
    );
    let slow = [
        0.0193,
        0.03599257,
        0.06291688433,
        0.09812402833,
        0.1288497821,
        0.1414836998,
        0.1428439384,
        0.1428571416,
    ];
    assert_near(
        &pure_iterates(Book::LinearMinusLog, &[0.01])[..8],
        &slow,
        1e-10,
    );
    let report = run(Book::LinearMinusLog, &[1.0], &Newton::pure(), 1e-8);
    assert_eq!((report.status, report.x), (Status::LeftDomain, vec![1.0]));
    for damped in [
        Newton::new(),
        Newton::pure().line_search(backtracking(1.0, 0.5, 0.5)),
    ] {
        assert_converges_to(
            &run(Book::LinearMinusLog, &[1.0], &damped, 1e-8),
            &[1.0 / 7.0],
            1e-9,
        );
    }
}

#[test]
fn pure_newton_on_the_triangle() {
    let table = [
        [0.717006803, 0.096598639, 4.50831e-1],
        [0.512975199, 0.176479707, 2.38483e-1],
        [0.352478578, 0.273248784, 6.30610e-2],
        [0.338449016, 0.326238070, 8.74717e-3],
        [0.333337722, 0.333259331, 7.41328e-5],
        [0.333333344, 0.333333327, 1.19532e-8],
    ];
    let report = run(Book::Triangle, &[0.85, 0.05], &Newton::pure(), 1e-12);
    for (k, row) in table.iter().enumerate() {
        let x = &report.history[k + 1].x;
        assert_near(x, &row[..2], 1e-9);
        assert_near(
            &[(x[0] - 1.0 / 3.0).hypot(x[1] - 1.0 / 3.0) / row[2]],
            &[1.0],
            1e-5,
        );
    }
    assert_near(&[report.value], &[3.0 * 3.0_f64.ln()], 1e-15);
}

#[test]
fn every_method_finds_the_minimum_of_three_exponentials() {
    for method in all_methods() {
        let report = minimize(Book::Exponentials, &[-4.0, -2.0])
            .method(method)
            .run()
            .unwrap();
        assert_converges_to(&report, &[4.027151219790259, 0.0], 1e-6);
        assert_near(&[report.value], &[3.5901136498284174], 1e-13);
    }
}

#[test]
fn exact_searches_show_each_order_of_convergence() {
    let observed = |method: &dyn Method| {
        let history = run(Book::Exponentials, &[-4.0, -2.0], method, 1e-12).history;
        Convergence::from_history(&history).unwrap()
    };
    let gradient = observed(&GradientDescent::new().line_search(Exact::new()));
    assert!(
        (gradient.order - 1.0).abs() < 0.02 && gradient.rate > 0.01,
        "{gradient}"
    );
    let superlinear: [&dyn Method; 2] = [
        &ConjugateGradient::polak_ribiere().line_search(Exact::new()),
        &Bfgs::new().line_search(Exact::new()),
    ];
    for found in superlinear.map(observed) {
        assert!(found.order > 1.1 && found.rate < 0.01, "{found}");
    }
    let newton = observed(&Newton::new().line_search(Exact::new()));
    assert!(newton.order > 1.8, "{newton}");
}

//! How the default method chooses its steps, and how many Hessians it takes.

use fastrand::Rng;
use talweg::prelude::*;
use talweg_problems::Problem;
use talweg_problems::workloads::Logistic;

use crate::support::{assert_converges_to, uniform};

#[test]
fn a_well_conditioned_problem_takes_only_the_hessian_of_the_check() {
    let logistic = Logistic::new(1000, 30);
    let setup = || minimize(&logistic, &logistic.start());
    let newton = setup().method(TrustRegion::new()).run().unwrap();
    let report = setup().run().unwrap();
    assert_converges_to(&report, &newton.x, 1e-8);
    assert_eq!(report.evaluations.hessians, 1, "{report}");
    assert!(!report.method.contains("Newton"), "{report}");
}

#[test]
fn an_ill_conditioned_problem_turns_to_newton_and_reuses_its_hessians() {
    let watson = Problem::named("Watson").unwrap();
    let setup = || minimize(watson, &watson.start());
    let newton = setup().method(TrustRegion::new()).run().unwrap();
    let lbfgs = setup().method(Lbfgs::new()).run().unwrap();
    let report = setup().run().unwrap();
    assert_converges_to(&report, &newton.x, 1e-6);
    assert!(report.method.ends_with("then trust-region Newton"));
    let calls = report.evaluations;
    assert!(2 * calls.hessians < newton.evaluations.hessians, "{report}");
    assert!(
        2 * calls.gradients < lbfgs.evaluations.gradients,
        "{report}"
    );
}

#[test]
fn unlike_units_go_straight_to_newton() {
    for (unit, method) in [(1.0, "L-BFGS"), (1e9, "trust-region Newton")] {
        let bowl = objective!(|x| (x[0] / unit - 2.0).cosh() + (x[0] / unit - x[1]).cosh());
        let report = minimize(bowl, &[0.5 * unit, 1.0]).run().unwrap();
        assert!(report.converged() && (report.x[1] - 2.0).abs() < 1e-8);
        assert!(report.method.starts_with(method), "{report}");
    }
}

#[test]
fn a_low_rank_factorisation_opens_with_lbfgs_and_a_grid_with_newton() {
    const SIDE: usize = 60;
    let mut rng = Rng::with_seed(2);
    let seen = Vec::from_iter((0..SIDE * SIDE).filter(|_| rng.f64() < 0.2));
    let factors = objective!(|x| (seen.iter())
        .map(|k| {
            let (u, v) = (&x[3 * (k % SIDE)..], &x[3 * (SIDE + k / SIDE)..]);
            (u[0] * v[0] + u[1] * v[1] + u[2] * v[2] - 1.0).powi(2)
        })
        .sum());
    let setup = minimize(factors, &uniform(&mut rng, 6 * SIDE, 1.0));
    let report = setup.max_iterations(20).run().unwrap();
    assert!(report.method.starts_with("L-BFGS"), "{report}");
    assert_eq!(report.evaluations.hessians, 1);

    const WIDE: usize = 120;
    let grid = objective!(|x| (0..WIDE * WIDE - WIDE)
        .map(|k| (x[k] - x[k + 1]).cosh() + (x[k] - x[k + WIDE]).cosh() + (x[k] - 1.0).powi(2))
        .sum());
    let setup = minimize(grid, &vec![0.0; WIDE * WIDE]);
    let report = setup.max_iterations(1).run().unwrap();
    assert_eq!(report.method, "sparse trust-region Newton");
}

#[test]
fn a_run_that_a_budget_interrupts_anywhere_goes_on_to_the_same_answer() {
    let problem = Problem::named("Brown-Dennis").unwrap();
    let setup = || minimize(problem, &problem.scaled_start(100.0)).mode(Mode::Forward);
    let whole = setup().run().unwrap();
    for limit in 1..whole.evaluations.total() {
        let mut solver = setup().max_evaluations(limit).solver().unwrap();
        assert_eq!(solver.run(), Status::OutOfEvaluations);
        solver.set_max_evaluations(usize::MAX);
        assert!(solver.run().converged());
        assert_eq!(solver.report().x, whole.x, "{limit}");
    }
}

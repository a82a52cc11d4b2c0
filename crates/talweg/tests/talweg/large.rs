//! Problems of thousands of variables, and the forms that the solvers choose for them.

use fastrand::Rng;
use talweg::nalgebra::DMatrix;
use talweg::prelude::*;
use talweg_problems::Problem;
use talweg_problems::workloads::{Atoms, Chain, Logistic, Pairwise};

use crate::support::{assert_converges_to, assert_near, uniform};

#[test]
fn second_order_methods_turn_sparse_by_themselves() {
    let start = Pairwise::start(4000);
    for method in methods![
        Auto::new(),
        Newton::new(),
        Newton::hybrid(),
        Newton::pure(),
        LevenbergMarquardt::new()
    ] {
        let report = minimize(Pairwise, &start).method(method).run().unwrap();
        assert_converges_to(&report, &[1.0; 4000], 1e-8);
        assert!(
            report.method.starts_with("sparse") && report.mode.mode == Mode::Plan,
            "{report}"
        );
    }
}

#[test]
fn pure_newton_solves_an_indefinite_sparse_system() {
    let saddle = objective!(|x| x.chunks(2).map(|p| p[0] * p[1] - p[0] - 2.0 * p[1]).sum());
    let report = minimize(saddle, &[0.0; 200])
        .method(Newton::pure())
        .keep_history()
        .run()
        .unwrap();
    assert_eq!(
        (report.status, &report.history[1].x),
        (Status::NotAMinimum, &[2.0, 1.0].repeat(100))
    );
}

#[test]
fn an_objective_with_branches_gets_a_sparse_hessian_from_the_tape() {
    fn huber<S: Scalar>(r: S) -> S {
        if r.abs() < 1.0 {
            0.5 * r * r
        } else {
            r.abs() - 0.5
        }
    }
    let smoothing = objective!(|x| x
        .windows(2)
        .map(|p| huber(p[1] - p[0]) + (p[0] - 3.0).powi(2))
        .sum());
    let start: Vec<f64> = (0..1000).map(|i| f64::from(i % 7)).collect();
    let report = minimize(smoothing, &start).run().unwrap();
    assert_converges_to(&report, &[3.0; 1000], 1e-9);
    assert!(
        report.method.starts_with("sparse") && report.mode.reason.contains("compares"),
        "{report}"
    );
}

#[test]
fn a_hessian_too_dense_to_form_is_used_by_its_products() {
    // Each variable is 1/(1 + n) at the minimum.
    let coupled = objective!(for<S> |x| (x.iter().copied().sum::<S>() - 1.0).powi(2)
        + x.iter().map(|x| x * x).sum::<S>());
    let start: Vec<f64> = (0..20_000).map(|i| f64::from(i % 5)).collect();
    for method in methods![
        Auto::new(),
        NewtonCg::new(),
        TrustRegion::new(),
        Lbfgs::new()
    ] {
        let report = minimize(&coupled, &start).method(method).run().unwrap();
        assert_converges_to(&report, &[1.0 / 20_001.0; 20_000], 1e-11);
        assert_eq!(report.evaluations.hessians, 0);
    }
}

#[test]
fn the_default_solves_the_scalable_problems_with_a_thousand_variables() {
    for number in [21, 22, 23, 25, 28, 30, 31, 32] {
        let problem = Problem::numbered(number)
            .unwrap()
            .with_dimension(1000)
            .unwrap();
        let report = minimize(problem, &problem.start()).run().unwrap();
        let fit = least_squares(problem, &report.x)
            .max_iterations(3)
            .run()
            .unwrap();
        assert!(
            report.converged() && report.value <= fit.sum_of_squares * (1.0 + 1e-9) + 1e-14,
            "{problem}: {report}"
        );
    }
}

#[test]
fn the_default_solves_the_workloads() {
    assert!(
        minimize(Chain, &Chain::start(200))
            .run()
            .unwrap()
            .converged()
    );
    let logistic = Logistic::new(300, 50);
    assert!(
        minimize(&logistic, &logistic.start())
            .run()
            .unwrap()
            .converged()
    );
    for count in [20, 110] {
        let cluster = minimize(Atoms, &Atoms::start(count)).run().unwrap();
        assert!(
            cluster.converged() && cluster.gradient_norm.unwrap() < 1e-5,
            "{cluster}"
        );
    }
}

#[test]
fn fits_and_roots_turn_sparse_by_themselves() {
    let problem = Problem::named("Broyden tridiagonal")
        .unwrap()
        .with_dimension(5000)
        .unwrap();
    let fit = least_squares(problem, &problem.start()).run().unwrap();
    let root = find_root(problem, &problem.start()).run().unwrap();
    assert!(fit.converged() && fit.method.ends_with("sparse"), "{fit}");
    assert!(
        root.converged() && root.method.ends_with("sparse") && root.residual_norm < 1e-12,
        "{root}"
    );
    assert_near(&fit.x, &root.x, 1e-12);
}

#[test]
fn a_whole_run_is_the_same_on_any_number_of_threads() {
    let run = |threads: usize| {
        let setup = minimize(Atoms, &Atoms::start(250))
            .method(Lbfgs::new())
            .mode(Mode::Plan);
        setup.max_iterations(10).threads(threads).run().unwrap().x
    };
    assert_eq!(run(1), run(2));
}

#[test]
fn a_sparse_fit_converges_though_its_parameters_can_be_traded() {
    const SIDE: usize = 16;
    let mut rng = Rng::with_seed(8);
    for _ in 0..8 {
        let data = DMatrix::from_vec(SIDE, SIDE, uniform(&mut rng, SIDE * SIDE, 0.1))
            .add_scalar(1.0)
            + DMatrix::from_fn(SIDE, SIDE, |i, j| (i as f64).sin() * (j as f64).cos());
        let factors = residuals!(SIDE * SIDE, |x, r| for (k, r) in r.iter_mut().enumerate() {
            let (u, v) = (&x[3 * (k % SIDE)..], &x[3 * (SIDE + k / SIDE)..]);
            *r = u[0] * v[0] + u[1] * v[1] + u[2] * v[2] - data[k];
        });
        let fit = least_squares(factors, &uniform(&mut rng, 6 * SIDE, 1.0))
            .run()
            .unwrap();
        assert!(fit.converged() && fit.method.ends_with("sparse"), "{fit}");
        // Eckart and Young: the best fit of rank 3 leaves the other singular values.
        let rest: f64 = data
            .singular_values()
            .iter()
            .skip(3)
            .map(|value| value * value)
            .sum();
        assert_near(&[fit.sum_of_squares], &[rest], 1e-10);
    }
}

#[test]
fn the_default_spares_itself_a_sparse_factor_that_fills_in() {
    let n = 1000;
    let scattered = objective!(|x| (0..n)
        .map(
            |i| (x[i] + x[(3 * i + 1) % n] + x[(7 * i + 4) % n] - 3.0).powi(2)
                + (x[i] - 1.0).cosh()
        )
        .sum());
    let report = minimize(scattered, &vec![0.0; n]).run().unwrap();
    assert_converges_to(&report, &vec![1.0; n], 1e-8);
    assert!(report.method.starts_with("L-BFGS"), "{report}");
}

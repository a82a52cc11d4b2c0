//! The Hock–Schittkowski problems, and sparse problems with closed forms.

use talweg::{Scalar, minimize, objective, residuals};
use talweg_problems::hock_schittkowski::Problem;

use crate::{INF, assert_near};

#[test]
fn every_hock_schittkowski_problem_ends_at_a_minimum_and_nearly_all_at_the_best() {
    let mut elsewhere = Vec::new();
    for problem in Problem::all() {
        let ((lower, upper), (low, high)) = (problem.bounds(), problem.limits());
        let report = minimize(problem, &problem.start())
            .bounds(&lower, &upper)
            .constrain(problem.constraints(), &low, &high)
            .run()
            .unwrap();
        assert!(report.converged(), "{}: {report}", problem.name());
        assert!(
            problem.violation(&report.x).unwrap() <= 1e-12,
            "{}: {report}",
            problem.name()
        );
        let excess = (report.value - problem.minimum()) / problem.minimum().abs().max(1.0);
        elsewhere.extend((excess > 1e-11).then_some(problem.number()));
    }
    assert!(elsewhere.len() <= 2, "{elsewhere:?}");
}

/// The shortest way from 0 to 1 at rest, x″ = u, in ∫u²: u = 6 − 12t, which costs 12.
#[test]
fn a_sparse_problem_of_control() {
    const N: usize = 400;
    let h = 1.0 / N as f64;
    let effort = objective!(|x| x[2 * (N + 1)..].iter().map(|&u| h * u * u).sum());
    let motion = residuals!(2 * N, |x, c| {
        let (position, speed, u) = (&x[..=N], &x[N + 1..], &x[2 * (N + 1)..]);
        for k in 0..N {
            c[2 * k] = position[k + 1] - position[k] - 0.5 * h * (speed[k] + speed[k + 1]);
            c[2 * k + 1] = speed[k + 1] - speed[k] - h * u[k];
        }
    });
    let mut start = vec![0.0; 3 * N + 2];
    start[N] = 1.0;
    let report = minimize(effort, &start)
        .fixed(&[0, N, N + 1, 2 * N + 1])
        .constrain(motion, &[0.0; 2 * N], &[0.0; 2 * N])
        .run()
        .unwrap();
    assert!(report.converged() && !report.singular, "{report}");
    assert_near(&[report.value], &[12.0 / (1.0 - h * h)], 1e-12);
}

/// The projection onto the simplex is max(aⱼ − τ, 0), for the τ that makes it sum to 1.
#[test]
fn one_dense_row_over_many_variables() {
    const N: usize = 3000;
    let a = Vec::from_iter((0..N).map(|j| 0.01 * (j as f64).sin()));
    let distance = objective!(|x| x.iter().zip(&a).map(|(&x, &a)| (x - a).powi(2)).sum());
    let report = minimize(distance, &[0.0; N])
        .bounds(&[0.0; N], &[INF; N])
        .constrain(
            residuals!(1, |x, c| c[0] = x.iter().copied().sum()),
            &[1.0],
            &[1.0],
        )
        .run()
        .unwrap();
    let (mut low, mut high) = (-1.0, 1.0);
    let project = |tau: f64| Vec::from_iter(a.iter().map(|a| (a - tau).max(0.0)));
    for _ in 0..80 {
        let middle = 0.5 * (low + high);
        *(if project(middle).iter().sum::<f64>() > 1.0 {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    assert!(report.converged(), "{report}");
    assert_near(&report.x, &project(low), 1e-14);
    assert_near(&report.constraints.multipliers, &[-2.0 * low], 1e-13);
}

/// Thomson's problem: twelve charges on a sphere form an icosahedron, free to rotate.
#[test]
fn a_continuum_of_minima_on_curved_constraints() {
    fn energy<S: Scalar>(x: &[S]) -> S {
        let apart = |i: usize, j: usize| {
            (0..3)
                .map(|k| (x[3 * i + k] - x[3 * j + k]).powi(2))
                .sum::<S>()
                .sqrt()
        };
        (0..12)
            .flat_map(|i| (0..i).map(move |j| apart(i, j).recip()))
            .sum()
    }
    let on_sphere = residuals!(12, |x, c| for (c, p) in c.iter_mut().zip(x.chunks(3)) {
        *c = p[0] * p[0] + p[1] * p[1] + p[2] * p[2];
    });
    let start = Vec::from_iter((0..36).map(|j| f64::from(j * j).sin()));
    let report = minimize(objective!(energy), &start)
        .constrain(on_sphere, &[1.0; 12], &[1.0; 12])
        .run()
        .unwrap();
    let edge = 1.0 / (0.4 * std::f64::consts::PI).sin();
    let icosahedron = 30.0 / edge + 30.0 / (edge * (1.0 + 5f64.sqrt()) / 2.0) + 3.0;
    assert!(report.converged() && report.singular, "{report}");
    assert_near(&[report.value], &[icosahedron], 1e-13);
}

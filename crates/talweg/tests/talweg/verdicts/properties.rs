//! Verdicts that must hold on any problem.

use fastrand::Rng;
use talweg::prelude::*;

use crate::support::*;

/// factor·f(x/units) + offset.
#[derive(Debug)]
struct Disguised<'a> {
    bowl: &'a Bowl,
    factor: f64,
    offset: f64,
    units: Vec<f64>,
}

impl Objective for Disguised<'_> {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let plain: Vec<S> = x
            .iter()
            .zip(&self.units)
            .map(|(x, unit)| x / unit)
            .collect();
        // Not convex, but with the same one minimum.
        self.factor * self.bowl.eval(&plain).ln_1p() + self.offset
    }
}

#[test]
fn units_and_offsets_change_no_answer() {
    let mut rng = Rng::with_seed(1);
    for case in 0..120 {
        let n = 1 + case % 5;
        let (bowl, start) = (
            Bowl::random(&mut rng, n, 30.0, 0.5),
            uniform(&mut rng, n, 3.0),
        );
        let mut problem = Disguised {
            bowl: &bowl,
            factor: 1.0,
            offset: 0.0,
            units: vec![1.0; n],
        };
        if case % 4 != 1 {
            problem.factor = [1e-12, 1e12][rng.usize(..2)];
        }
        if case % 4 >= 2 {
            problem.offset = 1e6 * problem.eval(&start) * (2.0 * rng.f64() - 1.0);
        }
        if case % 2 == 1 {
            problem.units.fill_with(|| [1e-6, 1.0, 1e6][rng.usize(..3)]);
        }
        let start: Vec<f64> = start
            .iter()
            .zip(&problem.units)
            .map(|(x, unit)| x * unit)
            .collect();
        for (k, method) in all_methods().iter().enumerate() {
            let report = minimize(&problem, &start)
                .method(method)
                .max_iterations(300)
                .run()
                .unwrap();
            let x: Vec<f64> = report
                .x
                .iter()
                .zip(&problem.units)
                .map(|(x, unit)| x / unit)
                .collect();
            // The offset leaves values about nine digits, and so the point about four.
            let tolerance = if method.uses_gradient() { 1e-6 } else { 1e-3 };
            let is_right = is_near(&x, &bowl.centre, tolerance);
            assert!(
                if k == 0 {
                    report.converged() && is_right
                } else {
                    !report.converged() || is_right
                },
                "case {case}, {problem:?}: {report}"
            );
        }
    }
}

#[test]
fn faults_at_random_calls_never_spoil_the_result() {
    let mut rng = Rng::with_seed(2);
    for case in 0..60 {
        let n = 1 + case % 4;
        let (bowl, start) = (
            Bowl::random(&mut rng, n, 20.0, 0.5),
            uniform(&mut rng, n, 3.0),
        );
        let (fault, chance) = (
            [f64::NAN, f64::INFINITY, f64::NEG_INFINITY][case % 3],
            [0.02, 0.2, 0.6, 1.0][case / 15],
        );
        for method in all_methods() {
            let mut calls = 0;
            let function = spied(&bowl, &start, |_, _| {
                calls += 1;
                (calls > 2 && rng.f64() < chance).then_some(fault)
            });
            let mut setup = minimize(function, &start)
                .method(&method)
                .max_evaluations(2000);
            if method.honours_bounds() && case % 2 == 0 {
                setup = setup.bounds(&vec![-3.0; n], &vec![3.0; n]);
            }
            let report = setup.run().unwrap();
            assert!(
                calls <= 2000 && report.x.iter().all(|x| x.is_finite()),
                "{report}"
            );
            assert!(
                report.value == bowl.eval(&report.x) && report.value <= bowl.eval(&start),
                "{fault}: {report}"
            );
        }
    }
}

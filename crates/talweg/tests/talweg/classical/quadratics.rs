//! What theory promises on strictly convex quadratics with exact searches.

use fastrand::Rng;
use talweg::nalgebra::{DMatrix, DVector};
use talweg::prelude::*;
use talweg_problems::worked::three_exponentials;

use crate::support::{Bowl, assert_near, uniform};

fn cases() -> impl Iterator<Item = (Bowl, Vec<f64>, f64)> {
    let mut rng = Rng::with_seed(1);
    (0..24).map(move |k| {
        let (n, condition) = (2 + k % 5, 2.0 + 20.0 * rng.f64());
        (
            Bowl::random(&mut rng, n, condition, 0.0),
            uniform(&mut rng, n, 5.0),
            condition,
        )
    })
}

fn steps(bowl: &Bowl, start: &[f64], method: &dyn Method, count: usize) -> Report {
    let run = minimize(bowl, start).method(method).max_iterations(count);
    run.stop_when(Stop::gradient_norm(0.0))
        .keep_history()
        .run()
        .unwrap()
}

fn iterates(report: &Report) -> Vec<DVector<f64>> {
    report
        .history
        .iter()
        .map(|record| DVector::from_column_slice(&record.x))
        .collect()
}

#[test]
fn steepest_descent_zigzags_within_its_bound() {
    for (bowl, start, condition) in cases() {
        let report = steps(
            &bowl,
            &start,
            &GradientDescent::new().line_search(Exact::new()),
            4,
        );
        for x in iterates(&report).windows(3) {
            assert!(
                (&x[1] - &x[0])
                    .normalize()
                    .dot(&(&x[2] - &x[1]).normalize())
                    .abs()
                    < 1e-8
            );
        }
        let bound = ((condition - 1.0) / (condition + 1.0)).powi(2);
        assert!(
            report
                .history
                .windows(2)
                .all(|pair| pair[1].value <= bound * pair[0].value)
        );
    }
}

#[test]
fn conjugate_methods_end_within_n_steps() {
    for (bowl, start, _) in cases() {
        let n = start.len();
        let basis = DMatrix::from_fn(n, n, |i, j| f64::from(i <= j));
        let mut methods = methods![
            ConjugateDirections::new(),
            ConjugateDirections::new().basis(basis),
            LinearCg::new(),
            Lbfgs::new().line_search(Exact::new())
        ];
        for formula in [
            ConjugateGradient::fletcher_reeves(),
            ConjugateGradient::polak_ribiere(),
            ConjugateGradient::polak_ribiere_plus(),
            ConjugateGradient::hestenes_stiefel(),
            ConjugateGradient::hager_zhang().restart_every(n),
        ] {
            methods.push(Box::new(formula.line_search(Exact::new())));
        }
        for method in methods {
            assert_near(&steps(&bowl, &start, &method, n).x, &bowl.centre, 1e-8);
        }
    }
}

#[test]
fn restarting_at_every_step_is_steepest_descent() {
    for (bowl, start, _) in cases() {
        let restarted = ConjugateGradient::new()
            .restart_every(1)
            .line_search(Exact::new());
        let steepest = GradientDescent::new().line_search(Exact::new());
        assert_near(
            &steps(&bowl, &start, &restarted, 3).x,
            &steps(&bowl, &start, &steepest, 3).x,
            1e-12,
        );
    }
}

#[test]
fn the_broyden_family_meets_the_secant_equation_and_learns_the_inverse() {
    for (bowl, start, _) in cases() {
        let n = start.len();
        let identity = || DMatrix::identity(n, n);
        let members = methods![
            Dfp::new()
                .initial_inverse_hessian(identity())
                .line_search(Exact::new()),
            Bfgs::new().line_search(Exact::new()),
            Broyden::new(0.3)
                .initial_inverse_hessian(identity())
                .line_search(Exact::new()),
            Broyden::new(2.0).line_search(Exact::new()),
        ];
        for (member, count) in members
            .iter()
            .flat_map(|member| (1..=n).map(move |count| (member, count)))
        {
            let report = steps(&bowl, &start, member, count);
            let x = iterates(&report);
            let (step, inverse) = (&x[count] - &x[count - 1], report.inverse_hessian.unwrap());
            assert_near(
                (&inverse * &bowl.q * &step).as_slice(),
                step.as_slice(),
                1e-9,
            );
            if count == n {
                assert_near(&report.x, &bowl.centre, 1e-8);
                assert_near((inverse * &bowl.q).as_slice(), identity().as_slice(), 1e-6);
            }
        }
    }
}

#[test]
fn one_update_is_the_textbook_formula() {
    for ((bowl, start, _), phi) in cases().zip([0.0, 0.4, 1.0]) {
        let identity = DMatrix::identity(start.len(), start.len());
        let member = Broyden::new(phi)
            .initial_inverse_hessian(identity.clone())
            .line_search(ConstantStep::new(0.03));
        let report = steps(&bowl, &start, &member, 1);
        let x = iterates(&report);
        let s = &x[1] - &x[0];
        let y = &bowl.q * &s;
        let (gain, projector) = (
            &s * s.transpose() / s.dot(&y),
            &identity - &s * y.transpose() / s.dot(&y),
        );
        let dfp = &identity + &gain - &y * y.transpose() / y.dot(&y);
        let bfgs = &projector * projector.transpose() + gain;
        assert_near(
            report.inverse_hessian.unwrap().as_slice(),
            (dfp * (1.0 - phi) + bfgs * phi).as_slice(),
            1e-12,
        );
    }
}

#[test]
fn the_inverse_hessian_ends_in_one_step() {
    for (bowl, start, _) in cases() {
        let inverse = bowl.q.clone().try_inverse().unwrap();
        for method in methods![
            Newton::new(),
            Newton::pure(),
            Newton::hybrid(),
            LevenbergMarquardt::fixed(0.0),
            Bfgs::new().initial_inverse_hessian(inverse.clone()),
            GradientDescent::new()
                .scaled_by_matrix(inverse)
                .line_search(ConstantStep::new(1.0)),
        ] {
            assert_near(&steps(&bowl, &start, &method, 1).x, &bowl.centre, 1e-12);
        }
    }
}

#[test]
fn newton_is_invariant_under_a_linear_change_of_variables() {
    fn stretch<S: Scalar>(y: &[S]) -> [S; 2] {
        [3.0 * y[0] + y[1], y[0] - 50.0 * y[1]]
    }
    let start = [-1.0, 0.05];
    let plain = minimize(objective!(three_exponentials), &stretch(&start)).method(Newton::pure());
    let stretched =
        minimize(objective!(|y| three_exponentials(&stretch(y))), &start).method(Newton::pure());
    let (plain, stretched) = (
        plain.keep_history().run().unwrap(),
        stretched.keep_history().run().unwrap(),
    );
    for k in 0..6 {
        assert_near(
            &stretch(&stretched.history[k].x),
            &plain.history[k].x,
            1e-12,
        );
    }
}

#[test]
fn constant_steps_follow_their_recurrences() {
    let (t, beta, mu) = (0.02, 0.6, 3.0);
    for (bowl, start, _) in cases() {
        let n = start.len();
        let slope = |x: &DVector<f64>| &bowl.q * (x - DVector::from_column_slice(&bowl.centre));
        let damped = (&bowl.q + DMatrix::identity(n, n) * mu)
            .try_inverse()
            .unwrap();
        type Recurrence<'a> = &'a dyn Fn(&DVector<f64>, DVector<f64>, f64) -> DVector<f64>;
        let step = ConstantStep::new(t);
        let recurrences: [(&dyn Method, Recurrence<'_>); 6] = [
            (&HeavyBall::new(beta).line_search(step), &|x, v, _| {
                x - slope(x) * t + v * beta
            }),
            (
                &Nesterov::new()
                    .momentum(beta)
                    .without_restart()
                    .line_search(step),
                &|x, v, _| x + &v * beta - slope(&(x + v * beta)) * t,
            ),
            (
                &GradientDescent::new().normalised().line_search(step),
                &|x, _, _| x - slope(x).normalize() * t,
            ),
            (
                &GradientDescent::new().line_search(DiminishingStep::new(t)),
                &|x, _, k| x - slope(x) * t / (k + 1.0),
            ),
            (
                &GradientDescent::new()
                    .scaled_by_hessian_diagonal()
                    .line_search(step),
                &|x, _, _| x - slope(x).component_div(&bowl.q.diagonal()) * t,
            ),
            (&LevenbergMarquardt::fixed(mu), &|x, _, _| {
                x - &damped * slope(x)
            }),
        ];
        for (method, next) in recurrences {
            let x = iterates(&steps(&bowl, &start, method, 5));
            for k in 0..5_usize {
                let expected = next(&x[k], &x[k] - &x[k.saturating_sub(1)], k as f64);
                assert_near(x[k + 1].as_slice(), expected.as_slice(), 1e-12);
            }
        }
    }
}

#[test]
fn momentum_with_restarts_beats_the_plain_gradient() {
    let bowl = Bowl::random(&mut Rng::with_seed(2), 6, 1000.0, 0.0);
    let count = |method: &dyn Method| {
        let run = minimize(&bowl, &[3.0; 6])
            .method(method)
            .stop_when(Stop::gradient_norm(1e-6));
        run.run().unwrap().iterations
    };
    let step = ConstantStep::new(1e-3);
    let restarted = count(&Nesterov::new().line_search(step));
    assert!(2 * restarted < count(&Nesterov::new().without_restart().line_search(step)));
    assert!(10 * restarted < count(&GradientDescent::new().line_search(step)));
}

#[test]
fn a_sweep_of_coordinate_descent_is_gauss_seidel() {
    for (bowl, start, _) in cases() {
        let n = start.len();
        let slope = |x: &[f64], i: usize| {
            (0..n)
                .map(|j| bowl.q[(i, j)] * (x[j] - bowl.centre[j]))
                .sum::<f64>()
        };
        let sweep = |count: usize, axis: &dyn Fn(usize, &[f64]) -> usize| {
            (0..count).fold(start.clone(), |mut x, k| {
                let i = axis(k, &x);
                x[i] -= slope(&x, i) / bowl.q[(i, i)];
                x
            })
        };
        let steepest = |_: usize, x: &[f64]| {
            (0..n)
                .max_by(|&i, &j| slope(x, i).abs().total_cmp(&slope(x, j).abs()))
                .unwrap()
        };
        for (method, expected) in [
            (CoordinateDescent::cyclic(), sweep(n, &|k, _| k)),
            (
                CoordinateDescent::double_sweep(),
                sweep(2 * n - 1, &|k, _| k.min(2 * n - 2 - k)),
            ),
            (CoordinateDescent::gauss_southwell(), sweep(n, &steepest)),
        ] {
            assert_near(&steps(&bowl, &start, &method, 1).x, &expected, 1e-6);
            assert_near(
                &steps(&bowl, &start, &method.line_search(Exact::new()), 1).x,
                &expected,
                1e-12,
            );
        }
        let singletons = BlockDescent::new((0..n).map(|i| [i])).line_search(Exact::new());
        assert_near(
            &steps(&bowl, &start, &singletons, 1).x,
            &sweep(n, &|k, _| k),
            1e-12,
        );
    }
}

#[test]
fn random_orders_follow_their_seed_and_need_no_derivatives() {
    let (bowl, start, _) = cases().nth(4).unwrap();
    let by_seed = |seed: u64| steps(&bowl, &start, &CoordinateDescent::random(seed), 2).x;
    assert!(by_seed(1) == by_seed(1) && by_seed(1) != by_seed(2));
    let run = minimize(&bowl, &start).method(CoordinateDescent::random(1));
    let counts = run
        .stop_when(Stop::point_change(1e-4))
        .run()
        .unwrap()
        .evaluations;
    assert_eq!(counts.values, counts.total());
}

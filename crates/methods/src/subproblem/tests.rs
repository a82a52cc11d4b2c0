//! Each solver against the equations that define its answer, on seeded random matrices.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use talweg_ad::{Error, Objective, Residuals, Scalar, SumOfSquares, hessian, residuals};

use super::conjugate_gradients::Operator;
use super::fixture::Place;
use super::*;
use crate::problem::Bounds;

/// ½xᵀHx + gᵀx.
#[derive(Clone)]
struct Quadratic(DMatrix<f64>, DVector<f64>);

impl Quadratic {
    /// H has random axes, and eigenvalues `least`, `least` + 1, ….
    fn random(rng: &mut Rng, n: usize, least: f64) -> Self {
        let axes = DMatrix::from_fn(n, n, |_, _| about_one(rng)).qr().q();
        let spectrum = DMatrix::from_diagonal(&DVector::from_fn(n, |i, _| least + i as f64));
        let matrix = &axes * spectrum * axes.transpose();
        Self(
            (&matrix + matrix.transpose()) / 2.0,
            DVector::from_fn(n, |_, _| about_one(rng)),
        )
    }
}

impl Objective for Quadratic {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let row = |i: usize| (0..x.len()).map(|j| x[j] * self.0[(i, j)]).sum::<S>();
        (0..x.len())
            .map(|i| x[i] * (row(i) * 0.5 + self.1[i]))
            .sum()
    }
}

/// Hx + g.
impl Residuals for Quadratic {
    fn count(&self) -> usize {
        self.1.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = (0..x.len()).map(|j| x[j] * self.0[(i, j)]).sum::<S>() + self.1[i];
        }
    }
}

impl Operator for Quadratic {
    fn multiply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Error> {
        out.copy_from_slice((&self.0 * DVector::from_column_slice(v)).as_slice());
        Ok(())
    }

    fn precondition(&mut self, _: &mut [f64]) {}
}

fn cases(least: f64) -> impl Iterator<Item = (usize, Quadratic)> {
    let mut rng = Rng::with_seed(5);
    (0..24).map(move |case| {
        (
            1 + case % 8,
            Quadratic::random(&mut rng, 1 + case % 8, least),
        )
    })
}

const EXACT: Effort = Effort {
    tolerance: 1e-12,
    iterations: 100,
};

#[test]
fn conjugate_gradients_solve_or_stop_at_the_edge() {
    let mut solver = ConjugateGradients::default();
    for (_, mut model) in cases(0.5) {
        let mut whole = model.1.clone();
        let halt = solver.solve(&mut model, whole.as_mut_slice(), EXACT, Region::WHOLE_SPACE);
        assert!(halt.unwrap() == Halt::Solved && (&model.0 * &whole - &model.1).norm() < 1e-10);

        let (mut p, radius) = (model.1.clone(), whole.norm() / 2.0);
        let halt = solver.solve(&mut model, p.as_mut_slice(), EXACT, Region::ball(radius));
        assert!(halt.unwrap() == Halt::Edge && (p.norm() - radius).abs() < 1e-12);
        let decrease = 2.0 * model.1.dot(&p) - p.dot(&(&model.0 * &p));
        assert!(decrease > 0.0 && (solver.decrease - decrease).abs() < 1e-12);
    }
}

#[test]
fn conjugate_gradients_meet_negative_curvature() {
    let mut solver = ConjugateGradients::default();
    for (_, mut model) in cases(-0.5) {
        let mut p = model.1.clone();
        let halt = solver.solve(&mut model, p.as_mut_slice(), EXACT, Region::WHOLE_SPACE);
        let direction = DVector::from_column_slice(&solver.direction);
        assert!(halt.unwrap() == Halt::NotConvex && direction.dot(&(&model.0 * &direction)) < 0.0);
    }
}

/// (H + λI)p = −g and ‖p‖ = Δ, with H + λI positive semidefinite.
#[test]
fn the_trust_region_step_meets_the_conditions_of_more_and_sorensen() {
    for (n, model) in cases(-1.5) {
        let mut p = DVector::zeros(n);
        Place::at(&vec![0.0; n]).on_objective(&model, |context, point| {
            context
                .hessian
                .update(context.function, &point.x, Need::Matrix)
                .unwrap();
            let (weights, radius) = (&vec![1.0; n][..], 2.0);
            let region = Region { weights, radius };
            MoreSorensen::default()
                .solve(
                    context.hessian,
                    &point.gradient,
                    region,
                    1e-9,
                    p.as_mut_slice(),
                )
                .unwrap();
        });
        let slope = &model.0 * &p + &model.1;
        let shift = -slope.dot(&p) / p.norm_squared();
        assert!(
            (p.norm() - 2.0).abs() < 1e-6 && shift >= 1.5 - 1e-6,
            "{p} {shift}"
        );
        assert!((slope + shift * &p).norm() < 1e-3, "{p}");
    }
}

#[test]
fn newtons_system_gives_the_step_and_the_softest_direction() {
    for least in [1e-6, -0.5] {
        for (n, model) in cases(least) {
            let [mut step, mut softest] = [(); 2].map(|()| DVector::zeros(n));
            let mut newton = NewtonSystem::default();
            let curvature = Place::at(&vec![0.0; n]).on_objective(&model, |context, point| {
                newton.prepare(context, point).unwrap();
                newton.factor(context, 0.0).unwrap();
                assert!(
                    newton
                        .step(context, &point.gradient, step.as_mut_slice(), f64::INFINITY)
                        .unwrap()
                );
                newton
                    .softest(context, softest.as_mut_slice())
                    .unwrap()
                    .unwrap()
            });
            let scaled = DMatrix::from_fn(n, n, |i, j| {
                model.0[(i, j)] / (newton.weights[i] * newton.weights[j]).sqrt()
            });
            let expected = scaled.symmetric_eigenvalues().min();
            assert!(
                (curvature / expected - 1.0).abs() < 0.01,
                "{curvature} is not {expected}"
            );
            assert!(least < 0.0 || (&model.0 * step + &model.1).norm() < 1e-4);
        }
    }
}

#[test]
fn the_hessian_of_residuals_is_that_of_their_sum_of_squares() {
    let bent = residuals!(3, |x, r| {
        r[0] = x[0] * x[1] - 2.0;
        r[1] = x[0].sin() + x[1].exp();
        r[2] = x[1].powi(3) / x[0];
    });
    let x = [0.7, -1.3];
    let expected = hessian(SumOfSquares(&bent), &x).unwrap();
    Place::at(&x).on_residuals(bent, |context, point| {
        let (mut newton, mut column) = (NewtonSystem::default(), DVector::zeros(2));
        newton.prepare(context, point).unwrap();
        for (j, axis) in [[1.0, 0.0], [0.0, 1.0]].iter().enumerate() {
            newton
                .multiply(context, axis, column.as_mut_slice())
                .unwrap();
            assert!((&column - expected.column(j)).norm() < 1e-12 * expected.norm());
        }
    });
}

#[test]
fn the_square_solver_solves_and_refuses_parallel_rows() {
    for (n, mut model) in cases(-1.5) {
        let solve = |model: &Quadratic| {
            Place::at(&vec![0.0; n]).on_residuals(model, |context, point| {
                context.linearise(point).unwrap();
                let (local, mut u) = (&mut *context.gauss_newton, vec![0.0; n]);
                let is_solved = SquareSolver::default().solve(local, &mut u).unwrap();
                is_solved.then(|| DVector::from_fn(n, |j, _| u[j] * local.lengths[j]))
            })
        };
        assert!((&model.0 * solve(&model).unwrap() + &model.1).norm() < 1e-12);
        if n > 1 {
            let parallel = model.0.row(0) * 0.3;
            model.0.set_row(1, &parallel);
            assert_eq!(solve(&model), None);
        }
    }
}

/// A variable that is free has no slope at the end of the step, and the step lowers ‖r + Jp‖.
#[test]
fn the_box_step_stays_inside_and_is_best_on_its_face() {
    for (n, model) in cases(0.5) {
        let bounds = Some(Bounds::new(&vec![-0.2; n], &vec![0.3; n]));
        let mut p = DVector::zeros(n);
        Place {
            bounds,
            ..Place::at(&vec![0.0; n])
        }
        .on_residuals(&model, |context, point| {
            context.linearise(point).unwrap();
            let (local, mut step) = (&mut *context.gauss_newton, BoxStep::default());
            step.begin(local, context.bounds);
            local.factor().unwrap();
            local.solve_step(&mut step.u);
            step.confine(local).unwrap();
            step.place(local, context.bounds, 1.0, p.as_mut_slice());
        });
        let residuals = &model.0 * &p + &model.1;
        let slopes = model.0.transpose() * &residuals;
        assert!(residuals.norm() < model.1.norm());
        for (&p, slope) in p.iter().zip(&slopes) {
            assert!(
                p == -0.2 || p == 0.3 || (-0.2 < p && p < 0.3 && slope.abs() < 1e-10),
                "{p} {slope}"
            );
        }
    }
}

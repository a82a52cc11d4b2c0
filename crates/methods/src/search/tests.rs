//! Each part of a search against its definition.

use fastrand::Rng;
use talweg_ad::internal::{Landmarks, Linearity};
use talweg_ad::{Residuals, residuals};

use super::bracket::find_sign_changes;
use super::prior::Prior;
use super::projection::{Projection, Role};
use crate::problem::{Bounds, Loss};
use crate::subproblem::fixture::Place;

fn linear_variables(function: impl Residuals, n: usize, fixed: &[usize]) -> Vec<usize> {
    Place::at(&vec![2.5; n]).on_residuals(function, |context, point| {
        let mut linearity = Linearity::default();
        linearity.learn(context.graph(point).unwrap().unwrap(), &|j| {
            fixed.contains(&j)
        });
        linearity.linear_variables()
    })
}

#[test]
fn linear_variables_are_linear_all_at_once() {
    let decay = residuals!(1, |x, r| r[0] =
        x[0] * (-x[1]).exp() + x[2] / x[3] - 2.0 * x[4]);
    assert_eq!(linear_variables(decay, 6, &[]), [0, 2, 4]);
    let scaled_sum = residuals!(1, |x, r| r[0] = x[0] * (x[1] + 3.0 * x[2]));
    assert_eq!(linear_variables(scaled_sum, 3, &[]), [1, 2]);
    assert_eq!(linear_variables(scaled_sum, 3, &[1, 2]), [0]);
    let square = residuals!(1, |x, r| r[0] = x[0] * (x[0] + x[1]));
    assert_eq!(linear_variables(square, 2, &[]), [1]);
    let branch = residuals!(1, |x, r| r[0] = if x[0] > 1.0 { x[0] + x[1] } else { x[1] });
    assert_eq!(linear_variables(branch, 2, &[]), [1]);
}

#[test]
fn landmarks_follow_the_data() {
    let peak = residuals!(20, |x, r| {
        for (i, r) in r.iter_mut().enumerate() {
            *r = (-((6e-7 + 1e-9 * i as f64 - x[0]) / x[1]).powi(2)).exp() - 0.5;
        }
    });
    Place::at(&[6.1e-7, 1e-8]).on_residuals(peak, |context, point| {
        let (graph, mut rng) = (context.graph(point).unwrap().unwrap(), Rng::with_seed(1));
        for (variable, range) in [(0, 6e-7..=6.19e-7), (1, 1e-10..=1e-7)] {
            let mut random = || rng.f64();
            let mut landmarks = Landmarks::new(graph, variable, &mut random);
            let inside = (0..200)
                .filter_map(|_| landmarks.draw())
                .filter(|x| range.contains(&x.abs()));
            assert!(inside.count() > 120, "variable {variable}");
        }
    });
}

#[test]
fn a_projection_is_the_bounded_linear_fit() {
    let line = residuals!(4, |x, r| {
        for (t, y) in [1.0, 3.0, 4.0, 7.0].into_iter().enumerate() {
            r[t] = x[0] * (x[2] * t as f64) + x[1] - y;
        }
    });
    let roles = [Role::Linear, Role::Linear, Role::Scanned(1.0)];
    // With the slope held at 1, the intercept is the mean of y − t.
    for (most, answer, squares) in [(9.0, [0.95, 0.9], 0.7), (0.5, [0.5, 2.25], 4.75)] {
        let bounds = Bounds::new(&[-9.0; 3], &[most, 9.0, 9.0]);
        Place::at(&[0.0, 1.0, 2.0]).on_residuals(line, |context, point| {
            let (mut x, mut problem) = (point.x.clone(), context.function.residuals().unwrap());
            let mut projection = Projection::new((4, 3), Loss::Squared, Some(&bounds));
            let cost = projection.project(&mut problem, &roles, &mut x).unwrap();
            assert!(
                (x[0] - answer[0]).abs() + (x[1] - answer[1]).abs() < 1e-13 && x[2] == 2.0,
                "{x:?}"
            );
            assert!((cost * cost - squares).abs() < 1e-5);
        });
    }
}

#[test]
fn draws_keep_within_any_bounds() {
    const INF: f64 = f64::INFINITY;
    let mut rng = Rng::with_seed(2);
    for (start, bounds) in [
        (0.0, (-INF, INF)),
        (1e12, (1e12, INF)),
        (-3.0, (-INF, -3.0)),
        (0.5, (0.1, 0.7)),
        (1e308, (f64::MIN, f64::MAX)),
    ] {
        let mut prior = Prior::new(start, bounds);
        prior.set_landmarks(vec![-5.0, 0.2, 0.3, 2e12]);
        let draws: Vec<f64> = (0..500).map(|_| prior.draw(rng.f64(), &mut rng)).collect();
        assert!(
            draws
                .iter()
                .all(|x| x.is_finite() && (bounds.0..=bounds.1).contains(x))
        );
        assert!(
            draws.iter().filter(|&&x| x == start).count() < 50,
            "{start}"
        );
    }
}

#[test]
fn a_bracket_closes_on_a_root_and_not_on_a_pole() {
    let equation = residuals!(1, |x, r| r[0] = (x[0] * x[0] * x[0] - 5.0) / (x[0] - 1.1));
    let starts = Place::at(&[1.0]).on_residuals(equation, |context, point| {
        find_sign_changes(context.function, None, &point.x)
    });
    assert!(starts.points.len() == 1 && (starts.points[0][0] - 5.0_f64.cbrt()).abs() < 3e-16);
}

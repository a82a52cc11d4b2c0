//! Diagnoses of points and of histories.

use talweg::prelude::*;
use talweg_problems::worked::rosenbrock;

use crate::support::{assert_near, assert_refused};

functions!(Shape, |x: &[S]| {
    Rosenbrock => rosenbrock(x),
    Quadratic(c) => c * x[0].powi(2) - x[1].powi(2),
    Lopsided => 1e-20 * x[0].powi(2) + x[1].powi(2),
    Cubic => x[0].powi(3) + x[1].powi(2),
    Product => x[0] * x[1],
    Narrow => (1e6 * x[0]).cosh() + x[1].powi(2),
    Kink => x[0].abs() + x[1].powi(2),
    Trough => (x[0] + x[1]).powi(2),
    Spread => x.iter().enumerate().map(|(i, &x)| (1.0 + i as f64 / 100.0) * x * x).sum(),
});

#[test]
fn rosenbrocks_hessian_at_its_minimum() {
    assert_eq!(
        hessian(Shape::Rosenbrock, &[1.0, 1.0]).unwrap().as_slice(),
        [802.0, -400.0, -400.0, 200.0]
    );
    let found = diagnose(Shape::Rosenbrock, &[1.0, 1.0]).unwrap();
    let half_gap = 301.0_f64.hypot(400.0);
    let measures = [
        found.least_eigenvalue,
        found.lipschitz_constant,
        found.steepest_descent_rate.unwrap(),
    ];
    assert_near(
        &measures,
        &[
            501.0 - half_gap,
            501.0 + half_gap,
            (half_gap / 501.0).powi(2),
        ],
        1e-12,
    );
    assert_near(&[found.condition_number.unwrap()], &[2508.0096], 1e-8);
    assert!(found.to_string().starts_with("the point is a minimum"));
}

#[test]
fn points_are_told_apart() {
    for (function, x, kind) in [
        (Shape::Rosenbrock, [0.0, 0.0], PointKind::NotStationary),
        (Shape::Rosenbrock, [1.0 + 1e-7, 1.0], PointKind::Minimum),
        (Shape::Quadratic(2.0), [0.0, 0.0], PointKind::Saddle),
        (Shape::Quadratic(-2.0), [0.0, 0.0], PointKind::Maximum),
        (Shape::Quadratic(0.0), [0.0, 0.0], PointKind::Undecided),
        (Shape::Lopsided, [0.0, 0.0], PointKind::Minimum),
        (Shape::Lopsided, [1.0, 0.0], PointKind::NotStationary),
        (Shape::Cubic, [1e-9, 0.0], PointKind::Undecided),
        (Shape::Product, [0.0, 0.0], PointKind::Saddle),
        (Shape::Kink, [0.0, 0.0], PointKind::Undecided),
        (Shape::Trough, [1.0, -1.0], PointKind::Undecided),
    ] {
        assert_eq!(
            diagnose(function, &x).unwrap().kind,
            kind,
            "{function:?} at {x:?}"
        );
    }
    assert_refused(
        diagnose(Shape::Product, &[f64::NAN, 0.0]),
        "the point is NaN at index 0",
    );
}

#[test]
fn a_large_hessian_is_known_by_its_products() {
    let found = diagnose(Shape::Spread, &[0.0; 3001]).unwrap();
    assert_near(
        &[found.least_eigenvalue, found.greatest_eigenvalue],
        &[2.0, 62.0],
        1e-6,
    );
    assert_eq!(found.kind, PointKind::Minimum);
}

#[test]
fn orders_and_rates_of_known_sequences() {
    let observed = |first: f64, count: usize, next: &dyn Fn(f64, usize) -> f64| {
        let errors: Vec<f64> = (0..count)
            .scan(first, |error, k| {
                Some(std::mem::replace(error, next(*error, k)))
            })
            .collect();
        Convergence::from_errors(&errors).map(|found| [found.order, found.rate])
    };
    assert_near(
        &observed(1.0, 200, &|e, _| 0.9 * e).unwrap(),
        &[1.0, 0.9],
        1e-9,
    );
    assert_near(
        &observed(1.0, 60, &|e, k| e * [0.18, 2.0][k % 2]).unwrap(),
        &[1.0, 0.6],
        1e-9,
    );
    assert_near(
        &observed(0.1, 5, &|e, _| 3.0 * e * e).unwrap()[..1],
        &[2.0],
        1e-9,
    );
    assert_near(
        &observed(0.1, 9, &|e, _| e.powi(3)).unwrap()[..1],
        &[3.0],
        1e-9,
    );
    assert!(
        observed(1.0, 2, &|e, _| 0.5 * e).is_none() && observed(1.0, 9, &|e, _| 2.0 * e).is_none()
    );
}

#[test]
fn a_slope_in_tiny_units_is_not_a_minimum() {
    let kind = |x: f64| diagnose(Shape::Narrow, &[x, 0.0]).unwrap().kind;
    assert_eq!(kind(3e-6), PointKind::NotStationary);
    assert_eq!(kind(0.0), PointKind::Minimum);
}

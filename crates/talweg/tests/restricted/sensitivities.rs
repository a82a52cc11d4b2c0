//! How a constrained minimum moves with its constants.

use talweg::prelude::*;

use crate::{Formula, INF, Rows, assert_error, assert_near};

/// The nearest point to a on a circle of radius r is ru, for u = a/|a|. Its derivative is r(I − uuᵀ)/|a|
/// in a, and u in r, which only the constraint has.
#[test]
fn a_projection_onto_a_circle() {
    let nearest = |a: [f64; 2], lower| {
        minimize(Formula::DistanceToConstants, &[1.0, 0.5, a[0], a[1], 2.0])
            .fixed(&[2, 3, 4])
            .constrain(Rows::Circle, &[lower], &[0.0])
    };
    let expected = [0.256, -0.192, -0.192, 0.144, 0.6, 0.8];
    let slopes = |setup: talweg::Minimize<'_, Formula<'_>>| {
        setup
            .analysis()
            .unwrap()
            .sensitivities(&[2, 3, 4])
            .unwrap()
            .rows(0, 2)
            .into_owned()
    };
    for lower in [0.0, -INF] {
        assert_near(
            slopes(nearest([3.0, 4.0], lower)).as_slice(),
            &expected,
            1e-9,
        );
    }
    let twice = nearest([3.0, 4.0], 0.0).constrain(Rows::Circle, &[0.0], &[0.0]);
    assert_near(slopes(twice).as_slice(), &expected, 1e-9);
    let estimated = nearest([3.0, 4.0], 0.0).mode(talweg::Mode::FiniteDifferences);
    assert_near(slopes(estimated).as_slice(), &expected, 1e-4);
    assert_near(
        slopes(nearest([0.3, 0.4], -INF)).as_slice(),
        &[1.0, 0.0, 0.0, 1.0, 0.0, 0.0],
        1e-9,
    );
    let grazing = nearest([1.2, 1.6], -INF).analysis().unwrap();
    assert_error(grazing.sensitivities(&[4]), "multiplier of zero");
}

/// The largest xy on that circle is at x = y = r/√2.
#[test]
fn a_maximum_has_multipliers_of_the_other_sign() {
    let best = maximize(Formula::Product, &[1.0, 0.5, 0.0, 0.0, 2.0])
        .fixed(&[2, 3, 4])
        .constrain(Rows::Circle, &[-INF], &[0.0])
        .analysis()
        .unwrap();
    assert_near(
        &best.sensitivities(&[4]).unwrap().as_slice()[..2],
        &[0.5_f64.sqrt(); 2],
        1e-9,
    );
}

#[test]
fn constraints_that_a_constant_would_part_are_refused() {
    let rows = Rows::Linear(&[&[1.0, 1.0, -1.0], &[1.0, 1.0, 0.0]]);
    let best = minimize(Formula::Distance(&[3.0, 4.0]), &[0.0, 0.0, 1.0])
        .fixed(&[2])
        .constrain(rows, &[0.0, 1.0], &[0.0, 1.0])
        .analysis()
        .unwrap();
    assert_error(best.sensitivities(&[2]), "constraint 1 cannot stay active");

    let corner = minimize(Formula::Distance(&[3.0, 0.0]), &[0.1, 0.1, 1.0])
        .fixed(&[2])
        .constrain(Rows::Diamond, &[-INF], &[2.0])
        .analysis()
        .unwrap();
    assert_error(corner.sensitivities(&[2]), "kink");
}

/// A projection onto Σ xⱼ = s gives each of n variables 1/n of a change in s.
#[test]
fn a_large_problem_stays_sparse() {
    const N: usize = 3000;
    let a = Vec::from_iter((0..N).map(|j| (j as f64).sin()));
    let row = Vec::from_iter((0..=N).map(|j| if j < N { 1.0 } else { -1.0 }));
    let rows = [&row[..]];
    let best = minimize(Formula::Distance(&a), &[1.0; N + 1])
        .fixed(&[N])
        .constrain(Rows::Linear(&rows), &[0.0], &[0.0])
        .analysis()
        .unwrap();
    assert_near(
        &(best.sensitivities(&[N]).unwrap() * N as f64).as_slice()[..N],
        &[1.0; N],
        1e-9,
    );
}

//! How a minimiser, a fit and a root move with a constant.

use super::*;

#[test]
fn a_minimiser_moves_as_its_closed_form_does() {
    // The minimum is at u = ln(a/b) and v = a·u, for the constants a and b.
    let cost = objective!(|x| x[3] * x[0].exp() - x[2] * x[0] + (x[1] - x[2] * x[0]).powi(2));
    let (a, b) = (6.0_f64, 2.0);
    let expected = [
        -1.0 / b,
        -a / b,
        0.0,
        1.0,
        1.0 / a,
        (a / b).ln() + 1.0,
        1.0,
        0.0,
    ];
    for (mode, share) in [(Mode::Forward, 1e-8), (Mode::FiniteDifferences, 1e-4)] {
        let setup = minimize(cost, &[0.0, 0.0, a, b]).fixed(&[2, 3]).mode(mode);
        let found = setup.analysis().unwrap().sensitivities(&[3, 2]).unwrap();
        assert_digits(found.as_slice(), &expected, share);
    }
    let profit = maximize(objective!(|x| x[1] * x[0].ln() - 4.0 * x[0]), &[1.0, 3.0]);
    let found = profit
        .fixed(&[1])
        .analysis()
        .unwrap()
        .sensitivities(&[1])
        .unwrap();
    assert_digits(found.as_slice(), &[0.25, 1.0], 1e-8);
}

#[test]
fn a_variable_on_a_bound_stays_there() {
    // With u held at 1, v = (1 + c)/2.
    let cost =
        objective!(|x| (x[0] - x[2]).powi(2) + (x[1] - x[0]).powi(2) + (x[1] - x[2]).powi(2));
    let setup = minimize(cost, &[0.0, 0.0, 3.0]).bounds(&[-INF, -INF, 3.0], &[1.0, INF, 3.0]);
    let found = setup.analysis().unwrap().sensitivities(&[2]).unwrap();
    assert_digits(found.as_slice(), &[0.0, 0.5, 1.0], 1e-12);
}

#[test]
fn a_fit_moves_as_fitting_again_shows() {
    let hill = model!(|t, p| p[0] / (1.0 + (p[1] / t).pow(p[2])));
    for loss in [Loss::Squared, Loss::Huber(0.6), Loss::Cauchy(1.0)] {
        let setup = |power: f64| {
            let setup = curve_fit(hill, &DOSES, &RATES, &[20.0, 5.0, power]);
            setup.relative_weights(&WEIGHTS[..6]).loss(loss).fixed(&[2])
        };
        let [below, above] = [1.3 - 1e-5, 1.3 + 1e-5].map(|power| setup(power).run().unwrap().x);
        let expected = [0, 1, 2].map(|j| (above[j] - below[j]) / 2e-5);
        for (mode, share) in [(Mode::Forward, 1e-7), (Mode::FiniteDifferences, 1e-3)] {
            let found = setup(1.3)
                .mode(mode)
                .analysis()
                .unwrap()
                .sensitivities(&[2])
                .unwrap();
            assert_digits(found.as_slice(), &expected, share);
        }
    }
}

#[test]
fn a_root_moves_as_its_closed_form_does_in_any_units() {
    // u = √c and v = unit/u.
    for unit in [1.0, 1e-30, 1e30] {
        let equations = residuals!(2, |x, r| {
            r[0] = x[1] * x[2] - unit;
            r[1] = x[1] * x[1] - x[0];
        });
        let root = find_root(equations, &[4.0, 2.0, 0.5 * unit])
            .fixed(&[0])
            .analysis()
            .unwrap();
        assert_digits(
            root.sensitivities(&[0]).unwrap().as_slice(),
            &[1.0, 0.25, -unit / 16.0],
            1e-12,
        );
    }
}

#[test]
fn large_problems_use_sparse_factors() {
    // Each link of the chain has the length √c, so x[i] = i√c, and dx[i]/dc = i/4 at c = 4.
    const N: usize = 30_000;
    let links = residuals!(N, |x, r| {
        r[0] = x[1] - x[0].sqrt();
        (1..N).for_each(|i| r[i] = x[i + 1] - x[i] - x[0].sqrt());
    });
    let mut start: Vec<f64> = (0..=N).map(|i| 2.0 * i as f64).collect();
    let mut expected: Vec<f64> = (0..=N).map(|i| 0.25 * i as f64).collect();
    (start[0], expected[0]) = (4.0, 1.0);
    let all = [
        find_root(links, &start)
            .fixed(&[0])
            .analysis()
            .unwrap()
            .sensitivities(&[0]),
        least_squares(links, &start)
            .fixed(&[0])
            .analysis()
            .unwrap()
            .sensitivities(&[0]),
        minimize(SumOfSquares(links), &start)
            .fixed(&[0])
            .analysis()
            .unwrap()
            .sensitivities(&[0]),
    ];
    for found in all {
        assert_digits(found.unwrap().as_slice(), &expected, 1e-6);
    }
}

#[test]
fn a_derivative_that_does_not_exist_is_refused() {
    let held = saturation().fixed(&[1]).analysis().unwrap();
    assert_error(held.sensitivities(&[0]), "the index of a constant is 0");
    assert_error(held.sensitivities(&[2]), "the index of a constant is 2");
    let redundant = curve_fit(Curve::Redundant, &T, &Y, &[1.0; 3]).fixed(&[0]);
    assert_error(
        redundant.analysis().unwrap().sensitivities(&[0]),
        "singular",
    );
    let square = residuals!(1, |x, r| r[0] = x[0] * x[0] - x[1]);
    let root = |start: &[f64]| find_root(square, start).fixed(&[1]).analysis().unwrap();
    assert_error(root(&[1.0, -1.0]).sensitivities(&[1]), "did not converge");
    assert_error(root(&[0.0, 0.0]).sensitivities(&[1]), "singular");
    let lasso = objective!(|x| (x[0] - x[1]).powi(2) + x[0].abs());
    let on_kink = minimize(lasso, &[0.0, 0.1]).fixed(&[1]).analysis().unwrap();
    assert!(on_kink.converged(), "{on_kink}");
    assert_error(on_kink.sensitivities(&[1]), "kink");
}

#[test]
fn a_minimum_at_zero_is_no_kink_and_a_large_variable_hides_none() {
    for start in [1.0, -30.0, 1e-3] {
        let bowl = objective!(|x| (x[0] - 2.0 * x[1]).exp_m1().powi(2));
        let best = minimize(bowl, &[start / 10.0, 0.0])
            .fixed(&[1])
            .analysis()
            .unwrap();
        assert_digits(
            best.sensitivities(&[1]).unwrap().as_slice(),
            &[2.0, 1.0],
            1e-7,
        );
    }
    let lasso = objective!(|x| (x[0] - x[1]).powi(2) + x[0].abs() + (x[2] - 1e6).powi(2));
    let on_kink = minimize(lasso, &[0.0, 0.1, 1e6])
        .fixed(&[1])
        .analysis()
        .unwrap();
    assert_error(on_kink.sensitivities(&[1]), "kink");
}

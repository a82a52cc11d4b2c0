//! Points at which the Hessian, or the course of the run, tells too little.

use talweg::prelude::*;

use crate::support::*;

functions!(Case, |x: &[S]| {
    Parabola => (x[0] - 1.0).powi(2),
    Peano(turn) => {
        let (a, b) = (turn.cos() * x[0] + turn.sin() * x[1], turn.cos() * x[1] - turn.sin() * x[0]);
        (b - a * a) * (b - 2.0 * a * a)
    },
    Fold => x[0] * x[0] * x[1] + x[0].powi(4) + x[1].powi(4),
    QuarticTrough => (x[0] + 3.0 * x[1]).powi(2) + (x[0] - x[1]).powi(4),
    WideSaddle => {
        let wells: S = (1..x.len()).map(|i| i as f64 * x[i] * x[i]).sum();
        x.iter().copied().sum::<S>().powi(2) + wells + (x[0] * x[0] - 1.0).powi(2)
    },
    Quartics => x.iter().zip([1.0, 2.0, 3.0]).map(|(&x, centre)| (x - centre).powi(4)).sum(),
    // A dense Hessian, with every variable at its unit in the minimum.
    MixedUnits => {
        let gaps = x.iter().enumerate().map(|(i, &x)| x / unit(i) - 1.0);
        let moment: S = gaps.clone().enumerate().map(|(i, gap)| gap * (i + 1) as f64).sum();
        gaps.map(|gap| gap * gap).sum::<S>() + moment.powi(2) + moment.powi(4)
    },
    Wall => x[0].sqrt() + (x[1] - 1.0).powi(2),
});

#[test]
fn a_distant_start_does_not_widen_the_tolerance() {
    for start in [1e12, 1e16, -1e30, 1e150] {
        assert_converges_to(
            &minimize(Case::Parabola, &[start]).run().unwrap(),
            &[1.0],
            1e-8,
        );
    }
}

#[test]
fn a_tiny_start_does_not_shrink_the_search() {
    for method in strong_methods() {
        let report = minimize(Case::Parabola, &[1e-20]).method(method).run();
        assert_converges_to(&report.unwrap(), &[1.0], 1e-6);
    }
}

#[test]
fn a_fall_along_a_curve_is_found() {
    for turn in [0.0, 0.7] {
        let report = minimize(Case::Peano(turn), &[0.0, 0.0]).run().unwrap();
        assert!(!report.converged() && report.value < 0.0, "{report}");
    }
    // At the minima, x² = −y/2 and y² = 1/8.
    let report = minimize(Case::Fold, &[0.0, 1.0]).run().unwrap();
    assert!(report.converged(), "{report}");
    assert_near(&[report.value], &[-1.0 / 64.0], 1e-12);
}

#[test]
fn a_singular_minimum_at_zero_is_accepted_from_any_distance() {
    for size in [1.0, 1e-3, 1e-8] {
        let first = minimize(Case::QuarticTrough, &[size, 2.0 * size])
            .run()
            .unwrap();
        let again = minimize(Case::QuarticTrough, &first.x).run().unwrap();
        for report in [first, again] {
            assert_converges_to(&report, &[0.0, 0.0], 1e-6);
        }
    }
}

#[test]
fn faint_negative_curvature_is_found_without_a_matrix() {
    // The eigenvalues at the start run from about −4 to 6,000, and f is 1.
    let report = minimize(Case::WideSaddle, &[0.0; 3000]).run().unwrap();
    assert!(report.converged() && report.value < 0.2, "{report}");
}

#[test]
fn an_infinite_slope_may_press_against_a_bound() {
    let from = |start: &[f64]| minimize(Case::Wall, start).bounds(&[0.0; 2], &[4.0; 2]);
    for method in bounded_methods() {
        let report = from(&[1.0, 0.0]).method(method).run().unwrap();
        assert_converges_to(&report, &[0.0, 1.0], 1e-6);
    }
    assert_converges_to(&from(&[0.0, 3.0]).run().unwrap(), &[0.0, 1.0], 1e-6);
}

#[test]
fn mending_the_points_own_error_shows_no_saddle() {
    for method in strong_methods() {
        let report = minimize(Case::Quartics, &[2.0; 3])
            .method(&*method)
            .run()
            .unwrap();
        assert_converges_to(&report, &[1.0, 2.0, 3.0], 1e-6);
    }
}

fn unit(variable: usize) -> f64 {
    [1e6, 1.0, 1e-6][variable % 3]
}

#[test]
fn products_do_not_overlook_variables_in_large_units() {
    let start: Vec<f64> = (0..600)
        .map(|i| unit(i) * (1.0 - (i + 1) as f64 / 600.0))
        .collect();
    let run = |method: &dyn Method| {
        minimize(Case::MixedUnits, &start)
            .method(method)
            .max_iterations(2000)
            .run()
            .unwrap()
    };
    let report = run(&TrustRegion::new().matrix_free());
    assert!(!report.converged() || report.value < 1e-12, "{report}");
    let report = run(&Auto::new());
    assert!(report.converged() && report.value < 1e-12, "{report}");
}

#[test]
fn a_datum_near_zero_does_not_spoil_a_redundancy() {
    // Adding the same to every class's weights changes nothing.
    let rows = [
        (-1.0, 0),
        (-0.5, 1),
        (3e-10, 0),
        (0.2, 1),
        (0.7, 0),
        (1.5, 1),
        (2.0, 1),
    ];
    let softmax = objective!(for<S> |p| {
        let loss = |&(x, class): &(f64, usize)| {
            let scores = [p[0] * x + p[1], p[2] * x + p[3]];
            S::log_sum_exp(&scores) - scores[class]
        };
        rows.iter().map(loss).sum()
    });
    let report = minimize(softmax, &[0.0; 4]).run().unwrap();
    assert!(report.converged() && report.singular, "{report}");
}

#[test]
fn a_small_term_of_a_long_sum_does_not_spoil_a_rotation() {
    // Each point is least at its own radius, in line with the first. The last one's terms are a
    // billionth of f.
    let radii = [3.0, 2.0, 2.5, 1e-4];
    let springs = objective!(for<S> |x| {
        let mut total = S::zero();
        for (point, radius) in x.chunks(2).zip(radii) {
            let along = (point[0] * x[0] + point[1] * x[1]) / x[0].hypot(x[1]);
            total = total + point[0] * point[0] + point[1] * point[1] - 2.0 * radius * along;
        }
        total
    });
    let report = minimize(springs, &[1.0, 2.0, 0.5, 0.1, -1.0, 0.3, 0.7, 0.9])
        .run()
        .unwrap();
    assert!(report.converged() && report.singular, "{report}");
    assert!((report.value + 19.25 + 1e-8).abs() < 1e-12, "{report}");
}

#[test]
fn a_constant_that_is_lost_beside_a_huge_term_marks_a_plateau() {
    let saturated = residuals!(3, |x, r| {
        let mean = x[0] + 0.25 * x[1];
        (r[0], r[1]) = (mean - 0.3, mean + 0.3);
        r[2] = 4.0 / (1.0 + (-x[1]).exp()) - 3.0;
    });
    let fit = least_squares(saturated, &[173.0, -700.0])
        .method(LevenbergMarquardt::new())
        .run()
        .unwrap();
    assert!(!fit.converged() || fit.sum_of_squares < 0.181, "{fit}");
}

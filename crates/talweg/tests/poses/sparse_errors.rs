//! The statistics of large sparse fits, against closed forms and the dense, pivoted QR of small ones.

use fastrand::Rng;
use talweg::prelude::*;

use crate::scenes::Scene;
use crate::support::assert_close;

fn solve(scene: &Scene, fixed: &[usize], loss: Loss) -> Fit {
    let fit = least_squares(scene, &scene.start).fixed(fixed).loss(loss);
    let fit = fit.method(LevenbergMarquardt::new()).run().unwrap();
    assert!(fit.converged(), "{fit}");
    fit
}

/// Returns the dense fit and the sparse one.
#[track_caller]
fn assert_paths_agree(scene: &Scene, fixed: &[usize], tolerance: f64) -> [Fit; 2] {
    let fits = [scene, &scene.padded()].map(|scene| solve(scene, fixed, Loss::Squared));
    assert_agree(fits, tolerance)
}

#[track_caller]
fn assert_agree([dense, sparse]: [Fit; 2], tolerance: f64) -> [Fit; 2] {
    assert!(sparse.covariance().is_none() && sparse.correlations().is_none());
    assert_eq!(sparse.degrees_of_freedom(), dense.degrees_of_freedom());
    assert_eq!(sparse.undetermined(), dense.undetermined());
    let (errors, expected) = (
        dense.standard_errors().unwrap(),
        dense.covariance().unwrap(),
    );
    let is_close = |a: f64, b: f64, size: f64| {
        a == b
            || (a.is_nan() && b.is_nan())
            || (size.is_finite() && (a - b).abs() <= tolerance * size)
    };
    for (&found, &error) in sparse.standard_errors().unwrap().iter().zip(&errors) {
        assert!(is_close(found, error, error), "{found} is not {error}");
    }
    let chosen = Vec::from_iter((0..errors.len()).rev().chain([0]));
    for fit in [&dense, &sparse] {
        let block = fit.covariance_of(&chosen).unwrap();
        for (found, &j) in block.column_iter().zip(&chosen) {
            for (&found, &i) in found.iter().zip(&chosen) {
                let expected = expected[(i, j)];
                assert!(
                    is_close(found, expected, errors[i] * errors[j]),
                    "({i}, {j}): {found} is not {expected}"
                );
            }
        }
    }
    [dense, sparse]
}

#[test]
fn a_pose_graph_has_the_dense_covariance() {
    for seed in 0..3 {
        let scene = Scene::graph(30, 5 + 20 * seed, &mut Rng::with_seed(seed as u64));
        let [_, fit] = assert_paths_agree(&scene, &[0, 1, 2], 1e-9);
        assert_eq!(fit.undetermined(), Some(vec![]));
        assert_eq!(fit.standard_errors().unwrap()[..3], [0.0; 3]);
    }
}

#[test]
fn a_free_gauge_leaves_what_it_does_not_move() {
    let scene = Scene::graph(25, 12, &mut Rng::with_seed(4));
    // With one heading held the graph can only slide, so the headings are determined.
    let [_, sliding] = assert_paths_agree(&scene, &[2], 1e-9);
    assert_eq!(
        sliding.undetermined(),
        Some(Vec::from_iter((0..75).filter(|j| j % 3 != 2)))
    );
    let [_, free] = assert_paths_agree(&scene, &[], 1e-9);
    assert_eq!(
        (free.rank(), free.undetermined().unwrap().len()),
        (Some(2001 + 72), 75)
    );

    let distance = objective!(|x| (x[60] - x[9]).hypot(x[61] - x[10]));
    let held = solve(&scene, &[0, 1, 2], Loss::Squared);
    let errors = [&free, &held].map(|fit| fit.derived(distance, 0.95).unwrap().standard_error);
    assert_close("distance", &errors[..1], &errors[1..], 1e-8);
    let refusal = free
        .derived(objective!(|x| x[60] - x[9]), 0.95)
        .unwrap_err();
    assert!(refusal.to_string().contains("undetermined"), "{refusal}");
}

#[test]
fn a_bundle_determines_its_focal_lengths_in_any_gauge() {
    let scene = Scene::bundle(5, 30, &mut Rng::with_seed(5));
    let [_, free] = assert_paths_agree(&scene, &[], 1e-7);
    assert_eq!(free.rank(), Some(2001 + 125 - 7));
    assert_eq!(free.undetermined().unwrap().len(), 125 - 5);
    // One camera, and a coordinate of a point for the scale.
    let [_, held] = assert_paths_agree(&scene, &[0, 1, 2, 3, 4, 5, 37], 1e-7);
    let focal = [free, held].map(|fit| fit.covariance_of(&[6, 13, 20, 27, 34]).unwrap());
    assert_close(
        "focal lengths",
        focal[0].as_slice(),
        focal[1].as_slice(),
        1e-7,
    );
}

#[test]
fn active_constraints_hold_the_sparse_covariance_too() {
    let scene = Scene::graph(12, 8, &mut Rng::with_seed(10));
    // The first three constraints can fix the gauge, and the third pins a parameter.
    let limits = residuals!(4, |x, c| {
        c[0] = x[..36].iter().step_by(3).sum();
        c[1] = x[1..36].iter().step_by(3).sum();
        c[2] = x[17];
        c[3] = (x[30] - x[9]).hypot(x[31] - x[10]);
    });
    let mut values = [0.0; 4];
    limits.residuals(&scene.start, &mut values);
    for (fixed, rank) in [(&[][..], 32), (&[0, 1, 2], 29)] {
        let fits = [&scene, &scene.padded()].map(|scene| {
            let setup = least_squares(scene, &scene.start).fixed(fixed);
            setup.constrain(limits, &values, &values).run().unwrap()
        });
        let [dense, sparse] = assert_agree(fits, 1e-7);
        assert_eq!(
            (dense.rank(), sparse.standard_errors().unwrap()[17]),
            (Some(rank), 0.0)
        );
        let sum = objective!(|x| x[3] + x[20]);
        let errors = [dense, sparse].map(|fit| fit.derived(sum, 0.9).unwrap().standard_error);
        assert_close("sum", &errors[1..], &errors[..1], 1e-7);
    }
}

#[test]
fn random_patterns_have_the_dense_rank_and_covariance() {
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let (n, longest) = (rng.usize(2..50), rng.usize(1..6));
        let units = Vec::from_iter((0..n).map(|_| 10_f64.powi(rng.i32(-2..3))));
        let mut rows = Vec::new();
        for _ in 0..rng.usize(n / 2..2 * n) {
            let columns = Vec::from_iter((0..rng.usize(1..=longest)).map(|_| rng.usize(..n)));
            let row = Vec::from_iter(columns.iter().map(|&j| (j, units[j] * (0.5 + rng.f64()))));
            rows.extend(vec![row; rng.usize(2..7)]);
        }
        let fixed = [rng.usize(..n)];
        let _ = assert_paths_agree(&Scene::linear(n, rows, rng), &fixed, 1e-8);
    }
}

#[test]
fn errors_survive_beside_a_pair_that_nearly_cancels() {
    // Each of the others depends on the sum of the first two, whose difference is barely determined.
    let mut rows = vec![vec![(0, 1.0), (1, 1.0)], vec![(0, 1e-6), (1, -1e-6)]];
    for j in 2..20 {
        rows.extend([vec![(0, 1.0), (1, 1.0), (j, 1.0)], vec![(j, 2.0)]]);
    }
    let [_, fit] = assert_paths_agree(&Scene::linear(20, rows, &mut Rng::with_seed(6)), &[], 1e-7);
    let errors = fit.standard_errors().unwrap();
    assert!(errors[0].is_finite() && errors[0] > 1e5 * errors[2]);
}

/// A random walk of order 1 or 2, whose first `order` values are held.
fn walk(n: usize, order: usize) -> Fit {
    let steps = residuals!(n - order, |x, r| {
        for (r, x) in r.iter_mut().zip(x.windows(order + 1)) {
            *r = if order == 1 {
                x[1] - x[0]
            } else {
                x[2] - 2.0 * x[1] + x[0]
            };
        }
    });
    let setup = least_squares(steps, &vec![1.0; n]).standardised();
    setup.fixed(&[0, 1][..order]).run().unwrap()
}

#[test]
fn a_random_walk_has_its_closed_form() {
    // The covariance of steps i and j is min(i, j).
    let fit = walk(20_000, 1);
    let roots = Vec::from_iter((0..20_000).map(|i| f64::from(i).sqrt()));
    assert_close("errors", &fit.standard_errors().unwrap(), &roots, 1e-11);
    let block = fit.covariance_of(&[19_999, 7]).unwrap();
    assert_close("block", block.as_slice(), &[19_999.0, 7.0, 7.0, 7.0], 1e-11);
    let mean = model!(|t, p| (1.0 - t) * p[100] + t * p[500]);
    let band = fit.confidence_band(mean, &[0.5], 0.95).unwrap();
    assert_close("band", &[band[0].standard_error], &[200_f64.sqrt()], 1e-11);
    let (_, upper) = fit.confidence_intervals(0.95).unwrap()[400];
    assert_close(
        "interval",
        &[upper],
        &[1.0 + 20.0 * 1.959_963_984_540_054],
        1e-11,
    );
}

#[test]
fn the_condition_is_not_squared() {
    // A twice-summed walk has the variance Σ k² for k < i, and JᵀJ a condition of about 10¹⁵.
    let errors = walk(5000, 2).standard_errors().unwrap();
    for (error, i) in errors.iter().zip((0..).map(f64::from)) {
        let expected = ((i - 1.0) * i * (2.0 * i - 1.0) / 6.0).sqrt();
        assert_close("error", &[*error], &[expected], 1e-6);
    }
}

#[test]
fn a_long_table_of_subjects_has_its_closed_form() {
    // A shared slope and 500 intercepts, each seen 40 times: the analysis of covariance.
    let t = Vec::from_iter((0..40).map(f64::from));
    let rows = (1..=500).flat_map(|j| t.iter().map(move |&t| vec![(0, t), (j, 1.0)]));
    let fit = solve(
        &Scene::linear(501, rows, &mut Rng::with_seed(7)),
        &[],
        Loss::Squared,
    );
    let variance = fit.sum_of_squares / f64::from(20_000 - 501);
    let slope = variance / (500.0 * 5330.0);
    let expected = [slope, -19.5 * slope, variance / 40.0 + 19.5 * 19.5 * slope];
    let covariance = fit.covariance().unwrap();
    for (place, expected) in [(0, 0), (0, 9), (9, 9)].into_iter().zip(expected) {
        assert_close("entry", &[covariance[place]], &[expected], 1e-11);
    }
}

#[test]
fn a_robust_loss_scales_the_same_inverse() {
    let scene = Scene::graph(20, 40, &mut Rng::with_seed(8));
    let ratios = [&scene, &scene.padded()].map(|scene| {
        let errors = solve(scene, &[0, 1, 2], Loss::Huber(7e-4))
            .standard_errors()
            .unwrap();
        Vec::from_iter(errors[3..60].iter().map(|error| error / errors[3]))
    });
    assert_close("errors", &ratios[1], &ratios[0], 1e-8);
}

#[test]
fn the_profile_of_a_linear_model_is_its_usual_interval() {
    let rows = (0..12).map(|i| vec![(0, 1.0), (1, f64::from(i))]);
    let scene = Scene::linear(2, rows, &mut Rng::with_seed(11)).padded();
    let fit = least_squares(&scene, &scene.start).analysis().unwrap();
    let [found, expected] = [
        fit.profile_interval(1, 0.9).unwrap(),
        fit.confidence_intervals(0.9).unwrap()[1],
    ]
    .map(|(lower, upper)| [lower - fit.x[1], upper - fit.x[1]]);
    assert_close("interval", &found, &expected, 1e-5);
}

#[test]
fn what_cannot_be_given_is_refused() {
    let scene = Scene::graph(5, 5, &mut Rng::with_seed(9)).padded();
    let setup = || least_squares(&scene, &scene.start).fixed(&[0, 1, 2]);
    let refusal = |fit: &Fit, chosen: &[usize]| fit.covariance_of(chosen).unwrap_err().to_string();
    let fit = setup().run().unwrap();
    assert!(refusal(&fit, &[3, 2016]).contains("no parameter 2016"));
    assert!(matches!(
        fit.covariance_of(&vec![3; 1 << 22]),
        Err(Error::TooLarge { .. })
    ));
    assert!(fit.covariance_of(&[]).unwrap().is_empty());
    assert!(refusal(&setup().max_iterations(1).run().unwrap(), &[3]).contains("did not converge"));
    assert!(refusal(&setup().sandwich_errors().run().unwrap(), &[3]).contains("no sandwich"));
}

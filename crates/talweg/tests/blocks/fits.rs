//! Whole fits, against the dense path and closed forms.

use fastrand::Rng;
use talweg::prelude::*;

use crate::scenes::Scene;

fn disturbed(scene: &Scene, held: &[usize], rng: &mut Rng) -> Vec<f64> {
    let moved =
        |(j, x): (usize, &f64)| x + f64::from(!held.contains(&j)) * 0.02 * (rng.f64() - 0.5);
    scene.start.iter().enumerate().map(moved).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

#[test]
fn the_sparse_and_dense_paths_take_the_same_steps_to_the_same_minimum() {
    let rng = &mut Rng::with_seed(1);
    // A camera and one coordinate of a point fix a bundle's gauge.
    let graph = (Scene::graph(90, 1500, rng), vec![0, 1, 2]);
    let bundle = (Scene::bundle(6, 90, rng), vec![0, 1, 2, 3, 4, 5, 42]);
    for (scene, held) in [graph, bundle] {
        let start = disturbed(&scene, &held, rng);
        let sparse = || least_squares(&scene, &start).fixed(&held);
        let dense = || sparse().mode(Mode::Forward);
        for steps in [1, 2] {
            let [sparse, dense] = [sparse(), dense()].map(|fit| {
                fit.method(GaussNewton::new())
                    .max_iterations(steps)
                    .run()
                    .unwrap()
            });
            assert!(distance(&sparse.x, &dense.x) < 1e-8 && distance(&sparse.x, &start) > 1e-3);
        }
        let [sparse, dense] = [sparse(), dense()].map(|fit| fit.run().unwrap());
        assert!(
            sparse.mode.reason.contains("blocks") && !dense.method.contains("sparse"),
            "{sparse}"
        );
        assert!(sparse.converged() && dense.converged(), "{sparse}");
        assert!(distance(&sparse.x, &dense.x) < 1e-10);
    }
}

#[test]
fn threads_change_no_bit_of_a_fit() {
    let rng = &mut Rng::with_seed(2);
    let (scene, held) = (Scene::bundle(12, 700, rng), [0, 1, 2, 3, 4, 5, 84]);
    let start = disturbed(&scene, &held, rng);
    let run = |threads| {
        least_squares(&scene, &start)
            .fixed(&held)
            .threads(threads)
            .max_iterations(3)
            .run()
    };
    assert_eq!(run(1).unwrap().x, run(4).unwrap().x);
}

#[test]
fn a_free_gauge_costs_no_iterations_and_is_reported() {
    let rng = &mut Rng::with_seed(3);
    let scene = Scene::graph(120, 100, rng);
    let start = disturbed(&scene, &[], rng);
    let held = least_squares(&scene, &start)
        .fixed(&[0, 1, 2])
        .run()
        .unwrap();
    let free = least_squares(&scene, &start).run().unwrap();
    assert!(held.converged() && free.converged(), "{free}");
    assert!((free.sum_of_squares / held.sum_of_squares - 1.0).abs() < 1e-10);
    assert!(free.iterations <= held.iterations + 1, "{free}{held}");
    let says_so = |fit: &Fit| fit.reason.to_string().contains("not unique");
    assert!(says_so(&free) && !says_so(&held), "{free}");
}

/// Depths z from two disparities 1/z each, which are `last` ± 0.01 for the last two points. All share an offset
/// that a further residual holds near zero.
fn depths(last: f64) -> Fit {
    let disparity = |k: usize| {
        if k >= 298 {
            last
        } else {
            0.2 + 0.001 * k as f64
        }
    };
    let misfits = residuals!(601, |x, r| {
        for k in 0..600 {
            r[k] = x[k / 2].recip() + x[300] - disparity(k / 2) - [0.01, -0.01][k % 2];
        }
        r[600] = 100.0 * x[300];
    });
    let start = [vec![2.0; 300], vec![0.0]].concat();
    least_squares(misfits, &start).run().unwrap()
}

#[test]
fn points_beyond_infinity_are_named_promptly() {
    let fit = depths(-0.001);
    assert_eq!(
        (fit.status, &fit.variables_at_fault[..]),
        (Status::Unconfirmed, &[298, 299][..]),
        "{fit}"
    );
    assert!(
        fit.reason.to_string().contains("infinity") && fit.iterations < 40,
        "{fit}"
    );
    // The infimum has both points at infinity.
    assert!(
        (fit.sum_of_squares / (600.0 * 1e-4 + 4e-6) - 1.0).abs() < 1e-5,
        "{fit}"
    );
}

#[test]
fn points_that_are_only_far_are_found() {
    for depth in [1e3, 1e5, 1e7] {
        let fit = depths(1.0 / depth);
        assert!(
            fit.converged() && (fit.x[299] / depth - 1.0).abs() < 1e-6,
            "{fit}"
        );
    }
}

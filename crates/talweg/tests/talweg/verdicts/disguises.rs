//! Units, offsets and symmetry change no verdict.

use fastrand::Rng;
use talweg::prelude::*;

use crate::support::is_near;

/// `function` of (x − offset)/unit, for each variable's offset and unit.
struct Disguised<F> {
    function: F,
    frames: Vec<(f64, f64)>,
}

impl<F: Objective> Disguised<F> {
    fn new(function: F, n: usize, rng: &mut Rng) -> Self {
        let frame = |_| {
            let unit = 10_f64.powf(20.0 * rng.f64() - 10.0);
            (unit * 10_f64.powf(5.0 * rng.f64()), unit)
        };
        let frames = (0..n).map(frame).collect();
        Self { function, frames }
    }

    fn hide(&self, w: &[f64]) -> Vec<f64> {
        let hide = |(w, (offset, unit)): (&f64, &(f64, f64))| offset + unit * w;
        w.iter().zip(&self.frames).map(hide).collect()
    }

    fn reveal<S: Scalar>(&self, x: &[S]) -> Vec<S> {
        let reveal = |(&x, &(offset, unit)): (&S, &(f64, f64))| (x - offset) / unit;
        x.iter().zip(&self.frames).map(reveal).collect()
    }
}

impl<F: Objective> Objective for Disguised<F> {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        self.function.eval(&self.reveal(x))
    }
}

#[test]
fn an_offset_does_not_make_a_long_step_rounding() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..40 {
        let walls = objective!(|w| w.iter().map(|&w| w.exp() - w).sum());
        let f = Disguised::new(walls, 3, &mut rng);
        for method in methods![Auto::new(), Lbfgs::new()] {
            let start = f.hide(&[-1.3, 0.7, 0.2]);
            let report = minimize(&f, &start).method(method).run().unwrap();
            let is_right = is_near(&f.reveal(&report.x), &[0.0; 3], 1e-5);
            assert!(!report.converged() || is_right, "{report}");
        }
    }
}

#[test]
fn a_hyperbola_never_meets_its_axis() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..10 {
        let valley = objective!(|w| (w[0] * w[1] - 1.0).powi(2) + w[0] * w[0]);
        let f = Disguised::new(valley, 2, &mut rng);
        let report = minimize(&f, &f.hide(&[1.5, 0.8])).run().unwrap();
        assert!(!report.converged(), "{report}");
    }
}

#[test]
fn a_group_with_one_outcome_has_no_finite_effect() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..60 {
        let doses: [f64; 12] = std::array::from_fn(|_| 4.0 * rng.f64() - 2.0);
        let likelihood = objective!(move |w| {
            let term = |(i, &dose): (usize, &f64)| {
                let is_marked = i % 4 == 0;
                let score = w[0] + w[1] * dose + w[2] * f64::from(is_marked);
                score.softplus() - score * f64::from(is_marked || i % 2 == 1)
            };
            doses.iter().enumerate().map(term).sum()
        });
        let f = Disguised::new(likelihood, 3, &mut rng);
        let report = minimize(&f, &f.hide(&[0.0; 3])).run().unwrap();
        assert!(!report.converged(), "{report}");
    }
}

#[test]
fn values_alone_do_not_take_a_plateau_for_an_unused_variable() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..20 {
        let well = objective!(|w| w[0].cosh() - (-w[1] * w[1]).exp());
        let f = Disguised::new(well, 2, &mut rng);
        let start = f.hide(&[1.0, 10.0 + 20.0 * rng.f64()]);
        let report = minimize(BlackBox(|x| f.eval(x)), &start).run().unwrap();
        assert!(!report.converged() || report.value < 1e-9, "{report}");
    }
}

#[test]
fn a_variable_that_is_zero_by_symmetry_is_regular() {
    // Even steps from −1 to 1 are best, so the middle variable is zero but for rounding.
    const N: usize = 21;
    let string = objective!(|x| {
        let ends = (x[0] + 1.0).cosh() + (x[N - 1] - 1.0).cosh();
        x.windows(2)
            .fold(ends, |sum, pair| sum + (pair[1] - pair[0]).cosh())
    });
    let answer: Vec<f64> = (1..=N)
        .map(|i| 2.0 * i as f64 / (N + 1) as f64 - 1.0)
        .collect();
    let start: Vec<f64> = answer.iter().map(|x| x.powi(3) + 1e-17).collect();
    let report = minimize(string, &start)
        .method(Newton::new())
        .run()
        .unwrap();
    assert!(
        report.converged() && !report.singular && report.iterations < 10,
        "{report}"
    );
    assert!(is_near(&report.x, &answer, 1e-12), "{report}");
}

#[test]
fn a_search_that_lands_far_down_a_valley_finds_no_minimum() {
    let mut rng = Rng::with_seed(5);
    for seed in 0..6 {
        let valley = objective!(|w| (w[0] * w[1] - 1.0).powi(2) + w[0] * w[0] + 3900.0);
        let f = Disguised::new(valley, 2, &mut rng);
        let search = minimize(&f, &f.hide(&[0.7, 1.2])).global().effort(0.05);
        let report = search.seed(seed).max_iterations(20_000).run().unwrap();
        assert!(!report.converged(), "{report}");
    }
}

#[test]
fn the_rounding_of_a_huge_term_does_not_excuse_the_others() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..40 {
        // The least is 0, at (1, ln 2). From this start the first step all but zeroes the amplitude.
        let misfit = objective!(|w| {
            let amplitude = w[0] - 0.36 * w[1] * w[1];
            let term = |t: f64| (amplitude * (w[1] * t).exp() - t.exp2()).powi(2);
            term(0.0) + term(1.0) + term(2.0)
        });
        let f = Disguised::new(misfit, 2, &mut rng);
        let rate = 24.0 + 6.0 * rng.f64();
        let start = f.hide(&[1.0 + 0.36 * rate * rate, rate]);
        let report = minimize(&f, &start).method(Lbfgs::new()).run().unwrap();
        assert!(!report.converged() || report.value < 1e-9, "{report}");
    }
}

#[test]
fn a_redundant_minimum_that_only_a_later_solve_reaches_is_confirmed() {
    // The start is a plateau: no variable has an effect until two of them are not zero.
    let misfits = residuals!(3, |x, r| {
        let amplitude = x[0] * x[1];
        r[0] = amplitude - 1.0;
        r[1] = amplitude * x[2] - 2.5;
        r[2] = amplitude * x[2] - 1.5;
    });
    let fit = least_squares(misfits, &[0.0; 3]).run().unwrap();
    assert!(fit.converged() && fit.rank() == Some(2), "{fit}");
    assert!(is_near(&[fit.x[0] * fit.x[1], fit.x[2]], &[1.0, 2.0], 1e-7));
}

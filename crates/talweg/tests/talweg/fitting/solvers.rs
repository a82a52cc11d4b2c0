//! Least squares on random problems, against general minimisation.

use fastrand::Rng;
use talweg::nalgebra::DMatrix;
use talweg::prelude::*;
use talweg::{DifferentiableResiduals, Jacobians};
use talweg_problems::Problem;

use crate::support::{assert_near, uniform};

/// Rows a·x + 0.3·sin(a·x) − b, which increase with a·x.
struct Bent(Vec<(Vec<f64>, f64)>);

impl Bent {
    fn random(rng: &mut Rng, m: usize, n: usize) -> Self {
        Self((0..m).map(|_| (uniform(rng, n, 1.0), rng.f64())).collect())
    }
}

impl Residuals for Bent {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        for (out, (a, b)) in out.iter_mut().zip(&self.0) {
            let along: S = a.iter().zip(x).map(|(a, x)| a * x).sum();
            *out = along + 0.3 * along.sin() - b;
        }
    }
}

#[test]
fn jacobians_match_the_closed_form_in_every_mode() {
    let mut rng = Rng::with_seed(1);
    for (m, n) in [(1, 1), (5, 2), (3, 7), (70, 9), (200, 50), (2, 60)] {
        let (bent, x) = (Bent::random(&mut rng, m, n), uniform(&mut rng, n, 1.0));
        let along = |i: usize| bent.0[i].0.iter().zip(&x).map(|(a, x)| a * x).sum::<f64>();
        let expected = DMatrix::from_fn(m, n, |i, j| bent.0[i].0[j] * (1.0 + 0.3 * along(i).cos()));
        assert_near(
            jacobian(&bent, &x).unwrap().as_slice(),
            expected.as_slice(),
            1e-14,
        );
        for mode in [Mode::Forward, Mode::Tape, Mode::Plan] {
            let mut jacobians = Jacobians::with_mode(&bent, &vec![0.0; n], mode).unwrap();
            let mut found = DMatrix::zeros(m, n);
            jacobians
                .jacobian(&x, &mut vec![0.0; m], &mut found)
                .unwrap();
            assert_near(found.as_slice(), expected.as_slice(), 1e-14);
            assert_eq!(jacobians.mode().mode, mode);
        }
    }
}

#[test]
fn bounded_fits_stay_inside_and_meet_the_kkt_conditions() {
    let mut rng = Rng::with_seed(2);
    for case in 0..120 {
        let (m, n) = (1 + case % 11, 1 + case % 6);
        let (bent, start) = (Bent::random(&mut rng, m, n), uniform(&mut rng, n, 2.0));
        let lower = uniform(&mut rng, n, 1.0);
        let upper: Vec<f64> = lower
            .iter()
            .map(|lower| lower + [0.0, 0.3, 1.0, f64::INFINITY][rng.usize(..4)])
            .collect();
        let guarded = residuals!(m, |x, r| {
            assert!((0..n).all(|j| lower[j] <= x[j] && x[j] <= upper[j]));
            bent.residuals(x, r);
        });
        let setup = || least_squares(&guarded, &start).bounds(&lower, &upper);
        for setup in [
            setup(),
            setup().method(GaussNewton::new()),
            setup().mode(Mode::FiniteDifferences),
        ] {
            let fit = setup.run().unwrap();
            let slopes = gradient(SumOfSquares(&bent), &fit.x).unwrap();
            let projected: Vec<f64> = (0..n)
                .map(|j| (fit.x[j] - slopes[j]).clamp(lower[j], upper[j]))
                .collect();
            assert!(fit.converged(), "case {case}: {fit}");
            assert_near(&projected, &fit.x, 1e-7);
        }
    }
}

/// Values alone, some of them spoilt.
struct Faulty<'a> {
    bent: &'a Bent,
    rng: Rng,
    calls: usize,
}

impl DifferentiableResiduals for Faulty<'_> {
    fn count(&self) -> usize {
        self.bent.count()
    }

    fn residuals(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.bent.residuals(x, out);
        self.calls += 1;
        if self.calls > 1 + 4 * x.len() && self.rng.f64() < 0.2 {
            out[0] = [f64::NAN, f64::INFINITY][self.calls % 2];
        }
        Ok(())
    }
}

#[test]
fn faults_and_budgets_leave_a_true_result() {
    let mut rng = Rng::with_seed(3);
    for limit in 1..120 {
        let bent = Bent::random(&mut rng, 6, 3);
        let mut faulty = Faulty {
            bent: &bent,
            rng: rng.fork(),
            calls: 0,
        };
        let fit = least_squares(&mut faulty, &[1.0; 3])
            .max_evaluations(limit)
            .run()
            .unwrap();
        assert!(faulty.calls <= limit && faulty.calls == fit.evaluations.total());
        assert_eq!(fit.sum_of_squares, SumOfSquares(&bent).eval(&fit.x));
        assert!(fit.sum_of_squares <= SumOfSquares(&bent).eval(&[1.0; 3]));
    }
}

#[test]
fn the_limit_on_iterations_is_kept_and_the_last_one_may_succeed() {
    let problem = Problem::named("Bard").unwrap();
    let setup = || least_squares(problem, &problem.start());
    let needed = setup().run().unwrap().iterations;
    assert!(setup().max_iterations(needed).run().unwrap().converged());
    let idle = setup().max_iterations(0).run().unwrap();
    assert_eq!(
        (idle.status, idle.x),
        (Status::OutOfIterations, problem.start())
    );
}

#[test]
fn differences_resolve_a_narrow_peak_far_from_zero() {
    let peak = model!(|t, p| p[0] * (-((t - p[1]) / p[2]).powi(2)).exp());
    for (centre, width) in [(1550.0, 1e-3), (1.7e9, 10.0), (1.7e9, 1e4)] {
        let t: Vec<f64> = (-20..=20)
            .map(|i| centre + 0.2 * width * f64::from(i))
            .collect();
        let ripple = |i: usize| 0.01 * ((i * i) as f64).sin();
        let y: Vec<f64> = (0..t.len())
            .map(|i| peak.predict(t[i], &[2.0, centre, width]) + ripple(i))
            .collect();
        let [exact, estimated] = [Mode::Forward, Mode::FiniteDifferences].map(|mode| {
            let start = [1.0, centre - 0.3 * width, 1.3 * width];
            let fit = curve_fit(peak, &t, &y, &start).mode(mode).run().unwrap();
            assert!(fit.converged(), "{fit}");
            [
                (fit.x[1] - centre) / width,
                fit.standard_errors().unwrap()[1] / width,
            ]
        });
        assert_near(&estimated, &exact, 1e-7);
    }
}

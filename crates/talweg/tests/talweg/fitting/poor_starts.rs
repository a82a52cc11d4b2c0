//! Fits whose start leads nowhere.

use std::f64::consts::LN_2;
use std::ops::ControlFlow;

use talweg::prelude::*;
use talweg::{CurveFit, DifferentiableResiduals};

use crate::support::assert_refused;

#[derive(Clone, Copy, Debug)]
enum Curve {
    DecayToLevel,
    Growth,
    Lifetime,
    Planck,
    Gompertz,
    Plateau,
    TwoSlopes,
    Saturation,
    Power,
    Peak,
    Sine,
}

impl Model for Curve {
    fn predict<S: Scalar>(&self, t: f64, p: &[S]) -> S {
        match self {
            Self::DecayToLevel => p[0] * (-p[1] * t).exp() + p[2],
            Self::Growth => p[0] * (p[1] * t).exp(),
            Self::Lifetime => p[0] * (-t / p[1]).exp(),
            Self::Planck => 1.0 / ((t / p[0]).exp() - 1.0),
            Self::Gompertz => p[0] * (-p[1] * (-p[2] * t).exp()).exp(),
            Self::Plateau => p[0] * p[1].min(S::from(t)),
            Self::TwoSlopes if p[3] > t => p[0] + p[1] * (t - p[3]),
            Self::TwoSlopes => p[0] + p[2] * (t - p[3]),
            Self::Saturation => p[0] * t / (p[1] + t),
            Self::Power => p[0] * S::from(t).pow(p[1]),
            Self::Peak => p[0] * (-0.5 * ((t - p[1]) / p[2]).powi(2)).exp() + p[3],
            Self::Sine => p[0] * (p[1] * t + p[2]).sin(),
        }
    }
}

#[track_caller]
fn assert_finds(fit: &Fit, answer: &[f64], tolerance: f64) {
    let is_near = |(x, answer): (&f64, &f64)| (x - answer).abs() <= tolerance * answer.abs();
    assert!(
        fit.converged() && fit.x.iter().zip(answer).all(is_near),
        "expected {answer:?}, but {fit}"
    );
}

/// Exact data at evenly spaced predictors.
struct Data {
    curve: Curve,
    t: Vec<f64>,
    y: Vec<f64>,
    truth: Vec<f64>,
}

impl Data {
    fn new(curve: Curve, truth: &[f64], (first, last): (f64, f64), count: u32) -> Self {
        let place = |i: u32| first + (last - first) * f64::from(i) / f64::from(count - 1);
        let t: Vec<f64> = (0..count).map(place).collect();
        let y = t.iter().map(|&t| curve.predict(t, truth)).collect();
        Self {
            curve,
            t,
            y,
            truth: truth.to_vec(),
        }
    }

    /// A spectral line, in metres.
    fn line(count: u32) -> Self {
        Self::new(
            Curve::Peak,
            &[900.0, 6.563e-7, 2e-9, 50.0],
            (6.4e-7, 6.7e-7),
            count,
        )
    }

    fn blind(&self) -> CurveFit<'_, Curve, f64> {
        curve_fit(self.curve, &self.t, &self.y, &vec![1.0; self.truth.len()])
    }
}

#[test]
fn starts_on_plateaus_and_in_endless_valleys_find_the_answer() {
    type Case = (Curve, &'static [f64], &'static [f64], &'static [f64]);
    let cases: [Case; 5] = [
        (
            Curve::DecayToLevel,
            &[0.0, 1.0, 2.0, 3.0],
            &[1.0, 5.0, 7.0, 8.0],
            &[-8.0, LN_2, 9.0],
        ),
        (
            Curve::Growth,
            &[0.0, 100.0, 200.0],
            &[1.0, 2.0, 4.0],
            &[1.0, LN_2 / 100.0],
        ),
        (
            Curve::Lifetime,
            &[0.0, 0.01, 0.02, 0.03],
            &[5.0, 3.0, 1.9, 1.1],
            &[4.9915, 0.0201245],
        ),
        (
            Curve::Planck,
            &[4800.0, 9600.0, 19200.0],
            &[0.82, 0.25, 0.043],
            &[6011.93],
        ),
        (
            Curve::Saturation,
            &[1.0, 2.0, 5.0, 10.0, 20.0],
            &[17.0, 29.0, 50.0, 67.0, 80.0],
            &[99.614, 4.90123],
        ),
    ];
    for (curve, t, y, answer) in cases {
        let fit = curve_fit(curve, t, y, &vec![1.0; answer.len()])
            .run()
            .unwrap();
        assert_finds(&fit, answer, 2e-5);
    }
    let (t, y) = ([0.0, 1.0, 2.0, 3.0, 4.0], [1.0, 4.0, 7.0, 9.0, 10.0]);
    let fit = curve_fit(Curve::Gompertz, &t, &y, &[0.0; 3]).run().unwrap();
    assert!(
        fit.converged() && (fit.sum_of_squares - 0.0040018).abs() < 1e-7,
        "{fit}"
    );
}

#[test]
fn units_and_offsets_are_read_from_the_data() {
    let mut rng = fastrand::Rng::with_seed(13);
    for _ in 0..6 {
        let [s, h] = [(); 2].map(|()| 10.0_f64.powf(18.0 * rng.f64() - 9.0));
        for data in [
            Data::new(
                Curve::DecayToLevel,
                &[-8.0 * h, 0.7 / s, 9.0 * h],
                (0.0, 5.0 * s),
                20,
            ),
            Data::new(Curve::Lifetime, &[h, 2.0 * s], (0.0, 5.0 * s), 20),
            Data::new(Curve::Saturation, &[h, 5.0 * s], (s, 20.0 * s), 20),
            Data::new(Curve::Plateau, &[h, 12.3 * s], (s, 20.0 * s), 20),
            Data::new(
                Curve::TwoSlopes,
                &[h, h / s, -3.0 * h / s, 1207.3 * s],
                (1200.0 * s, 1219.0 * s),
                20,
            ),
            Data::new(
                Curve::Peak,
                &[h, 1207.3 * s, 2.0 * s, 0.1 * h],
                (1200.0 * s, 1219.0 * s),
                20,
            ),
        ] {
            assert_finds(&data.blind().run().unwrap(), &data.truth, 1e-7);
        }
    }
}

#[test]
fn a_breakpoint_may_land_on_a_datum() {
    for unit in [1.0, 0.1, 7e5] {
        let (t, y) = ([1.0, 2.0, 3.0].map(|t| t * unit), [1.0, 3.0, 2.0]);
        let fit = curve_fit(Curve::Plateau, &t, &y, &[1.0 / unit, 1.5 * unit])
            .run()
            .unwrap();
        assert_finds(&fit, &[11.0 / 9.0 / unit, 2.0 * unit], 1e-9);
    }
}

#[test]
fn no_step_jumps_across_a_pole() {
    for height in [30.0, 100.0, 1e3, 1e5] {
        let t = [1.0, 2.0, 5.0, 10.0, 20.0];
        let y = t.map(|t| height * t / (5.0 + t));
        let setup = || curve_fit(Curve::Saturation, &t, &y, &[1.0; 2]).keep_history();
        for setup in [
            setup().method(LevenbergMarquardt::new()),
            setup().method(GaussNewton::new()),
        ] {
            let fit = setup.run().unwrap();
            assert_finds(&fit, &[height, 5.0], 1e-10);
            assert!(fit.history.iter().all(|record| record.x[1] > -1.0), "{fit}");
        }
    }
}

#[test]
fn a_removable_pole_is_crossed() {
    let sinc = model!(|t, p| (p[0] * t).exp_m1() / p[0]);
    let t = [0.5, 1.0, 2.0, 3.0];
    let y = t.map(|t| sinc.predict(t, &[-0.8]));
    let fit = curve_fit(sinc, &t, &y, &[1.1]).method(LevenbergMarquardt::new());
    assert_finds(&fit.run().unwrap(), &[-0.8], 1e-10);
}

#[test]
fn a_start_of_infinite_slope_is_moved_off() {
    let (t, y) = ([0.0, 1.0, 2.0, 3.0], [0.0, 2.0, 8.0, 18.0]);
    let setup = || curve_fit(Curve::Power, &t, &y, &[1.0, 0.0]);
    for setup in [setup(), setup().method(GaussNewton::new())] {
        assert_finds(&setup.run().unwrap(), &[2.0, 2.0], 1e-12);
    }
}

#[test]
fn a_start_that_overflows_is_replaced_but_one_outside_the_domain_is_refused() {
    let data = Data::new(Curve::Growth, &[2e-26, 0.03], (1960.0, 2020.0), 30);
    assert_finds(&data.blind().run().unwrap(), &data.truth, 1e-7);
    assert_refused(
        data.blind().method(LevenbergMarquardt::new()).run(),
        "inf at the start",
    );

    let (t, critical) = (
        [100.0, 200.0, 300.0],
        model!(|t, p| p[0] * (p[1] - t).sqrt()),
    );
    let y = t.map(|t| critical.predict(t, &[2.0, 320.0]));
    let setup = || curve_fit(critical, &t, &y, &[1.0; 2]);
    assert_refused(setup().run(), "NaN at the start");
    assert_finds(&setup().global().run().unwrap(), &[2.0, 320.0], 1e-10);
}

#[test]
fn the_report_tells_of_a_scan_and_a_named_method_makes_none() {
    let data = Data::line(50);
    let fit = data.blind().run().unwrap();
    assert_finds(&fit, &data.truth, 1e-8);
    assert!(fit.search.as_ref().unwrap().candidates > 0 && fit.to_string().contains("scanned"));
    assert!(fit.standard_errors().is_some());

    let fit = data
        .blind()
        .method(LevenbergMarquardt::new())
        .run()
        .unwrap();
    assert!(!fit.converged() && fit.search.is_none(), "{fit}");
}

#[test]
fn a_confirmed_minimum_is_respected_and_a_poor_one_says_so() {
    let t: Vec<f64> = (0..80).map(f64::from).collect();
    let peak = |t: f64, p: [f64; 4]| Curve::Peak.predict(t, &p);
    let y: Vec<f64> = t
        .iter()
        .map(|&t| peak(t, [2.0, 15.0, 3.0, 0.0]) + peak(t, [5.0, 60.0, 3.0, 0.0]))
        .collect();
    let setup = || curve_fit(Curve::Peak, &t, &y, &[2.0, 14.0, 2.0, 0.0]).fixed(&[3]);
    let (chosen, best) = (setup().run().unwrap(), setup().global().run().unwrap());
    assert_finds(&chosen, &[2.0, 15.0, 3.0, 0.0], 1e-9);
    assert!(
        chosen.search.is_none() && chosen.to_string().contains("`.global()`"),
        "{chosen}"
    );
    assert_finds(&best, &[5.0, 60.0, 3.0, 0.0], 1e-9);
    assert!(!best.to_string().contains("poor fit"), "{best}");
    let minima = best.search.unwrap().minima;
    assert!(
        minima[0].x == best.x
            && minima
                .iter()
                .any(|minimum| (minimum.x[1] - 15.0).abs() < 1e-6)
    );
}

#[test]
fn of_a_frequency_and_its_aliases_the_lowest_is_returned() {
    let data = Data::new(Curve::Sine, &[2.0, 314.0, 0.4], (0.0, 0.1), 50);
    for seed in 0..4 {
        let fit = data.blind().global().seed(seed).run().unwrap();
        assert!(
            fit.converged() && (fit.x[1].abs() - 314.0).abs() < 1e-8,
            "{fit}"
        );
    }
}

#[test]
fn a_scan_respects_weights_losses_bounds_and_fixed_parameters() {
    // A spike that is taller than the line, and would take the peak.
    let mut data = Data::line(60);
    (5..9).for_each(|i| data.y[i] += 4e3);
    let weights: Vec<f64> = (0..60)
        .map(|i| if (5..9).contains(&i) { 1e-14 } else { 1.0 })
        .collect();
    assert_finds(
        &data.blind().relative_weights(&weights).run().unwrap(),
        &data.truth,
        1e-6,
    );
    assert_finds(
        &data.blind().loss(Loss::Cauchy(1.0)).global().run().unwrap(),
        &data.truth,
        1e-4,
    );

    // A dip is deeper than the peak is high, but the height must be positive.
    let mut data = Data::line(60);
    for (t, y) in data.t.iter().zip(&mut data.y) {
        *y -= Curve::Peak.predict(*t, &[3e3, 6.43e-7, 8e-10, 0.0]);
    }
    let inside = model!(|t, p| {
        assert!(p[0] >= 0.0 && p[3] == 50.0);
        Curve::Peak.predict(t, p)
    });
    let fit = curve_fit(inside, &data.t, &data.y, &[1.0, 1.0, 1.0, 50.0]).fixed(&[3]);
    let lower = [0.0, f64::NEG_INFINITY, 0.0, f64::NEG_INFINITY];
    assert_finds(
        &fit.bounds(&lower, &[f64::INFINITY; 4]).run().unwrap(),
        &data.truth,
        1e-5,
    );
}

#[test]
fn a_scan_of_many_rows_reads_only_some() {
    let (data, rows) = (Data::line(20_000), std::cell::Cell::new(0));
    let counted = model!(|t, p| {
        rows.set(rows.get() + 1);
        Curve::Peak.predict(t, p)
    });
    let fit = curve_fit(counted, &data.t, &data.y, &[1.0; 4])
        .run()
        .unwrap();
    assert_finds(&fit, &data.truth, 1e-8);
    assert!(
        rows.get() < 20_000 * fit.search.unwrap().candidates / 2,
        "{}",
        rows.get()
    );
}

#[test]
fn a_scan_keeps_every_budget_and_can_go_on() {
    let data = Data::line(30);
    let whole = data.blind().keep_history().run().unwrap();
    for limit in (1..40).map(|k| 1 + k * k * 4) {
        let fit = data.blind().max_evaluations(limit).run().unwrap();
        assert!(fit.evaluations.total() <= limit, "{fit}");
        let squares = data
            .t
            .iter()
            .zip(&data.y)
            .map(|(&t, y)| (Curve::Peak.predict(t, &fit.x) - y).powi(2));
        assert_eq!(fit.sum_of_squares, squares.sum::<f64>());
    }
    let mut solver = data.blind().max_iterations(0).solver().unwrap();
    for limit in 0.. {
        solver.set_max_iterations(limit);
        if solver.run() != Status::OutOfIterations {
            break;
        }
        assert_eq!(solver.iterate().iteration(), limit);
    }
    assert_finds(&solver.report(), &data.truth, 1e-8);
    assert!(
        whole
            .history
            .iter()
            .enumerate()
            .all(|(k, record)| record.iteration == k)
    );

    let last = whole.iterations - 1;
    let stopped = data
        .blind()
        .observe(|iterate| match iterate.iteration() < last {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        });
    assert_eq!(stopped.run().unwrap().status, Status::Stopped);
}

#[test]
fn data_with_no_finite_answer_still_fail_and_too_many_parameters_are_not_scanned() {
    let t = [0.0, 1.0, 2.0, 3.0, 4.0];
    let fit = curve_fit(Curve::DecayToLevel, &t, &t, &[1.0; 3])
        .run()
        .unwrap();
    assert!(!fit.converged() && fit.search.is_some(), "{fit}");

    let fading = residuals!(20, |x, r| (0..20).for_each(|i| r[i] = (-x[i]).exp()));
    let fit = least_squares(fading, &[0.0; 20]).run().unwrap();
    assert!(!fit.converged() && fit.search.is_none(), "{fit}");
}

#[test]
fn residuals_with_no_trace_are_scanned_too() {
    /// It fails below this temperature.
    struct Simulation(f64);

    impl DifferentiableResiduals for Simulation {
        fn count(&self) -> usize {
            3
        }

        fn residuals(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Error> {
            for (out, t) in out.iter_mut().zip([4800.0, 9600.0, 19200.0]) {
                *out = Curve::Planck.predict(t, x) - Curve::Planck.predict(t, &[6e3]);
            }
            match x[0] >= self.0 {
                true => Ok(()),
                false => Err(Error::incompatible(
                    "the temperature",
                    "it must be positive",
                )),
            }
        }
    }

    let fits = [
        least_squares(Simulation(f64::MIN), &[1.0]),
        least_squares(Simulation(0.0), &[5e3]).global(),
    ];
    for fit in fits.map(|setup| setup.run().unwrap()) {
        assert_finds(&fit, &[6e3], 1e-9);
    }
}

#[test]
fn a_scan_confirms_a_true_redundancy_and_no_point_of_an_endless_valley() {
    let data = Data::line(40);
    let doubled = model!(|t, p| p[4] * Curve::Peak.predict(t, p));
    let fit = curve_fit(doubled, &data.t, &data.y, &[1.0; 5])
        .run()
        .unwrap();
    assert!(
        fit.converged() && fit.rank() == Some(4) && (fit.x[1] - data.truth[1]).abs() < 1e-15,
        "{fit}"
    );

    for (seed, offset) in (0..12).map(|k| (k, 3.0_f64.powi(k as i32))) {
        let valley = residuals!(2, |x, r| {
            let v = x[1] - offset;
            let u = x[0] + offset + 0.5 * v * v;
            (r[0], r[1]) = (u * v - 1.0, u);
        });
        let fit = least_squares(valley, &[0.2 - offset, 1.4 + offset])
            .seed(seed)
            .run()
            .unwrap();
        assert!(!fit.converged(), "{fit}");
    }
}

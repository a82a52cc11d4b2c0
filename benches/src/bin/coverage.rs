//! `coverage [TRIALS] [SEED]` draws TRIALS data sets (4,000 by default) from each of several known
//! models, and counts how often each 95% interval or band holds the truth. An interval that is refused
//! is a miss. It fails if one that should cover is off by over a point plus 3.3 standard errors of the
//! count, or if one that should not comes within two points of 95%.

use std::error::Error;

use fastrand::Rng;
use talweg::Estimate;
use talweg::prelude::*;
use talweg_benches::random::normal;

const LEVEL: f64 = 0.95;

/// An interval's name, whether theory says that it covers, and whether it held the truth, if there was one.
type Outcome = (&'static str, bool, Option<bool>);
type Trial = fn(&mut Rng) -> Result<Vec<Outcome>, talweg::Error>;

const CASES: [(&str, Trial); 5] = [
    ("decay, 30 rows", decay),
    ("saturation, 6 rows", saturation),
    ("line with uneven noise, 60 rows", uneven_noise),
    ("decay with outliers, Huber, 30 rows", outliers),
    ("exponential lifetimes, 4 rows", lifetimes),
];

fn holds(interval: Option<(f64, f64)>, truth: f64) -> Option<bool> {
    interval.map(|(lower, upper)| lower <= truth && truth <= upper)
}

fn ends(estimate: Estimate) -> (f64, f64) {
    (estimate.lower, estimate.upper)
}

fn usual(intervals: Option<Vec<(f64, f64)>>, j: usize, truth: f64) -> Option<bool> {
    holds(intervals.map(|all| all[j]), truth)
}

const DECAY: [f64; 3] = [5.0, 0.5, 1.0];

fn decaying<S: Scalar>(t: f64, p: &[S]) -> S {
    p[0] * (-p[1] * t).exp() + p[2]
}

fn decay_data(mut noise: impl FnMut() -> f64) -> (Vec<f64>, Vec<f64>) {
    let times = (0..30).map(|i| f64::from(i) / 3.0);
    times.map(|t| (t, decaying(t, &DECAY) + noise())).unzip()
}

fn decay(rng: &mut Rng) -> Result<Vec<Outcome>, talweg::Error> {
    let ((t, y), curve) = (decay_data(|| 0.2 * normal(rng)), model!(decaying));
    let fit = curve_fit(curve, &t, &y, &[1.0; 3]).analysis()?;
    let at = [10.0 * rng.f64()];
    let mean = decaying(at[0], &DECAY);
    let area = fit
        .derived(objective!(|p| p[0] / p[1]), LEVEL)
        .ok()
        .map(ends);
    let bands = [
        fit.confidence_band(curve, &at, LEVEL),
        fit.prediction_band(curve, &at, LEVEL),
    ];
    let [confidence, prediction] = bands.map(|band| band.ok().map(|band| ends(band[0])));
    Ok(vec![
        (
            "rate, standard error",
            true,
            usual(fit.confidence_intervals(LEVEL), 1, DECAY[1]),
        ),
        (
            "rate, profile",
            true,
            holds(fit.profile_interval(1, LEVEL).ok(), DECAY[1]),
        ),
        ("area, derived", true, holds(area, DECAY[0] / DECAY[1])),
        ("confidence band", true, holds(confidence, mean)),
        (
            "prediction band",
            true,
            holds(prediction, mean + 0.2 * normal(rng)),
        ),
    ])
}

/// The doses barely pass the half-way point, so the plateau is poorly known.
fn saturation(rng: &mut Rng) -> Result<Vec<Outcome>, talweg::Error> {
    let (curve, truth) = (model!(|t, p| p[0] * t / (p[1] + t)), [10.0, 5.0]);
    let t = [1.0, 2.0, 3.0, 4.0, 6.0, 8.0];
    let y = t.map(|t| curve.predict(t, &truth) + 0.6 * normal(rng));
    let setup = curve_fit(curve, &t, &y, &[1.0; 2]).known_sigma(&[0.6; 6]);
    let fit = setup.bounds(&[0.0; 2], &[f64::INFINITY; 2]).analysis()?;
    Ok(vec![
        (
            "half-way dose, standard error",
            false,
            usual(fit.confidence_intervals(LEVEL), 1, truth[1]),
        ),
        (
            "half-way dose, profile",
            true,
            holds(fit.profile_interval(1, LEVEL).ok(), truth[1]),
        ),
    ])
}

fn uneven_noise(rng: &mut Rng) -> Result<Vec<Outcome>, talweg::Error> {
    let t: Vec<f64> = (0..60).map(|i| f64::from(i) / 29.5 - 1.0).collect();
    let y: Vec<f64> = t
        .iter()
        .map(|t| 2.0 * t + (0.1 + t.abs()) * normal(rng))
        .collect();
    let setup = || curve_fit(model!(|t, p| p[0] + p[1] * t), &t, &y, &[0.0; 2]);
    let slope = |fit: Fit| usual(fit.confidence_intervals(LEVEL), 1, 2.0);
    Ok(vec![
        ("slope, standard error", false, slope(setup().run()?)),
        (
            "slope, sandwich",
            true,
            slope(setup().sandwich_errors().run()?),
        ),
    ])
}

/// One row in ten has ten times the noise.
fn outliers(rng: &mut Rng) -> Result<Vec<Outcome>, talweg::Error> {
    let (t, y) = decay_data(|| normal(rng) * if rng.f64() < 0.1 { 2.0 } else { 0.2 });
    let setup = curve_fit(model!(decaying), &t, &y, &[1.0; 3]).loss(Loss::Huber(0.3));
    let fit = setup.analysis()?;
    Ok(vec![(
        "rate, profile",
        true,
        holds(fit.profile_interval(1, LEVEL).ok(), DECAY[1]),
    )])
}

fn lifetimes(rng: &mut Rng) -> Result<Vec<Outcome>, talweg::Error> {
    let total: f64 = (0..4).map(|_| -3.0 * (1.0 - rng.f64()).ln()).sum();
    let fit = maximize(objective!(|p| -4.0 * p[0].ln() - total / p[0]), &[1.0]).analysis()?;
    Ok(vec![
        (
            "mean, standard error",
            false,
            usual(fit.confidence_intervals(LEVEL), 0, 3.0),
        ),
        (
            "mean, profile",
            true,
            holds(fit.profile_interval(0, LEVEL).ok(), 3.0),
        ),
    ])
}

fn main() -> Result<(), Box<dyn Error>> {
    let argument = |k: usize, default: u32| {
        std::env::args()
            .nth(k)
            .map_or(Ok(default), |text| text.parse())
    };
    let (trials, seed) = (argument(1, 4000)?.max(1), argument(2, 1)?);
    let allowance = 0.01 + 3.3 * (LEVEL * (1.0 - LEVEL) / f64::from(trials)).sqrt();
    let mut is_wrong = false;
    println!("{:<37}{:<31}covers  refused", "model", "interval");
    for (name, trial) in CASES {
        let mut rng = Rng::with_seed(seed.into());
        let outcomes: Vec<_> = (0..trials)
            .map(|_| trial(&mut rng))
            .collect::<Result<_, _>>()?;
        for (k, &(interval, should_cover, _)) in outcomes[0].iter().enumerate() {
            let count = |wanted| outcomes.iter().filter(|trial| trial[k].2 == wanted).count();
            let share = count(Some(true)) as f64 / f64::from(trials);
            println!(
                "{name:<37}{interval:<31}{:>5.1}%{:>9}",
                100.0 * share,
                count(None)
            );
            is_wrong |= match should_cover {
                true => (share - LEVEL).abs() > allowance,
                false => share > LEVEL - 0.02,
            };
        }
    }
    match is_wrong {
        true => Err("an interval does not cover as expected".into()),
        false => Ok(()),
    }
}

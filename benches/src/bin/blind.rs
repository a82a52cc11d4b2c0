//! `blind [DRAWS] [SEED]` fits each model to DRAWS sets of data (25 by default) from all ones: by the
//! local method alone, at the defaults, and under `global`. Beside each of the last two is a random
//! multi-start that is given the same time. It fails if they fall short of 92% and 99%, or on a false
//! success.

use std::error::Error;
use std::time::{Duration, Instant};

use fastrand::Rng;
use talweg::prelude::*;
use talweg_benches::search::curves::Curve;
use talweg_benches::search::experiment::{Experiment, Outcome};

const WAYS: [&str; 5] = ["local", "default", "multi-start", "global", "multi-start"];
/// The ways that have a target, and the share that each must get right.
const TARGETS: [(usize, f64); 2] = [(1, 0.92), (3, 0.99)];

fn timed(run: impl FnOnce() -> Result<Fit, talweg::Error>) -> (Option<Fit>, Duration) {
    let began = Instant::now();
    (run().ok(), began.elapsed())
}

fn print_times(what: &str, mut times: Vec<Duration>) {
    times.sort();
    if let Some(longest) = times.last() {
        let (median, high) = (times[times.len() / 2], times[times.len() * 95 / 100]);
        println!(
            "{what} ({}): median {median:.1?}, 95% within {high:.1?}, longest {longest:.1?}",
            times.len()
        );
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let number = |place: usize, default: u64| {
        std::env::args()
            .nth(place)
            .map_or(Ok(default), |text| text.parse())
    };
    let (draws, seed) = (number(1, 25)?, number(2, 1)?);
    let (mut data, mut starts) = (Rng::with_seed(seed), Rng::with_seed(!seed));
    let (mut all, mut scans, mut searches) = (Vec::new(), Vec::new(), Vec::new());
    let count = |rows: &[[Outcome; 5]], outcome: Outcome| -> [usize; 5] {
        std::array::from_fn(|way| rows.iter().filter(|row| row[way] == outcome).count())
    };
    let print = |name: &str, cells: [String; 5]| {
        println!(
            "{name:<24}{}",
            cells.map(|cell| format!("{cell:>13}")).concat()
        )
    };
    print(&format!("right, of {draws}"), WAYS.map(String::from));
    for &curve in Curve::ALL {
        let first = all.len();
        for _ in 0..draws {
            let experiment = Experiment::new(curve, &mut data);
            let local = experiment
                .blind()
                .method(LevenbergMarquardt::new())
                .run()
                .ok();
            let (default, default_time) = timed(|| experiment.blind().run());
            let (global, global_time) = timed(|| experiment.blind().global().run());
            let [short, long] = [default_time, global_time].map(|time| {
                let began = Instant::now();
                experiment.multistart(&mut starts, || began.elapsed() < time)
            });
            scans.extend(
                default
                    .iter()
                    .filter(|fit| fit.search.is_some())
                    .map(|_| default_time),
            );
            searches.push(global_time);
            all.push(
                [local, default, short, global, long].map(|fit| experiment.judge(fit.as_ref())),
            );
        }
        print(
            &format!("{curve:?}"),
            count(&all[first..], Outcome::Right).map(|n| n.to_string()),
        );
    }
    println!("\nof {} fits", all.len());
    for outcome in [
        Outcome::Right,
        Outcome::OtherMinimum,
        Outcome::Failed,
        Outcome::FalseSuccess,
    ] {
        print(
            &format!("{outcome:?}"),
            count(&all, outcome).map(|n| n.to_string()),
        );
    }
    print_times("\ndefault fits that scanned", scans);
    print_times("global fits", searches);
    let (right, wrong) = (
        count(&all, Outcome::Right),
        count(&all, Outcome::FalseSuccess),
    );
    let falls_short = |&(way, share): &(usize, f64)| {
        wrong[way] > 0 || (right[way] as f64) < share * all.len() as f64
    };
    match TARGETS.into_iter().find(falls_short) {
        Some((way, _)) => Err(format!("\"{}\" falls short", WAYS[way]).into()),
        None => Ok(()),
    }
}

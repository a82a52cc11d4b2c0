//! `global [SEEDS] [FOLDER]` minimises the Dixon–Szegő functions under `global`, from a random start
//! for each of SEEDS seeds (100 by default). Given the folder of NIST's files, it also fits those from
//! all ones. It fails if a function's minimum is missed for over 1 seed in 100, or over 2 fits are.

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use fastrand::Rng;
use talweg::prelude::*;
use talweg_benches::nist::read_folder;
use talweg_benches::search::dixon_szego::FUNCTIONS;

fn main() -> Result<(), Box<dyn Error>> {
    let seeds: u32 = std::env::args()
        .nth(1)
        .map_or(Ok(100), |text| text.parse())?;
    let mut falls_short = false;
    println!("function        found, of {seeds}   mean calls   mean time");
    for (function, least) in FUNCTIONS {
        let ((lower, upper), began) = (function.bounds(), Instant::now());
        let (mut found, mut calls) = (0, 0);
        for seed in 0..u64::from(seeds) {
            let mut rng = Rng::with_seed(!seed);
            let start: Vec<f64> = (lower.iter().zip(&upper))
                .map(|(a, b)| a + rng.f64() * (b - a))
                .collect();
            let report = minimize(function, &start)
                .bounds(&lower, &upper)
                .global()
                .seed(seed)
                .run()?;
            found += u32::from(report.converged() && (report.value - least).abs() < 1e-4);
            calls += report.evaluations.total();
        }
        let (name, runs) = (format!("{function:?}"), seeds.max(1));
        println!(
            "{name:<16}{found:>13}{:>13}{:>12.1?}",
            calls / runs as usize,
            began.elapsed() / runs
        );
        falls_short |= seeds - found > seeds / 100;
    }
    if let Some(folder) = std::env::args_os().nth(2) {
        let (datasets, mut missed) = (read_folder(Path::new(&folder))?, Vec::new());
        for dataset in &datasets {
            let fit = dataset
                .setup(&vec![1.0; dataset.certified.len()])
                .global()
                .run();
            if !fit.is_ok_and(|fit| fit.converged() && dataset.is_least(fit.sum_of_squares)) {
                missed.push(&dataset.name);
            }
        }
        println!(
            "\nNIST from all ones: {} of {}; missed {missed:?}",
            datasets.len() - missed.len(),
            datasets.len()
        );
        falls_short |= missed.len() > 2;
    }
    match falls_short {
        true => Err("the search falls short of its targets".into()),
        false => Ok(()),
    }
}

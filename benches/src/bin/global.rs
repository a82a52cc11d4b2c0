//! `global [SEEDS] [FOLDER]` minimises the multimodal functions under `global`, from a random start
//! for each of SEEDS seeds (100 by default). Given the folder of NIST's files, it also fits those from
//! all ones. It fails if a function's minimum is missed for over 1 seed in 100, or over 2 fits are.

use std::error::Error;
use std::path::Path;

use talweg::compare::{Case, Study};
use talweg::prelude::*;
use talweg::problems::Multimodal;
use talweg_benches::nist::read_folder;

fn main() -> Result<(), Box<dyn Error>> {
    let seeds: usize = std::env::args()
        .nth(1)
        .map_or(Ok(100), |text| text.parse())?;
    let results = Study::new()
        .cases(Multimodal::all().map(|function| Case::multimodal(function, seeds, 0)))
        .solver("global", |task| {
            let (start, (lower, upper)) = (task.start(), task.bounds().expect("a box"));
            // Each random start brings its own seed.
            task.with_objective(|function| {
                let setup = minimize(function, start).bounds(lower, upper);
                Ok(setup.global().seed(start[0].to_bits()).run()?.into())
            })
        })
        .method("default", Auto::new())
        .repeats(1)
        .run()?;
    println!("{}", results.summary());
    let mut falls_short = results
        .runs()
        .chunk_by(|a, b| a.problem == b.problem)
        .any(|runs| {
            let searches = runs.iter().filter(|run| run.method == "global");
            searches
                .filter(|run| !(run.solved && run.claims_success))
                .count()
                > seeds / 100
        });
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

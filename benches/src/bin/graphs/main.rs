//! Solves the pose graphs (g2o) and bundles (BAL) named on the command line, at the defaults.
//!
//! The cost is Σ r². Times include the set-up and leave out the reading. Memory is the peak that the
//! process holds, so each file gets a process of its own. `benches/ceres/race.py` runs Ceres beside it.

mod bal;
mod bundle;
mod chain;
mod export;
mod g2o;
mod geometry;
mod poses;
#[cfg(test)]
mod tests;
mod text;
mod usage;

use std::error::Error;
use std::io::{Write, stdout};
use std::process::{Command, ExitCode};
use std::time::Instant;

use talweg::prelude::*;

use bundle::Bundle;
use geometry::Style;
use poses::PoseGraph;

const HELP: &str = "\
usage: graphs [OPTION]... FILE...
  --threads N      use at most N threads (default 1)
  --huber C        Huber's loss on each edge or observation
  --huber-each C   Huber's loss on each residual
  --branch-free    use `talweg::rotation` in place of `if`
  --errors         also time the standard errors
  --verbose        print each iteration, and the whole verdict
  --export         solve nothing, and print the problem for the Ceres driver";

#[derive(Default)]
struct Options {
    threads: Option<usize>,
    huber: Option<f64>,
    huber_each: Option<f64>,
    is_branch_free: bool,
    has_errors: bool,
    is_verbose: bool,
    is_export: bool,
    /// The words that gave these options.
    words: Vec<String>,
    files: Vec<String>,
}

fn options(mut words: impl Iterator<Item = String>) -> Result<Options, String> {
    fn parse<T: std::str::FromStr>(name: &str, value: &str) -> Result<Option<T>, String> {
        let refusal = |_| format!("{name} cannot be {value:?}");
        value.parse().map(Some).map_err(refusal)
    }
    let mut options = Options::default();
    while let Some(word) = words.next() {
        if !word.starts_with('-') {
            options.files.push(word);
            continue;
        }
        options.words.push(word.clone());
        let mut value = || {
            let value = words.next().unwrap_or_default();
            options.words.push(value.clone());
            value
        };
        match &word[..] {
            "--threads" => options.threads = parse(&word, &value())?,
            "--huber-each" => options.huber_each = parse(&word, &value())?,
            "--huber" => options.huber = parse(&word, &value())?,
            "--branch-free" => options.is_branch_free = true,
            "--errors" => options.has_errors = true,
            "--verbose" => options.is_verbose = true,
            "--export" => options.is_export = true,
            _ => return Err(format!("there is no option {word}")),
        }
    }
    match options.files.is_empty() {
        true => Err("name a g2o or BAL file".to_owned()),
        false => Ok(options),
    }
}

fn fit(
    residuals: impl Residuals,
    start: &[f64],
    held: &[usize],
    options: &Options,
) -> Result<Fit, talweg::Error> {
    let mut setup = least_squares(residuals, start).threads(options.threads.unwrap_or(1));
    if !held.is_empty() {
        setup = setup.fixed(held);
    }
    if let Some(threshold) = options.huber_each {
        setup = setup.loss(Loss::Huber(threshold));
    }
    if options.is_verbose {
        setup = setup.observe(progress_table(stdout()));
    }
    setup.run()
}

fn print_errors(fit: &Fit) {
    let cpu = usage::cpu_seconds();
    let (Some(errors), Some(rank)) = (fit.standard_errors(), fit.rank()) else {
        return println!("  no standard errors");
    };
    println!(
        "  parameters={} rank={rank} undetermined={} cpu={:.4} MB={:.1}",
        errors.len(),
        errors.iter().filter(|error| error.is_infinite()).count(),
        usage::cpu_seconds() - cpu,
        usage::peak_megabytes()
    );
}

fn solve(file: &str, options: &Options) -> Result<(), Box<dyn Error>> {
    let text = text::decode(std::fs::read(file)?);
    let first = text::lines(&text).next();
    let is_bundle = first.is_some_and(|words| words[0].text.parse::<f64>().is_ok());
    let measure = |run: &dyn Fn() -> Result<Fit, talweg::Error>| {
        let (wall, cpu) = (Instant::now(), usage::cpu_seconds());
        let fit = run()?;
        let (wall, cpu) = (wall.elapsed().as_secs_f64(), usage::cpu_seconds() - cpu);
        println!(
            "{file} cost={:.11e} status={:?} iterations={} cpu={cpu:.4} wall={wall:.4} MB={:.1}",
            fit.robust_cost,
            fit.status,
            fit.iterations,
            usage::peak_megabytes()
        );
        if options.has_errors {
            print_errors(&fit);
        }
        if options.is_verbose {
            println!("{fit}");
        }
        Ok(())
    };
    let style = Style {
        is_branch_free: options.is_branch_free,
        loss: options.huber.map_or(Loss::Squared, Loss::Huber),
    };
    if is_bundle {
        let bundle = Bundle {
            style,
            ..bal::read(&text)?
        };
        drop(text);
        if options.is_export {
            return Ok(stdout().write_all(export::bundle(&bundle).as_bytes())?);
        }
        measure(&|| fit(&bundle, &bundle.start, &[], options))
    } else {
        let graph = PoseGraph {
            style,
            ..g2o::read(&text)?
        };
        drop(text);
        if options.is_export {
            return Ok(stdout().write_all(export::graph(&graph).as_bytes())?);
        }
        let variables = |&pose: &usize| graph.width * pose..graph.width * (pose + 1);
        let held: Vec<usize> = graph.held.iter().flat_map(variables).collect();
        measure(&|| fit(&graph, &graph.start, &held, options))
    }
}

/// Whether every file was read and run.
fn run() -> Result<bool, Box<dyn Error>> {
    let options = options(std::env::args().skip(1)).map_err(|cause| format!("{cause}\n{HELP}"))?;
    if let [file] = &options.files[..] {
        solve(file, &options).map_err(|error| format!("{file}: {error}"))?;
        return Ok(true);
    }
    let mut is_well = true;
    for file in &options.files {
        let mut child = Command::new(std::env::current_exe()?);
        is_well &= child.args(&options.words).arg(file).status()?.success();
    }
    Ok(is_well)
}

fn main() -> ExitCode {
    match run().inspect_err(|error| eprintln!("{error}")) {
        Ok(true) => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    }
}

//! `audit [COUNT] [SEED] [--family NAME] [--entry NAME] [--most-variables N]` poses COUNT generated
//! problems (5,000 by default) to every entry point that applies, and fails if the verdicts fall short of
//! the truth. The seed comes from the clock unless it is given.
//!
//! `audit --case CASE_SEED` prints one problem and the full report of each of its runs.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use talweg_benches::audit::{Case, Entry, FAMILIES, Outcome, Tally};

const USAGE: &str = "usage: audit [COUNT] [SEED] [--family NAME] [--entry NAME] \
    [--most-variables N], or audit --case CASE_SEED";

/// Every family has problems of this size, so a limit on variables always leaves some.
const SMALLEST_LIMIT: usize = 10;

/// Runs that take longer than this are listed, but do not fail the audit.
const SLOW: Duration = Duration::from_secs(2);

/// Which problems are drawn, and which of their runs are made.
struct Selection {
    family: Option<String>,
    entry: Option<String>,
    most_variables: usize,
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut numbers, mut replays) = (Vec::new(), false);
    let (mut family, mut entry, mut most_variables) = (None, None, usize::MAX);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--family" => family = Some(arguments.next().ok_or(USAGE)?),
            "--entry" => entry = Some(arguments.next().ok_or(USAGE)?),
            "--most-variables" => most_variables = arguments.next().ok_or(USAGE)?.parse()?,
            "--case" => replays = true,
            number => numbers.push(number.parse::<u64>().map_err(|_| USAGE)?),
        }
    }
    if most_variables < SMALLEST_LIMIT {
        return Err(format!("--most-variables must be at least {SMALLEST_LIMIT}").into());
    }
    let names = FAMILIES.map(|family| family.name);
    if family.as_deref().is_some_and(|name| !names.contains(&name)) {
        return Err(format!("the families are {}", names.join(", ")).into());
    }
    let selection = Selection {
        family,
        entry,
        most_variables,
    };
    let now = SystemTime::now().duration_since(UNIX_EPOCH)?.as_millis() as u64;
    match (replays, &numbers[..]) {
        (true, &[seed]) => replay(seed),
        (false, &[]) => audit(5000, now, &selection),
        (false, &[count]) => audit(count, now, &selection),
        (false, &[count, seed]) => audit(count, seed, &selection),
        _ => Err(USAGE.into()),
    }
}

fn audit(count: u64, seed: u64, selection: &Selection) -> Result<(), Box<dyn Error>> {
    let (family, only) = (selection.family.as_deref(), selection.entry.as_deref());
    println!("{count} problems from the seed {seed}");
    let mut random = fastrand::Rng::with_seed(seed);
    let seeds = std::iter::repeat_with(|| random.u64(..1_000_000_000_000))
        .filter(|&seed| family.is_none_or(|name| name == Case::family_of(seed).name));
    let mut tally = Tally::default();
    let cases = seeds
        .map(Case::new)
        .filter(|case| case.start.len() <= selection.most_variables);
    for case in cases.take(usize::try_from(count)?) {
        let entries = Entry::all_for(&case).into_iter();
        for entry in entries.filter(|entry| only.is_none_or(|name| name == entry.to_string())) {
            let replay = format!("audit --case {}", case.seed);
            let began = Instant::now();
            let run = catch_unwind(AssertUnwindSafe(|| entry.run(&case, false)))
                .map_err(|_| format!("{entry} panicked: {replay}"))?;
            if let (Outcome::FalseSuccess | Outcome::Unconfirmed, Some(status)) =
                (run.outcome, run.status)
            {
                let (name, n) = (case.family.name, case.start.len());
                println!(
                    "{:?}: {name}, {entry}, n = {n}, {status:?}: {replay}",
                    run.outcome
                );
            }
            if began.elapsed() > SLOW {
                eprintln!(
                    "slow: {}, {entry}, n = {}, {:.0?}: {replay}",
                    case.family.name,
                    case.start.len(),
                    began.elapsed()
                );
            }
            tally.add(case.family, entry, run);
        }
    }
    if tally.is_empty() {
        return Err("no run was made: is the entry point named as in the table?".into());
    }
    println!("\n{tally}");
    if !tally.passed() {
        return Err("the verdicts fall short of their targets".into());
    }
    Ok(())
}

fn replay(seed: u64) -> Result<(), Box<dyn Error>> {
    let case = Case::new(seed);
    print!("{case}");
    for entry in Entry::all_for(&case) {
        let run = entry.run(&case, true);
        println!("\n== {entry}: {:?}\n{}", run.outcome, run.details);
    }
    Ok(())
}

//! A run that saves its progress, is killed half-way, and goes on in another process.
//!
//! `checkpoint FILE` is the job: it starts from FILE if that exists. With no argument, the program runs the
//! job twice and kills the first.

use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use talweg::Record;
use talweg::prelude::*;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const VARIABLES: usize = 100;
/// The whole run takes about twice as many.
const HALF_WAY: usize = 250;

fn chain<S: Scalar>(x: &[S]) -> S {
    let link = |x: &[S]| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
    x.windows(2).map(link).sum()
}

/// A rename replaces the file at once, so a kill at any moment leaves the old record or the new one.
fn save(record: &Record, path: &Path) -> Outcome<()> {
    let draft = path.with_added_extension("part");
    let mut file = fs::File::create(&draft)?;
    file.write_all(&serde_json::to_vec(record)?)?;
    file.sync_all()?;
    Ok(fs::rename(draft, path)?)
}

fn load(path: &Path) -> Outcome<Option<Record>> {
    match fs::read_to_string(path) {
        // Some Windows editors begin a file with a byte-order mark.
        Ok(text) => Ok(Some(serde_json::from_str(
            text.trim_start_matches('\u{feff}'),
        )?)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error.into()),
    }
}

fn job(path: &Path, waits_half_way: bool) -> Outcome<()> {
    let (start, done) = match load(path)? {
        Some(record) => (record.x, record.iteration),
        None => (vec![0.0; VARIABLES], 0),
    };
    let mut saved = Ok(());
    let report = minimize(objective!(chain), &start)
        .method(Lbfgs::new())
        .observe(|iterate| {
            if iterate.iteration().is_multiple_of(50) {
                let mut record = iterate.record();
                record.iteration += done;
                saved = save(&record, path);
            }
            if waits_half_way && iterate.iteration() == HALF_WAY {
                // This run is so short that it would end before the kill.
                println!("half-way");
                let _ = std::io::stdin().read_line(&mut String::new());
            }
            match saved {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        })
        .run()?;
    saved?;
    println!("From iteration {done}, {report}");
    assert!(report.converged() && report.value < 1e-12);
    Ok(())
}

fn main() -> Outcome<()> {
    if let Some(path) = env::args_os().nth(1) {
        return job(path.as_ref(), env::args().nth(2).as_deref() == Some("wait"));
    }
    let program = env::current_exe()?;
    let path = env::temp_dir().join(format!("talweg-checkpoint-{}.json", std::process::id()));

    let mut first = Command::new(&program);
    first.arg(&path).arg("wait");
    let mut first = first.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    BufReader::new(first.stdout.as_mut().ok_or("no pipe")?).read_line(&mut String::new())?;
    first.kill()?;
    let end = first.wait()?;

    let record = load(&path)?.ok_or("nothing was saved")?;
    let (iteration, value) = (record.iteration, record.value);
    println!("The first process ended with {end}, at iteration {iteration}, where f = {value:.3}.");
    assert!(!end.success() && iteration == HALF_WAY && value > 1.0);

    assert!(Command::new(&program).arg(&path).status()?.success());
    Ok(fs::remove_file(path)?)
}

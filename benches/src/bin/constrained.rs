//! Constrained problems at the defaults, on one thread.
//!
//! `constrained` runs the Hock–Schittkowski set. `constrained large [PYTHON]` runs the large problems,
//! in turn with Ipopt if a Python that has `casadi` is named. `constrained growth` shows how they scale.

use std::process::{Command, ExitCode};
use std::time::Instant;

use talweg::problems::hock_schittkowski::Problem;
use talweg::{Report, minimize};
use talweg_benches::constrained_problems::{Chain, Constrained, Elliptic, Rocket};
use talweg_benches::heap::{Weighing, weigh};

#[global_allocator]
static ALLOCATOR: Weighing = Weighing;

/// Each time is the least of this many: for a small problem, and for a large one.
const ROUNDS: (usize, usize) = (25, 3);

/// The result of `solve`, and its seconds.
fn timed(solve: impl FnOnce() -> Report) -> (Report, f64) {
    let began = Instant::now();
    (solve(), began.elapsed().as_secs_f64())
}

fn hock_schittkowski() -> bool {
    let (mut times, mut digits, mut unsolved, mut false_successes) =
        (Vec::new(), Vec::new(), Vec::new(), 0);
    for problem in Problem::all() {
        let ((lower, upper), (low, high), start) =
            (problem.bounds(), problem.limits(), problem.start());
        let solve = || {
            let builder = minimize(problem, &start).bounds(&lower, &upper).threads(1);
            builder
                .constrain(problem.constraints(), &low, &high)
                .run()
                .expect("a valid problem")
        };
        times.push(
            (0..ROUNDS.0)
                .map(|_| timed(solve).1)
                .fold(f64::INFINITY, f64::min),
        );
        let report = solve();
        let is_feasible = problem
            .violation(&report.x)
            .is_ok_and(|violation| violation <= 1e-8);
        let error = (report.value - problem.minimum()) / problem.minimum().abs().max(1.0);
        false_successes += usize::from(report.converged() && !is_feasible);
        match is_feasible && error <= 1e-6 {
            // A value below the published minimum is at another, lower one.
            true => digits.extend((error >= -1e-6).then(|| (-error.abs().log10()).min(14.0))),
            false => unsolved.push(problem.number()),
        }
    }
    times.sort_by(f64::total_cmp);
    println!(
        "solved {} of {} (not {unsolved:?}), {false_successes} false successes, median {:.3} ms, total {:.1} ms, {:.1} digits",
        times.len() - unsolved.len(),
        times.len(),
        1e3 * times[times.len() / 2],
        1e3 * times.iter().sum::<f64>(),
        digits.iter().sum::<f64>() / digits.len() as f64,
    );
    false_successes == 0
}

fn solve<P: Constrained>(n: usize) -> Report {
    let problem = P::new(n);
    let ((lower, upper), (low, high)) = (problem.bounds(), problem.limits());
    let builder = minimize(&problem, &problem.start())
        .bounds(&lower, &upper)
        .threads(1);
    builder
        .constrain(&problem, &low, &high)
        .run()
        .expect("a valid problem")
}

/// Ipopt's seconds for set-up and solve.
fn ipopt(python: &str, name: &str, n: usize) -> Option<f64> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/ipopt.py");
    let output = Command::new(python)
        .args([script, name, &n.to_string()])
        .output()
        .ok()?;
    let line = String::from_utf8(output.stdout).ok()?;
    let seconds = |column: usize| line.split('\t').nth(column)?.parse::<f64>().ok();
    Some(seconds(2)? + seconds(3)?)
}

fn race<P: Constrained>(n: usize, python: Option<&str>) -> bool {
    let (mut ours, mut theirs, mut last) = (f64::INFINITY, f64::NAN, None);
    for _ in 0..ROUNDS.1 {
        let (report, seconds) = timed(|| solve::<P>(n));
        (ours, last) = (ours.min(seconds), Some(report));
        theirs = theirs.min(
            python
                .and_then(|python| ipopt(python, P::NAME, n))
                .unwrap_or(f64::NAN),
        );
    }
    let (report, minimum) = (
        last.expect("there are rounds"),
        P::minimum(n).expect("a known size"),
    );
    let (error, violation) = (
        (report.value - minimum) / minimum.abs().max(1.0),
        report.constraints.violation,
    );
    println!(
        "| {}, N = {n} | {} | {} | {error:.0e} | {violation:.0e} | {ours:.2} | {theirs:.2} | {:.2} |",
        P::NAME,
        report.status,
        report.iterations,
        ours / theirs,
    );
    report.converged() && error <= 1e-6 && violation <= 1e-8
}

fn growth<P: Constrained>() {
    let [small, large] = [1_000, 10_000].map(|n| {
        let pace = |_| {
            let ((report, seconds), bytes) = weigh(|| timed(|| solve::<P>(n)));
            (1e3 * seconds / report.iterations as f64, bytes as f64 / 1e6)
        };
        (0..ROUNDS.1)
            .map(pace)
            .fold((f64::INFINITY, 0.0), |best, new| (best.0.min(new.0), new.1))
    });
    println!(
        "| {} | {:.1} ms | {:.1} | {:.0} MB | {:.1} |",
        P::NAME,
        large.0,
        large.0 / small.0,
        large.1,
        large.1 / small.1
    );
}

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let is_right = match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        [] => hock_schittkowski(),
        ["large", ref python @ ..] if python.len() <= 1 => {
            let python = python.first().copied();
            println!(
                "| problem | status | iterations | error in f | violation | s | Ipopt's s | ratio |"
            );
            race::<Chain>(10_000, python)
                & race::<Rocket>(5_000, python)
                & race::<Elliptic>(99, python)
                & race::<Elliptic>(199, python)
        }
        ["growth"] => {
            println!(
                "| problem | an iteration at N = 10,000 | over N = 1,000 | memory | over N = 1,000 |"
            );
            growth::<Chain>();
            growth::<Rocket>();
            true
        }
        _ => {
            eprintln!("usage: constrained [large [PYTHON] | growth]");
            false
        }
    };
    ExitCode::from(u8::from(!is_right))
}

//! Scores each method, with default settings, on the 105 Moré–Garbow–Hillstrom runs, and times the
//! default against the methods that it is made of.
//!
//! `standard NAME` lists the runs of the methods whose names contain `NAME`.

use talweg::compare::Study;
use talweg::prelude::*;
use talweg::problems::{Run, runs};

#[derive(Default)]
struct Score {
    solved: usize,
    /// Said "converged" where a tight restart does better.
    false_successes: usize,
    /// Solved, yet said that it failed.
    unsure: usize,
    iterations: usize,
    evaluations: usize,
}

/// Whether any method, asked for a gradient of zero, gets measurably below the report's value.
fn can_be_improved(run: &Run, report: &Report) -> bool {
    let restarts: [&dyn Method; 3] = [
        &TrustRegion::new(),
        &Bfgs::new(),
        &LevenbergMarquardt::new(),
    ];
    restarts.into_iter().any(|method| {
        let restart = minimize(run.problem, &report.x)
            .method(method)
            .stop_when(Stop::gradient_norm(0.0));
        restart
            .run()
            .is_ok_and(|again| again.value < report.value - 1e-6 * again.value.abs() - 1e-10)
    })
}

fn score(method: &dyn Method, lists_runs: bool) -> Score {
    let mut score = Score::default();
    for run in runs() {
        let Ok(report) = minimize(run.problem, &run.start).method(method).run() else {
            continue;
        };
        let solved = run.problem.is_solved(report.value);
        let false_success = report.converged() && can_be_improved(&run, &report);
        score.solved += usize::from(solved);
        score.false_successes += usize::from(false_success);
        score.unsure += usize::from(solved && !report.converged());
        score.iterations += report.iterations;
        score.evaluations += report.evaluations.total();
        if lists_runs {
            let mark = if false_success {
                "FALSE"
            } else if solved {
                "solved"
            } else {
                "-"
            };
            let (run, value) = (run.to_string(), report.value);
            println!(
                "  {run:<42} {mark:<6} {value:<10.3e} {:>6}  {}",
                report.iterations, report.status
            );
        }
    }
    score
}

fn main() -> Result<(), Error> {
    let filter = std::env::args().nth(1);
    let methods: [&dyn Method; 7] = [
        &Auto::new(),
        &Bfgs::new(),
        &Lbfgs::new(),
        &ConjugateGradient::new(),
        &Newton::new(),
        &NewtonCg::new(),
        &LevenbergMarquardt::new(),
    ];
    println!(
        "{:<22} solved  false successes  solved but unsure  iterations  evaluations",
        "method"
    );
    for method in methods {
        if filter
            .as_ref()
            .is_none_or(|filter| method.name().contains(filter))
        {
            let score = score(method, filter.is_some());
            println!(
                "{:<22} {:>6} {:>16} {:>18} {:>11} {:>12}",
                method.name(),
                score.solved,
                score.false_successes,
                score.unsure,
                score.iterations,
                score.evaluations
            );
        }
    }
    if filter.is_none() {
        let solved = |run: &Run| {
            least_squares(run.problem, &run.start)
                .run()
                .is_ok_and(|fit| run.problem.is_solved(fit.sum_of_squares))
        };
        println!(
            "{:<22} {:>6}",
            "least squares",
            runs().filter(solved).count()
        );
        let study = Study::new()
            .standard_cases()
            .method("default", Auto::new())
            .method("BFGS", Bfgs::new())
            .method("L-BFGS", Lbfgs::new())
            .method("trust-region Newton", TrustRegion::new());
        println!("\n{}", study.run()?.ranking());
    }
    Ok(())
}

//! How time and memory grow from 100,000 to 1,000,000 variables or data points, and what the largest
//! problems need. Memory is the peak that the heap holds.

use std::process::Command;
use std::time::Instant;

use talweg::prelude::*;
use talweg::problems::Problem;
use talweg::problems::workloads::{Chain, Pairwise, Rational};
use talweg_benches::heap::{Weighing, weigh};

#[global_allocator]
static ALLOCATOR: Weighing = Weighing;

/// Solves a problem of the given size on the given threads, and returns the iterations to divide the
/// time by.
type Job = fn(usize, usize) -> usize;

fn descend(objective: impl Objective, method: impl Method, n: usize, threads: usize) -> usize {
    let setup = minimize(objective, &Chain::start(n))
        .method(method)
        .threads(threads);
    setup
        .max_iterations(40)
        .run()
        .expect("a valid problem")
        .iterations
}

fn fit_banded(n: usize, threads: usize) -> usize {
    let problem = Problem::named("Broyden tridiagonal")
        .and_then(|problem| problem.with_dimension(n))
        .expect("a scalable problem");
    let fit = least_squares(problem, &problem.start())
        .threads(threads)
        .run()
        .expect("a valid problem");
    assert!(fit.converged());
    fit.iterations
}

/// Its whole time counts.
fn fit_curve(points: usize, threads: usize) -> usize {
    let (t, y): (Vec<f64>, Vec<f64>) = Rational::new(points).points().iter().copied().unzip();
    let peaks = model!(|t, p| p[0]
        + p[1] * t
        + p[2] * (-((t - p[3]) / p[4]).powi(2)).exp()
        + p[5] * (-((t - p[6]) / p[7]).powi(2)).exp());
    let truth = [0.5, 0.1, 2.0, 1.0, 0.3, 1.0, 2.5, 0.5];
    let y: Vec<f64> = t
        .iter()
        .zip(y)
        .map(|(&t, noisy)| peaks.predict(t, &truth) + 0.05 * (1e4 * noisy).sin())
        .collect();
    let fit = curve_fit(peaks, &t, &y, &truth.map(|p| 1.1 * p))
        .threads(threads)
        .run()
        .expect("a valid problem");
    assert!(fit.converged() && fit.standard_errors().is_some());
    1
}

/// Prints the seconds per iteration and the peak bytes.
fn measure_here(job: Job, size: usize, threads: usize) {
    let started = Instant::now();
    let (iterations, peak) = weigh(|| job(size, threads));
    println!(
        "{} {}",
        started.elapsed().as_secs_f64() / iterations as f64,
        peak
    );
}

/// The same two numbers, from a new process. In a used one, only the smaller size would find its
/// memory already mapped.
fn measure(job: usize, size: usize, threads: usize) -> (f64, f64) {
    let mut command = Command::new(std::env::current_exe().expect("this program's path"));
    let output = command
        .args([job, size, threads].map(|number| number.to_string()))
        .output()
        .expect("a child process");
    let text = String::from_utf8_lossy(&output.stdout);
    let numbers: Vec<f64> = text
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    (numbers[0], numbers[1])
}

fn main() {
    let jobs: [(&str, f64, Job); 5] = [
        ("L-BFGS, pairwise Rosenbrock", 15.0, |n, threads| {
            descend(Pairwise, Lbfgs::new(), n, threads)
        }),
        ("Newton, pairwise Rosenbrock", 15.0, |n, threads| {
            descend(Pairwise, Newton::new(), n, threads)
        }),
        ("default method, chain", 15.0, |n, threads| {
            descend(Chain, Auto::new(), n, threads)
        }),
        ("sparse least squares, tridiagonal", 15.0, fit_banded),
        ("whole fit of 8 parameters", 12.0, fit_curve),
    ];
    let numbers: Vec<usize> = std::env::args()
        .skip(1)
        .filter_map(|word| word.parse().ok())
        .collect();
    if let [job, size, threads] = numbers[..] {
        return measure_here(jobs[job].2, size, threads);
    }
    println!(
        "{:<34} threads  ms an iteration, set-up included     peak MB",
        "from 100,000 to 1,000,000"
    );
    for (job, threads) in (0..jobs.len()).flat_map(|job| [(job, 1), (job, 2)]) {
        let (name, target, _) = jobs[job];
        let mut rounds: Vec<_> = (0..5)
            .map(|_| [100_000, 1_000_000].map(|size| measure(job, size, threads)))
            .collect();
        rounds.sort_by(|a, b| (a[1].0 / a[0].0).total_cmp(&(b[1].0 / b[0].0)));
        let [small, large] = rounds[rounds.len() / 2];
        let (time, memory) = (large.0 / small.0, large.1 / small.1);
        let verdict = if time.max(memory) <= target {
            "met"
        } else {
            "MISSED"
        };
        println!(
            "{name:<34} {threads:>7} {:>10.2} → {:>7.1}, {time:>4.1}× {:>11.0} → {:>4.0}, {memory:>4.1}×  target {target}: {verdict}",
            small.0 * 1e3,
            large.0 * 1e3,
            small.1 / 1e6,
            large.1 / 1e6
        );
    }
}

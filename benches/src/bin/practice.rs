//! `practice [NAME]...` times a gradient and a default solve of each workload, or of those named, in
//! plain values of its objective. It fails if a solve does not converge.

use std::error::Error;
use std::hint::black_box;

use fastrand::Rng;
use talweg::prelude::*;
use talweg_benches::practice::*;
use talweg_benches::race::{Entrant, ratios};

/// The workloads that the summary covers.
const COUNTED: [&str; 7] = ["garch", "hmm", "ode", "network", "softmax", "gp", "huber"];
/// Gradients are timed at this many successive iterates of a solve, at most.
const ITERATES: usize = 32;

/// The cost of a workload's gradient and of its solve, in plain values.
type Costs = (&'static str, [f64; 2]);

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "{:<10}{:>10}{:>10}{:>8}{:>8}{:>6}  method; derivatives",
        "", "plain, µs", "gradient", "set-up", "solve", "its."
    );
    let rows = [
        measure::<Garch>()?,
        measure::<HiddenMarkov>()?,
        measure::<Pharmacokinetics>()?,
        measure::<Network>()?,
        measure::<Softmax>()?,
        measure::<GaussianProcess>()?,
        measure::<Huber>()?,
        measure::<CompatGaussianProcess>()?,
        measure::<Kalman>()?,
        measure::<Cox>()?,
        measure::<Shooting>()?,
        measure::<CutOff>()?,
        measure::<LowRank>()?,
    ];
    let counted = rows.iter().flatten().filter(|row| COUNTED.contains(&row.0));
    let counted: Vec<[f64; 2]> = counted.map(|row| row.1).collect();
    if counted.len() == COUNTED.len() {
        let column = |k: usize| counted.iter().map(move |costs| costs[k]);
        let mean = |k: usize| column(k).product::<f64>().powf(1.0 / counted.len() as f64);
        let worst = column(0).fold(0.0, f64::max);
        println!("\nover {}:", COUNTED.join(", "));
        println!(
            "gradient: geometric mean {:.2} (target 1.3), worst {worst:.2} (target 4)",
            mean(0)
        );
        println!("solve: geometric mean {:.0} (target 300)", mean(1));
    }
    Ok(())
}

fn measure<W: Workload>() -> Result<Option<Costs>, Box<dyn Error>> {
    let names: Vec<String> = std::env::args().skip(1).collect();
    if !names.is_empty() && !names.iter().any(|name| name == W::NAME) {
        return Ok(None);
    }
    let (f, start) = W::new(&mut Rng::with_seed(1));
    let solve = || minimize(&f, &start).threads(1);
    let report = solve().keep_history().run()?;
    if !report.converged() {
        return Err(format!("{}: {report}", W::NAME).into());
    }
    let history = report.history.iter().take(ITERATES);
    let iterates: Vec<&[f64]> = history.map(|record| &record.x[..]).collect();

    let set_up = || {
        let mut derivatives = Derivatives::new(&f, &start)?.threads(1);
        derivatives.gradient(&start, &mut start.clone())?;
        Ok::<_, talweg::Error>(derivatives)
    };
    let (mut derivatives, mut gradient) = (set_up()?, start.clone());
    let plain = || {
        Entrant::new("plain", || {
            iterates.iter().map(|x| f.eval(black_box(x))).sum::<f64>()
        })
    };
    let gradients = Entrant::new("gradient", || {
        (iterates.iter()).try_for_each(|x| derivatives.gradient(x, &mut gradient).map(drop))
    });
    // Apart, since a set-up would leave the gradients a cold cache.
    let (plain_time, warm) = ratios(vec![plain(), gradients]);
    let solves = Entrant::new("solve", || solve().run());
    let (_, whole) = ratios(vec![plain(), Entrant::new("set-up", set_up), solves]);
    let count = iterates.len() as f64;
    let (gradient, set_up, solve) = (warm[1], count * whole[1], count * whole[2]);
    println!(
        "{:<10}{:>10.0}{gradient:>10.2}{set_up:>8.0}{solve:>8.0}{:>6}  {}; {}",
        W::NAME,
        1e6 * plain_time / count,
        report.iterations,
        report.method,
        derivatives.mode(),
    );
    Ok(Some((W::NAME, [gradient, solve])))
}

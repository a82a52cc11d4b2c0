//! Whole solves of pairwise Rosenbrock, set-up included, to a gradient max-norm of 10⁻⁶.

use std::hint::black_box;

use talweg::prelude::*;
use talweg::problems::workloads::{Chain, Pairwise};

use crate::race::{Entrant, Race};

/// The gradient max-norm at which every solver stops.
pub const TOLERANCE: f64 = 1e-6;

/// The methods that are raced.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// BFGS.
    Bfgs,
    /// L-BFGS with 10 pairs.
    Lbfgs,
}

/// Other libraries' entrants for a method and a start. The first two are variants of the baseline.
pub type Peers = fn(Kind, &[f64]) -> Vec<Entrant<'static>>;

/// An entrant for `solve`, which returns its answer and its iterations. Panics if the answer is wrong.
pub fn checked(
    name: &str,
    mut solve: impl FnMut() -> (Vec<f64>, usize) + 'static,
) -> Entrant<'static> {
    let (x, iterations) = solve();
    assert!(
        x.iter().all(|x| (x - 1.0).abs() < 1e-4),
        "{name} did not find the minimum"
    );
    Entrant::new(format!("{name}, {iterations} iterations"), solve)
}

/// A race for each method and size.
pub fn races(peers: Peers) -> [Race; 4] {
    [
        (Kind::Bfgs, 2, 1.0),
        (Kind::Lbfgs, 2, 1.0),
        (Kind::Lbfgs, 1000, 0.8),
        (Kind::Lbfgs, 100_000, 0.8),
    ]
    .map(|(kind, n, target)| {
        let entrants = move || {
            let mut entrants = peers(kind, &Pairwise::start(n));
            entrants.extend([own(kind, n, 1).target(target), own(kind, n, 2)]);
            entrants
        };
        Race::new(format!("solve/{kind:?}/{n}").to_lowercase(), entrants).baselines(2)
    })
}

fn own(kind: Kind, n: usize, threads: usize) -> Entrant<'static> {
    let start = Pairwise::start(n);
    checked(
        if threads == 1 {
            "Talweg"
        } else {
            "Talweg, two threads"
        },
        move || {
            let setup = minimize(Pairwise, black_box(&start))
                .threads(threads)
                .stop_when(Stop::gradient_max_norm(TOLERANCE));
            let setup = if kind == Kind::Bfgs {
                setup.method(Bfgs::new())
            } else {
                setup.method(Lbfgs::new())
            };
            let report = setup.run().expect("a valid problem");
            (report.x, report.iterations)
        },
    )
}

/// What deciding on a plan costs solves that end soon after it, against the tape alone.
pub fn short_races() -> [Race; 3] {
    [5, 12, 30].map(|gradients| {
        let solve = move |name: &str, mode: Option<Mode>| {
            let start = Chain::start(10_000);
            Entrant::new(name, move || {
                let setup = minimize(Chain, &start)
                    .method(Lbfgs::new())
                    .threads(1)
                    .max_evaluations(gradients);
                mode.into_iter()
                    .fold(setup, |setup, mode| setup.mode(mode))
                    .run()
                    .expect("a valid problem")
            })
        };
        Race::new(format!("short solve/{gradients} gradients"), move || {
            vec![
                solve("tape alone", Some(Mode::Tape)),
                solve("default", None),
            ]
        })
    })
}

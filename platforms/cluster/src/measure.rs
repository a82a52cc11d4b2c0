//! The bytes that an iteration exchanges, and the speed-up over one process.

use std::time::Instant;

use talweg::mpi::traits::{Communicator, CommunicatorCollectives};
use talweg::prelude::*;

use crate::data::{START, TRUTH, World, labelled, logistic_loss, share, spectrum, table};
use crate::traffic;

const FEATURES: usize = 20;
const NAMES: [&str; 3] = [
    "fit, 6 parameters",
    "logistic, 20 variables, default",
    "logistic, 20 variables, L-BFGS",
];

struct Tables {
    curve: (Vec<f64>, Vec<f64>),
    labelled: Vec<Vec<f64>>,
}

impl Tables {
    fn new(rows: usize) -> Self {
        Self {
            curve: table(rows, 0.3, |t| spectrum(t, &TRUTH)),
            labelled: labelled(rows / 5, FEATURES),
        }
    }

    /// Solves problem `k` on one thread, across a `world` or else alone. Returns the iterations.
    fn solve(&self, k: usize, world: Option<&World>) -> usize {
        fn own<'a, T>(world: Option<&World>, rows: &'a [T]) -> &'a [T] {
            world.map_or(rows, |world| share(world, rows))
        }
        let (t, y) = (own(world, &self.curve.0), own(world, &self.curve.1));
        let rows = own(world, &self.labelled);
        let fit = curve_fit(model!(spectrum), t, y, &START).threads(1);
        let loss = minimize(objective!(|x| logistic_loss(x, rows)), &[0.0; FEATURES]).threads(1);
        let loss = if k == 2 {
            loss.method(Lbfgs::new())
        } else {
            loss
        };
        let (status, iterations) = match (k, world) {
            (0, Some(world)) => fit
                .run_across(world)
                .map(|fit| (fit.status, fit.iterations)),
            (0, None) => fit.run().map(|fit| (fit.status, fit.iterations)),
            (_, Some(world)) => loss
                .run_across(world)
                .map(|end| (end.status, end.iterations)),
            (_, None) => loss.run().map(|end| (end.status, end.iterations)),
        }
        .unwrap();
        assert!(status.converged());
        iterations
    }
}

/// A whole run's traffic over its iterations, which must not grow with the rows.
pub fn bytes(world: &World) {
    let tables = [1_000, 100_000].map(Tables::new);
    for (k, name) in NAMES.iter().enumerate() {
        let [few, many] = tables.each_ref().map(|tables| {
            traffic::take();
            let iterations = tables.solve(k, Some(world));
            traffic::take().map(|count| count / iterations)
        });
        assert!(
            few[0] > 0 && many[0] < 3 * few[0],
            "{few:?} grew to {many:?}"
        );
        if world.rank() == 0 {
            let ([bytes, calls], [more_bytes, more_calls]) = (few, many);
            println!(
                "{name}: {bytes} bytes in {calls} calls an iteration; \
                 {more_bytes} in {more_calls} with 100 times the rows"
            );
        }
    }
}

/// The best of five times across all processes, against that of a plain `run` on the first.
pub fn speed(world: &World) {
    let tables = Tables::new(1_000_000);
    for (k, name) in NAMES.iter().enumerate() {
        let time = |across: Option<&World>| {
            world.barrier();
            let start = Instant::now();
            if across.is_some() || world.rank() == 0 {
                tables.solve(k, across);
            }
            start.elapsed().as_secs_f64()
        };
        let rounds = [(); 5].map(|()| [time(None), time(Some(world))]);
        let [alone, across] = [0, 1].map(|j| rounds.iter().map(|r| r[j]).fold(f64::MAX, f64::min));
        if world.rank() == 0 {
            let (size, speed_up) = (world.size(), alone / across);
            println!("{name}: {alone:.3} s alone, {across:.3} s on {size}: speed-up {speed_up:.2}");
        }
    }
}

//! A plan never waits for a thread pool that the host program keeps busy.

use std::sync::mpsc::channel;
use std::sync::{Arc, Barrier, RwLock};
use std::time::Duration;

use talweg_ad::{Derivatives, Mode};

use crate::support::Ring;

const WATCHDOG: Duration = Duration::from_secs(120);

type Job = Box<dyn FnOnce() + Send>;

/// Computes gradients, large enough to be shared, in a job given to `start`. Meanwhile `blocked` jobs
/// given to `occupy` wait for the result.
fn assert_finishes(blocked: usize, occupy: impl Fn(Job), start: impl FnOnce(Job)) {
    let (gate, started) = (
        Arc::new(RwLock::new(())),
        Arc::new(Barrier::new(blocked + 1)),
    );
    let closed = gate.write().unwrap();
    for _ in 0..blocked {
        let (gate, started) = (Arc::clone(&gate), Arc::clone(&started));
        occupy(Box::new(move || {
            started.wait();
            drop(gate.read());
        }));
    }
    let (done, finished) = channel();
    start(Box::new(move || {
        started.wait();
        let (ring, n) = (Ring::new(1), 1_000_000);
        let mut f = Derivatives::with_mode(&ring, &vec![1.0; n], Mode::Plan).unwrap();
        (0..10).for_each(|_| ring.assert_gradient(&mut f, n));
        let _ = done.send(());
    }));
    let outcome = finished.recv_timeout(WATCHDOG);
    drop(closed);
    outcome.unwrap();
}

#[test]
fn every_thread_of_the_global_pool_is_blocked() {
    let start = |job| drop(std::thread::spawn(job));
    assert_finishes(rayon::current_num_threads(), rayon::spawn, start);
}

#[test]
fn the_caller_is_the_only_free_thread_of_its_pool() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4);
    let pool = pool.build().unwrap();
    assert_finishes(3, |job| pool.spawn(job), |job| pool.spawn(job));
}

//! A plan never waits for a thread pool that the host program keeps busy.

use std::sync::mpsc::channel;
use std::sync::{Arc, Barrier, RwLock};
use std::time::Duration;

use talweg_ad::{Derivatives, Differentiable, Mode, objective};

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
        // Each term has its own variable, so the parts are independent. Its slope at 0 is 1.
        let waves = objective!(|x| x.iter().map(|v| v.exp() * v.sin()).sum());
        let (x, mut gradient) = (vec![0.0; 400_000], vec![0.0; 400_000]);
        let mut f = Derivatives::with_mode(waves, &x, Mode::Plan).unwrap();
        for _ in 0..10 {
            assert_eq!(f.gradient(&x, &mut gradient).unwrap(), 0.0);
            assert!(gradient.iter().all(|&slope| slope == 1.0));
        }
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

//! Lets idle threads of rayon's current pool help the caller, who never depends on them.
//!
//! Rayon's own scopes wait for every job that they spawn, which deadlocks if the pool is blocked,
//! and a pool thread that waits runs other jobs meanwhile. Here the jobs are detached. One that
//! starts while the caller has work on offer joins in, and any other returns at once.
//!
//! # Safety
//!
//! The work is borrowed from the caller's stack, with its lifetime erased. A helper copies the
//! reference only under the lock, counts itself in `running` in the same step, and counts itself out
//! after its last use. [`Offer`] withdraws the reference and waits for `running` to be zero before
//! the borrow ends, on return or on a panic.
#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

type Work<'a> = &'a (dyn Fn() + Sync);

/// The jobs that have not started, over all callers.
static BACKLOG: AtomicUsize = AtomicUsize::new(0);
/// Bounds the backlog where callers come and go while a pool stays blocked.
const LONGEST_BACKLOG: usize = 4096;

thread_local! {
    /// A thread's current pool never changes, so the jobs left from one call serve its next.
    static HELPERS: Arc<Helpers> = Arc::default();
}

/// What one calling thread shares with its jobs.
#[derive(Default)]
struct Helpers {
    state: Mutex<State>,
    all_finished: Condvar,
}

#[derive(Default)]
struct State {
    work: Option<Work<'static>>,
    /// Jobs that have not started.
    queued: usize,
    /// Jobs that hold a reference to the work.
    running: usize,
    panic: Option<Box<dyn Any + Send>>,
}

/// Runs `own`, and asks for `count` pool threads to run `help` meanwhile. Any number may come, none
/// included, so `own` must be able to do everything. Neither closure may call this function.
pub fn run_with_helpers(count: usize, help: Work<'_>, own: impl FnOnce()) {
    // While the thread is being torn down, it works alone.
    let Ok(helpers) = HELPERS.try_with(Arc::clone) else {
        return own();
    };
    let offer = Offer(&helpers);
    // SAFETY: `offer` is dropped within the borrow, as the module's invariant requires.
    let work = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(help) };
    for _ in 0..helpers.open(work, count) {
        let helpers = Arc::clone(&helpers);
        rayon::spawn(move || helpers.join_in());
    }
    own();
    drop(offer);
}

/// Runs `work` on the calling thread, and on any that are idle, up to `limit` in all. A limit of 0 allows
/// the whole pool.
pub fn share_work(limit: usize, work: &(dyn Fn() + Sync)) {
    // Asking for the pool's size starts it, so a limit of one must not ask.
    let threads = match limit {
        1 => return work(),
        0 => rayon::current_num_threads(),
        _ => rayon::current_num_threads().min(limit),
    };
    run_with_helpers(threads - 1, work, work);
}

impl Helpers {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Offers `work`, and returns how many jobs to spawn so that `count` are queued.
    fn open(&self, work: Work<'static>, count: usize) -> usize {
        let mut state = self.lock();
        let room = LONGEST_BACKLOG.saturating_sub(BACKLOG.load(Ordering::Relaxed));
        let missing = count.saturating_sub(state.queued).min(room);
        BACKLOG.fetch_add(missing, Ordering::Relaxed);
        state.queued += missing;
        state.work = Some(work);
        missing
    }

    /// The body of a job.
    fn join_in(&self) {
        BACKLOG.fetch_sub(1, Ordering::Relaxed);
        let mut state = self.lock();
        state.queued -= 1;
        let Some(work) = state.work else { return };
        state.running += 1;
        drop(state);

        // Rayon aborts the process if a detached job panics.
        let outcome = catch_unwind(AssertUnwindSafe(work));

        let mut state = self.lock();
        state.panic = state.panic.take().or(outcome.err());
        state.running -= 1;
        if state.running == 0 && state.work.is_none() {
            self.all_finished.notify_one();
        }
    }
}

/// On drop, withdraws the work, waits for the helpers that have begun it, and passes on a panic.
struct Offer<'a>(&'a Helpers);

impl Drop for Offer<'_> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.work = None;
        let waited = (self.0.all_finished).wait_while(state, |state| state.running > 0);
        let panic = waited.unwrap_or_else(PoisonError::into_inner).panic.take();
        if let Some(payload) = panic.filter(|_| !std::thread::panicking()) {
            resume_unwind(payload);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;
    use std::time::Duration;

    use super::*;

    const WATCHDOG: Duration = Duration::from_secs(60);

    /// Runs `body` on a thread of a new pool, and fails if it hangs.
    fn in_pool<T: Send + 'static>(threads: usize, body: impl FnOnce() -> T + Send + 'static) -> T {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let (pool, (done, result)) = (pool.build().unwrap(), channel());
        pool.spawn(move || done.send(body()).unwrap());
        result.recv_timeout(WATCHDOG).unwrap()
    }

    #[test]
    fn jobs_that_never_start_are_neither_awaited_nor_multiplied() {
        let queued = in_pool(1, || {
            for _ in 0..1000 {
                run_with_helpers(3, &|| unreachable!(), || {});
            }
            HELPERS.with(|helpers| helpers.lock().queued)
        });
        assert_eq!(queued, 3);
    }

    #[test]
    fn a_helper_that_has_begun_is_awaited_and_no_other_job_is_run_meanwhile() {
        let (finished, stolen) = in_pool(2, || {
            let ((begin, begun), (steal, stolen)) = (channel(), channel());
            let finished = AtomicUsize::new(0);
            let help = || {
                begin.send(()).unwrap();
                std::thread::sleep(Duration::from_millis(50));
                finished.fetch_add(1, Ordering::Relaxed);
            };
            run_with_helpers(1, &help, || {
                begun.recv().unwrap();
                rayon::spawn(move || _ = steal.send(rayon::current_thread_index()));
            });
            let own = rayon::current_thread_index();
            (finished.into_inner(), stolen.try_recv() == Ok(own))
        });
        assert_eq!((finished, stolen), (1, false));
    }

    #[test]
    fn a_panic_in_a_helper_reaches_the_caller() {
        let caught = in_pool(2, || {
            let (begin, begun) = channel();
            let help = || {
                begin.send(()).unwrap();
                resume_unwind(Box::new(7));
            };
            let run = || run_with_helpers(1, &help, || begun.recv().unwrap());
            catch_unwind(AssertUnwindSafe(run)).unwrap_err()
        });
        assert_eq!(caught.downcast_ref(), Some(&7));
    }
}

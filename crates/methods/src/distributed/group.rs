//! The processes of one run, and what passes between them.
//!
//! Every exchange opens with a header of one size, so any two calls match and none can wait for ever.
//! The header says what the process is doing, and whether it has failed.

use std::cell::OnceCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use talweg_ad::internal::{Inspect, check};
use talweg_ad::{Error, ModeChoice};

use crate::subproblem::Question;

/// What a process is doing, as a hash of its name and its arguments.
#[derive(Clone, Copy)]
pub(super) struct Call(u64);

impl Call {
    pub fn new(name: &str, arguments: &[&[f64]]) -> Self {
        let mut hasher = DefaultHasher::new();
        name.hash(&mut hasher);
        for argument in arguments {
            argument.len().hash(&mut hasher);
            (argument.iter()).for_each(|entry| hasher.write_u64(entry.to_bits()));
        }
        Self(hasher.finish())
    }
}

pub(super) struct Group {
    /// A duplicate of the user's, so that no message of theirs is mistaken for one of these.
    communicator: SimpleCommunicator,
    started: Instant,
    /// The most nanoseconds that any process had taken, at the last exchange.
    pub clock: Arc<AtomicU64>,
    /// Why there can be no more exchanges. Every process sets it in the same exchange.
    rupture: OnceCell<Error>,
}

impl Group {
    pub fn new(communicator: SimpleCommunicator) -> Self {
        Self {
            communicator,
            started: Instant::now(),
            clock: Arc::default(),
            rupture: OnceCell::new(),
        }
    }

    pub fn rank(&self) -> usize {
        self.communicator.rank() as usize
    }

    /// The largest of each entry over the processes.
    pub fn largest<const N: usize>(&self, own: [u64; N]) -> [u64; N] {
        let mut all = own;
        (self.communicator).all_reduce_into(&own[..], &mut all[..], SystemOperation::max());
        all
    }

    /// Opens an exchange, and returns `outcome` if every process has made this `call` and succeeded.
    /// Otherwise all return the same error, and the exchange is over.
    pub fn agree<T>(&self, call: Call, outcome: Result<T, Error>) -> Result<T, Error> {
        if let Some(error) = self.rupture.get() {
            return Err(error.clone());
        }
        let is_lacking = matches!(outcome, Err(Error::NotSupplied { .. }));
        let fault = (outcome.as_ref().err().filter(|_| !is_lacking)).map(Error::to_string);
        let fault_hash = fault.as_ref().map_or(0, |text| Call::new(text, &[]).0);
        // The largest complement is the complement of the least.
        let [
            call,
            not_call,
            fault_hash,
            not_fault_hash,
            not_culprit,
            is_lacking,
            time,
        ] = self.largest([
            call.0,
            !call.0,
            fault_hash,
            !fault_hash,
            fault.as_ref().map_or(0, |_| !(self.rank() as u64)),
            u64::from(is_lacking),
            self.started.elapsed().as_nanos() as u64,
        ]);
        self.clock.store(time, Ordering::Relaxed);
        let is_in_step = call == !not_call;
        let error = match (not_culprit, is_in_step) {
            (0, true) if is_lacking == 0 => return outcome,
            (0, true) => check::not_supplied("derivative of this kind on some process"),
            (0, false) => Error::incompatible(
                "`run_across`",
                "the processes are out of step; give each the same start, settings and constraints, \
                 and the same kind of processor",
            ),
            (_, true) if fault_hash == !not_fault_hash => return outcome,
            _ => self.fault_of(!not_culprit as i32, fault.unwrap_or_default()),
        };
        if !is_in_step {
            self.rupture.get_or_init(|| error.clone());
        }
        Err(error)
    }

    /// Tells all what went wrong on process `culprit`, given what did on this one.
    fn fault_of(&self, culprit: i32, own: String) -> Error {
        let (root, mut text) = (self.communicator.process_at_rank(culprit), own.into_bytes());
        let mut length = text.len() as u64;
        root.broadcast_into(&mut length);
        text.resize(length as usize, 0);
        root.broadcast_into(&mut text[..]);
        let text = String::from_utf8_lossy(&text);
        Error::evaluation(format!("on process {culprit}, {text}"))
    }

    /// Replaces `terms` by their sums over the processes. An all-reduce need not give every process
    /// the same last bit, so one process adds and tells the others.
    pub fn sum(&self, terms: &mut [f64]) {
        let (root, sum) = (self.communicator.process_at_rank(0), SystemOperation::sum());
        match self.rank() {
            0 => root.reduce_into_root(&Vec::from(&*terms)[..], terms, sum),
            _ => root.reduce_into(terms, sum),
        }
        root.broadcast_into(terms);
    }

    /// Whether any process's trace at `x` shows each fact of the `question`. `None` if one has no trace.
    pub fn ask_traces(
        &self,
        own: Option<&mut dyn Inspect>,
        x: &[f64],
        question: &Question<'_>,
    ) -> Result<Option<Vec<bool>>, Error> {
        let graph = own.and_then(|inside| inside.graph(x));
        let facts = graph.map_or(Err(check::not_supplied("trace")), question);
        let facts = match self.agree(Call::new("trace", &[x]), facts) {
            Err(Error::NotSupplied { .. }) => return Ok(None),
            facts => facts?,
        };
        let mut counts = Vec::from_iter(facts.into_iter().map(f64::from));
        self.sum(&mut counts);
        Ok(Some(counts.iter().map(|&count| count > 0.0).collect()))
    }

    pub fn size(&self) -> usize {
        self.communicator.size() as usize
    }

    /// The `own` entries of each process, in the order of their ranks.
    pub fn gather(&self, own: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; own.len() * self.size()];
        self.communicator.all_gather_into(own, &mut all[..]);
        all
    }
}

impl Drop for Group {
    /// A process that panics tells the others, which are waiting for it.
    fn drop(&mut self) {
        if std::thread::panicking() && self.rupture.get().is_none() {
            let panic = Error::incompatible("the run", "there was a panic");
            let _ = self.agree::<()>(Call::new("panic", &[&[self.rank() as f64]]), Err(panic));
        }
    }
}

/// The mode to report. Each process chooses its `own`, which must not steer the loop.
pub(super) fn shared_mode(mut own: ModeChoice) -> ModeChoice {
    (own.mode, own.reason) = (talweg_ad::Mode::Supplied, "by each process, for its rows");
    own
}

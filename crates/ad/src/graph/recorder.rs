use std::any::Any;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU32, Ordering};

use super::{Graph, Guard, Node, Operand, Site};
use crate::clock::Instant;
use crate::error::Error;
use crate::evaluation::{Active, Id, Key, reserve_in_record, room_to_grow, with_active, write_to};
use crate::function::DynFunction;
use crate::scalar::numbers::Trace;
use crate::scalar::rules::{Binary, Real, Unary};
use crate::scalar::taylor::Piece;
use crate::timer::{STEPS_PER_READING, Timer};

/// Doubles for each operation: its node, value and constant, and what the sweeps keep beside it.
const DOUBLES_PER_NODE: usize = 6;

/// The reads that a graph lists. They guide searches, and no derivative rests on them.
const MOST_READS: usize = 1 << 14;

/// The operations that a consumer is handed at a time. They stay in the cache.
const BATCH: usize = 1 << 12;

/// Takes a trace in batches, so that it is never held whole.
pub trait Consumer: Any + Send + Sync {
    /// Takes the graph's nodes and constants, which follow those of the last call, and says whether to go
    /// on. Slots count from the start of the trace. Each guard is also a node, whose slot is its position.
    fn consume(&mut self, graph: &Graph) -> bool;
}

struct Record {
    id: Id,
    graph: Graph,
    /// The number of nodes at which memory and time are next checked.
    checkpoint: usize,
    deadline: Option<Instant>,
    failure: Option<Error>,
    consumer: Option<Box<dyn Consumer>>,
    /// The nodes that the consumer has taken.
    consumed: usize,
}

/// Ends a trace that its consumer has no use for.
const UNWANTED: Error = Error::NotSupplied { what: "blocks" };

impl Record {
    const IDLE: Self = Self {
        id: Id::IDLE,
        graph: Graph {
            variables: 0,
            nodes: Vec::new(),
            constants: Vec::new(),
            values: Vec::new(),
            outputs: Vec::new(),
            pieces: Vec::new(),
            guards: Vec::new(),
            reads: Vec::new(),
            first_read: None,
            is_opaque: false,
        },
        checkpoint: 0,
        deadline: None,
        failure: None,
        consumer: None,
        consumed: 0,
    };

    #[inline(always)]
    fn owns(&self, key: Key) -> bool {
        key == Key::CONSTANT || key.id() == self.id
    }

    /// If an operation on `keys` cannot be recorded here, the key of its result.
    #[inline(always)]
    fn refusal<const N: usize>(&mut self, keys: [Key; N]) -> Option<Key> {
        if !keys.iter().all(|&key| self.owns(key)) {
            keys.into_iter().for_each(note_escape);
            return Some(super::size::lost_key());
        }
        // After a failure the results count as constants, so that the function ends soonest.
        let goes_on = self.graph.nodes.len() < self.checkpoint
            || (self.failure.is_none() && self.pass_checkpoint());
        (!goes_on).then_some(Key::CONSTANT)
    }

    #[cold]
    fn pass_checkpoint(&mut self) -> bool {
        self.failure = self.check_time_and_memory().err();
        self.failure.is_none()
    }

    /// Hands the nodes so far to the consumer.
    fn hand_over(&mut self) -> Result<(), Error> {
        let graph = &mut self.graph;
        self.consumed += graph.nodes.len();
        let has_room = self.consumed + graph.variables < Key::CAPACITY / 2;
        if !(has_room && self.consumer.as_mut().is_some_and(|c| c.consume(graph))) {
            return Err(UNWANTED);
        }
        graph.nodes.clear();
        graph.constants.clear();
        graph.guards.clear();
        graph.values.truncate(graph.variables);
        self.checkpoint = BATCH;
        Ok(())
    }

    fn check_time_and_memory(&mut self) -> Result<(), Error> {
        if self.consumer.is_some() {
            return self.hand_over();
        }
        let graph = &mut self.graph;
        let length = graph.nodes.len();
        if length >= STEPS_PER_READING {
            Timer::new(self.deadline).check()?;
        }
        if length == graph.nodes.capacity() {
            // Starting near the final size spares copies, and the fresh pages that they touch.
            let extra = room_to_grow(length.max(4 * graph.variables), DOUBLES_PER_NODE)?;
            graph.nodes.reserve_exact(extra);
            graph.values.reserve_exact(extra);
        }
        self.checkpoint = graph.nodes.capacity().min(length + STEPS_PER_READING);
        Ok(())
    }

    #[inline(always)]
    fn operand(&mut self, scalar: Trace) -> Operand {
        if scalar.key != Key::CONSTANT {
            return Operand::from_slot(scalar.key.index() as usize);
        }
        let index = self.graph.constants.len();
        if index < self.graph.constants.capacity() || self.grow_constants() {
            self.graph.constants.push(scalar.value);
        }
        Operand::from_constant(index)
    }

    #[cold]
    fn grow_constants(&mut self) -> bool {
        if self.failure.is_none() {
            let capacity = 2 * self.graph.constants.len() + 1;
            self.failure = reserve_in_record(&mut self.graph.constants, capacity).err();
            self.checkpoint = 0;
        }
        self.failure.is_none()
    }

    /// Appends `entry` to a `part` of the graph, or fails for want of memory.
    #[inline(always)]
    fn list<T>(&mut self, part: impl FnOnce(&mut Graph) -> &mut Vec<T>, entry: T) {
        let part = part(&mut self.graph);
        if part.len() == part.capacity()
            && let Err(error) = reserve_in_record(part, 2 * part.len() + 1)
        {
            (self.failure, self.checkpoint) = (Some(error), 0);
            return;
        }
        part.push(entry);
    }

    #[inline(always)]
    fn push(&mut self, node: Node, value: f64) -> Key {
        self.graph.nodes.push(node);
        self.graph.values.push(value);
        Key::new(self.id, self.consumed + self.graph.values.len() - 1)
    }
}

thread_local! {
    static ACTIVE: Active<Record> = const { RefCell::new(ManuallyDrop::new(Record::IDLE)) };
}

pub(super) fn record_unary(op: Unary, a: Key, value: f64) -> Key {
    if a == Key::CONSTANT {
        return a;
    }
    write_to(
        &ACTIVE,
        #[inline(always)]
        |record| {
            if let Some(key) = record.refusal([a]) {
                return key;
            }
            let a = Operand::from_slot(a.index() as usize);
            record.push(Node::Unary(op, a), value)
        },
    )
}

pub(super) fn record_binary(op: Binary, a: Trace, b: Trace, value: f64) -> Key {
    if a.key == Key::CONSTANT && b.key == Key::CONSTANT {
        return Key::CONSTANT;
    }
    write_to(
        &ACTIVE,
        #[inline(always)]
        |record| {
            if let Some(key) = record.refusal([a.key, b.key]) {
                return key;
            }
            let node = Node::Binary(op, record.operand(a), record.operand(b));
            record.push(node, value)
        },
    )
}

pub(super) fn record_select(arguments: [Trace; 3], value: f64) -> Key {
    write_to(
        &ACTIVE,
        #[inline(always)]
        |record| {
            if let Some(key) = record.refusal(arguments.map(|argument| argument.key)) {
                return key;
            }
            let [condition, a, b] = arguments.map(|argument| record.operand(argument));
            record.push(Node::Select(condition, a, b), value)
        },
    )
}

/// Lists `piece` even if both operands are constants. `witness` is an argument of its call that is not.
pub(super) fn record_supplied(piece: Piece, [a, b]: [Trace; 2], value: f64, witness: Key) -> Key {
    write_to(&ACTIVE, |record| {
        if let Some(key) = record.refusal([witness, a.key, b.key]) {
            return key;
        }
        let index = record.graph.pieces.len() as u32;
        record.list(|graph| &mut graph.pieces, piece);
        if a.key == Key::CONSTANT && b.key == Key::CONSTANT {
            return Key::CONSTANT;
        }
        let node = Node::Supplied(index, record.operand(a), record.operand(b));
        record.push(node, value)
    })
}

/// Notes that user code has seen the value at `key`.
pub(super) fn note_read(key: Key, site: Site) {
    ACTIVE.with_borrow_mut(|record| {
        if key.id() != record.id {
            return note_escape(key);
        }
        let graph = &mut record.graph;
        graph.is_opaque = true;
        graph.first_read.get_or_insert(site);
        if graph.reads.len() < MOST_READS {
            graph.reads.push(key.index() as usize);
        }
    });
}

/// Notes that user code has seen the `outcome` of a comparison.
pub(super) fn note_guard(relation: Binary, arguments: [Trace; 2], outcome: bool, site: Site) {
    ACTIVE.with_borrow_mut(|record| {
        if record
            .refusal(arguments.map(|argument| argument.key))
            .is_some()
        {
            return;
        }
        let guard = Guard {
            relation,
            operands: arguments.map(|argument| record.operand(argument)),
            outcome,
            position: (record.consumed + record.graph.values.len()) as u32,
            site,
        };
        if record.consumer.is_some() {
            let [a, b] = guard.operands;
            record.push(Node::Binary(relation, a, b), f64::from(outcome));
        }
        record.list(|graph| &mut graph.guards, guard);
    });
}

/// Counts uses of an evaluation's scalars out of reach of its record: on another thread, or inside
/// a nested evaluation. Two ids that share a counter can only cause a needless `is_opaque`.
fn escapes(id: Id) -> &'static AtomicU32 {
    const COUNTERS: usize = 4093;
    static ESCAPES: [AtomicU32; COUNTERS] = [const { AtomicU32::new(0) }; COUNTERS];
    &ESCAPES[id.0 as usize % COUNTERS]
}

#[cold]
fn note_escape(key: Key) {
    if key == Key::LOST {
        super::size::note_lost_operand();
    } else if key != Key::CONSTANT {
        escapes(key.id()).fetch_add(1, Ordering::Relaxed);
    }
}

/// Traces functions into a graph whose memory it reuses.
pub struct Recorder {
    record: Record,
    /// The variables, then the outputs.
    scalars: Vec<Trace>,
    complete: bool,
}

impl Default for Recorder {
    fn default() -> Self {
        Self {
            record: Record::IDLE,
            scalars: Vec::new(),
            complete: false,
        }
    }
}

impl Recorder {
    /// Traces `function` at `x`.
    pub fn record(
        &mut self,
        function: &dyn DynFunction,
        x: &[f64],
        deadline: Option<Instant>,
    ) -> Result<(), Error> {
        let id = self.begin(x, function.outputs())?;
        self.record.deadline = deadline;
        let (variables, results) = self.scalars.split_at_mut(x.len());
        let escaped = escapes(id).load(Ordering::Relaxed);

        with_active(&ACTIVE, &mut self.record, || {
            function.trace(variables, results)
        })?;

        let record = &mut self.record;
        if record.consumer.is_some() && record.failure.is_none() {
            record.failure = record.hand_over().err();
        }
        record.graph.is_opaque |= escapes(id).load(Ordering::Relaxed) != escaped;
        for &result in &*results {
            if !record.owns(result.key) {
                return Err(Error::ForeignScalar);
            }
            let operand = record.operand(result);
            record.graph.outputs.push(operand);
        }
        self.complete = record.failure.is_none();
        record.failure.take().map_or(Ok(()), Err)
    }

    /// Traces `function` into `consumer`, and returns that beside a graph with only the outputs. `None` if
    /// the consumer gave up.
    pub fn stream<C: Consumer>(
        function: &dyn DynFunction,
        x: &[f64],
        consumer: C,
    ) -> Result<Option<(Graph, C)>, Error> {
        let mut recorder = Self::default();
        recorder.record.consumer = Some(Box::new(consumer));
        match recorder.record(function, x, None) {
            Err(Error::NotSupplied { .. }) => return Ok(None),
            outcome => outcome?,
        }
        let Record {
            graph, consumer, ..
        } = recorder.record;
        let consumer = consumer.and_then(|consumer| (consumer as Box<dyn Any>).downcast().ok());
        Ok(consumer.map(|consumer| (graph, *consumer)))
    }

    /// The graph of the last successful [`record`](Self::record).
    pub fn graph(&self) -> &Graph {
        &self.record.graph
    }

    /// Whether the graph was traced at exactly `x`.
    pub fn is_at(&self, x: &[f64]) -> bool {
        let graph = self.graph();
        let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits();
        self.complete && graph.variables == x.len() && x.iter().zip(&graph.values).all(same)
    }

    /// Marks the graph as out of date, because the function has changed.
    pub fn forget(&mut self) {
        self.complete = false;
    }

    fn begin(&mut self, x: &[f64], outputs: usize) -> Result<Id, Error> {
        self.complete = false;
        let scalars = x.len().saturating_add(outputs);
        if self.scalars.capacity() < scalars {
            room_to_grow(scalars, 3)?;
        }
        let id = Id::fresh();
        self.record.id = id;
        self.record.checkpoint = 0;
        self.record.failure = None;

        let graph = &mut self.record.graph;
        graph.variables = x.len();
        graph.nodes.clear();
        graph.constants.clear();
        graph.values.clear();
        graph.values.extend_from_slice(x);
        graph.outputs.clear();
        (graph.is_opaque, graph.first_read) = (false, None);
        graph.pieces.clear();
        graph.guards.clear();
        graph.reads.clear();

        self.scalars.clear();
        self.scalars.reserve(scalars);
        self.scalars
            .extend(x.iter().enumerate().map(|(slot, &value)| Trace {
                value,
                key: Key::new(id, slot),
            }));
        self.scalars.resize(scalars, Trace::constant(0.0));
        Ok(id)
    }
}

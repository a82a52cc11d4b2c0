//! What an evaluation writes to the tape.
//!
//! A join is appended by a few inlined instructions, through a [`Cursor`] into the spare capacity of
//! the record. A gradient then takes about a tenth less time than with an inlined `Vec::push` behind
//! a `RefCell`.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::mem::{ManuallyDrop, swap};

use super::products::Products;
use crate::error::Error;
use crate::evaluation::{Active, Id, Key, room_to_grow};

/// Doubles for each join: its own, and its adjoint.
const DOUBLES_PER_JOIN: usize = 4;

/// A place that depends on two earlier ones.
#[derive(Clone, Copy, Default)]
pub struct Join {
    pub places: [u32; 2],
    pub slopes: [f64; 2],
}

/// What one evaluation writes. The variables take the first places, and the joins the rest.
pub struct Record {
    pub id: Id,
    pub variables: usize,
    pub joins: Vec<Join>,
    pub products: Products,
    pub failure: Option<Error>,
}

impl Record {
    pub const IDLE: Self = Self {
        id: Id::IDLE,
        variables: 0,
        joins: Vec::new(),
        products: Products::NONE,
        failure: None,
    };

    /// Makes room for `count` more joins, and says whether the record is still whole.
    pub fn make_room(&mut self, count: usize) -> bool {
        if self.failure.is_none() && self.joins.capacity() - self.joins.len() < count {
            // Starting near the final size spares copies, and the fresh pages that they touch.
            let length = self.joins.len().max(2 * self.variables).max(count);
            match room_to_grow(length, DOUBLES_PER_JOIN) {
                Ok(extra) => self.joins.reserve_exact(extra),
                Err(error) => self.failure = Some(error),
            }
        }
        self.failure.is_none()
    }

    /// The key of the place that the next join takes.
    pub fn next_key(&self) -> Key {
        Key::new(self.id, self.variables + self.joins.len())
    }

    /// Runs `evaluate` with this record active. The record of an enclosing evaluation is put back
    /// afterwards, even after a panic.
    pub fn while_active<T>(&mut self, evaluate: impl FnOnce() -> T) -> T {
        struct Loan<'a>(&'a mut Record);

        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                with_record(|active| swap(active, self.0));
            }
        }

        with_record(|active| swap(active, self));
        let _loan = Loan(self);
        evaluate()
    }
}

/// Where the next join goes.
///
/// Invariant: `slot..end` is either empty or spare capacity of the active record's joins, and every
/// entry between their length and `slot` has been written. Only [`with_record`] gives access to that
/// record, and it keeps the range empty meanwhile.
struct Cursor {
    slot: Cell<*mut Join>,
    end: Cell<*mut Join>,
    key: Cell<Key>,
}

thread_local! {
    static ACTIVE: Active<Record> = const { RefCell::new(ManuallyDrop::new(Record::IDLE)) };
    static CURSOR: Cursor = const {
        Cursor {
            slot: Cell::new(std::ptr::null_mut()),
            end: Cell::new(std::ptr::null_mut()),
            key: Cell::new(Key::new(Id::IDLE, 0)),
        }
    };
}

/// Runs `body` on this thread's record, brought up to date with the cursor.
pub fn with_record<T>(body: impl FnOnce(&mut Record) -> T) -> T {
    ACTIVE.with_borrow_mut(|record| {
        CURSOR.with(|cursor| {
            let slot = cursor.slot.take();
            cursor.end.take();
            if !slot.is_null() {
                // SAFETY: by the invariant, `slot` points into the joins' allocation, or just past
                // it, and all before it is written.
                unsafe {
                    let length = slot.offset_from_unsigned(record.joins.as_ptr());
                    record.joins.set_len(length);
                }
            }
            let result = body(record);
            let (length, capacity) = (record.joins.len(), record.joins.capacity());
            let first = record.joins.as_mut_ptr();
            cursor.slot.set(first.wrapping_add(length));
            cursor.end.set(first.wrapping_add(capacity));
            cursor.key.set(record.next_key());
            result
        })
    })
}

/// Records a place with the given slopes with respect to `a` and `b`, if they are two different places
/// of the active record and it has room.
#[inline(always)]
pub fn try_join(a: Key, slope_a: f64, b: Key, slope_b: f64) -> Option<Key> {
    // `LocalKey::with` would not be inlined.
    let joined = CURSOR.try_with(
        #[inline(always)]
        |cursor| {
            let (slot, key) = (cursor.slot.get(), cursor.key.get());
            if a == b || !key.shares_id_with(a, b) || slot == cursor.end.get() {
                return None;
            }
            let join = Join {
                places: [a.index(), b.index()],
                slopes: [slope_a, slope_b],
            };
            // SAFETY: by the invariant, a `slot` short of `end` is spare capacity that nothing else
            // refers to.
            unsafe { slot.write(join) };
            cursor.slot.set(slot.wrapping_add(1));
            cursor.key.set(key.successor());
            Some(key)
        },
    );
    joined.unwrap_or(None)
}

/// Likewise after making room. The key is lost if there is none, or a place is another record's.
#[cold]
#[inline(never)]
pub fn join_with_more_room(a: Key, slope_a: f64, b: Key, slope_b: f64) -> Key {
    with_record(|record| record.next_key().shares_id_with(a, b) && record.make_room(1))
        .then(|| try_join(a, slope_a, b, slope_b))
        .flatten()
        .unwrap_or(Key::LOST)
}

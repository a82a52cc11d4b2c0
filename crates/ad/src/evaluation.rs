//! Tells one evaluation of an objective from another, so that a scalar that strays between them is
//! noticed.

use std::cell::{Cell, RefCell};
use std::mem::{ManuallyDrop, swap};
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread::LocalKey;

use crate::error::Error;
use crate::memory::{ensure_fits, reserve};

/// Threads reserve ids in blocks of this size. No multiple of it is ever issued.
const BLOCK: u32 = 1024;

/// Identifies one evaluation. Ids recur only after four billion have been reserved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(pub u32);

impl Id {
    /// The id of no evaluation, and of no [`Key`].
    pub const IDLE: Self = Self(BLOCK);

    #[inline]
    pub fn fresh() -> Self {
        thread_local!(static NEXT: Cell<u32> = const { Cell::new(0) });
        let next = |next: &Cell<u32>| {
            let id = if next.get().is_multiple_of(BLOCK) {
                reserve_block()
            } else {
                next.get()
            };
            next.set(id.wrapping_add(1));
            Self(id)
        };
        NEXT.try_with(next)
            .unwrap_or_else(|_| Self(reserve_block()))
    }
}

#[cold]
fn reserve_block() -> u32 {
    static NEXT_BLOCK: AtomicU32 = AtomicU32::new(0);
    NEXT_BLOCK.fetch_add(BLOCK, Ordering::Relaxed) + 1
}

/// The evaluations that a scalar of forward mode depends on: an id beside its complement, so that
/// the bitwise union of two different tags is no evaluation's tag. In inlined code the unions
/// compile to nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Tag(u64);

impl Tag {
    /// Of a number that depends on no variable.
    pub const CONSTANT: Self = Self(0);

    /// The tag of a new evaluation.
    #[inline]
    pub fn fresh() -> Self {
        let Id(id) = Id::fresh();
        Self((u64::from(id) << 32) | u64::from(!id))
    }

    #[inline(always)]
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// A place in the record of one evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(u64);

impl Key {
    /// Of a number that depends on no variable.
    pub const CONSTANT: Self = Self(0);
    /// Of a result that could not be recorded.
    pub const LOST: Self = Self(1);
    /// The number of places in a record. The top bit of an index is left for a tag.
    pub const CAPACITY: usize = 1 << 31;

    #[inline(always)]
    pub const fn new(id: Id, index: usize) -> Self {
        Self(((id.0 as u64) << 32) | index as u64)
    }

    #[inline(always)]
    pub fn id(self) -> Id {
        Id((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub fn index(self) -> u32 {
        self.0 as u32
    }

    /// The key of the next place.
    #[inline(always)]
    pub fn successor(self) -> Self {
        Self(self.0 + 1)
    }

    /// Whether `a` and `b` both belong to this key's evaluation, in one test.
    #[inline(always)]
    pub fn shares_id_with(self, a: Self, b: Self) -> bool {
        ((self.0 ^ a.0) | (self.0 ^ b.0)) >> 32 == 0
    }
}

/// The record that this thread's scalars write to. It owns memory only while one is lent to it, so
/// it needs no destructor, which would cost a test at every access.
pub type Active<R> = RefCell<ManuallyDrop<R>>;

/// Runs `write` on this thread's record. `LocalKey::with` would not be inlined.
#[inline(always)]
pub fn write_to<R>(active: &'static LocalKey<Active<R>>, write: impl FnOnce(&mut R) -> Key) -> Key {
    active
        .try_with(
            #[inline(always)]
            |record| write(&mut record.borrow_mut()),
        )
        .unwrap_or(Key::LOST)
}

/// Runs `evaluate` with `record` active. The record of an enclosing evaluation is put back
/// afterwards, even after a panic.
pub fn with_active<R, T>(
    active: &'static LocalKey<Active<R>>,
    record: &mut R,
    evaluate: impl FnOnce() -> T,
) -> T {
    struct Loan<'a, R: 'static>(&'static LocalKey<Active<R>>, &'a mut R);

    impl<R> Loan<'_, R> {
        fn exchange(&mut self) {
            self.0.with_borrow_mut(|active| swap(&mut **active, self.1));
        }
    }

    impl<R> Drop for Loan<'_, R> {
        fn drop(&mut self) {
            self.exchange();
        }
    }

    let mut loan = Loan(active, record);
    loan.exchange();
    evaluate()
}

const WHAT: &str = "the record of the function's operations";
const ADVICE: &str = "split the function into parts and sum their derivatives in a \
        `Differentiable`, or use `Mode::Forward`, which records nothing";

/// How many more entries a full record of `length` should reserve, if each comes to `doubles`
/// doubles with the buffers that are swept beside it.
pub fn room_to_grow(length: usize, doubles: usize) -> Result<usize, Error> {
    let extra = length.max(64);
    if length.saturating_add(extra) > Key::CAPACITY / 2 {
        return Err(Error::incompatible(
            "a function of a billion operations",
            ADVICE,
        ));
    }
    ensure_fits(WHAT, extra, doubles, ADVICE)?;
    Ok(extra)
}

/// Makes room for `capacity` entries in a part of a record.
#[inline]
pub fn reserve_in_record<T>(part: &mut Vec<T>, capacity: usize) -> Result<(), Error> {
    reserve(part, capacity, WHAT, ADVICE)
}

/// Whether `error`, from an engine, says that memory or the places of a record ran out.
pub fn is_too_large(error: &Error) -> bool {
    matches!(error, Error::TooLarge { .. } | Error::Incompatible { .. })
}

//! Grows the buffers of the sweeps within the memory and the time that are left.

use crate::error::Error;
use crate::memory;
use crate::timer::{STEPS_PER_READING, Timer};

/// Makes room for `capacity` entries in all.
#[inline]
pub(super) fn reserve<T>(buffer: &mut Vec<T>, capacity: usize) -> Result<(), Error> {
    let what = "a sweep over the function's operations";
    let advice = "use a method that needs only gradients, such as L-BFGS";
    memory::reserve(buffer, capacity, what, advice)
}

/// Makes room for `extra` more entries, by doubling.
#[inline(always)]
pub(super) fn reserve_more<T>(buffer: &mut Vec<T>, extra: usize) -> Result<(), Error> {
    if buffer.len() + extra <= buffer.capacity() {
        return Ok(());
    }
    reserve(buffer, 2 * buffer.len() + extra)
}

/// Appends copies of `value` until there are at least `length` entries.
pub(super) fn extend_to<T: Copy>(
    buffer: &mut Vec<T>,
    length: usize,
    value: T,
    timer: &Timer,
) -> Result<(), Error> {
    reserve(buffer, length)?;
    while buffer.len() < length {
        let steps = STEPS_PER_READING.min(length - buffer.len());
        timer.tick(steps)?;
        buffer.resize(buffer.len() + steps, value);
    }
    Ok(())
}

//! The size of a function, found without recording it, and so without allocating.

use std::cell::Cell;

use crate::evaluation::Key;
use crate::function::DynFunction;
use crate::scalar::numbers::Trace;
use crate::scratch::with_zeros;

thread_local! {
    static LOST_OPERANDS: Cell<usize> = const { Cell::new(0) };
}

/// Counts a use of a scalar that belongs to no record.
pub(super) fn note_lost_operand() {
    LOST_OPERANDS.set(LOST_OPERANDS.get().wrapping_add(1));
}

/// How many operands that depend on the variables `function` uses: one or two an operation.
pub fn count_operands(function: &dyn DynFunction, x: &[f64]) -> usize {
    let before = LOST_OPERANDS.get();
    with_zeros(x.len(), |variables: &mut [Trace]| {
        for (variable, &value) in variables.iter_mut().zip(x) {
            let key = Key::LOST;
            *variable = Trace { value, key };
        }
        // An error is met again by the call that follows.
        let _ = with_zeros(function.outputs(), |out| function.trace(variables, out));
    });
    LOST_OPERANDS.get().wrapping_sub(before)
}

//! The size of a function, found without recording it, and so without allocating.

use std::cell::Cell;

use crate::evaluation::Key;
use crate::function::DynFunction;
use crate::scalar::numbers::Trace;
use crate::scratch::with_zeros;

thread_local! {
    /// During a count, the operands that are left before it has reached its limit.
    static LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Counts a use of a scalar that belongs to no record.
pub(super) fn note_lost_operand() {
    LEFT.set(LEFT.get().map(|left| left.saturating_sub(1)));
}

/// The key of a result that no record can hold. Once a count is complete, constants end it soonest.
pub(super) fn lost_key() -> Key {
    match LEFT.get() {
        Some(0) => Key::CONSTANT,
        _ => Key::LOST,
    }
}

/// Whether `function` uses at least `count` operands that depend on the variables: one or two an operation.
pub fn has_operands(function: &dyn DynFunction, x: &[f64], count: usize) -> bool {
    struct Restore(Option<usize>);

    impl Drop for Restore {
        fn drop(&mut self) {
            LEFT.set(self.0);
        }
    }

    let _enclosing = Restore(LEFT.replace(Some(count)));
    with_zeros(x.len(), |variables: &mut [Trace]| {
        for (variable, &value) in variables.iter_mut().zip(x) {
            let key = Key::LOST;
            *variable = Trace { value, key };
        }
        // An error is met again by the call that follows.
        let _ = with_zeros(function.outputs(), |out| function.trace(variables, out));
    });
    LEFT.get() == Some(0)
}

//! Carries an error out of a user's function, from code inside it that can only return NaN.

use std::cell::Cell;

use crate::check;
use crate::error::Error;

/// An error met inside a user's function.
#[derive(Clone, Copy)]
pub enum Fault {
    /// What did not fit in memory, its bytes, and advice.
    TooLarge(&'static str, u128, &'static str),
    /// What has the wrong length, the one expected, and its own.
    Length(&'static str, usize, usize),
    /// A setting that must be positive and finite, and its value.
    NotPositive(&'static str, f64),
}

thread_local! {
    /// Apart from the fault itself, since every call of a function swaps it twice.
    static IS_RAISED: Cell<bool> = const { Cell::new(false) };
    static LAST: Cell<Option<Fault>> = const { Cell::new(None) };
}

impl Fault {
    /// Makes the call in progress fail once it returns.
    #[cold]
    pub fn raise(self) {
        IS_RAISED.set(true);
        LAST.set(Some(self));
    }

    #[cold]
    pub(crate) fn fail(self) -> Result<(), Error> {
        match self {
            Self::TooLarge(what, bytes, advice) => Err(Error::TooLarge {
                what,
                bytes,
                advice,
            }),
            Self::Length(what, expected, found) => check::length(what, expected, found),
            Self::NotPositive(what, value) => check::positive(what, value),
        }
    }
}

/// Runs `evaluate`, and fails if a fault was raised inside it.
#[inline(always)]
pub fn catch(evaluate: impl FnOnce()) -> Result<(), Error> {
    let enclosing = IS_RAISED.replace(false);
    evaluate();
    match IS_RAISED.replace(enclosing) {
        false => Ok(()),
        true => LAST.get().map_or(Ok(()), Fault::fail),
    }
}

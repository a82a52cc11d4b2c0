//! Texts that the API gives as `&'static str`: reasons, advice and the names of rules.
//!
//! One that is read can never be freed. So each is kept once, however often it is read, and their total
//! is limited. Programs have only a few hundred such texts, so sound files stay far below the limits.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use super::Store;

const LONGEST: usize = 16 << 10;
const MOST_BYTES: usize = 4 << 20;
/// What a text takes beyond its bytes, in the set and in the allocator.
const OVERHEAD: usize = 64;

struct Interner {
    texts: BTreeSet<&'static str>,
    room: usize,
}

static INTERNER: Mutex<Interner> = Mutex::new(Interner::new(MOST_BYTES));

impl Interner {
    const fn new(room: usize) -> Self {
        let texts = BTreeSet::new();
        Self { texts, room }
    }

    fn intern(&mut self, text: String) -> Result<&'static str, String> {
        if let Some(known) = self.texts.get(text.as_str()) {
            return Ok(known);
        }
        if text.len() > LONGEST {
            return Err(format!("the text \"{text:.40}…\" is over {LONGEST} bytes"));
        }
        self.room = (self.room.checked_sub(text.len() + OVERHEAD)).ok_or_else(|| {
            format!(
                "\"{text:.40}\" is one of over {MOST_BYTES} bytes of distinct reasons and rule names that \
                 this process has read"
            )
        })?;
        let text = Box::leak(text.into_boxed_str());
        self.texts.insert(text);
        Ok(text)
    }
}

impl Store for &'static str {
    type Stored = String;

    fn store(&self) -> String {
        (*self).to_owned()
    }

    fn restore(stored: String) -> Result<Self, String> {
        (INTERNER.lock().unwrap_or_else(PoisonError::into_inner)).intern(stored)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_are_kept_once_and_within_the_room() {
        let mut interner = Interner::new(2 * (OVERHEAD + 1));
        let mut intern = |text: &str| interner.intern(text.to_owned());
        let first = intern("a").unwrap();
        assert!(intern("b").is_ok());
        assert!(intern("c").unwrap_err().contains("distinct reasons"));
        assert!(std::ptr::eq(first, intern("a").unwrap()));
    }
}

//! Numbers and lists as a person likes to read them.

use std::fmt;

/// A number to at most this many significant digits, in the shorter of the two usual notations.
pub(crate) struct Number(pub f64, pub usize);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(value, digits) = *self;
        let rounded = format!("{value:.*e}", digits.saturating_sub(1));
        let rounded: f64 = rounded
            .parse()
            .ok()
            .filter(|x: &f64| x.is_finite())
            .unwrap_or(value);
        if rounded == 0.0 {
            f.pad("0")
        } else if (1e-3..1e7).contains(&rounded.abs()) {
            f.pad(&format!("{rounded}"))
        } else {
            f.pad(&format!("{rounded:e}"))
        }
    }
}

/// Writes `items` between commas, and only the ends of a long list.
pub(crate) fn write_list<T, D: fmt::Display>(
    f: &mut fmt::Formatter<'_>,
    items: &[T],
    show: impl Fn(&T) -> D,
) -> fmt::Result {
    const LONGEST: usize = 12;
    const END: usize = 3;
    let (head, tail) = match items.len() {
        ..=LONGEST => (items, &[][..]),
        length => (&items[..END], &items[length - END..]),
    };
    for (i, item) in head.iter().enumerate() {
        write!(f, "{}{}", if i == 0 { "" } else { ", " }, show(item))?;
    }
    if !tail.is_empty() {
        write!(f, ", … {} more …", items.len() - 2 * END)?;
    }
    tail.iter()
        .try_for_each(|item| write!(f, ", {}", show(item)))
}

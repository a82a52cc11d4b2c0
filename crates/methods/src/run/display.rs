//! Numbers and lists as a person likes to read them.

use std::fmt;

use talweg_ad::Error;

use super::{Reason, Status};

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

/// The user's names for the variables, if any were given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names(pub Option<Vec<String>>);

impl Names {
    pub fn of(&self, i: usize) -> String {
        let name = self.0.as_ref().and_then(|names| names.get(i));
        name.map_or_else(|| format!("x[{i}]"), String::clone)
    }

    /// Writes the entries of `x` in brackets, each after its name if it has one.
    pub fn write_point(&self, f: &mut fmt::Formatter<'_>, x: &[f64], digits: usize) -> fmt::Result {
        f.write_str("[")?;
        write_list(f, &Vec::from_iter(0..x.len()), |&i| match self.0 {
            Some(_) => format!("{} = {}", self.of(i), Number(x[i], digits)),
            None => Number(x[i], digits).to_string(),
        })?;
        writeln!(f, "]")
    }
}

/// The first lines of a printed result.
pub(crate) struct Headline<'a> {
    pub status: Status,
    pub reason: Reason,
    pub error: Option<&'a Error>,
    pub variables: &'a [usize],
    pub names: &'a Names,
}

impl Headline<'_> {
    /// Labels are padded to `width`.
    pub fn write(&self, f: &mut fmt::Formatter<'_>, width: usize) -> fmt::Result {
        match self.error {
            Some(error) => writeln!(f, "{}: {error}", self.status)?,
            None => writeln!(f, "{}: {}", self.status, self.reason)?,
        }
        if !self.variables.is_empty() {
            write!(f, "  {:width$}", "variables")?;
            write_list(f, self.variables, |&i| self.names.of(i))?;
            writeln!(f)?;
        }
        (self.reason.advice()).map_or(Ok(()), |advice| {
            writeln!(f, "  {:width$}{advice}", "what to try")
        })
    }
}

//! Numbers and lists as a person likes to read them.

use std::fmt;

use talweg_ad::Error;

use super::{Reason, Status};
use crate::problem::ConstraintReport;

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

/// `items` between commas, and only the ends of a long list.
pub(crate) fn list<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    const LONGEST: usize = 12;
    const END: usize = 3;
    let join = |items: &[T]| Vec::from_iter(items.iter().map(&show)).join(", ");
    match items.len() {
        ..=LONGEST => join(items),
        length => format!(
            "{}, … {} more …, {}",
            join(&items[..END]),
            length - 2 * END,
            join(&items[length - END..])
        ),
    }
}

/// The user's names for the variables, if any were given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names(pub Option<Vec<String>>);

impl Names {
    pub fn of(&self, i: usize) -> String {
        let name = self.0.as_ref().and_then(|names| names.get(i));
        name.map_or_else(|| format!("x[{i}]"), String::clone)
    }

    /// The entries of `x` in brackets, each after its name if it has one.
    pub fn point(&self, x: &[f64], digits: usize) -> String {
        let entries = list(&Vec::from_iter(0..x.len()), |&i| match self.0 {
            Some(_) => format!("{} = {}", self.of(i), Number(x[i], digits)),
            None => Number(x[i], digits).to_string(),
        });
        format!("[{entries}]")
    }
}

/// A printed result: the verdict, and then rows under labels of one width.
pub(crate) struct Summary<'a, 'f> {
    pub f: &'a mut fmt::Formatter<'f>,
    pub names: &'a Names,
    pub width: usize,
}

impl Summary<'_, '_> {
    pub fn verdict(
        &mut self,
        status: Status,
        reason: Reason,
        error: Option<&Error>,
        variables: &[usize],
    ) -> fmt::Result {
        match error {
            Some(error) => write!(self.f, "{status}: {error}")?,
            None => write!(self.f, "{status}: {reason}")?,
        }
        if !variables.is_empty() {
            self.row("variables", list(variables, |&i| self.names.of(i)))?;
        }
        reason
            .advice()
            .map_or(Ok(()), |advice| self.row("what to try", advice))
    }

    /// The rows about constraints, if there are any.
    pub fn constraints(&mut self, report: &ConstraintReport, status: Status) -> fmt::Result {
        if report.values.is_empty() {
            return Ok(());
        }
        self.row("violation", Number(report.violation, 2))?;
        if !report.violated.is_empty() {
            let label = if status == Status::Infeasible {
                "in conflict"
            } else {
                "violated"
            };
            self.row(
                label,
                list(&report.violated, |&i| {
                    format!("c[{i}] = {}", Number(report.values[i], 9))
                }),
            )?;
        }
        if !report.active.is_empty() {
            let describe =
                |&i: &usize| format!("c[{i}] (multiplier {})", Number(report.multipliers[i], 6));
            self.row("active", list(&report.active, describe))?;
        }
        Ok(())
    }

    pub fn row(&mut self, label: &str, text: impl fmt::Display) -> fmt::Result {
        write!(self.f, "\n  {label:0$}{text}", self.width)
    }
}

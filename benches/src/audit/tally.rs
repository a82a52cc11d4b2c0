//! The counts of an audit, and its pass mark.

use std::collections::BTreeMap;
use std::fmt;

use talweg::Status;

use super::entry::{Entry, Outcome, Run};
use super::families::{FAMILIES, Family};

/// At most one in this many true solutions may be left unconfirmed.
const UNCONFIRMED_ONE_IN: usize = 200;

/// The runs of an audit. Print it for a table by family and entry point.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    runs: Vec<(&'static str, Entry, Run)>,
}

impl Tally {
    /// Counts one run.
    pub fn add(&mut self, family: &Family, entry: Entry, run: Run) {
        self.runs.push((family.name, entry, run));
    }

    /// Whether no run has been counted.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Whether there is no false success, and at most 1 in 200 true solutions is unconfirmed.
    pub fn passed(&self) -> bool {
        self.count(Outcome::FalseSuccess) == 0
            && self.count(Outcome::Unconfirmed) * UNCONFIRMED_ONE_IN <= self.solutions()
    }

    fn count(&self, outcome: Outcome) -> usize {
        self.runs
            .iter()
            .filter(|(.., run)| run.outcome == outcome)
            .count()
    }

    /// The runs that ended at a true solution.
    fn solutions(&self) -> usize {
        self.count(Outcome::Success) + self.count(Outcome::Unconfirmed)
    }

    /// Writes a row for each entry point, over one family or all.
    fn write_rows(&self, f: &mut fmt::Formatter<'_>, family: Option<&str>) -> fmt::Result {
        let mut by_entry = BTreeMap::<_, Vec<_>>::new();
        for (name, entry, run) in &self.runs {
            if family.is_none_or(|family| family == *name) {
                by_entry.entry(entry).or_default().push(run);
            }
        }
        for (entry, mut runs) in by_entry {
            write!(
                f,
                "{:<16} {entry:<13} {:>6}",
                family.unwrap_or("all"),
                runs.len()
            )?;
            use Outcome::{FalseSuccess, NotReached, Refused, Success, Unconfirmed};
            for outcome in [Success, FalseSuccess, Unconfirmed, NotReached, Refused] {
                write!(
                    f,
                    " {:>11}",
                    runs.iter().filter(|run| run.outcome == outcome).count()
                )?;
            }
            let at_budget = runs
                .iter()
                .filter(|run| run.status.is_some_and(Status::out_of_budget))
                .count();
            runs.sort_by_key(|run| run.iterations);
            writeln!(
                f,
                " {at_budget:>11} {:>11}",
                runs[runs.len() / 2].iterations
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:<16} {:<13} {:>6}", "family", "entry point", "runs")?;
        for heading in [
            "successes",
            "false",
            "unconfirmed",
            "not reached",
            "refused",
            "at a budget",
            "median its.",
        ] {
            write!(f, " {heading:>11}")?;
        }
        writeln!(f)?;
        for family in &FAMILIES {
            self.write_rows(f, Some(family.name))?;
        }
        self.write_rows(f, None)?;
        writeln!(
            f,
            "\nfalse successes: {} of {} runs (target 0)",
            self.count(Outcome::FalseSuccess),
            self.runs.len()
        )?;
        write!(
            f,
            "true solutions left unconfirmed: {} of {} (target at most 1 in {UNCONFIRMED_ONE_IN})",
            self.count(Outcome::Unconfirmed),
            self.solutions()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(counts: &[(Outcome, usize)]) -> bool {
        let mut tally = Tally::default();
        for &(outcome, count) in counts {
            let run = Run {
                outcome,
                status: None,
                iterations: 0,
                details: String::new(),
            };
            (0..count).for_each(|_| tally.add(&FAMILIES[0], Entry::Minimize, run.clone()));
        }
        tally.passed()
    }

    #[test]
    fn the_pass_mark_counts_both_errors() {
        use Outcome::{FalseSuccess, NotReached, Success, Unconfirmed};
        assert!(passes(&[(Success, 199), (Unconfirmed, 1)]));
        assert!(!passes(&[
            (Success, 198),
            (Unconfirmed, 1),
            (NotReached, 500)
        ]));
        assert!(!passes(&[(Success, 5000), (FalseSuccess, 1)]));
    }
}

//! Watching a run: observers, the history and the progress table.

use std::io::Write;

use talweg_ad::Error;
use talweg_ad::internal::ensure_fits;
use talweg_linesearch::Decision;

use super::{Iterate, Record, Settings};
use crate::problem::{Monitor, Pace, is_round};

type Observer<'a> = Box<dyn FnMut(&Iterate<'_>) -> bool + 'a>;

/// Everyone who sees the iterates of a run.
#[derive(Default)]
pub(crate) struct Observers<'a> {
    observers: Vec<Observer<'a>>,
    pub keeps_history: bool,
    pub history: Vec<Record>,
}

impl<'a> Observers<'a> {
    pub fn add<D: Decision>(&mut self, mut observer: impl FnMut(&Iterate<'_>) -> D + 'a) {
        self.observers
            .push(Box::new(move |iterate| observer(iterate).stops()));
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        !self.keeps_history && self.observers.is_empty()
    }

    /// Shows `iterate` to all, and tells whether any asked to stop.
    pub fn show(&mut self, iterate: &Iterate<'_>) -> Result<bool, Error> {
        if self.keeps_history {
            if self.history.len().is_power_of_two() {
                let advice = "drop `keep_history`, and keep what you need in an observer";
                ensure_fits("the history", self.history.len(), iterate.x.len(), advice)?;
            }
            self.history.push(iterate.record());
        }
        let observers = self.observers.iter_mut();
        Ok(observers.fold(false, |stop, observer| stop | observer(iterate)))
    }
}

impl<'a> Settings<'a> {
    /// Sends the table, and the lines of any search or profile, to `output`.
    pub fn show_progress(&mut self, output: Box<dyn Write + 'a>) {
        self.strategy.monitor = Monitor::new(output);
        self.observe_on(self.strategy.monitor.clone(), is_round);
    }

    /// Shows the iterations that are `wanted`, and any other that ends a silence.
    pub fn observe_on(&mut self, monitor: Monitor<'a>, wanted: fn(usize) -> bool) {
        let mut table = Table::default();
        self.observers.add(move |iterate: &Iterate<'_>| {
            if let Some(lines) = table.lines(iterate, wanted) {
                monitor.print(format_args!("{lines}"));
            }
        });
    }
}

/// An observer that writes a table of progress to `output`, such as [`std::io::stderr()`]. The setting
/// [`progress`](crate::Minimize::progress) shows searches and profiles as well.
///
/// It writes iterations 0 to 9, then 10, 20, …, 100, 200 and so on, and any other that comes two
/// seconds after the last row. Under constraints it adds their violation. A failure to write does not
/// disturb the run.
pub fn progress_table(mut output: impl Write) -> impl FnMut(&Iterate<'_>) {
    let mut table = Table::default();
    move |iterate| {
        if let Some(lines) = table.lines(iterate, is_round) {
            let _ = output.write_all(lines.as_bytes());
        }
    }
}

#[derive(Default)]
struct Table {
    pace: Pace,
    /// Whether the last heading had the violation, once there has been a heading.
    has_violation: Option<bool>,
}

impl Table {
    /// The row of `iterate` if it is to be shown, under a heading if it needs one.
    fn lines(&mut self, iterate: &Iterate<'_>, wanted: fn(usize) -> bool) -> Option<String> {
        let (iteration, elapsed) = (iterate.iteration(), iterate.elapsed());
        if !self.pace.shows(wanted(iteration), elapsed) {
            return None;
        }
        let has_violation = iterate.standing.is_some();
        let cell = |text: &str| match has_violation {
            true => format!(" {text:>10}"),
            false => String::new(),
        };
        let mut lines = String::new();
        if self.has_violation.replace(has_violation) != Some(has_violation) || iteration == 0 {
            lines = format!(
                "iteration               value{}   gradient       step  evaluations       time\n",
                cell("violation")
            );
        }
        let norm = |norm: Option<f64>| norm.map_or("-".to_owned(), |norm| format!("{norm:.2e}"));
        lines += &format!(
            "{iteration:>9} {:>19.10e}{} {:>10} {:>10} {:>12} {elapsed:>10.1?}\n",
            iterate.value(),
            cell(&norm(Some(iterate.violation()))),
            norm(iterate.gradient_norm()),
            norm(iterate.step_length()),
            iterate.evaluations(),
        );
        Some(lines)
    }
}

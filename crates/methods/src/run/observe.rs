//! Watching a run: observers, the history and the progress table.

use std::io::Write;

use std::time::Duration;

use talweg_ad::Error;
use talweg_ad::internal::ensure_fits;
use talweg_linesearch::Decision;

use super::{Iterate, Record};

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

/// An observer that writes a table of progress to `output`, such as [`std::io::stderr()`].
///
/// It writes iterations 0 to 9, then 10, 20, …, 100, 200 and so on, and any other that comes two
/// seconds after the last row. A failure to write does not disturb the run.
pub fn progress_table(mut output: impl Write) -> impl FnMut(&Iterate<'_>) {
    let mut last_row = Duration::ZERO;
    move |iterate| {
        let (iteration, elapsed) = (iterate.iteration(), iterate.elapsed());
        let round = iteration.is_multiple_of(10_usize.pow(iteration.max(1).ilog10()));
        if round || elapsed.saturating_sub(last_row) >= Duration::from_secs(2) {
            last_row = elapsed;
            let _ = write_row(&mut output, iterate);
        }
    }
}

fn write_row(output: &mut impl Write, iterate: &Iterate<'_>) -> std::io::Result<()> {
    if iterate.iteration() == 0 {
        writeln!(
            output,
            "iteration               value   gradient       step  evaluations       time"
        )?;
    }
    let norm = |norm: Option<f64>| norm.map_or("-".to_owned(), |norm| format!("{norm:.2e}"));
    writeln!(
        output,
        "{:>9} {:>19.10e} {:>10} {:>10} {:>12} {:>10.1?}",
        iterate.iteration(),
        iterate.value(),
        norm(iterate.gradient_norm()),
        norm(iterate.step_length()),
        iterate.evaluations(),
        iterate.elapsed(),
    )
}

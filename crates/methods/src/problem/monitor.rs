//! Where the lines of a progress display go.

use std::cell::RefCell;
use std::fmt;
use std::io::Write;
use std::rc::Rc;
use std::time::Duration;

/// The longest that a display stays silent while calls are being made.
const SILENCE: Duration = Duration::from_secs(2);

/// The output of `progress`, which the loop, a scan and a profile share. The default has none.
#[derive(Clone, Default)]
pub(crate) struct Monitor<'a>(Option<Rc<Print<'a>>>);

type Print<'a> = dyn Fn(fmt::Arguments<'_>) + 'a;

impl<'a> Monitor<'a> {
    /// A failure to write does not disturb the run.
    pub fn new(output: Box<dyn Write + 'a>) -> Self {
        let output = RefCell::new(output);
        Self(Some(Rc::new(move |text| {
            let mut output = output.borrow_mut();
            let _ = output.write_fmt(text).and_then(|()| output.flush());
        })))
    }

    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    pub fn print(&self, text: fmt::Arguments<'_>) {
        self.0.iter().for_each(|print| print(text));
    }
}

/// Chooses which of many counted events to show.
#[derive(Default)]
pub(crate) struct Pace {
    last_shown: Duration,
}

impl Pace {
    /// Whether an event at time `elapsed` is shown: if its count `is_round`, or after a silence.
    pub fn shows(&mut self, is_round: bool, elapsed: Duration) -> bool {
        let shows = is_round || elapsed.saturating_sub(self.last_shown) >= SILENCE;
        if shows {
            self.last_shown = elapsed;
        }
        shows
    }
}

/// Whether `count` is one of 0 to 9, 10, 20, …, 100, 200 and so on.
pub(crate) fn is_round(count: usize) -> bool {
    count.is_multiple_of(10_usize.pow(count.max(1).ilog10()))
}

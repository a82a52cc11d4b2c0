//! Plots, as SVG.

mod axis;
mod chart;
mod errors;
mod fit;
mod panels;
mod paths;
mod polyline;
mod relief;

use talweg_methods::{Record, Status};

use crate::run::{Low, Mark, Run, Verdict};
pub(crate) use axis::Axis;
pub(crate) use chart::{Chart, Series};
pub use errors::ErrorPlot;
pub use fit::FitPlot;
pub use paths::PathPlot;
pub(crate) use paths::path_svg;
pub(crate) use relief::Relief;

/// One run, as a plot needs it.
#[derive(Clone, Debug)]
pub(crate) struct Track {
    name: String,
    /// Why it failed, if it did.
    failure: Option<String>,
    /// The minimum that a study judged it against.
    minimum: Option<f64>,
    marks: Vec<Mark>,
    /// The lowest value against the cost, for a solver that told of no iterates.
    lows: Vec<Low>,
    /// The lowest value against the time.
    timeline: Vec<Low>,
    /// Whether a study charged its calls. A history only counts them.
    is_charged: bool,
}

impl Track {
    /// One for each run, so that a method has the same colour in every plot.
    pub fn of_runs(runs: &[Run]) -> Vec<Self> {
        runs.iter().map(Self::of_run).collect()
    }

    fn of_run(run: &Run) -> Self {
        let evidence = &run.evidence;
        Self {
            name: run.method.clone(),
            failure: match run.verdict {
                Verdict::Solved => None,
                Verdict::Failed => Some("not solved".to_owned()),
                verdict => Some(verdict.to_string()),
            },
            minimum: run.minimum,
            marks: evidence.marks.clone(),
            lows: if evidence.marks.is_empty() {
                evidence.lows.clone()
            } else {
                Vec::new()
            },
            timeline: evidence.timeline.clone(),
            is_charged: true,
        }
    }

    fn of_history(name: String, history: &[Record], status: Status) -> Self {
        let mark = |record: &Record| Mark {
            iteration: record.iteration,
            cost: record.evaluations,
            value: record.value,
            point: record.x[..].try_into().ok(),
        };
        let failure = match history.is_empty() {
            true => Some("no history was kept".to_owned()),
            false => (!status.converged()).then(|| status.to_string()),
        };
        Self {
            name,
            failure,
            minimum: None,
            marks: history.iter().map(mark).collect(),
            lows: Vec::new(),
            timeline: Vec::new(),
            is_charged: false,
        }
    }

    fn path(&self) -> impl Iterator<Item = [f64; 2]> {
        self.marks
            .iter()
            .filter_map(|mark| mark.point)
            .filter(|point| point.iter().all(|x| x.is_finite()))
    }

    fn series(&self, points: Vec<[f64; 2]>) -> Series {
        let name = self.failure.as_ref().map_or(self.name.clone(), |failure| {
            format!("{} ({failure})", self.name)
        });
        Series {
            name,
            is_iterates: true,
            has_failed: self.failure.is_some(),
            points,
        }
    }
}

/// The builder methods that add a run, for a plot with a field `tracks`.
macro_rules! history_methods {
    () => {
        /// Adds a run that [kept its history](talweg_methods::Minimize::keep_history).
        pub fn history(mut self, name: impl Into<String>, report: &talweg_methods::Report) -> Self {
            (self.tracks).push(Track::of_history(
                name.into(),
                &report.history,
                report.status,
            ));
            self
        }

        /// Adds a fit that kept its history. Its f is the sum of squares, or of a robust loss.
        pub fn fit_history(mut self, name: impl Into<String>, fit: &talweg_methods::Fit) -> Self {
            (self.tracks).push(Track::of_history(name.into(), &fit.history, fit.status));
            self
        }

        /// Adds a search for a root that kept its history. Its f is the sum of squares.
        pub fn root_history(
            mut self,
            name: impl Into<String>,
            root: &talweg_methods::Root,
        ) -> Self {
            (self.tracks).push(Track::of_history(name.into(), &root.history, root.status));
            self
        }
    };
}

use history_methods;

//! Plots, as SVG.

mod axis;
mod chart;
mod errors;
mod fit;
mod panels;
mod paths;
mod polyline;
mod relief;

use talweg_methods::Report;

use crate::Run;
use crate::task::Mark;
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
    /// The lowest value against the calls made, for a solver that told of no iterates.
    records: Vec<(usize, f64)>,
}

impl Track {
    pub fn of_run(run: &Run) -> Self {
        Self {
            name: run.method.clone(),
            failure: (!run.solved).then(|| "not solved".to_owned()),
            minimum: run.minimum,
            marks: run.marks.clone(),
            records: if run.marks.is_empty() {
                run.records.clone()
            } else {
                Vec::new()
            },
        }
    }

    fn of_report(name: String, report: &Report) -> Self {
        let mark = |record: &talweg_methods::Record| Mark {
            iteration: record.iteration,
            evaluations: record.evaluations,
            value: record.value,
            point: record.x[..].try_into().ok(),
        };
        let failure = match report.history.is_empty() {
            true => Some("no history was kept".to_owned()),
            false => (!report.converged()).then(|| report.status.to_string()),
        };
        Self {
            name,
            failure,
            minimum: None,
            marks: report.history.iter().map(mark).collect(),
            records: Vec::new(),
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

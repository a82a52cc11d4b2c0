use talweg_methods::Report;

use super::{Axis, Chart, Track};

/// No more than this many powers of ten are shown, so that one run's last digits do not crush the rest.
const MOST_DECADES: f64 = 60.0;

/// The error |f − f\*| of one or more runs, on a log scale, against iterations or evaluations.
///
/// An error of zero, to rounding, is drawn on a line of its own at the bottom, and a run that failed ends in a
/// cross. Where runs differ greatly in length, the horizontal axis is logarithmic too.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ErrorPlot {
    title: String,
    tracks: Vec<Track>,
    minimum: Option<f64>,
    is_by_evaluations: bool,
}

impl ErrorPlot {
    /// A plot with no runs yet.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn of_tracks(tracks: Vec<Track>) -> Self {
        Self {
            tracks,
            ..Self::default()
        }
    }

    /// Adds a run that [kept its history](talweg_methods::Minimize::keep_history).
    pub fn history(mut self, name: impl Into<String>, report: &Report) -> Self {
        self.tracks.push(Track::of_report(name.into(), report));
        self
    }

    /// Sets f\*. The default is the best value that any run reached.
    pub fn minimum(mut self, value: f64) -> Self {
        self.minimum = Some(value);
        self
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Plots against the calls made to the function, in place of iterations.
    pub fn against_evaluations(mut self) -> Self {
        self.is_by_evaluations = true;
        self
    }

    /// Each point's count and value.
    fn values(&self, track: &Track) -> Vec<(usize, f64)> {
        let marks = track.marks.iter().map(|mark| {
            (
                if self.is_by_evaluations {
                    mark.evaluations
                } else {
                    mark.iteration
                },
                mark.value,
            )
        });
        let records = track
            .records
            .iter()
            .copied()
            .filter(|_| self.is_by_evaluations);
        marks
            .chain(records)
            .filter(|(_, value)| value.is_finite())
            .collect()
    }

    /// The plot.
    pub fn svg(&self) -> String {
        let curves: Vec<Vec<(usize, f64)>> =
            self.tracks.iter().map(|track| self.values(track)).collect();
        let values = || curves.iter().flatten().map(|&(_, value)| value);
        // Runs of `maximize` all end above where they began.
        let rises = |(track, curve): (&Track, &Vec<(usize, f64)>)| {
            track.failure.is_none() && curve.len() > 1 && curve[curve.len() - 1].1 > curve[0].1
        };
        let best = if self.tracks.iter().zip(&curves).any(rises) {
            f64::max
        } else {
            f64::min
        };
        let best = values().reduce(best).unwrap_or(0.0);
        let error = |track: &Track, value: f64| {
            let minimum = self
                .minimum
                .filter(|value| value.is_finite())
                .or(track.minimum)
                .unwrap_or(best);
            let error = (value - minimum).abs().min(f64::MAX);
            if error <= 4.0 * f64::EPSILON * minimum.abs() {
                0.0
            } else {
                error
            }
        };
        let errors = self
            .tracks
            .iter()
            .zip(&curves)
            .flat_map(|(track, curve)| curve.iter().map(|&(_, value)| error(track, value)));
        let up = error_axis(&errors.collect::<Vec<_>>());
        let (across, is_logarithmic) = self.count_axis(&curves);
        let mut chart = Chart::new(&self.title, across, up.clone());
        for (track, curve) in self.tracks.iter().zip(&curves) {
            let count = |count: usize| {
                if is_logarithmic {
                    ((count + usize::from(!self.is_by_evaluations)).max(1) as f64).log10()
                } else {
                    count as f64
                }
            };
            let points = curve
                .iter()
                .map(|&(at, value)| [count(at), error(track, value).log10().max(up.low)]);
            chart.series.push(track.series(points.collect()));
        }
        chart.svg()
    }

    fn count_axis(&self, curves: &[Vec<(usize, f64)>]) -> (Axis, bool) {
        let lengths = || {
            curves
                .iter()
                .filter_map(|curve| Some(curve.last()?.0 as f64))
        };
        let (shortest, longest) = (
            lengths().fold(f64::INFINITY, f64::min),
            lengths().fold(0.0, f64::max),
        );
        match (longest > 20.0 * shortest.max(5.0), self.is_by_evaluations) {
            (true, true) => (Axis::logarithmic("evaluations", 1.0, 1.2 * longest), true),
            (true, false) => (Axis::logarithmic("iteration + 1", 1.0, 1.2 * longest), true),
            (false, true) => (Axis::counting("evaluations", longest), false),
            (false, false) => (Axis::counting("iteration", longest), false),
        }
    }
}

/// An axis for `errors`, whose bottom line stands for those too small to show.
fn error_axis(errors: &[f64]) -> Axis {
    let greatest = errors.iter().copied().fold(0.0, f64::max);
    let greatest = if greatest > 0.0 {
        greatest.clamp(1e-240, 1e300)
    } else {
        1.0
    };
    let least = errors
        .iter()
        .copied()
        .filter(|&error| error > 0.0)
        .fold(greatest, f64::min);
    let shown = least.max(greatest.min(1e20) * 10.0_f64.powf(-MOST_DECADES));
    let mut axis = Axis::logarithmic("error, |f − f*|", shown, 2.0 * greatest);
    if shown > least || errors.contains(&0.0) {
        axis.low -= 0.08 * (axis.high - axis.low);
        axis.ticks.push((
            axis.low,
            if shown > least { "less" } else { "0" }.to_owned(),
        ));
    }
    axis
}

use super::{Axis, Chart, Track, history_methods};

/// No more than this many powers of ten are shown, so that one run's last digits do not crush the rest.
const MOST_DECADES: f64 = 60.0;
const TIME: &str = "time (ms)";

/// The error |f − f\*| of one or more runs, on a log scale, against iterations, work or time.
///
/// An error of zero, to rounding, is drawn on a line of its own at the bottom, and a run that failed ends in a
/// cross. Where runs differ greatly in length, the horizontal axis is logarithmic too.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ErrorPlot {
    title: String,
    tracks: Vec<Track>,
    minimum: Option<f64>,
    abscissa: Abscissa,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Abscissa {
    #[default]
    Iterations,
    Work,
    Time,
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

    history_methods!();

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

    /// Plots against work, in place of iterations: the [cost](crate::Run::cost) of a study's run, or the
    /// calls of a history.
    pub fn against_evaluations(mut self) -> Self {
        self.abscissa = Abscissa::Work;
        self
    }

    /// Plots the lowest value so far against time, in the repeat whose time is the median. Only the runs
    /// of a study have times.
    pub fn against_time(mut self) -> Self {
        self.abscissa = Abscissa::Time;
        self
    }

    /// Each point's abscissa and value.
    fn values(&self, track: &Track) -> Vec<(f64, f64)> {
        let marks = track.marks.iter();
        let mut values: Vec<(f64, f64)> = match self.abscissa {
            Abscissa::Iterations => marks
                .map(|mark| (mark.iteration as f64, mark.value))
                .collect(),
            Abscissa::Work => (marks.map(|mark| (mark.cost as f64, mark.value)))
                .chain(track.lows.iter().map(|low| (low.cost as f64, low.value)))
                .collect(),
            Abscissa::Time => (track.timeline.iter())
                .map(|low| (1e-6 * low.time.as_nanos().max(1) as f64, low.value))
                .collect(),
        };
        values.retain(|(_, value)| value.is_finite());
        values
    }

    /// The plot.
    pub fn svg(&self) -> String {
        let curves: Vec<Vec<(f64, f64)>> =
            self.tracks.iter().map(|track| self.values(track)).collect();
        let values = || curves.iter().flatten().map(|&(_, value)| value);
        // Runs of `maximize` all end above where they began.
        let rises = |(track, curve): (&Track, &Vec<(f64, f64)>)| {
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
        let (across, is_logarithmic) = self.across(&curves);
        let mut chart = Chart::new(&self.title, across.clone(), up.clone());
        for (track, curve) in self.tracks.iter().zip(&curves) {
            let place = |at: f64| match (is_logarithmic, self.abscissa) {
                (false, _) => at,
                (true, Abscissa::Iterations) => (at + 1.0).log10(),
                (true, _) => at.log10().max(across.low),
            };
            let points = curve
                .iter()
                .map(|&(at, value)| [place(at), error(track, value).log10().max(up.low)]);
            let mut series = track.series(points.collect());
            if self.abscissa == Abscissa::Time && curve.is_empty() && track.failure.is_none() {
                series.name += " (no times)";
            }
            chart.series.push(series);
        }
        chart.svg()
    }

    /// The horizontal axis, and whether it is logarithmic.
    fn across(&self, curves: &[Vec<(f64, f64)>]) -> (Axis, bool) {
        let ends = || curves.iter().filter_map(|curve| Some(curve.last()?.0));
        let (shortest, longest) = (
            ends().fold(f64::INFINITY, f64::min),
            ends().fold(0.0, f64::max),
        );
        let has = |is_charged| {
            self.tracks
                .iter()
                .any(|track| track.is_charged == is_charged)
        };
        let work = match (has(true), has(false)) {
            (true, true) => "cost, or evaluations of a history",
            (true, false) => "cost",
            (false, _) => "evaluations",
        };
        let is_uneven = longest > 20.0 * shortest.max(5.0);
        match (self.abscissa, is_uneven) {
            (Abscissa::Time, _) if longest > 20.0 * shortest => {
                let first = curves
                    .iter()
                    .flatten()
                    .fold(longest, |first, at| at.0.min(first));
                (Axis::logarithmic(TIME, first, 1.2 * longest), true)
            }
            (Abscissa::Time, _) if longest > 0.0 => {
                (Axis::linear(TIME, 0.0, 1.02 * longest), false)
            }
            (Abscissa::Time, _) => (Axis::counting(TIME, 0.0), false),
            (Abscissa::Work, true) => (Axis::logarithmic(work, 1.0, 1.2 * longest), true),
            (Abscissa::Work, false) => (Axis::counting(work, longest), false),
            (_, true) => (Axis::logarithmic("iteration + 1", 1.0, 1.2 * longest), true),
            (_, false) => (Axis::counting("iteration", longest), false),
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

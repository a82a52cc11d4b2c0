use std::ops::Range;

use talweg_ad::internal::check;
use talweg_ad::{Error, IntoDifferentiable};

use super::relief::Region;
use super::{Axis, Chart, Relief, Track, history_methods};
use crate::problem::{Domain, Source, source};

/// The paths of one or more runs over the contour lines of a function of two variables.
///
/// Where the function is not finite, the plot is grey. A run that failed ends in a cross, if it ends
/// in view.
#[must_use]
pub struct PathPlot<'a> {
    source: Source<'a>,
    title: String,
    tracks: Vec<Track>,
    region: Option<Region>,
    domain: Domain,
}

impl<'a> PathPlot<'a> {
    /// A plot of `function`, with no runs yet.
    pub fn new<F, Kind>(function: F) -> Self
    where
        F: IntoDifferentiable<Kind, Function: 'a> + Clone + 'a,
    {
        Self {
            source: source(function),
            title: String::new(),
            tracks: Vec::new(),
            region: None,
            domain: Domain::default(),
        }
    }

    history_methods!();

    /// Draws these bounds. The function is not evaluated outside them.
    pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
        self.domain = Domain::within(lower, upper);
        self
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Shows these ranges of the two variables. The default is a box around the paths.
    pub fn region(mut self, across: Range<f64>, up: Range<f64>) -> Self {
        self.region = Some([[across.start, across.end], [up.start, up.end]]);
        self
    }

    /// The plot. It takes 14,400 values of the function.
    ///
    /// # Errors
    /// If a run has no history or is not of two variables, a range is empty or not finite, or the
    /// bounds leave no point.
    pub fn svg(&self) -> Result<String, Error> {
        self.domain.validate(2)?;
        for [low, high] in self.region.into_iter().flatten() {
            check::setting(
                "region",
                low..high,
                low < high && (high - low).is_finite(),
                "finite and increasing",
            )?;
        }
        if let Some(track) = self
            .tracks
            .iter()
            .find(|track| track.path().next().is_none())
        {
            let reason = "a path needs `keep_history` and a function of two variables";
            return Err(Error::incompatible(
                format!("the run \"{}\"", track.name),
                reason,
            ));
        }
        Ok(path_svg(
            &self.title,
            &Relief::around(&self.tracks, self.region, &self.domain, &self.source)?,
            &self.tracks,
        ))
    }
}

impl std::fmt::Debug for PathPlot<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PathPlot")
            .field("title", &self.title)
            .finish_non_exhaustive()
    }
}

pub(crate) fn path_svg(title: &str, relief: &Relief, tracks: &[Track]) -> String {
    let [across, up] = relief.region;
    let mut chart = Chart::new(
        title,
        Axis::linear("x[0]", across[0], across[1]),
        Axis::linear("x[1]", up[0], up[1]),
    );
    (chart.contours, chart.shaded) = (relief.contours(), relief.gaps());
    chart.bounds = relief.bounds();
    chart.series = tracks
        .iter()
        .map(|track| track.series(track.path().collect()))
        .collect();
    chart.svg()
}

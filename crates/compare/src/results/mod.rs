//! What a study found.

mod page;
mod profile;
mod ranking;
mod scaling;
mod sweep;
mod tables;

use std::fmt;
use std::time::Duration;

use talweg_ad::Error;

use crate::plot::{ErrorPlot, Relief, Track, path_svg};
use crate::run::{Judge, Run};
use crate::text;
pub use profile::{Measure, Profile};
pub use ranking::Standing;
pub use scaling::Scaling;
pub(crate) use sweep::Sweep;
use tables::heat_title;

/// The results of a [`Study`](crate::Study). Print them for the ranking, and the runs that it leaves out.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) methods: Vec<String>,
    /// Heat by heat, with the methods in order in each.
    pub(crate) runs: Vec<Run>,
    pub(crate) heats: Vec<Heat>,
    pub(crate) sweeps: Vec<Sweep>,
    pub(crate) judge: Judge,
    /// The greatest violation of a feasible point, if any case has constraints.
    pub(crate) feasibility: Option<f64>,
}

/// One problem from one start.
#[derive(Clone, Debug)]
pub(crate) struct Heat {
    /// The same for all starts, sizes and variants of a problem, and counted from 0 in order.
    pub family: usize,
    /// The heat that this is a variant of, or itself.
    pub plain: usize,
    pub minima: Vec<f64>,
    /// For two variables, the function around the paths.
    pub relief: Option<Relief>,
}

fn timed(time: Duration) -> Option<Duration> {
    Some(time).filter(|time| !time.is_zero())
}

fn geometric_mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| {
        (sum + value.ln(), count + 1.0)
    });
    (count > 0.0).then(|| f64::exp(sum / count))
}

impl Results {
    /// Every run: by problem, then by start, then by method.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The runs from each start.
    fn heats(&self) -> std::slice::Chunks<'_, Run> {
        self.runs.chunks(self.methods.len())
    }

    /// The runs on each problem.
    fn problems(&self) -> impl Iterator<Item = &[Run]> {
        self.runs.chunk_by(|a, b| a.problem == b.problem)
    }

    fn runs_of(&self, method: usize) -> impl Iterator<Item = &Run> + Clone {
        self.heats().map(move |runs| &runs[method])
    }

    fn families(&self) -> usize {
        self.heats.last().map_or(0, |heat| heat.family + 1)
    }

    fn is_timed(&self) -> bool {
        self.runs.iter().any(|run| !run.time.is_zero())
    }

    /// The same runs judged by another [tolerance](crate::Study::tolerance), with no call to any function.
    ///
    /// # Errors
    /// If a tolerance is negative or not finite.
    pub fn with_tolerance(&self, relative: f64, absolute: f64) -> Result<Self, Error> {
        let judge = Judge { relative, absolute };
        judge.validate()?;
        let mut new = Self {
            judge,
            ..self.clone()
        };
        for (heat, runs) in self
            .heats
            .iter()
            .zip(new.runs.chunks_mut(self.methods.len()))
        {
            judge.apply(&heat.minima, runs);
        }
        Ok(new)
    }

    /// Dolan and Moré's (2002) profile: for each τ, the share of runs that a method solved within τ
    /// times the least `measure` of any method.
    pub fn performance_profile(&self, measure: Measure) -> Profile {
        Profile::of_performance(self, measure)
    }

    /// Moré and Wild's (2009) profile: for each κ, the share of runs that a method solved at a
    /// [cost](Run::cost) of at most κ·(n + 1), for n variables.
    pub fn data_profile(&self) -> Profile {
        Profile::of_data(self)
    }

    fn heat(&self, problem: &str, start: usize) -> Option<(&Heat, &[Run])> {
        self.heats
            .iter()
            .zip(self.heats())
            .find(|(_, runs)| runs[0].problem == problem && runs[0].start == start)
    }

    /// Every method's error on `problem` from its start with this index, if the study had those.
    pub fn error_plot(&self, problem: &str, start: usize) -> Option<ErrorPlot> {
        let (_, runs) = self.heat(problem, start)?;
        let tracks = Track::of_runs(runs);
        Some(ErrorPlot::of_tracks(tracks).title(heat_title(&runs[0])))
    }

    /// Every method's path there over contour lines, as SVG, if the problem has two variables.
    pub fn path_svg(&self, problem: &str, start: usize) -> Option<String> {
        let (heat, runs) = self.heat(problem, start)?;
        let tracks: Vec<Track> = Track::of_runs(runs);
        Some(path_svg(
            &heat_title(&runs[0]),
            heat.relief.as_ref()?,
            &tracks,
        ))
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ranking().fmt(f)?;
        let notes = self.notes();
        notes
            .iter()
            .try_for_each(|note| write!(f, "\n{}", text::plain(note)))
    }
}

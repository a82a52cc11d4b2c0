//! Performance and data profiles.

use super::{Results, timed};
use crate::plot::{Axis, Chart, Series};
use crate::run::Run;

/// What a performance profile compares, or a scaling study fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The [cost](Run::cost) to first reach the target.
    Cost,
    /// The iterations of the whole run.
    Iterations,
    /// The time of the whole run.
    Time,
}

impl Measure {
    /// Never zero, so that ratios exist. `None` unless the run is solved, and was counted or timed.
    pub(super) fn of(self, run: &Run) -> Option<f64> {
        let amount = match self {
            Self::Cost => run.cost? as f64,
            Self::Iterations => run.iterations as f64,
            Self::Time => timed(run.time)?.as_nanos() as f64,
        };
        run.solved.then_some(amount.max(1.0))
    }

    /// A run's measure over the least of any of its `rivals`, among which it is.
    pub(super) fn ratio(self, run: &Run, rivals: &[Run]) -> Option<f64> {
        let least = rivals
            .iter()
            .filter_map(|run| self.of(run))
            .reduce(f64::min);
        Some(self.of(run)? / least?)
    }

    pub(super) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// For each method, the share of runs that it solved within a given effort. The share is of the runs
/// that the method [applies to](crate::Verdict::NotApplicable).
#[derive(Clone, Debug)]
pub struct Profile {
    title: String,
    effort: String,
    curves: Vec<Curve>,
    runs: usize,
}

#[derive(Clone, Debug)]
struct Curve {
    method: String,
    /// Of the runs that it solved, in increasing order.
    efforts: Vec<f64>,
    applicable: usize,
}

impl Curve {
    fn share(&self, count: usize) -> f64 {
        count as f64 / self.applicable.max(1) as f64
    }
}

impl Profile {
    fn new(
        results: &Results,
        title: String,
        effort: String,
        of: impl Fn(&Run, &[Run]) -> Option<f64>,
    ) -> Self {
        let curve = |(k, method): (usize, &String)| {
            let mut efforts: Vec<f64> = results
                .heats()
                .filter_map(|rivals| of(&rivals[k], rivals))
                .collect();
            efforts.sort_by(f64::total_cmp);
            Curve {
                method: method.clone(),
                efforts,
                applicable: results.runs_of(k).filter(|run| run.is_ranked()).count(),
            }
        };
        Self {
            title,
            effort,
            curves: results.methods.iter().enumerate().map(curve).collect(),
            runs: results.heats().len(),
        }
    }

    pub(crate) fn of_performance(results: &Results, measure: Measure) -> Self {
        let name = measure.name();
        Self::new(
            results,
            format!("Performance profile: {name}"),
            format!("{name} as a multiple of the best method's, τ"),
            |run, rivals| measure.ratio(run, rivals),
        )
    }

    pub(crate) fn of_data(results: &Results) -> Self {
        let budget =
            |run: &Run, _: &[Run]| Some(Measure::Cost.of(run)? / (run.variables + 1) as f64);
        Self::new(
            results,
            "Data profile".to_owned(),
            "cost per variable, κ = cost / (n + 1)".to_owned(),
            budget,
        )
    }

    /// The share of its runs that `method` solved within `effort`, which is τ or κ. `None` if no
    /// method has that name.
    pub fn share(&self, method: &str, effort: f64) -> Option<f64> {
        let curve = self.curves.iter().find(|curve| curve.method == method)?;
        Some(curve.share(curve.efforts.partition_point(|&needed| needed <= effort)))
    }

    /// The plot, with effort on a log scale.
    pub fn svg(&self) -> String {
        let all = || {
            self.curves
                .iter()
                .flat_map(|curve| curve.efforts.iter().copied())
        };
        let (least, greatest) = (all().fold(1.0, f64::min), 1.5 * all().fold(2.0, f64::max));
        let across = Axis::logarithmic(&self.effort, least, greatest);
        let mut chart = Chart::new(
            &self.title,
            across.clone(),
            Axis::linear("share of runs solved", 0.0, 1.02),
        );
        for curve in &self.curves {
            let (efforts, share) = (&curve.efforts, |count: usize| curve.share(count));
            let mut points = vec![[
                across.low,
                share(efforts.partition_point(|effort| effort.log10() <= across.low)),
            ]];
            for (k, effort) in efforts
                .iter()
                .enumerate()
                .filter(|(_, effort)| effort.log10() > across.low)
            {
                points.extend([[effort.log10(), share(k)], [effort.log10(), share(k + 1)]]);
            }
            points.push([across.high, share(efforts.len())]);
            points.retain(|_| curve.applicable > 0);
            chart.series.push(Series {
                name: match curve.applicable {
                    runs if runs == self.runs => curve.method.clone(),
                    runs => format!("{} ({runs} of {} runs)", curve.method, self.runs),
                },
                points,
                is_iterates: false,
                has_failed: false,
            });
        }
        chart.svg()
    }
}

//! Performance and data profiles.

use crate::plot::{Axis, Chart, Series};
use crate::{Results, Run};

/// What a performance profile compares.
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
    /// Never zero, so that ratios exist. `None` unless the run is solved.
    fn of(self, run: &Run) -> Option<f64> {
        let amount = match self {
            Self::Cost => run.cost? as f64,
            Self::Iterations => run.iterations as f64,
            Self::Time => run.time.as_nanos() as f64,
        };
        run.solved.then_some(amount.max(1.0))
    }
}

/// For each method, the share of runs that it solved within a given effort.
#[derive(Clone, Debug)]
pub struct Profile {
    title: String,
    effort: String,
    /// Each method's name and the efforts of the runs that it solved, in increasing order.
    curves: Vec<(String, Vec<f64>)>,
    runs: usize,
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
            (method.clone(), efforts)
        };
        Self {
            title,
            effort,
            curves: results.methods.iter().enumerate().map(curve).collect(),
            runs: results.heats().len(),
        }
    }

    pub(crate) fn of_performance(results: &Results, measure: Measure) -> Self {
        let name = format!("{measure:?}").to_lowercase();
        let ratio = |run: &Run, rivals: &[Run]| {
            Some(
                measure.of(run)?
                    / rivals
                        .iter()
                        .filter_map(|run| measure.of(run))
                        .reduce(f64::min)?,
            )
        };
        Self::new(
            results,
            format!("Performance profile: {name}"),
            format!("{name} as a multiple of the best method's, τ"),
            ratio,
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

    pub(crate) fn geometric_mean(&self, method: usize) -> Option<f64> {
        let efforts = &self.curves[method].1;
        (!efforts.is_empty()).then(|| {
            (efforts.iter().map(|effort| effort.ln()).sum::<f64>() / efforts.len() as f64).exp()
        })
    }

    /// The share of all runs that `method` solved within `effort`, which is τ or κ. `None` if no
    /// method has that name.
    pub fn share(&self, method: &str, effort: f64) -> Option<f64> {
        let (_, efforts) = self.curves.iter().find(|(name, _)| name == method)?;
        Some(efforts.partition_point(|&needed| needed <= effort) as f64 / self.runs as f64)
    }

    /// The plot, with effort on a log scale.
    pub fn svg(&self) -> String {
        let all = || {
            self.curves
                .iter()
                .flat_map(|(_, efforts)| efforts.iter().copied())
        };
        let (least, greatest) = (all().fold(1.0, f64::min), 1.5 * all().fold(2.0, f64::max));
        let across = Axis::logarithmic(&self.effort, least, greatest);
        let mut chart = Chart::new(
            &self.title,
            across.clone(),
            Axis::linear("share of runs solved", 0.0, 1.02),
        );
        for (method, efforts) in &self.curves {
            let share = |count: usize| count as f64 / self.runs as f64;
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
            chart.series.push(Series {
                name: method.clone(),
                points,
                is_iterates: false,
                has_failed: false,
            });
        }
        chart.svg()
    }
}

//! A method's results against the value of one of its settings.

use super::{Results, Standing};
use crate::plot::{Axis, Chart, Series};
use crate::text;

#[derive(Clone, Debug)]
pub(crate) struct Sweep {
    pub setting: String,
    /// The values that are numbers, in increasing order, each with its method's index.
    pub points: Vec<(f64, usize)>,
}

impl Results {
    /// The [cost ratio](Standing::cost_ratio) against the value of `setting`, as SVG, if the study
    /// [swept](crate::Study::sweep) it over two numbers or more.
    pub fn sweep_svg(&self, setting: &str) -> Option<String> {
        let sweep = self.sweeps.iter().find(|sweep| sweep.setting == setting)?;
        self.sweep_plots(sweep).map(|[cost, _]| cost)
    }

    /// The plots of the cost ratio and of the share solved.
    pub(super) fn sweep_plots(&self, sweep: &Sweep) -> Option<[String; 2]> {
        let (low, high) = (sweep.points.first()?.0, sweep.points.last()?.0);
        let margin = Some(0.03 * (high - low)).filter(|margin| margin.is_normal())?;
        let (label, is_logarithmic) =
            (text::plain(&sweep.setting), low > 0.0 && high >= 10.0 * low);
        let across = match is_logarithmic {
            true => Axis::logarithmic(&label, low, (1.2 * high).min(f64::MAX)),
            false => Axis::linear(&label, low - margin, high + margin),
        };
        let plot = |title: &str, name: &str, of: fn(Standing) -> Option<f64>| {
            let point = |&(value, k): &(f64, usize)| {
                Some([
                    if is_logarithmic { value.log10() } else { value },
                    of(self.totals(k))?,
                ])
            };
            let points: Vec<[f64; 2]> = sweep.points.iter().filter_map(point).collect();
            let highest = points
                .iter()
                .fold(1.0, |highest, point| point[1].max(highest));
            let mut chart = Chart::new(
                title,
                across.clone(),
                Axis::linear(name, 0.0, 1.05 * highest),
            );
            chart.series.push(Series {
                name: sweep.setting.clone(),
                points,
                is_iterates: true,
                has_failed: false,
            });
            chart.svg()
        };
        Some([
            plot("Sweep: cost of the runs solved", "cost / best", |totals| {
                totals.cost_ratio
            }),
            plot("Sweep: runs solved", "share of runs solved", |totals| {
                (totals.applicable > 0).then(|| totals.solved as f64 / totals.applicable as f64)
            }),
        ])
    }
}

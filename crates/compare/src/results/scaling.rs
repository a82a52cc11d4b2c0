//! How cost and time grow with the number of variables.

use std::collections::BTreeSet;
use std::fmt;

use super::{Measure, Results, geometric_mean};
use crate::plot::{Axis, Chart, Series};
use crate::table::{Cell, Table};

/// One measure of one problem against its number of variables n, made by [`Results::scaling`]. Print it
/// for the exponents.
#[derive(Clone, Debug)]
pub struct Scaling {
    problem: String,
    measure: Measure,
    sizes: Vec<usize>,
    /// Each method's name, and its amount at each size that it solved.
    curves: Vec<(String, Vec<(usize, f64)>)>,
}

/// The slope of the least-squares line through (ln n, ln amount), and its standard error.
fn fit(points: &[(usize, f64)]) -> (Option<f64>, Option<f64>) {
    let count = points.len() as f64;
    let logs = || {
        points
            .iter()
            .map(|&(n, amount)| ((n as f64).ln(), amount.ln()))
    };
    let mean = logs().fold((0.0, 0.0), |sum, (u, v)| {
        (sum.0 + u / count, sum.1 + v / count)
    });
    let centred = || logs().map(|(u, v)| (u - mean.0, v - mean.1));
    let spread: f64 = centred().map(|(u, _)| u * u).sum();
    let slope = centred().map(|(u, v)| u * v).sum::<f64>() / spread;
    let misfit: f64 = centred().map(|(u, v)| (v - slope * u).powi(2)).sum();
    (
        (count >= 2.0).then_some(slope),
        (count >= 3.0).then(|| (misfit / (count - 2.0) / spread).sqrt()),
    )
}

impl Results {
    /// How `measure` grows with the size of `problem`, if the study had it at more than one size.
    pub fn scaling(&self, problem: &str, measure: Measure) -> Option<Scaling> {
        let runs = self.problems().find(|runs| runs[0].problem == problem)?;
        let sizes: BTreeSet<usize> = runs.iter().map(|run| run.variables).collect();
        let unit = if measure == Measure::Time { 1e-6 } else { 1.0 };
        let curve = |(k, method): (usize, &String)| {
            let point = |&n: &usize| {
                let own = runs[k..].iter().step_by(self.methods.len());
                let amounts = own
                    .filter(|run| run.variables == n)
                    .filter_map(|run| measure.of(run));
                Some((n, unit * geometric_mean(amounts)?))
            };
            (method.clone(), sizes.iter().filter_map(point).collect())
        };
        (sizes.len() > 1).then(|| Scaling {
            problem: problem.to_owned(),
            measure,
            sizes: sizes.iter().copied().collect(),
            curves: self.methods.iter().enumerate().map(curve).collect(),
        })
    }
}

impl Scaling {
    /// For each n at which `method` solved a run, the geometric mean of the measure over those runs. Times
    /// are in milliseconds. `None` if no method has that name.
    pub fn points(&self, method: &str) -> Option<&[(usize, f64)]> {
        let (_, points) = self.curves.iter().find(|(name, _)| name == method)?;
        Some(points)
    }

    /// The p in c·nᵖ, by least squares on the logarithms of its [`points`](Self::points), if there are two.
    pub fn exponent(&self, method: &str) -> Option<f64> {
        fit(self.points(method)?).0
    }

    /// Each method's exponent, with its standard error and the sizes that it rests on.
    pub fn table(&self) -> Table {
        let row = |(method, points): &(String, Vec<(usize, f64)>)| {
            let (exponent, error) = fit(points);
            vec![
                Cell::text(method),
                Cell::fixed(exponent),
                Cell::fixed(error),
                Cell::Count(points.len()),
                Cell::Count(self.sizes.len()),
            ]
        };
        let headers = &["method", "exponent", "standard error", "sizes solved", "of"];
        Table::new(headers, self.curves.iter().map(row).collect())
    }

    /// The plot, on log scales, with the exponents in its legend.
    pub fn svg(&self) -> String {
        let amounts = || {
            self.curves
                .iter()
                .flat_map(|(_, points)| points)
                .map(|point| point.1)
        };
        let least = amounts().reduce(f64::min).unwrap_or(1.0);
        let (name, sizes) = (self.measure.name(), &self.sizes);
        let label = if self.measure == Measure::Time {
            "time (ms)"
        } else {
            &name
        };
        let mut chart = Chart::new(
            &format!("{}: {name} against n", self.problem),
            Axis::logarithmic(
                "variables, n",
                sizes[0] as f64,
                1.2 * sizes[sizes.len() - 1] as f64,
            ),
            Axis::logarithmic(label, least, 1.5 * amounts().fold(least, f64::max)),
        );
        let series = |(method, points): &(String, Vec<(usize, f64)>)| Series {
            name: match fit(points).0 {
                Some(exponent) => format!("{method} (slope {exponent:.2})"),
                None => format!("{method} ({} of {} sizes)", points.len(), sizes.len()),
            },
            points: (points
                .iter()
                .map(|&(n, amount)| [(n as f64).log10(), amount.log10()]))
            .collect(),
            is_iterates: true,
            has_failed: false,
        };
        chart.series = self.curves.iter().map(series).collect();
        chart.svg()
    }
}

impl fmt::Display for Scaling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

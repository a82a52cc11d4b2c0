//! A fitted curve among its data.

use std::fmt;

use talweg_ad::internal::check;
use talweg_ad::{Error, Model};
use talweg_methods::{Estimate, Fit};

use super::axis::Axis;
use super::panels::{Figure, Key, Panel};

/// The points at which the curve is evaluated, about one to a pixel.
const SAMPLES: usize = 441;
/// The room beyond the extreme values, as a share of their range.
const MARGIN: f64 = 0.05;

/// The data, the fitted curve, its confidence and prediction bands, and the residuals beneath.
///
/// Rows that the fit left out are not drawn, and known σ show as error bars. A band is drawn if the fit
/// has it, and the legend says so if it has none.
///
/// ```
/// # use talweg_ad::model;
/// # use talweg_compare::FitPlot;
/// # use talweg_methods::curve_fit;
/// let (t, y) = ([0.0, 1.0, 2.0, 3.0, 4.0], [5.1, 2.9, 1.9, 1.1, 0.6]);
/// let decay = model!(|t, p| p[0] * (-p[1] * t).exp());
/// let fit = curve_fit(decay, &t, &y, &[1.0, 1.0]).run()?;
/// let svg = FitPlot::new(&fit, decay, &t, &y).labels("hours", "mg/l").svg()?;
/// assert!(svg.contains("95% confidence"));
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct FitPlot<'a, M> {
    model: M,
    sketch: Sketch<'a>,
}

/// All that does not depend on the model's type.
#[derive(Clone, Debug)]
struct Sketch<'a> {
    fit: &'a Fit,
    t: &'a [f64],
    y: &'a [f64],
    title: String,
    labels: [String; 2],
    level: f64,
    is_logarithmic: bool,
}

/// Gives the confidence and the prediction band at some predictors.
type Bands<'a> = dyn Fn(&[f64]) -> [Result<Vec<Estimate>, Error>; 2] + 'a;

impl<'a, M: Model> FitPlot<'a, M> {
    /// A plot of `fit`, given the model and the data that it was made from.
    pub fn new(fit: &'a Fit, model: M, t: &'a [f64], y: &'a [f64]) -> Self {
        let sketch = Sketch {
            fit,
            t,
            y,
            title: String::new(),
            labels: ["t", "y"].map(String::from),
            level: 0.95,
            is_logarithmic: false,
        };
        Self { model, sketch }
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.sketch.title = title.into();
        self
    }

    /// Names the predictor and the observation.
    pub fn labels(mut self, t: impl Into<String>, y: impl Into<String>) -> Self {
        self.sketch.labels = [t.into(), y.into()];
        self
    }

    /// Sets the level of the bands. The default is 0.95.
    pub fn level(mut self, level: f64) -> Self {
        self.sketch.level = level;
        self
    }

    /// Puts the predictor on a log scale, as for doses. Rows at zero stand apart, on the left.
    pub fn logarithmic(mut self) -> Self {
        self.sketch.is_logarithmic = true;
        self
    }

    /// The picture.
    ///
    /// # Errors
    /// If the level is not strictly between 0 and 1, the data are not as long as the fit's or are not
    /// finite, or a log scale meets a negative predictor or no positive one.
    pub fn svg(&self) -> Result<String, Error> {
        let (Sketch { fit, level, .. }, model) = (&self.sketch, &self.model);
        self.sketch.svg(&|t| model.predict(t, &fit.x), &|t| {
            [
                fit.confidence_band(model, t, *level),
                fit.prediction_band(model, t, *level),
            ]
        })
    }
}

impl<M> fmt::Debug for FitPlot<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FitPlot").field(&self.sketch).finish()
    }
}

/// The least and the greatest of the finite `values`.
fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let finite = values.filter(|value| value.is_finite());
    finite.fold((f64::MAX, f64::MIN), |(low, high), v| {
        (low.min(v), high.max(v))
    })
}

/// An axis that holds `low` to `high`, even if they are equal.
fn around(label: &str, (low, high): (f64, f64)) -> Axis {
    let least = 1e-12 * low.abs().max(high.abs());
    let margin = Some((MARGIN * high - MARGIN * low).max(least)).filter(|m| m.is_normal());
    let margin = margin.unwrap_or(1.0);
    Axis::linear(label, low - margin, high + margin)
}

impl Sketch<'_> {
    /// The rows that were fitted, as (t, y).
    fn rows(&self) -> Result<Vec<(f64, f64)>, Error> {
        let omitted = self.fit.omitted_rows();
        let count = self.fit.residuals.len() + omitted.len();
        check::length("t", count, self.t.len())?;
        check::length("y", count, self.y.len())?;
        let used = (0..count).filter(|row| omitted.binary_search(row).is_err());
        used.map(|row| match (self.t[row], self.y[row]) {
            (t, _) if !t.is_finite() => Err(check::invalid_entry("t", row, t, "finite")),
            (_, y) if !y.is_finite() => Err(check::invalid_entry("y", row, y, "finite")),
            (t, _) if self.is_logarithmic && t < 0.0 => Err(check::invalid_entry(
                "t",
                row,
                t,
                "zero or more on a log scale",
            )),
            row => Ok(row),
        })
        .collect()
    }

    /// Where a predictor lies along the axis, which is −∞ for zero on a log scale.
    fn place(&self, t: f64) -> f64 {
        if self.is_logarithmic { t.log10() } else { t }
    }

    /// The horizontal axis, and the place on it that stands for −∞.
    fn across(&self, (low, high): (f64, f64), has_zero: bool) -> (Axis, f64) {
        if !self.is_logarithmic {
            return (around(&self.labels[0], (low, high)), f64::NEG_INFINITY);
        }
        let mut axis = Axis::logarithmic(&self.labels[0], 10.0_f64.powf(low), 10.0_f64.powf(high));
        let margin = MARGIN * (axis.high - axis.low);
        let zero = axis.low - 2.5 * margin;
        axis.ticks.extend(has_zero.then(|| (zero, "0".to_owned())));
        axis.low = if has_zero { zero } else { axis.low } - margin;
        axis.high += margin;
        (axis, zero)
    }

    fn svg(&self, curve: &dyn Fn(f64) -> f64, bands: &Bands<'_>) -> Result<String, Error> {
        check::fraction("the level", self.level)?;
        let rows = self.rows()?;
        let (low, high) = extremes(rows.iter().map(|row| self.place(row.0)));
        check::not_empty("the set of positive predictors", usize::from(low <= high))?;
        let (across, zero) = self.across((low, high), rows.iter().any(|row| row.0 == 0.0));
        let sample = |k: usize| {
            let share = k as f64 / (SAMPLES - 1) as f64;
            let at = ((1.0 - share) * low + share * high).clamp(low, high);
            if self.is_logarithmic {
                10.0_f64.powf(at)
            } else {
                at
            }
        };
        let line: Vec<(f64, f64)> = (0..SAMPLES).map(sample).map(|t| (t, curve(t))).collect();
        let defined = Vec::from_iter(line.iter().filter(|at| at.1.is_finite()).map(|at| at.0));
        let [confidence, prediction] = bands(&defined).map(Result::ok);

        let (factors, has_sigma) = self.fit.row_factors();
        let sigma = |i: usize| {
            factors
                .get(i)
                .filter(|_| has_sigma)
                .map_or(0.0, |f| f.recip())
        };
        let bars = rows
            .iter()
            .enumerate()
            .flat_map(|(i, row)| [row.1 - sigma(i), row.1 + sigma(i)]);
        let (least, most) = extremes(bars);
        // A curve may pass near a pole between the rows, so it gets only as much room again as they take.
        let reach = if most > least { most - least } else { f64::MAX };
        let edges = [&confidence, &prediction].into_iter().flatten().flatten();
        let drawn = edges
            .flat_map(|at| [at.lower, at.upper])
            .chain(line.iter().map(|at| at.1));
        let drawn = drawn.map(|y| y.clamp(least - 0.5 * reach, most + 0.5 * reach));
        let up = around(&self.labels[1], extremes(drawn.chain([least, most])));

        let mut figure = Figure::new(&self.title);
        let main = Panel::upper(&across, &up);
        figure.grid(&main);
        let percent = (1e8 * self.level).round() / 1e6;
        let mut legend = vec![
            (Key::Data, "data".to_owned()),
            (Key::Curve, "fit".to_owned()),
        ];
        for (key, name, band) in [
            (Key::Prediction, "prediction", &prediction),
            (Key::Confidence, "confidence", &confidence),
        ] {
            if let Some(band) = band {
                let edges = defined
                    .iter()
                    .zip(band)
                    .map(|(&t, at)| [self.place(t), at.lower, at.upper]);
                figure.band(&main, key, &Vec::from_iter(edges));
                legend.insert(2, (key, format!("{percent}% {name}")));
            }
        }
        legend.extend(confidence.is_none().then(|| match self.fit.converged() {
            true => (Key::Note, "no band is determined".to_owned()),
            false => (Key::Note, self.fit.status.to_string()),
        }));
        let place = |i: usize| self.place(rows[i].0).max(zero);
        figure.points(
            &main,
            (0..rows.len()).map(|i| [place(i), rows[i].1, sigma(i)]),
        );
        figure.line(
            &main,
            Key::Curve,
            line.iter().map(|&(t, y)| [self.place(t), y]),
        );

        let residuals = &self.fit.residuals;
        let label = match (factors, has_sigma) {
            ([], _) => "data − fit",
            (_, true) => "(data − fit)/σ",
            (_, false) => "√w (data − fit)",
        };
        let largest = extremes(residuals.iter().map(|r| r.abs())).1.max(0.0);
        let spanning = |room: f64| around(label, (-room * largest, room * largest));
        // A tight axis may have no tick but zero.
        let up = Some(spanning(1.1)).filter(|axis| axis.ticks.len() > 1);
        let up = up.unwrap_or_else(|| spanning(1.4));
        let lower = Panel::lower(&across, &up);
        figure.grid(&lower);
        figure.points(
            &lower,
            (0..rows.len()).map(|i| [place(i), -residuals[i], 0.0]),
        );
        figure.line(
            &lower,
            Key::Curve,
            [[across.low, 0.0], [across.high, 0.0]].into_iter(),
        );
        Ok(figure.finish(&legend))
    }
}

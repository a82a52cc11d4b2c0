//! Which rows of a table a fit uses, and with what weights.

use std::borrow::Cow;

use talweg_ad::Error;
use talweg_ad::internal::check;

/// What a fit keeps of its data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Data {
    /// What the residual of each row that is used is multiplied by; empty for 1.
    pub factors: Vec<f64>,
    /// The rows that are not used, in order.
    pub omitted: Vec<usize>,
    /// Σ wᵢ(yᵢ − ȳ)², for a curve.
    pub total_squares: Option<f64>,
    pub has_known_sigma: bool,
    pub has_sandwich_errors: bool,
    /// The rows of all processes, if this one has only some.
    pub whole: Option<Whole>,
}

/// What the statistics need of rows that are spread over processes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Whole {
    pub rows: usize,
    pub omitted: usize,
    /// The sum of the logarithms of the rows' factors.
    pub log_factors: f64,
    pub is_evenly_weighted: bool,
}

impl Data {
    /// The entries of `column` in the rows that are used.
    pub fn used<'a, T: Copy>(&self, column: &'a [T]) -> Cow<'a, [T]> {
        if self.omitted.is_empty() {
            return Cow::Borrowed(column);
        }
        let mut omitted = self.omitted.iter().peekable();
        let rows = (0..column.len()).filter(|row| omitted.next_if_eq(&row).is_none());
        rows.map(|row| column[row]).collect()
    }

    /// Warns that the number of a residual in `error` is not that of its row.
    pub fn explain(&self, mut error: Error) -> Error {
        if let (Error::NonFiniteAtStart { what, .. }, [_, ..]) = (&mut error, &self.omitted[..]) {
            what.push_str(" (counting only the rows that are used)");
        }
        error
    }
}

/// The user's settings for the rows.
#[derive(Default)]
pub(super) struct Weighting {
    pub sigma: Option<Vec<f64>>,
    pub weights: Option<Vec<f64>>,
    pub omits_nan: bool,
}

impl Weighting {
    /// Sets the omitted rows and the factors of `data`, and refuses a row that is used and unfit.
    /// `flaws` are the rows, of `count`, whose predictor is not finite, each with that entry.
    pub fn select_rows(
        &self,
        count: usize,
        flaws: Vec<(usize, f64)>,
        y: &[f64],
        data: &mut Data,
    ) -> Result<(), Error> {
        check::length("y", count, y.len())?;
        check::not_empty("y", count)?;
        let [reciprocal, root]: [fn(f64) -> f64; 2] = [f64::recip, f64::sqrt];
        let column = match (&self.sigma, &self.weights) {
            (None, None) if flaws.is_empty() && check::all_finite(y) => return Ok(()),
            (None, None) => None,
            (Some(sigma), None) => Some(("sigma", sigma, "positive", reciprocal)),
            (None, Some(w)) => Some(("the weight", w, "zero or more, and finite", root)),
            (Some(_), Some(_)) => {
                let reason = "`known_sigma` already weights the rows; give one or the other";
                return Err(Error::incompatible("`relative_weights`", reason));
            }
        };
        column.map_or(Ok(()), |(what, values, ..)| {
            check::length(what, count, values.len())
        })?;
        let mut flaws = flaws.into_iter().peekable();
        for (row, &y) in y.iter().enumerate() {
            let t = flaws
                .next_if(|flaw| flaw.0 == row)
                .map_or(0.0, |flaw| flaw.1);
            let (given, factor) = column.map_or((1.0, 1.0), |(_, values, _, factor)| {
                (values[row], factor(values[row]))
            });
            let has_nan = y.is_nan() || t.is_nan() || given.is_nan();
            if (factor == 0.0 && given >= 0.0) || (self.omits_nan && has_nan) {
                data.omitted.push(row);
                continue;
            }
            for (what, value) in [("y", y), ("the predictor", t)] {
                if !value.is_finite() {
                    let rule = match value.is_nan() {
                        true => "finite, unless `omit_nan` is set",
                        false => "finite",
                    };
                    return Err(check::invalid_entry(what, row, value, rule));
                }
            }
            if let Some((what, _, rule, _)) = column {
                if !(factor > 0.0 && factor.is_finite()) {
                    return Err(check::invalid_entry(what, row, given, rule));
                }
                data.factors.push(factor);
            }
        }
        let what = "the table, without its rows of weight zero or with NaN,";
        check::not_empty(what, count - data.omitted.len())
    }
}

/// Each yᵢ − y₀ with its weight. Measuring from y₀ makes constant data exactly zero.
fn shifted<'a>(y: &'a [f64], factors: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + 'a {
    let weights = factors.iter().map(|f| f * f).chain(std::iter::repeat(1.0));
    y.iter().map(|each| each - y[0]).zip(weights)
}

/// Σ wᵢ, and ȳ − y₀ for the weighted mean ȳ.
pub(super) fn weight_and_shift(y: &[f64], factors: &[f64]) -> (f64, f64) {
    let rows = shifted(y, factors);
    let (sum, weight) = rows.fold((0.0, 0.0), |(sum, all), (y, w)| (sum + w * y, all + w));
    (weight, sum / weight)
}

/// Σ wᵢ(yᵢ − ȳ)².
pub(super) fn total_squares(y: &[f64], factors: &[f64]) -> f64 {
    let (_, mean) = weight_and_shift(y, factors);
    let rows = shifted(y, factors);
    rows.map(|(y, w)| w * (y - mean).powi(2)).sum()
}

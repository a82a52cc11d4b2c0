//! An axis, and where its ticks go.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

/// A logarithmic axis is a linear one of exponents.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    pub ticks: Vec<(f64, String)>,
}

/// The least of 1, 2, 5, 10, … that cuts `span` into at most `parts`.
fn round_step(span: f64, parts: f64) -> f64 {
    let power = 10.0_f64.powf((span / parts).log10().floor());
    [1.0, 2.0, 5.0]
        .map(|lead| lead * power)
        .into_iter()
        .find(|step| span / step <= parts)
        .unwrap_or(10.0 * power)
}

fn multiples(step: f64, low: f64, high: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-9).ceil();
    (0..50)
        .map(move |k| (first + f64::from(k)) * step + 0.0)
        .take_while(move |tick| *tick <= high + 1e-9 * step)
}

fn power_of_ten(exponent: f64) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    match exponent as i32 {
        small @ 0..=3 => 10_i32.pow(small as u32).to_string(),
        exponent => "10"
            .chars()
            .chain(exponent.to_string().chars().map(raised))
            .collect(),
    }
}

impl Axis {
    pub fn linear(label: &str, low: f64, high: f64) -> Self {
        let largest = low.abs().max(high.abs());
        let is_plain = (1e-3..1e6).contains(&largest);
        let step = round_step(
            high - low,
            if is_plain && high - low > 1e-3 * largest {
                8.0
            } else {
                4.0
            },
        );
        let name = |tick: f64| match is_plain {
            _ if tick == 0.0 => "0".to_owned(),
            true => format!(
                "{tick:.*}",
                (-step.log10().floor()).clamp(0.0, 16.0) as usize
            ),
            false => format!(
                "{tick:.*e}",
                (tick.abs().log10().floor() - step.log10().floor()).clamp(0.0, 16.0) as usize
            ),
        };
        let ticks = multiples(step, low, high)
            .map(|tick| (tick, name(tick).replace('-', "−")))
            .collect();
        Self {
            label: label.to_owned(),
            low,
            high,
            ticks,
        }
    }

    /// For counts from 0 to `most`.
    pub fn counting(label: &str, most: f64) -> Self {
        Self::linear(label, 0.0, 1.02 * most.max(5.0))
    }

    /// For the positive values from `least` to `greatest`.
    pub fn logarithmic(label: &str, least: f64, greatest: f64) -> Self {
        let (low, high) = (
            least.log10().floor(),
            greatest.log10().max(least.log10().floor() + 0.4),
        );
        let decades = multiples(round_step(high - low, 9.0).max(1.0), low, high);
        let mut ticks: Vec<(f64, String)> = decades
            .map(|exponent| (exponent, power_of_ten(exponent)))
            .collect();
        if high - low < 3.0 && (-2.0..4.0).contains(&low) {
            let between =
                (-2..5).flat_map(|exponent| [2.0, 5.0].map(|lead| lead * 10.0_f64.powi(exponent)));
            ticks.extend(
                between
                    .map(|value| (value.log10(), value.to_string()))
                    .filter(|(at, _)| (low..=high).contains(at)),
            );
        }
        Self {
            label: label.to_owned(),
            low,
            high,
            ticks,
        }
    }

    pub fn name_of(&self, at: f64) -> String {
        self.ticks
            .iter()
            .find(|tick| tick.0 == at)
            .map(|tick| tick.1.clone())
            .unwrap_or_default()
    }

    /// Where `value` lies, from 0 at the low end to 1 at the high.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.share(*value).clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

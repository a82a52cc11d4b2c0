//! NIST's certified nonlinear regressions (StRD), read from a folder of their `.dat` files.

mod models;

use std::path::Path;

use talweg::CurveFit;
use talweg::prelude::*;

use models::Formula;

/// One regression with its certified results.
#[derive(Clone, Debug)]
pub struct Dataset {
    /// The file's name, without its extension.
    pub name: String,
    /// The two starts.
    pub starts: [Vec<f64>; 2],
    /// The certified parameters.
    pub certified: Vec<f64>,
    /// Their certified standard deviations.
    pub deviations: Vec<f64>,
    /// The certified sum of squares.
    pub least: f64,
    formula: Formula,
    /// The predictors of each observation; the second is zero if there is only one.
    t: Vec<[f64; 2]>,
    y: Vec<f64>,
}

/// Reads all 27 data sets.
pub fn read_folder(folder: &Path) -> Result<Vec<Dataset>, String> {
    let read = |&(name, formula): &(&str, Formula)| {
        let path = folder.join(format!("{name}.dat"));
        let text = std::fs::read_to_string(&path).map_err(|error| error.to_string());
        text.and_then(|text| parse(name, formula, &text))
            .map_err(|error| format!("{}: {error}", path.display()))
    };
    models::DATASETS.iter().map(read).collect()
}

fn numbers(line: &str, counts: std::ops::RangeInclusive<usize>) -> Result<Vec<f64>, String> {
    let numbers: Option<Vec<f64>> = line
        .split_whitespace()
        .map(|word| word.parse().ok())
        .collect();
    numbers
        .filter(|numbers| counts.contains(&numbers.len()))
        .ok_or(format!("cannot read \"{}\"", line.trim()))
}

fn parse(name: &str, formula: Formula, text: &str) -> Result<Dataset, String> {
    let is_parameter = |label: &str| {
        label
            .trim()
            .strip_prefix('b')
            .is_some_and(|index| index.parse::<u8>().is_ok())
    };
    let parameters = text
        .lines()
        .filter_map(|line| line.split_once('='))
        .filter(|(label, _)| is_parameter(label));
    let parameters = parameters
        .map(|(_, values)| numbers(values, 4..=4))
        .collect::<Result<Vec<_>, _>>()?;
    let (_, table) = text
        .rsplit_once("Data:")
        .ok_or("there is no table of data")?;
    let rows = table.lines().skip(1).filter(|line| !line.trim().is_empty());
    let rows = rows
        .map(|line| numbers(line, 2..=3))
        .collect::<Result<Vec<_>, _>>()?;
    let header = |label: &str| {
        let line = text
            .lines()
            .find_map(|line| line.trim().strip_prefix(label));
        numbers(line.ok_or(format!("there is no \"{label}\""))?, 1..=1).map(|numbers| numbers[0])
    };
    if parameters.len() != formula.parameters()
        || header("Number of Observations:")? != rows.len() as f64
    {
        return Err(format!(
            "{} parameters and {} rows are not what the model and the header say",
            parameters.len(),
            rows.len()
        ));
    }
    let column = |k: usize| parameters.iter().map(|row| row[k]).collect();
    Ok(Dataset {
        name: name.to_owned(),
        starts: [column(0), column(1)],
        certified: column(2),
        deviations: column(3),
        least: header("Residual Sum of Squares:")?,
        formula,
        t: rows
            .iter()
            .map(|row| [row[1], row.get(2).copied().unwrap_or(0.0)])
            .collect(),
        y: rows.iter().map(|row| formula.response(row[0])).collect(),
    })
}

impl Dataset {
    /// Fits it with default settings.
    pub fn fit(&self, start: &[f64]) -> Result<Fit, Error> {
        self.setup(start).run()
    }

    /// A fit that has not begun.
    pub fn setup(&self, start: &[f64]) -> CurveFit<'_, impl Model<[f64; 2]> + use<>, [f64; 2]> {
        curve_fit(self.formula, &self.t, &self.y, start)
    }

    /// Whether this is the certified sum of squares, to six digits or to the rounding of the data.
    pub fn is_least(&self, sum_of_squares: f64) -> bool {
        let rounding: f64 = self
            .y
            .iter()
            .map(|y| (16.0 * f64::EPSILON * y).powi(2))
            .sum();
        (sum_of_squares.sqrt() - self.least.sqrt()).abs()
            <= 5e-7 * self.least.sqrt() + rounding.sqrt()
    }
}

impl Residuals for Dataset {
    fn count(&self) -> usize {
        self.y.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        for ((out, &t), y) in out.iter_mut().zip(&self.t).zip(&self.y) {
            *out = self.formula.predict(t, x) - y;
        }
    }
}

/// The log relative error of the worst entry: its number of correct digits, from 0 to 11.
pub fn correct_digits(found: &[f64], certified: &[f64]) -> f64 {
    let digits = |(found, certified): (&f64, &f64)| {
        if found.is_finite() {
            -((found - certified) / certified).abs().log10()
        } else {
            0.0
        }
    };
    found
        .iter()
        .zip(certified)
        .map(digits)
        .fold(11.0, f64::min)
        .max(0.0)
}

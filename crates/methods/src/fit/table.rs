//! How a fit prints.

use std::fmt;

use super::Fit;
use super::wald::Wald;
use crate::problem::ActiveBound;
use crate::run::display::{Names, Number, Summary, list};

/// A fit of more parameters prints a short list of them, and does not wait for their errors.
pub(crate) const MOST_ROWS: usize = 60;

/// A fit that leaves over this share of the variation leaves most of it.
const MOST: f64 = 0.5;

/// The parameters with their errors and intervals, for a fit or a likelihood.
pub(crate) struct ParameterTable<'a> {
    pub x: &'a [f64],
    pub names: &'a Names,
    pub active_bounds: &'a [ActiveBound],
    pub undetermined: Vec<usize>,
    pub wald: Option<Wald<'a>>,
}

impl ParameterTable<'_> {
    fn note(&self, j: usize) -> &'static str {
        let is = |bound: ActiveBound| self.active_bounds.contains(&bound);
        match () {
            () if is(ActiveBound::Fixed(j)) => "fixed",
            () if self.undetermined.contains(&j) => "undetermined",
            () if is(ActiveBound::Lower(j)) => "on its lower bound",
            () if is(ActiveBound::Upper(j)) => "on its upper bound",
            () => "",
        }
    }
}

impl fmt::Display for ParameterTable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let estimates = (self.wald.as_ref())
            .and_then(|wald| Some((wald.standard_errors(), wald.intervals(0.95).ok()?)));
        let mut rows = vec![["parameter", "value", "", "", ""].map(String::from)];
        if estimates.is_some() {
            (rows[0][2], rows[0][3]) = ("standard error".to_owned(), "95% interval".to_owned());
        }
        for (j, &x) in self.x.iter().enumerate() {
            let name = self.names.of(j);
            let note = self.note(j);
            let mut row = [
                name,
                Number(x, 10).to_string(),
                String::new(),
                String::new(),
                note.to_owned(),
            ];
            if let Some((errors, intervals)) = estimates.as_ref().filter(|_| note != "fixed") {
                // Enough digits to show the interval's width to two of its own.
                let digits = ((x / errors[j]).abs().log10() + 3.0).clamp(3.0, 16.0) as usize;
                let (low, high) = intervals[j];
                row[2] = Number(errors[j], 4).to_string();
                row[3] = format!("{} to {}", Number(low, digits), Number(high, digits));
            }
            rows.push(row);
        }
        let widths: [usize; 5] = std::array::from_fn(|k| {
            rows.iter()
                .map(|row| row[k].chars().count())
                .max()
                .unwrap_or(0)
        });
        for row in rows {
            let cells = row.iter().zip(widths).filter(|&(_, width)| width > 0);
            let cells: Vec<String> = cells
                .map(|(cell, width)| cell.clone() + &" ".repeat(width - cell.chars().count()))
                .collect();
            write!(f, "\n  {}", cells.join("   ").trim_end())?;
        }
        Ok(())
    }
}

impl Fit {
    fn write_goodness(&self, out: &mut Summary<'_, '_>) -> fmt::Result {
        let reduced = self.reduced_chi_squared();
        let measures = [
            ("reduced χ²", reduced.filter(|_| self.data.has_known_sigma)),
            ("R²", self.r_squared()),
            ("AIC", self.aic()),
            ("BIC", self.bic()),
        ];
        let shown = measures
            .into_iter()
            .filter_map(|(name, value)| Some(format!("{name} {}", Number(value?, 6))));
        match Vec::from_iter(shown).join(", ") {
            text if text.is_empty() => Ok(()),
            text => out.row("goodness", text),
        }
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = Summary {
            f,
            names: &self.names,
            width: 16,
        };
        out.verdict(
            self.status,
            self.reason,
            self.error.as_ref(),
            &self.variables_at_fault,
        )?;
        if let Some(share) = self
            .unexplained
            .filter(|&share| share > MOST && share.is_finite())
        {
            let advice = match self.search {
                None => "this may be only a local minimum: try `.global()`",
                Some(_) => {
                    "the model may not suit the data; `.global()` with more `effort` looks further"
                }
            };
            let percent = Number(100.0 * share, 2);
            let fault = match share <= 1.0 {
                true => format!("it leaves {percent}% of the data's variation unexplained"),
                false => "it is worse than a constant".to_owned(),
            };
            out.row("poor fit", format_args!("{fault}, so {advice}"))?;
        }
        let is_tabled = self.x.len() <= MOST_ROWS;
        if is_tabled {
            let table = ParameterTable {
                x: &self.x,
                names: &self.names,
                active_bounds: &self.active_bounds,
                undetermined: self.undetermined().unwrap_or_default(),
                wald: self.wald(),
            };
            writeln!(out.f, "\n{table}")?;
            if self.data.has_sandwich_errors && table.wald.is_some() {
                out.row("errors", "sandwich (HC3)")?;
            }
        } else {
            out.row("x", self.names.point(&self.x, 9))?;
        }
        let inverse =
            (self.linearisation.as_ref()).and_then(|at| is_tabled.then(|| at.inverse())?);
        if let Some(inverse) = inverse.filter(|inverse| !inverse.entangled.is_empty()) {
            let names = list(&inverse.entangled, |&j| self.names.of(j));
            let advice = "centre the data that they multiply, as t − t₀ for t";
            out.row(
                "conditioning",
                format_args!("ill-conditioned: the effects of {names} nearly cancel; {advice}"),
            )?;
        }
        let [squares, cost] =
            [self.sum_of_squares, self.robust_cost].map(|sum| Number(sum, 11).to_string());
        out.row("sum of squares", &squares)?;
        if cost != squares {
            out.row("robust cost", cost)?;
        }
        out.row("residuals", self.residuals.len())?;
        if let Some(rank) = inverse.map(|inverse| inverse.rank) {
            let spare = self.residuals.len() - rank;
            write!(out.f, " (rank {rank}, degrees of freedom {spare})")?;
        }
        out.constraints(&self.constraints, self.status)?;
        if let omitted @ 1.. = self.omitted_rows().len() {
            let used = self.rows_used();
            out.row("rows", format_args!("{used} of {} used", used + omitted))?;
        }
        if is_tabled {
            self.write_goodness(&mut out)?;
        }
        (self.search.iter()).try_for_each(|search| out.row("search", search))?;
        out.row("method", &self.method)?;
        out.row("iterations", self.iterations)?;
        out.row("evaluations", self.evaluations)?;
        out.row("derivatives", self.mode)?;
        out.row("time", format_args!("{:.1?}", self.elapsed))
    }
}

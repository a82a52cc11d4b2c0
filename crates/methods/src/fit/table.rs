//! How a fit prints.

use std::fmt;

use super::Fit;
use crate::problem::ActiveBound;
use crate::run::display::{Number, Summary, list};

/// A fit of more parameters prints a short list of them, and does not wait for their errors.
const MOST_ROWS: usize = 60;

/// A fit that leaves over this share of the variation leaves most of it.
const MOST: f64 = 0.5;

impl Fit {
    fn note(&self, j: usize, undetermined: &[usize]) -> &'static str {
        let is = |bound: ActiveBound| self.active_bounds.contains(&bound);
        match () {
            () if is(ActiveBound::Fixed(j)) => "fixed",
            () if undetermined.contains(&j) => "undetermined",
            () if is(ActiveBound::Lower(j)) => "on its lower bound",
            () if is(ActiveBound::Upper(j)) => "on its upper bound",
            () => "",
        }
    }

    fn write_parameters(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let undetermined = self.undetermined().unwrap_or_default();
        let estimates = self.standard_errors().zip(self.confidence_intervals(0.95));
        let mut rows = vec![["parameter", "value", "", "", ""].map(String::from)];
        if estimates.is_some() {
            (rows[0][2], rows[0][3]) = ("standard error".to_owned(), "95% interval".to_owned());
        }
        for (j, &x) in self.x.iter().enumerate() {
            let name = self.names.of(j);
            let note = self.note(j, &undetermined);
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
            writeln!(out.f)?;
            self.write_parameters(out.f)?;
            writeln!(out.f)?;
        } else {
            out.row("x", self.names.point(&self.x, 9))?;
        }
        let inverse = is_tabled.then(|| self.inverse()).flatten();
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
        (self.search.iter()).try_for_each(|search| out.row("search", search))?;
        out.row("method", &self.method)?;
        out.row("iterations", self.iterations)?;
        out.row("evaluations", self.evaluations)?;
        out.row("derivatives", self.mode)?;
        out.row("time", format_args!("{:.1?}", self.elapsed))
    }
}

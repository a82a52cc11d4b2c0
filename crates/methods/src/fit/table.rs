//! How a fit prints.

use std::fmt;

use super::Fit;
use crate::problem::ActiveBound;
use crate::run::display::{Headline, Number, write_list};

/// A fit of more parameters prints a short list of them, and does not wait for their errors.
const MOST_ROWS: usize = 60;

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

    fn write_conditioning(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(inverse) = self
            .inverse()
            .filter(|inverse| !inverse.entangled.is_empty())
        else {
            return Ok(());
        };
        f.write_str("  conditioning    ill-conditioned: the effects of ")?;
        write_list(f, &inverse.entangled, |&j| self.names.of(j))?;
        writeln!(
            f,
            " nearly cancel; centre the data that they multiply, as t − t₀ for t"
        )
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
            writeln!(f, "  {}", cells.join("   ").trim_end())?;
        }
        Ok(())
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headline = Headline {
            status: self.status,
            reason: self.reason,
            error: self.error.as_ref(),
            variables: &self.variables_at_fault,
            names: &self.names,
        };
        headline.write(f, 16)?;
        let is_tabled = self.x.len() <= MOST_ROWS;
        if is_tabled {
            writeln!(f)?;
            self.write_parameters(f)?;
            writeln!(f)?;
            self.write_conditioning(f)?;
        } else {
            f.write_str("  x               ")?;
            self.names.write_point(f, &self.x, 9)?;
        }
        writeln!(f, "  sum of squares  {}", Number(self.sum_of_squares, 11))?;
        let (cost, squares) = (
            Number(self.robust_cost, 11).to_string(),
            Number(self.sum_of_squares, 11).to_string(),
        );
        if cost != squares {
            writeln!(f, "  robust cost     {cost}")?;
        }
        write!(f, "  residuals       {}", self.residuals.len())?;
        if is_tabled && let Some((rank, spare)) = self.rank().zip(self.degrees_of_freedom()) {
            write!(f, " (rank {rank}, degrees of freedom {spare})")?;
        }
        writeln!(f, "\n  method          {}", self.method)?;
        writeln!(f, "  iterations      {}", self.iterations)?;
        writeln!(f, "  evaluations     {}", self.evaluations)?;
        writeln!(f, "  derivatives     {}", self.mode)?;
        write!(f, "  time            {:.1?}", self.elapsed)
    }
}

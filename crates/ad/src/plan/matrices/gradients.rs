//! The sparse gradients of stage values and outputs, by the variables alone.

use super::assembly::Assembly;
use super::pattern::Pattern;
use crate::plan::execution::{Engine, Sources};
use crate::plan::grouping::Layout;
use crate::timer::Timer;

/// Collects the columns of one row of a product after another.
pub struct PatternBuilder {
    pub pattern: Pattern,
    row: Vec<u32>,
    /// By column: one more than the last row that had it.
    seen: Vec<u32>,
    /// The columns visited for this row.
    steps: usize,
}

impl PatternBuilder {
    pub fn new(columns: usize) -> Self {
        Self {
            pattern: Pattern::default(),
            row: Vec::new(),
            seen: vec![0; columns],
            steps: 0,
        }
    }

    /// Includes a variable, or the gradient of a stage value, in columns below `end`. The stage
    /// values' gradients are `stages`, or else the rows finished so far.
    pub fn include(&mut self, index: usize, stages: Option<&Pattern>, end: usize) {
        let (own, stamp) = ([index as u32], self.pattern.rows() as u32 + 1);
        let columns = match index.checked_sub(self.seen.len()) {
            Some(stage) => stages.unwrap_or(&self.pattern).row(stage),
            None => &own,
        };
        self.steps += columns.len();
        for &column in columns.iter().take_while(|&&c| (c as usize) < end) {
            if std::mem::replace(&mut self.seen[column as usize], stamp) != stamp {
                self.row.push(column);
            }
        }
    }

    /// Ends the row. `None` once there are more than `limit` entries, or the time runs out.
    pub fn finish_row(&mut self, limit: usize, timer: &Timer) -> Option<()> {
        timer.tick(std::mem::take(&mut self.steps)).ok()?;
        self.pattern.push_row(&mut self.row);
        self.row.clear();
        (self.pattern.entries() <= limit).then_some(())
    }
}

/// A row for each stage value, then perhaps for each output.
pub struct Gradients {
    pub pattern: Pattern,
    pub values: Vec<f64>,
    /// Zeros, one for each variable, except while a row is being summed.
    pub sums: Vec<f64>,
    local: Assembly,
    local_values: Vec<f64>,
}

impl Gradients {
    /// Rows that are not `wanted`, and that no wanted row needs, stay empty. `None` if there would
    /// be more than `limit` entries, or the time runs out.
    pub fn new(
        variables: usize,
        local: Assembly,
        wanted: impl Fn(usize) -> bool,
        limit: usize,
        timer: &Timer,
    ) -> Option<Self> {
        let rows = local.pattern.rows();
        let mut needed: Vec<bool> = (0..rows).map(wanted).collect();
        for row in (0..rows).rev() {
            for (index, _) in local.pattern.row_entries(row) {
                if needed[row] && index >= variables {
                    needed[index - variables] = true;
                }
            }
        }
        let mut builder = PatternBuilder::new(variables);
        for (row, needed) in needed.into_iter().enumerate() {
            for (index, _) in local.pattern.row_entries(row).filter(|_| needed) {
                builder.include(index, None, variables);
            }
            builder.finish_row(limit, timer)?;
        }
        Some(Self {
            values: vec![0.0; builder.pattern.entries()],
            pattern: builder.pattern,
            sums: vec![0.0; variables],
            local_values: vec![0.0; local.pattern.entries()],
            local,
        })
    }

    /// Brings the values up to date.
    pub fn run(&mut self, layout: &Layout, engine: &mut Engine, sources: &Sources) {
        self.local
            .run(layout, engine, sources, &mut self.local_values);
        let Self {
            pattern,
            values,
            sums,
            ..
        } = self;
        for row in (0..pattern.rows()).filter(|&row| !pattern.span(row).is_empty()) {
            for (index, position) in self.local.pattern.row_entries(row) {
                add_gradient(sums, index, self.local_values[position], pattern, values);
            }
            take_row(sums, pattern, row, values);
        }
    }
}

/// Adds `scale` times the gradient of a variable or a stage value to `sums`.
/// `index` counts the variables first, and `sums` has one entry for each.
#[inline(always)]
fn add_gradient(sums: &mut [f64], index: usize, scale: f64, stages: &Pattern, values: &[f64]) {
    match index.checked_sub(sums.len()) {
        Some(stage) => add_row(sums, scale, stages.row(stage), &values[stages.span(stage)]),
        None => sums[index] += scale,
    }
}

/// `sums[columns] += scale × values`.
#[inline(always)]
pub fn add_row(sums: &mut [f64], scale: f64, columns: &[u32], values: &[f64]) {
    match *columns {
        [first, _, _, .., last] if (last - first) as usize + 1 == columns.len() => {
            let sums = sums[first as usize..=last as usize].iter_mut();
            sums.zip(values)
                .for_each(|(sum, value)| *sum += scale * value);
        }
        _ => {
            for (&column, value) in columns.iter().zip(values) {
                sums[column as usize] += scale * value;
            }
        }
    }
}

/// Moves a finished row from `sums` to `values`.
#[inline(always)]
pub fn take_row(sums: &mut [f64], pattern: &Pattern, row: usize, values: &mut [f64]) {
    for (column, position) in pattern.row_entries(row) {
        values[position] = std::mem::take(&mut sums[column]);
    }
}

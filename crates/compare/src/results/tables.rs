//! The tables of a study.

use std::collections::BTreeSet;
use std::time::Duration;

use super::{Measure, Results, Standing, geometric_mean, timed};
use crate::problem::Variant;
use crate::run::{Run, Verdict};
use crate::table::{Cell, Table};

/// The lower of the two middle values, if their number is even.
fn median<T: Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut values: Vec<T> = values.collect();
    values.sort();
    let middle = values.len().checked_sub(1)? / 2;
    values.into_iter().nth(middle)
}

/// The runs solved and taken on, the other minima and the wrong claims.
fn counts(runs: &[&Run]) -> [Cell; 4] {
    let tests: [fn(&Run) -> bool; 4] = [
        |run| run.solved,
        Run::is_ranked,
        |run| run.verdict == Verdict::OtherMinimum,
        Run::is_wrong_claim,
    ];
    tests.map(|test| Cell::Count(runs.iter().filter(|run| test(run)).count()))
}

impl Results {
    /// The [`standings`](Self::standings) as a table. Its last column says whether each method ran on the
    /// objective or on the residuals.
    pub fn ranking(&self) -> Table {
        let row = |(k, standing): (usize, Standing)| {
            vec![
                Cell::Text(standing.method),
                Cell::Count(standing.solved),
                Cell::Count(standing.applicable),
                Cell::Count(standing.wrong_claims),
                Cell::fixed(standing.cost_ratio),
                Cell::fixed(standing.time_ratio),
                Cell::milliseconds(timed(standing.time)),
                Cell::Count(standing.other_minima),
                match standing.rank_interval {
                    Some((best, worst)) if best == worst => Cell::text(best),
                    Some((best, worst)) => Cell::Text(format!("{best} to {worst}")),
                    None => Cell::Empty,
                },
                Cell::percent(standing.ahead_of_next),
                self.form(k).map_or(Cell::Empty, Cell::text),
            ]
        };
        let headers = &[
            "method",
            "solved",
            "of",
            "wrong claims",
            "cost / best",
            "time / best",
            "total time (ms)",
            "other minima",
            "rank (95%)",
            "ahead of next",
            "ran on",
        ];
        Table::new(headers, self.ranked().into_iter().map(row).collect())
    }

    fn form(&self, method: usize) -> Option<&'static str> {
        let ran = self.runs_of(method).filter(|run| !run.algorithm.is_empty());
        let has = |uses: bool| ran.clone().any(|run| run.evidence.uses_residuals == uses);
        match (has(false), has(true)) {
            (true, true) => Some("both"),
            (true, false) => Some("objective"),
            (false, true) => Some("residuals"),
            (false, false) => None,
        }
    }

    /// What the ranking leaves out, and why.
    pub(super) fn notes(&self) -> Vec<String> {
        let (mut notes, all) = (Vec::new(), self.heats.len());
        for (k, method) in self.methods.iter().enumerate() {
            for verdict in [Verdict::BadSetting, Verdict::NotApplicable] {
                let runs: Vec<&Run> = self
                    .runs_of(k)
                    .filter(|run| run.verdict == verdict)
                    .collect();
                notes.extend(runs.first().map(|first| {
                    let (count, why) = (runs.len(), first.ending.trim_start_matches("error: "));
                    format!("{method}: {verdict} in {count} of {all} runs, which are not ranked; first, {why}.")
                }));
            }
            let count = self.runs_of(k).filter(|run| run.is_uncounted()).count();
            notes.extend((count > 0).then(|| {
                format!("{method}: no cost in {count} of {all} runs, whose calls did not go through the `Task`.")
            }));
        }
        notes
    }

    /// A table with a row for every run.
    pub fn table(&self) -> Table {
        run_table(self.runs.iter())
    }

    /// A table with a row for each method on each problem and size. Medians are over the starts solved.
    pub fn summary(&self) -> Table {
        self.summary_of(&self.runs)
    }

    pub(super) fn summary_of(&self, runs: &[Run]) -> Table {
        let (width, mut rows) = (self.methods.len(), Vec::new());
        for runs in runs.chunk_by(|a, b| a.problem == b.problem) {
            let sizes: BTreeSet<usize> = runs.iter().map(|run| run.variables).collect();
            for (n, k) in sizes
                .into_iter()
                .flat_map(|n| (0..width).map(move |k| (n, k)))
            {
                let own = runs[k..].iter().step_by(width);
                rows.push(summary_row(
                    &own.filter(|run| run.variables == n).collect::<Vec<_>>(),
                ));
            }
        }
        let headers = &[
            "problem",
            "n",
            "method",
            "solved",
            "of",
            "other minima",
            "wrong claims",
            "median cost",
            "median time (ms)",
            "least f",
            "most violation",
        ];
        Table::new(headers, rows).without_last_if_empty(1)
    }

    /// A table with a row for each method, on the cases as given and under each
    /// [variant](crate::Study::variant). Its last column is the geometric mean of the cost over that on the
    /// case as given, for the runs solved both ways.
    pub fn sensitivity(&self) -> Table {
        let (width, mut variants) = (self.methods.len(), Vec::<Option<Variant>>::new());
        for runs in self.problems() {
            variants.extend(Some(runs[0].variant).filter(|variant| !variants.contains(variant)));
        }
        let row = |k: usize, variant: Option<Variant>| {
            let own = self
                .runs_of(k)
                .zip(&self.heats)
                .filter(|(run, _)| run.variant == variant);
            let ratios = own.clone().filter_map(|(run, heat)| {
                Some(Measure::Cost.of(run)? / Measure::Cost.of(&self.runs[heat.plain * width + k])?)
            });
            let mut row = vec![
                Cell::text(&self.methods[k]),
                variant.map_or(Cell::text("as given"), Cell::text),
            ];
            row.extend(counts(&own.map(|(run, _)| run).collect::<Vec<_>>()));
            row.push(Cell::fixed(geometric_mean(ratios)));
            row
        };
        let rows = (0..width).flat_map(|k| variants.iter().map(move |&variant| row(k, variant)));
        let headers = &[
            "method",
            "variant",
            "solved",
            "of",
            "other minima",
            "wrong claims",
            "cost / as given",
        ];
        Table::new(headers, rows.collect())
    }
}

fn summary_row(runs: &[&Run]) -> Vec<Cell> {
    let (first, solved) = (runs[0], runs.iter().filter(|run| run.solved));
    let time: Option<Duration> = median(solved.clone().filter_map(|run| timed(run.time)));
    let mut row = vec![
        Cell::text(&first.problem),
        Cell::Count(first.variables),
        Cell::text(&first.method),
    ];
    row.extend(counts(runs));
    row.extend([
        median(solved.filter_map(|run| run.cost)).map_or(Cell::Empty, Cell::Count),
        Cell::milliseconds(time),
        Cell::scientific(runs.iter().filter_map(|run| run.value).reduce(f64::min), 6),
        Cell::scientific(
            runs.iter().filter_map(|run| run.violation).reduce(f64::max),
            1,
        ),
    ]);
    row
}

pub(super) fn heat_title(run: &Run) -> String {
    format!("{}, start {}", run.problem, run.start)
}

pub(super) fn run_table<'a>(runs: impl Iterator<Item = &'a Run>) -> Table {
    let row = |run: &Run| {
        let calls = run.evaluations;
        vec![
            Cell::text(&run.problem),
            Cell::Count(run.start),
            Cell::text(&run.method),
            Cell::text(run.verdict),
            Cell::scientific(run.value, 6),
            Cell::scientific(run.error, 1),
            Cell::Count(run.iterations),
            Cell::Count(calls.values),
            Cell::Count(calls.gradients),
            Cell::Count(calls.hessians),
            Cell::Count(calls.hessian_vectors),
            Cell::Count(calls.directional),
            run.cost.map_or(Cell::Empty, Cell::Count),
            Cell::fixed(run.convergence.map(|convergence| convergence.order)),
            Cell::milliseconds(timed(run.time)),
            Cell::milliseconds(timed(run.time).map(|_| run.time_spread)),
            Cell::text(&run.ending),
            Cell::Count(run.variables),
            Cell::text(&run.algorithm),
            Cell::scientific(run.violation, 1),
            run.violation.map_or(Cell::Empty, |_| {
                Cell::Count(run.constraint_evaluations.total())
            }),
        ]
    };
    let headers = &[
        "problem",
        "start",
        "method",
        "verdict",
        "f",
        "error",
        "iterations",
        "values",
        "gradients",
        "Hessians",
        "products",
        "slopes",
        "cost",
        "order",
        "time (ms)",
        "spread (ms)",
        "ending",
        "n",
        "algorithm",
        "violation",
        "constraint calls",
    ];
    Table::new(headers, runs.map(row).collect()).without_last_if_empty(2)
}

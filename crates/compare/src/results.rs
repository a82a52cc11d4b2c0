//! What a study found.

use std::fmt;
use std::time::Duration;

use crate::judge::Judge;
use crate::plot::{Relief, Track, path_svg};

use crate::table::Cell;
use crate::{ErrorPlot, Measure, Profile, Run, Table};

/// The results of a [`Study`](crate::Study). Print them for the ranking.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) methods: Vec<String>,
    /// Heat by heat, with the methods in order in each. A heat is one problem from one start.
    pub(crate) runs: Vec<Run>,
    /// For each heat of two variables, the function around the paths.
    pub(crate) reliefs: Vec<Option<Relief>>,
    pub(crate) judge: Judge,
}

/// One method's totals.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// The method's name.
    pub method: String,
    /// The runs that it solved.
    pub solved: usize,
    /// The runs that it wrongly said had converged.
    pub wrong_claims: usize,
    /// Over the runs that it solved, the geometric mean of its cost over the least of any method.
    pub cost_ratio: Option<f64>,
    /// The same for its time.
    pub time_ratio: Option<f64>,
    /// Its time over all runs.
    pub time: Duration,
}

impl Results {
    /// Every run: by problem, then by start, then by method.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The runs from each start.
    pub(crate) fn heats(&self) -> std::slice::Chunks<'_, Run> {
        self.runs.chunks(self.methods.len())
    }

    /// The methods from best to worst: by runs solved, and then by cost.
    pub fn standings(&self) -> Vec<Standing> {
        let (costs, times) = (
            self.performance_profile(Measure::Cost),
            self.performance_profile(Measure::Time),
        );
        let standing = |(k, method): (usize, &String)| {
            let own = || self.heats().map(|runs| &runs[k]);
            Standing {
                method: method.clone(),
                solved: own().filter(|run| run.solved).count(),
                wrong_claims: own().filter(|run| run.is_wrong_claim()).count(),
                cost_ratio: costs.geometric_mean(k),
                time_ratio: times.geometric_mean(k),
                time: own().map(|run| run.time).sum(),
            }
        };
        let mut standings: Vec<Standing> = self.methods.iter().enumerate().map(standing).collect();
        let cost = |standing: &Standing| standing.cost_ratio.unwrap_or(f64::INFINITY);
        standings.sort_by(|a, b| b.solved.cmp(&a.solved).then(cost(a).total_cmp(&cost(b))));
        standings
    }

    /// The [`standings`](Self::standings) as a table.
    pub fn ranking(&self) -> Table {
        let row = |standing: Standing| {
            vec![
                Cell::Text(standing.method),
                Cell::Count(standing.solved),
                Cell::Count(self.heats().len()),
                Cell::Count(standing.wrong_claims),
                Cell::fixed(standing.cost_ratio),
                Cell::fixed(standing.time_ratio),
                Cell::milliseconds(standing.time),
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
        ];
        Table::new(headers, self.standings().into_iter().map(row).collect())
    }

    /// A table with a row for every run.
    pub fn table(&self) -> Table {
        run_table(&self.runs)
    }

    /// Dolan and Moré's (2002) profile: for each τ, the share of runs that a method solved within τ
    /// times the least `measure` of any method.
    pub fn performance_profile(&self, measure: Measure) -> Profile {
        Profile::of_performance(self, measure)
    }

    /// Moré and Wild's (2009) profile: for each κ, the share of runs that a method solved at a
    /// [cost](Run::cost) of at most κ·(n + 1), for n variables.
    pub fn data_profile(&self) -> Profile {
        Profile::of_data(self)
    }

    fn heat(&self, problem: &str, start: usize) -> Option<(&Option<Relief>, &[Run])> {
        self.reliefs
            .iter()
            .zip(self.heats())
            .find(|(_, runs)| runs[0].problem == problem && runs[0].start == start)
    }

    /// Every method's error on `problem` from its start with this index, if the study had those.
    pub fn error_plot(&self, problem: &str, start: usize) -> Option<ErrorPlot> {
        let (_, runs) = self.heat(problem, start)?;
        let tracks = runs.iter().map(Track::of_run).collect();
        Some(ErrorPlot::of_tracks(tracks).title(heat_title(&runs[0])))
    }

    /// Every method's path there over contour lines, as SVG, if the problem has two variables.
    pub fn path_svg(&self, problem: &str, start: usize) -> Option<String> {
        let (relief, runs) = self.heat(problem, start)?;
        let tracks: Vec<Track> = runs.iter().map(Track::of_run).collect();
        Some(path_svg(&heat_title(&runs[0]), relief.as_ref()?, &tracks))
    }
}

pub(crate) fn heat_title(run: &Run) -> String {
    format!("{}, start {}", run.problem, run.start)
}

pub(crate) fn run_table(runs: &[Run]) -> Table {
    let row = |run: &Run| {
        let verdict = match () {
            () if run.solved => "solved",
            () if run.claims_success => "wrong claim",
            () => "failed",
        };
        let calls = run.evaluations;
        vec![
            Cell::Text(run.problem.clone()),
            Cell::Count(run.start),
            Cell::Text(run.method.clone()),
            Cell::Text(verdict.to_owned()),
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
            Cell::milliseconds(run.time),
            Cell::milliseconds(run.time_spread),
            Cell::Text(run.ending.clone()),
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
    ];
    Table::new(headers, runs.iter().map(row).collect())
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ranking().fmt(f)
    }
}

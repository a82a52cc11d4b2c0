//! The stored form of a study: its problems, each with its starts, each with a run of every method.

mod run;

use std::collections::HashSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use talweg_ad::internal::check;
use talweg_ad::internal::saved::{Saved, Store, require, require_below, require_length};
use talweg_ad::{Error, serde_for_saved, stored_struct};

use crate::plot::Relief;
use crate::problem::{Domain, Variant};
use crate::results::{Budget, Heat, Results, Sweep};
use crate::run::{Judge, Run};

type Stored<T> = <T as Store>::Stored;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredStudy {
    methods: Vec<String>,
    tolerance: Stored<Judge>,
    feasibility: Stored<Option<f64>>,
    budget: Stored<Budget>,
    sweeps: Stored<Vec<Sweep>>,
    /// The variants of a problem follow it.
    problems: Vec<StoredProblem>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredProblem {
    name: String,
    variant: Stored<Option<Variant>>,
    starts: Vec<StoredStart>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredStart {
    x: Stored<Vec<f64>>,
    bounds: Stored<Option<(Vec<f64>, Vec<f64>)>>,
    minima: Stored<Vec<f64>>,
    /// In the order of the methods.
    runs: Vec<Stored<Run>>,
    grid: Stored<Option<Relief>>,
}

stored_struct! {
    StoredTolerance for Judge { relative: f64, absolute: f64, }
}

stored_struct! {
    StoredBudget for Budget {
        evaluations: usize,
        iterations: Option<usize>,
        time: Option<Duration>,
    }
}

stored_struct! {
    StoredSweep for Sweep { setting: String, points: Vec<(f64, usize)>, }
}

stored_struct! {
    StoredGrid for Relief { region: [[f64; 2]; 2], values: Vec<f64>, }
    rest { domain: Domain::default(), }
}

impl Store for Results {
    type Stored = StoredStudy;

    fn store(&self) -> StoredStudy {
        let mut problems: Vec<StoredProblem> = Vec::new();
        for (heat, runs) in self.heats.iter().zip(self.heats()) {
            problems.extend((runs[0].start == 0).then(|| StoredProblem {
                name: runs[0].problem.clone(),
                variant: runs[0].variant.store(),
                starts: Vec::new(),
            }));
            let last = problems.len() - 1;
            problems[last].starts.push(StoredStart {
                x: heat.start.store(),
                bounds: heat.domain.bounds.store(),
                minima: heat.minima.store(),
                runs: runs.iter().map(Run::store).collect(),
                grid: heat.relief.store(),
            });
        }
        StoredStudy {
            methods: self.methods.clone(),
            tolerance: self.judge.store(),
            feasibility: self.feasibility.store(),
            budget: self.budget.store(),
            sweeps: self.sweeps.store(),
            problems,
        }
    }

    fn restore(stored: StoredStudy) -> Result<Self, String> {
        let mut results = Self {
            methods: stored.methods,
            runs: Vec::new(),
            heats: Vec::new(),
            sweeps: Store::restore(stored.sweeps)?,
            judge: Store::restore(stored.tolerance)?,
            feasibility: Store::restore(stored.feasibility)?,
            budget: Store::restore(stored.budget)?,
        };
        require(!results.methods.is_empty(), "`methods` is empty")?;
        require(!stored.problems.is_empty(), "`problems` is empty")?;
        require_distinct(stored.problems.iter().map(|problem| &problem.name))?;
        let mut plain = 0..0;
        for problem in stored.problems {
            let name = problem.name.clone();
            (results.push_problem(problem, &mut plain))
                .map_err(|fault| format!("in \"{name}\", {fault}"))?;
        }
        Ok(results)
    }
}

impl Results {
    /// `plain` are the heats of the last problem that is no variant.
    fn push_problem(
        &mut self,
        problem: StoredProblem,
        plain: &mut std::ops::Range<usize>,
    ) -> Result<(), String> {
        let (variant, count) = (Option::restore(problem.variant)?, problem.starts.len());
        require(count > 0, "`starts` is empty")?;
        if variant.is_none() {
            *plain = self.heats.len()..self.heats.len() + count;
        }
        require_length("starts", plain.len(), count)?;
        let family = self.families() - usize::from(variant.is_some());
        for (number, stored) in problem.starts.into_iter().enumerate() {
            require_length("runs", self.methods.len(), stored.runs.len())?;
            let start: Vec<f64> = Store::restore(stored.x)?;
            for (run, method) in stored.runs.into_iter().zip(&self.methods) {
                self.runs.push(Run {
                    problem: problem.name.clone(),
                    variant,
                    start: number,
                    method: method.clone(),
                    variables: start.len(),
                    ..Run::restore(run)?
                });
            }
            let bounds = Store::restore(stored.bounds)?;
            let (domain, mut relief) = (Domain { bounds }, Option::<Relief>::restore(stored.grid)?);
            if let Some(relief) = &mut relief {
                relief.domain = domain.clone();
            }
            self.heats.push(Heat {
                family,
                plain: plain.start + number,
                start,
                domain,
                minima: Store::restore(stored.minima)?,
                relief,
            });
        }
        Ok(())
    }
}

impl Saved for Results {
    const FORMAT: &str = "talweg study";

    fn validate(&self) -> Result<(), String> {
        let words = |error: Error| error.to_string();
        require_distinct(&self.methods)?;
        self.judge.validate().map_err(words)?;
        check::non_negative("feasibility", self.feasibility.unwrap_or(0.0)).map_err(words)?;
        for Sweep { points, .. } in &self.sweeps {
            let methods = points.iter().map(|point| point.1);
            require_below("sweeps", self.methods.len(), methods)?;
            let values = || points.iter().map(|point| point.0);
            let rises = values().is_sorted() && values().all(f64::is_finite);
            require(rises, "the values of a sweep must be finite, and rise")?;
        }
        for heat in &self.heats {
            check::start(&heat.start, None).map_err(words)?;
            heat.domain.validate(heat.start.len()).map_err(words)?;
            if let Some(relief) = &heat.relief {
                require_length("x", 2, heat.start.len())?;
                require_length("grid.values", Relief::POINTS, relief.values.len())?;
            }
        }
        let mut times = self.runs.iter().map(|run| run.time);
        let total = times.try_fold(Duration::ZERO, Duration::checked_add);
        require(total.is_some(), "the times are too large to add up")?;
        self.runs.iter().try_for_each(Run::validate)
    }
}

serde_for_saved!(Results);

fn require_distinct<'a>(names: impl IntoIterator<Item = &'a String>) -> Result<(), String> {
    let mut seen = HashSet::new();
    match names.into_iter().find(|&name| !seen.insert(name)) {
        Some(name) => Err(format!("the name \"{name}\" is used twice")),
        None => Ok(()),
    }
}

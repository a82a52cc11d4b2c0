//! The builder that sets up a comparison.

use std::collections::HashSet;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_methods::{Method, Stop};
use talweg_problems::Problem;

use crate::judge::Judge;
use crate::plot::Relief;
use crate::run::{Rules, Solver, perform};
use crate::task::Limits;
use crate::{Case, Outcome, Results, Task};

/// A study that lasts longer than this shows its progress on a terminal.
const LONG: Duration = Duration::from_secs(1);

/// A comparison of methods: every method on every problem from every start.
///
/// One outside rule judges all runs by the value of f at the point returned, whatever the method
/// claims. A run that fails or panics becomes a row like any other.
#[must_use = "nothing happens until `run` is called"]
pub struct Study<'a> {
    cases: Vec<Case<'a>>,
    solvers: Vec<(String, Solver<'a>)>,
    rules: Rules,
    judge: Judge,
    is_quiet: bool,
}

impl Default for Study<'_> {
    fn default() -> Self {
        Self {
            cases: Vec::new(),
            solvers: Vec::new(),
            rules: Rules {
                limits: Limits {
                    evaluations: 100_000,
                    time: None,
                },
                iterations: None,
                stop: Stop::minimum(),
                repeats: 3,
            },
            judge: Judge {
                relative: 1e-6,
                absolute: 1e-10,
            },
            is_quiet: false,
        }
    }
}

impl<'a> Study<'a> {
    /// A study with no problems and no methods yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a problem.
    pub fn case(mut self, case: Case<'a>) -> Self {
        self.cases.push(case);
        self
    }

    /// Adds the 35 Moré–Garbow–Hillstrom problems, each with three starts.
    pub fn standard_cases(mut self) -> Self {
        self.cases.extend(Problem::all().map(Case::standard));
        self
    }

    /// Adds a method, one of Talweg's or your own.
    pub fn method(mut self, name: impl Into<String>, method: impl Method + 'a) -> Self {
        self.solvers
            .push((name.into(), Solver::Own(Box::new(method))));
        self
    }

    /// Adds a solver from another library. `adapter` runs it on a [`Task`].
    pub fn solver(
        mut self,
        name: impl Into<String>,
        adapter: impl Fn(&Task<'_>) -> Result<Outcome, Error> + 'a,
    ) -> Self {
        self.solvers
            .push((name.into(), Solver::Outside(Box::new(adapter))));
        self
    }

    /// Sets the rule: a run is solved if f is within `relative`·|f\*| + `absolute` of a minimum f\*.
    /// The defaults are 10⁻⁶ and 10⁻¹⁰; set them to suit an f that is far from 1 in scale.
    pub fn tolerance(mut self, relative: f64, absolute: f64) -> Self {
        self.judge = Judge { relative, absolute };
        self
    }

    /// Gives every [`method`](Self::method) this stopping rule in place of the default.
    pub fn stop_when(mut self, stop: Stop) -> Self {
        self.rules.stop = stop;
        self
    }

    /// Limits the iterations of every [`method`](Self::method).
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.rules.iterations = Some(iterations);
        self
    }

    /// Limits the calls of every run. The default is 100,000.
    pub fn max_evaluations(mut self, evaluations: usize) -> Self {
        self.rules.limits.evaluations = evaluations;
        self
    }

    /// Limits the time of every run. There is no limit by default.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.rules.limits.time = Some(time);
        self
    }

    /// Times each run this many times, after a first that records it. The default is 3.
    pub fn repeats(mut self, repeats: usize) -> Self {
        self.rules.repeats = repeats;
        self
    }

    /// Shows no progress bar. There is none in any case unless standard error is a terminal.
    pub fn quiet(mut self) -> Self {
        self.is_quiet = true;
        self
    }

    fn validate(&self) -> Result<(), Error> {
        check::not_empty("the list of problems", self.cases.len())?;
        check::not_empty("the list of methods", self.solvers.len())?;
        check::at_least_one("repeats", self.rules.repeats)?;
        check::setting(
            "max_evaluations",
            0,
            self.rules.limits.evaluations > 0,
            "at least 1",
        )?;
        for tolerance in [self.judge.relative, self.judge.absolute] {
            check::non_negative("tolerance", tolerance)?;
        }
        let (mut problems, mut methods) = (HashSet::new(), HashSet::new());
        for case in &self.cases {
            check::setting(
                "a problem's name",
                &case.name,
                problems.insert(&case.name),
                "used only once",
            )?;
            case.validate()?;
        }
        self.solvers.iter().try_for_each(|(name, _)| {
            check::setting(
                "a method's name",
                name,
                methods.insert(name),
                "used only once",
            )
        })
    }

    /// Runs the study, on the calling thread.
    ///
    /// # Errors
    /// If there is no problem or no method, a name is used twice, a start is not finite or a setting
    /// is out of range.
    pub fn run(self) -> Result<Results, Error> {
        self.validate()?;
        let starts: usize = self.cases.iter().map(|case| case.starts.len()).sum();
        let bar = ProgressBar::hidden();
        bar.set_length((starts * self.solvers.len()) as u64);
        bar.set_style(
            ProgressStyle::with_template("{bar:40} {pos}/{len} runs, {eta} left")
                .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let (mut runs, mut reliefs) = (Vec::new(), Vec::new());
        for case in &self.cases {
            for start in 0..case.starts.len() {
                let first = runs.len();
                for solver in &self.solvers {
                    if !self.is_quiet && bar.is_hidden() && bar.elapsed() > LONG {
                        bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
                    }
                    runs.push(perform(case, start, solver, &self.rules));
                    bar.inc(1);
                }
                self.judge.apply(&case.minima, &mut runs[first..]);
                reliefs.push(Relief::of_runs(case, &runs[first..]));
            }
        }
        bar.finish_and_clear();
        let methods = self.solvers.into_iter().map(|(name, _)| name).collect();
        Ok(Results {
            methods,
            runs,
            reliefs,
            judge: self.judge,
        })
    }
}

impl std::fmt::Debug for Study<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Study")
            .field("cases", &self.cases)
            .finish_non_exhaustive()
    }
}

//! The builder that sets up a comparison.

mod conduct;
mod schedule;

use std::collections::HashSet;
use std::fmt::Display;
use std::time::Duration;

use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linesearch::{Armijo, Exact, HagerZhang, LineSearch, MoreThuente};
use talweg_methods::{FitMethod, Method, NewtonRaphson, Stop};
use talweg_problems::{Problem, hock_schittkowski};

use crate::problem::{Case, Variant};
use crate::results::Sweep;
use crate::run::{Judge, Limits, Outcome, Rules, Solver, Task};

/// A comparison of methods: every method on every problem from every start.
///
/// One outside rule judges all runs by the value of f at the point returned, whatever the method
/// claims. A run that fails or panics becomes a row like any other.
#[must_use = "nothing happens until `run` is called"]
pub struct Study<'a> {
    cases: Vec<Case<'a>>,
    variants: Vec<Variant>,
    solvers: Vec<Solver<'a>>,
    sweeps: Vec<Sweep>,
    rules: Rules,
    judge: Judge,
    is_quiet: bool,
}

impl Default for Study<'_> {
    fn default() -> Self {
        Self {
            cases: Vec::new(),
            variants: Vec::new(),
            solvers: Vec::new(),
            sweeps: Vec::new(),
            rules: Rules {
                limits: Limits::DEFAULT,
                iterations: None,
                stop: Stop::minimum(),
                feasibility: 1e-8,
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

    /// Adds several problems, or one problem at several sizes.
    pub fn cases(mut self, cases: impl IntoIterator<Item = Case<'a>>) -> Self {
        self.cases.extend(cases);
        self
    }

    /// Adds the 35 Moré–Garbow–Hillstrom problems, each with three starts.
    pub fn standard_cases(self) -> Self {
        self.cases(Problem::all().map(Case::standard))
    }

    /// Adds the 46 [Hock–Schittkowski](hock_schittkowski) problems, which have constraints.
    pub fn constrained_cases(self) -> Self {
        self.cases(hock_schittkowski::Problem::all().map(Case::hock_schittkowski))
    }

    /// Also poses every case in this way. [`sensitivity`](crate::Results::sensitivity) compares the
    /// results with those of the cases as given.
    pub fn variant(mut self, variant: Variant) -> Self {
        self.variants.push(variant);
        self
    }

    fn entrant(mut self, solver: Solver<'a>) -> Self {
        self.solvers.push(solver);
        self
    }

    /// Adds a method for an objective, one of Talweg's or your own. On a case with residuals it
    /// minimises the sum of their squares as any other function, so
    /// [`LevenbergMarquardt`](talweg_methods::LevenbergMarquardt) then takes its Hessian form.
    pub fn method(self, name: impl Into<String>, method: impl Method + 'a) -> Self {
        self.entrant(Solver::minimizing(name.into(), method))
    }

    /// Adds a method that works on residuals and their Jacobian. It does not apply to a case without them.
    pub fn fit_method(self, name: impl Into<String>, method: impl FitMethod + Clone + 'a) -> Self {
        self.entrant(Solver::fitting(name.into(), method))
    }

    /// Adds a method for equations. It applies to cases with as many residuals as variables.
    pub fn root_method(self, name: impl Into<String>, method: NewtonRaphson) -> Self {
        self.entrant(Solver::root_finding(name.into(), method))
    }

    /// Adds a solver from another library. `adapter` runs it on a [`Task`], and returns
    /// [`Error::incompatible`] for a case that the solver does not apply to.
    pub fn solver(
        self,
        name: impl Into<String>,
        adapter: impl Fn(&Task<'_>) -> Result<Outcome, Error> + 'a,
    ) -> Self {
        self.entrant(Solver::outside(name.into(), adapter))
    }

    /// Adds a method for each value of one setting, named `setting = value`. Values that are numbers
    /// get a [plot](crate::Results::sweep_svg).
    pub fn sweep<T: Display, M: Method + 'a>(
        mut self,
        setting: impl Into<String>,
        values: impl IntoIterator<Item = T>,
        mut method: impl FnMut(T) -> M,
    ) -> Self {
        let (setting, mut points) = (setting.into(), Vec::new());
        for value in values {
            let (text, index) = (value.to_string(), self.solvers.len());
            let number = text.parse().ok().filter(|number: &f64| number.is_finite());
            points.extend(number.map(|number| (number, index)));
            self = self.method(format!("{setting} = {text}"), method(value));
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.sweeps.push(Sweep { setting, points });
        self
    }

    /// Adds one direction under each of the Armijo, Moré–Thuente, Hager–Zhang and exact line searches,
    /// named `name, search`.
    pub fn line_searches<M: Method + 'a>(
        self,
        name: impl Into<String>,
        mut method: impl FnMut(Box<dyn LineSearch>) -> M,
    ) -> Self {
        let name = name.into();
        let searches: [Box<dyn LineSearch>; 4] = [
            Box::new(Armijo::new()),
            Box::new(MoreThuente::new()),
            Box::new(HagerZhang::new()),
            Box::new(Exact::new()),
        ];
        searches.into_iter().fold(self, |study, search| {
            study.method(format!("{name}, {}", search.name()), method(search))
        })
    }

    /// Sets the rule: a run is solved if f is within `relative`·|f\*| + `absolute` of a minimum f\*.
    /// The defaults are 10⁻⁶ and 10⁻¹⁰; set them to suit an f that is far from 1 in scale.
    pub fn tolerance(mut self, relative: f64, absolute: f64) -> Self {
        self.judge = Judge { relative, absolute };
        self
    }

    /// Sets the greatest [violation](crate::Run::violation) at which a point counts as meeting a case's
    /// constraints. The default is 10⁻⁸. Bounds must hold exactly.
    pub fn feasibility(mut self, tolerance: f64) -> Self {
        self.rules.feasibility = tolerance;
        self
    }

    /// Gives every [`method`](Self::method) this stopping rule in place of the default.
    pub fn stop_when(mut self, stop: Stop) -> Self {
        self.rules.stop = stop;
        self
    }

    /// Limits the iterations of every method but the [adapters](Self::solver).
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.rules.iterations = Some(iterations);
        self
    }

    /// Limits the calls of every run. The default is 100,000. An adapter may make as many again to the
    /// constraints.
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
        self.judge.validate()?;
        check::non_negative("feasibility", self.rules.feasibility)?;
        self.cases.iter().try_for_each(Case::validate)?;
        (self.variants.iter()).try_for_each(|variant| variant.validate())?;
        let mut names = HashSet::new();
        self.solvers.iter().try_for_each(|Solver { name, .. }| {
            check::setting(
                "a method's name",
                name,
                names.insert(name),
                "used only once",
            )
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

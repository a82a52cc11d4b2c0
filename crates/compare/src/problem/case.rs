//! One problem, with its starts.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use talweg_ad::internal::{Options, check, ensure_fits};
use talweg_ad::{
    Differentiable, DifferentiableResiduals, Error, IntoDifferentiable, IntoResiduals,
};
use talweg_problems::{Multimodal, Problem, Scalable, hock_schittkowski};

use super::squares::IntoSquares;
use super::{Constraints, Domain, SquaredNorm};

/// Makes a fresh function for a run from the given point, so that each run pays for its own set-up.
pub(crate) type Source<'a, F = dyn Differentiable + 'a> =
    Box<dyn Fn(&[f64]) -> Result<Box<F>, Error> + 'a>;

type ResidualSource<'a> = Source<'a, dyn DifferentiableResiduals + 'a>;

/// One thread, so that times compare like with like.
fn options() -> Options {
    Options {
        threads: Some(1),
        ..Options::default()
    }
}

pub(crate) fn source<'a, F, Kind>(function: F) -> Source<'a>
where
    F: IntoDifferentiable<Kind, Function: 'a> + Clone + 'a,
{
    Box::new(move |start| {
        Ok(Box::new(
            function.clone().into_differentiable(start, options())?,
        ))
    })
}

fn residual_source<'a, R, Kind>(residuals: R) -> ResidualSource<'a>
where
    R: IntoResiduals<Kind, Function: 'a> + Clone + 'a,
{
    Box::new(move |start| {
        Ok(Box::new(
            residuals.clone().into_residuals(start, options())?,
        ))
    })
}

/// A problem in a [`Study`](crate::Study): a function, its starts and what is known of its minimum.
///
/// Cases may share a name if they differ in size. They are then one problem, whose starts are counted
/// on from case to case, and whose [`scaling`](crate::Results::scaling) can be fitted.
pub struct Case<'a> {
    pub(crate) name: String,
    /// `None` where f is the [`SquaredNorm`] of the residuals.
    pub(crate) objective: Option<Source<'a>>,
    residuals: Option<ResidualSource<'a>>,
    pub(crate) seeks_root: bool,
    pub(crate) starts: Vec<Vec<f64>>,
    pub(crate) minima: Vec<f64>,
    pub(crate) domain: Domain,
    pub(crate) constraints: Option<Constraints<'a>>,
    /// The first setting that was refused.
    error: Option<Error>,
}

impl<'a> Case<'a> {
    fn of(name: String, objective: Option<Source<'a>>, starts: Vec<Vec<f64>>) -> Self {
        Self {
            name,
            objective,
            residuals: None,
            seeks_root: false,
            starts,
            minima: Vec::new(),
            domain: Domain::default(),
            constraints: None,
            error: None,
        }
    }

    /// `function` is anything that [`minimize`](talweg_methods::minimize) takes and that can be
    /// cloned, such as a reference to an objective.
    pub fn new<F, Kind>(name: impl Into<String>, function: F, start: &[f64]) -> Self
    where
        F: IntoDifferentiable<Kind, Function: 'a> + Clone + 'a,
    {
        Self::of(name.into(), Some(source(function)), vec![start.to_vec()])
    }

    /// The problem of minimising f = Σ rᵢ². `residuals` are anything that
    /// [`least_squares`](talweg_methods::least_squares) takes and that can be cloned.
    ///
    /// A [`fit_method`](crate::Study::fit_method) works on the residuals, and a
    /// [`method`](crate::Study::method) on f.
    pub fn least_squares<R, Kind>(name: impl Into<String>, residuals: R, start: &[f64]) -> Self
    where
        R: IntoSquares<Kind, Function: 'a> + 'a,
    {
        let objective = residuals.clone().objective();
        Self {
            residuals: Some(residual_source(residuals)),
            ..Self::of(name.into(), objective, vec![start.to_vec()])
        }
    }

    /// The problem of finding where `residuals` vanish: [least squares](Self::least_squares) with a
    /// minimum of 0. An adapter that claims success on it claims a root.
    pub fn root<R, Kind>(name: impl Into<String>, residuals: R, start: &[f64]) -> Self
    where
        R: IntoSquares<Kind, Function: 'a> + 'a,
    {
        Self {
            seeks_root: true,
            ..Self::least_squares(name, residuals, start).minimum(0.0)
        }
    }

    /// A standard problem with its known minima, from its standard start x₀, 10·x₀ and 100·x₀. It is a
    /// [least-squares](Self::least_squares) case.
    pub fn standard(problem: Problem) -> Self {
        let starts = [1.0, 10.0, 100.0].map(|factor| problem.scaled_start(factor));
        Self {
            residuals: Some(residual_source(problem)),
            minima: problem.minima(),
            ..Self::of(problem.to_string(), Some(source(problem)), starts.into())
        }
    }

    /// A scalable function with its least value, from its standard start.
    pub fn scalable(function: Scalable) -> Self {
        Self::new(function.name(), function, &function.start()).minimum(function.minimum())
    }

    /// A multimodal function with its bounds and its least value, from `starts` points drawn as by
    /// [`random_starts`](Self::random_starts).
    pub fn multimodal(function: Multimodal, starts: usize, seed: u64) -> Self {
        let (lower, upper) = function.bounds();
        Self::of(function.to_string(), Some(source(function)), Vec::new())
            .random_starts(starts, &lower, &upper, seed)
            .bounds(&lower, &upper)
            .minimum(function.minimum())
    }

    /// A problem of Hock and Schittkowski's with its bounds, its constraints and its published minimum,
    /// from its standard start.
    pub fn hock_schittkowski(problem: hock_schittkowski::Problem) -> Self {
        let ((lower, upper), (low, high)) = (problem.bounds(), problem.limits());
        Self::new(problem.name(), problem, &problem.start())
            .bounds(&lower, &upper)
            .constrain(problem.constraints(), &low, &high)
            .minimum(problem.minimum())
    }

    /// Adds another start.
    #[must_use]
    pub fn start(mut self, start: &[f64]) -> Self {
        self.starts.push(start.to_vec());
        self
    }

    /// Adds `count` starts, drawn uniformly between `lower` and `upper`. A seed always gives the same
    /// ones, and a larger count only adds to them.
    #[must_use]
    pub fn random_starts(mut self, count: usize, lower: &[f64], upper: &[f64], seed: u64) -> Self {
        let n = self.starts.first().map_or(lower.len(), Vec::len);
        match draw_starts(count, n, (lower, upper), seed) {
            Ok(starts) => self.starts.extend(starts),
            Err(error) => self.error = self.error.or(Some(error)),
        }
        self
    }

    /// Adds a value of f that counts as a solution. Without one, runs are judged against the best
    /// value that any method reached from the same start.
    #[must_use]
    pub fn minimum(mut self, value: f64) -> Self {
        self.minima.push(value);
        self
    }

    /// Sets bounds. Starts are moved inside them, and no value of f outside them counts.
    #[must_use]
    pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
        self.domain = Domain::within(lower, upper);
        self
    }

    /// Requires `lower[i] ≤ cᵢ(x) ≤ upper[i]`, as [`constrain`](talweg_methods::Minimize::constrain) does
    /// of a run. A value of f then counts only where the [violation](crate::Run::violation) is within the
    /// study's [`feasibility`](crate::Study::feasibility). Starts need not be feasible.
    ///
    /// One function holds all the rows: the study refuses a case on which this was called twice.
    #[must_use]
    pub fn constrain<C, Kind>(mut self, constraints: C, lower: &[f64], upper: &[f64]) -> Self
    where
        C: IntoResiduals<Kind, Function: 'a> + Clone + 'a,
    {
        let new = Constraints {
            source: residual_source(constraints),
            lower: lower.to_vec(),
            upper: upper.to_vec(),
        };
        if self.constraints.replace(new).is_some() {
            let reason = "a case takes it once; put all the rows in one function";
            self.error = self
                .error
                .or(Some(Error::incompatible("`constrain`", reason)));
        }
        self
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.error.clone().map_or(Ok(()), Err)?;
        check::not_empty("the list of starts", self.starts.len())?;
        check::entries("the known minimum", &self.minima, "finite", f64::is_finite)?;
        self.starts.iter().try_for_each(|start| {
            check::point("the start", start)?;
            self.domain.validate(start.len())
        })?;
        self.constraints.as_ref().map_or(Ok(()), |constraints| {
            // A function that cannot be set up fails its runs, and not the study.
            let count = || {
                (constraints.source)(&self.starts[0])
                    .ok()
                    .map(|c| c.count())
            };
            let count = catch_unwind(AssertUnwindSafe(count)).ok().flatten();
            constraints.validate(count.unwrap_or(constraints.lower.len()))
        })
    }

    /// A fresh f, for points like `x`.
    pub(crate) fn function(&self, x: &[f64]) -> Result<Box<dyn Differentiable + 'a>, Error> {
        match &self.objective {
            Some(source) => source(x),
            None => SquaredNorm::boxed(self.residuals(x)?),
        }
    }

    /// Fresh residuals, for points like `x`.
    pub(crate) fn residuals(
        &self,
        x: &[f64],
    ) -> Result<Box<dyn DifferentiableResiduals + 'a>, Error> {
        let reason = "the case has none; make it with `Case::least_squares` or `Case::root`";
        let missing = || Error::incompatible("a method for residuals", reason);
        self.residuals.as_ref().ok_or_else(missing)?(x)
    }

    /// f(x), or NaN if `x` is outside the bounds.
    pub(crate) fn value(&self, x: &[f64]) -> Result<f64, Error> {
        match self.domain.admits(x) {
            true => self.function(x)?.value(x),
            false => Ok(f64::NAN),
        }
    }
}

fn draw_starts(
    count: usize,
    n: usize,
    (lower, upper): (&[f64], &[f64]),
    seed: u64,
) -> Result<Vec<Vec<f64>>, Error> {
    check::point("the lower end of the random starts", lower)?;
    check::point("the upper end of the random starts", upper)?;
    let region = Domain::within(lower, upper);
    region.validate(n)?;
    // A vector's header and its allocation take about five words.
    ensure_fits("the random starts", count, n + 5, "ask for fewer")?;
    let mut random = Rng::with_seed(seed);
    let draw = |_| {
        let entry = |(lower, upper): (&f64, &f64)| {
            let share = random.f64();
            (1.0 - share) * lower + share * upper
        };
        let mut start: Vec<f64> = lower.iter().zip(upper).map(entry).collect();
        region.project(&mut start);
        start
    };
    Ok((0..count).map(draw).collect())
}

impl std::fmt::Debug for Case<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Case")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

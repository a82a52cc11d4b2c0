use talweg_ad::internal::{Options, check};
use talweg_ad::{Differentiable, Error, IntoDifferentiable};
use talweg_problems::Problem;

/// Makes a fresh function for a run from the given point, so that each run pays for its own set-up.
pub(crate) type Source<'a> =
    Box<dyn Fn(&[f64]) -> Result<Box<dyn Differentiable + 'a>, Error> + 'a>;

pub(crate) fn source<'a, F, Kind>(function: F) -> Source<'a>
where
    F: IntoDifferentiable<Kind, Function: 'a> + Clone + 'a,
{
    // One thread, so that times compare like with like.
    let options = Options {
        threads: Some(1),
        ..Options::default()
    };
    Box::new(move |start| {
        Ok(Box::new(
            function.clone().into_differentiable(start, options)?,
        ))
    })
}

/// A problem in a [`Study`](crate::Study): a function, its starts and what is known of its minimum.
pub struct Case<'a> {
    pub(crate) name: String,
    pub(crate) source: Source<'a>,
    pub(crate) starts: Vec<Vec<f64>>,
    pub(crate) minima: Vec<f64>,
    pub(crate) bounds: Option<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Case<'a> {
    /// `function` is anything that [`minimize`](talweg_methods::minimize) takes and that can be
    /// cloned, such as a reference to an objective.
    pub fn new<F, Kind>(name: impl Into<String>, function: F, start: &[f64]) -> Self
    where
        F: IntoDifferentiable<Kind, Function: 'a> + Clone + 'a,
    {
        Self {
            name: name.into(),
            source: source(function),
            starts: vec![start.to_vec()],
            minima: Vec::new(),
            bounds: None,
        }
    }

    /// A standard problem with its known minima, from its standard start x₀, 10·x₀ and 100·x₀.
    pub fn standard(problem: Problem) -> Self {
        let case = Self::new(problem.name(), problem, &problem.start());
        Self {
            minima: problem.minima(),
            ..case
                .start(&problem.scaled_start(10.0))
                .start(&problem.scaled_start(100.0))
        }
    }

    /// Adds another start.
    #[must_use]
    pub fn start(mut self, start: &[f64]) -> Self {
        self.starts.push(start.to_vec());
        self
    }

    /// Adds a value of f that counts as a solution. Without one, runs are judged against the best
    /// value that any method reached from the same start.
    #[must_use]
    pub fn minimum(mut self, value: f64) -> Self {
        self.minima.push(value);
        self
    }

    /// Sets bounds. A run that ends outside them has not solved the problem.
    #[must_use]
    pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
        self.bounds = Some((lower.to_vec(), upper.to_vec()));
        self
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        check::entries("the known minimum", &self.minima, "finite", f64::is_finite)?;
        for start in &self.starts {
            check::point("the start", start)?;
            if let Some((lower, upper)) = &self.bounds {
                check::length("the lower bound", start.len(), lower.len())?;
                check::length("the upper bound", start.len(), upper.len())?;
            }
        }
        Ok(())
    }

    /// f(x), or NaN if `x` is outside the bounds.
    pub(crate) fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let is_inside = |(lower, upper): &(Vec<f64>, Vec<f64>)| {
            (0..x.len()).all(|i| lower[i] <= x[i] && x[i] <= upper[i])
        };
        if self.bounds.as_ref().is_none_or(is_inside) && check::all_finite(x) {
            (self.source)(x)?.value(x)
        } else {
            Ok(f64::NAN)
        }
    }
}

impl std::fmt::Debug for Case<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Case")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

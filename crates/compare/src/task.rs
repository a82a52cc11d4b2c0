//! One run as a solver sees it, with the accounts that the study keeps of it.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use nalgebra::DMatrix;
use talweg_ad::internal::{Inspect, check};
use talweg_ad::{Differentiable, Error, FiniteDifferences, ModeChoice, SparseMatrix};
use talweg_methods::Evaluations;

/// One iterate. The point is kept only of two variables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub iteration: usize,
    pub evaluations: usize,
    pub value: f64,
    pub point: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub evaluations: usize,
    pub time: Option<Duration>,
}

/// What a run did, as seen from outside its solver.
#[derive(Default)]
pub(crate) struct Log {
    pub evaluations: Evaluations,
    /// The cost so far and the value, each time that a lower value was seen.
    pub records: Vec<(usize, f64)>,
    pub lowest_x: Vec<f64>,
    pub marks: Vec<Mark>,
    /// The lengths of the steps that are not lost in rounding.
    pub steps: Vec<f64>,
    last_x: Vec<f64>,
    pub is_spent: bool,
}

impl Log {
    /// Every call counts as 1, but a Hessian as one for each of the `n` variables.
    pub fn cost(&self, n: usize) -> usize {
        self.evaluations.total() + self.evaluations.hessians * (n - 1)
    }

    pub fn note_iterate(&mut self, x: &[f64], value: f64) {
        let squares = |(to, from): (&f64, &f64)| (to - from).powi(2);
        let length = x.iter().zip(&self.last_x).map(squares).sum::<f64>().sqrt();
        if length > 1e-13 * x.iter().map(|x| x * x).sum::<f64>().sqrt() {
            self.steps.push(length);
        }
        x.clone_into(&mut self.last_x);
        self.marks.push(Mark {
            iteration: self.marks.len(),
            evaluations: self.evaluations.total(),
            value,
            point: x.try_into().ok(),
        });
    }

    fn note_value(&mut self, x: &[f64], value: f64) {
        if value.is_finite()
            && self
                .records
                .last()
                .is_none_or(|&(_, lowest)| value < lowest)
        {
            self.records.push((self.cost(x.len()), value));
            x.clone_into(&mut self.lowest_x);
        }
    }
}

/// A function that writes every call to a [`Log`], and refuses those past the limits.
pub(crate) struct Logged<'a> {
    pub function: &'a mut dyn Differentiable,
    pub log: &'a RefCell<Log>,
    /// `None` for a method of Talweg's, which keeps to the limits by itself.
    pub limits: Option<(Limits, Instant)>,
}

impl Logged<'_> {
    fn call<T>(
        &mut self,
        count: fn(&mut Evaluations) -> &mut usize,
        call: impl FnOnce(&mut dyn Differentiable) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let Some((limits, started)) = self.limits {
            let mut log = self.log.borrow_mut();
            log.is_spent = log.evaluations.total() >= limits.evaluations
                || limits.time.is_some_and(|time| started.elapsed() >= time);
            if log.is_spent {
                return Err(Error::BudgetSpent);
            }
        }
        let result = call(self.function)?;
        *count(&mut self.log.borrow_mut().evaluations) += 1;
        Ok(result)
    }

    fn seen(&self, x: &[f64], value: f64) -> f64 {
        self.log.borrow_mut().note_value(x, value);
        value
    }
}

impl Differentiable for Logged<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.call(|n| &mut n.values, |f| f.value(x))
            .map(|value| self.seen(x, value))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.call(|n| &mut n.gradients, |f| f.gradient(x, gradient))
            .map(|value| self.seen(x, value))
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.call(|n| &mut n.hessians, |f| f.hessian(x, hessian))
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.call(
            |n| &mut n.hessian_vectors,
            |f| f.hessian_vector(x, v, product),
        )
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        let is_sparse = self.function.sparse_hessian(x, hessian)?;
        self.log.borrow_mut().evaluations.hessians += usize::from(is_sparse);
        Ok(is_sparse)
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        let (value, slope) = self.call(|n| &mut n.directional, |f| f.slope(x, direction))?;
        Ok((self.seen(x, value), slope))
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        let (value, slope, curvature) =
            self.call(|n| &mut n.directional, |f| f.curvature(x, direction))?;
        Ok((self.seen(x, value), slope, curvature))
    }

    fn dimension(&self) -> Option<usize> {
        self.function.dimension()
    }

    fn mode(&self) -> ModeChoice {
        self.function.mode()
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.function.inspect()
    }
}

/// One run, as handed to a solver from another library. See [`Study::solver`](crate::Study::solver).
///
/// Its calls are counted. Past the study's limits they return [`Error::BudgetSpent`]; pass that on,
/// and the run is judged by the lowest point that it saw.
pub struct Task<'a> {
    pub(crate) function: RefCell<FiniteDifferences<Logged<'a>>>,
    pub(crate) log: &'a RefCell<Log>,
    pub(crate) start: &'a [f64],
    pub(crate) bounds: Option<(&'a [f64], &'a [f64])>,
}

impl<'a> Task<'a> {
    /// Where to begin.
    pub fn start(&self) -> &'a [f64] {
        self.start
    }

    /// The lower and upper bounds, if the problem has any.
    pub fn bounds(&self) -> Option<(&'a [f64], &'a [f64])> {
        self.bounds
    }

    /// f(x).
    pub fn value(&self, x: &[f64]) -> Result<f64, Error> {
        check::length("the point", self.start.len(), x.len())?;
        self.function.borrow_mut().value(x)
    }

    /// f(x) and ∇f(x).
    pub fn gradient(&self, x: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        check::length("the point", self.start.len(), x.len())?;
        let mut gradient = vec![0.0; x.len()];
        Ok((
            self.function.borrow_mut().gradient(x, &mut gradient)?,
            gradient,
        ))
    }

    /// ∇²f(x).
    pub fn hessian(&self, x: &[f64]) -> Result<DMatrix<f64>, Error> {
        check::length("the point", self.start.len(), x.len())?;
        talweg_ad::internal::ensure_fits(
            "a dense Hessian",
            x.len(),
            x.len(),
            "use gradients alone",
        )?;
        let mut hessian = DMatrix::zeros(x.len(), x.len());
        self.function.borrow_mut().hessian(x, &mut hessian)?;
        Ok(hessian)
    }

    /// Tells the study of an iterate, beginning with the start. This is optional; without it the run
    /// has no path, no curve against iterations and no observed order.
    pub fn note_iterate(&self, x: &[f64], value: f64) {
        self.log.borrow_mut().note_iterate(x, value);
    }
}

/// What a solver from another library returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Its answer. The study evaluates f there by itself.
    pub x: Vec<f64>,
    /// The iterations that it took.
    pub iterations: usize,
    /// Whether it says that it converged.
    pub claims_success: bool,
}

impl Outcome {
    /// An outcome with these fields.
    pub fn new(x: Vec<f64>, iterations: usize, claims_success: bool) -> Self {
        Self {
            x,
            iterations,
            claims_success,
        }
    }
}

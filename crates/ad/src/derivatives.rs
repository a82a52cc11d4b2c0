use nalgebra::DMatrix;

use crate::check::{self, all_finite};
use crate::differences::Estimator;
use crate::differentiable::Inspect;
use crate::evaluation::Lease;
use crate::forward::passes;
use crate::plan::{ObjectivePlan, Planner};
use crate::sweeps::Sweeps;
use crate::tape::Tape;
use crate::trace::explain_non_finite;
use crate::traced::{Traced, strong_dot};
use crate::{BlackBox, Differentiable, Error, Mode, ModeChoice, Objective, Options, SparseMatrix};

/// Up to this many variables, hyper-dual passes are the fastest way to a Hessian.
const HYPER_DUAL_VARIABLES: usize = 3;
/// In forward mode, a call for second derivatives costs about this many gradients.
const GRADIENTS_PER_HESSIAN: u32 = 8;

/// The exact derivatives of an [`Objective`], through the methods of [`Differentiable`].
///
/// It picks the [`Mode`] and owns the buffers, so that calls allocate nothing once it is warm,
/// apart from rayon's note of each job that a large plan hands to another thread.
///
/// ```
/// # use talweg_ad::{Derivatives, Differentiable, objective};
/// let mut derivatives = Derivatives::new(objective!(|x| x[0] * x[1].exp()), &[2.0, 0.0])?;
/// let mut gradient = [0.0; 2];
/// let value = derivatives.gradient(&[3.0, 0.0], &mut gradient)?;
/// assert_eq!((value, gradient), (3.0, [1.0, 3.0]));
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub struct Derivatives<O> {
    objective: O,
    variables: usize,
    choice: ModeChoice,
    /// Empty unless there are two variables, in forward mode.
    pair_lease: Lease,
    planner: Planner<ObjectivePlan>,
    /// Made when first needed, so that a small problem allocates nothing.
    buffers: Option<Box<Buffers>>,
}

#[derive(Default)]
struct Buffers {
    tape: Tape,
    traced: Traced,
    estimator: Estimator,
}

fn choose_mode(variables: usize, forced: Option<Mode>) -> Result<ModeChoice, Error> {
    let (mode, reason) = match forced {
        Some(Mode::Supplied) => {
            return Err(Error::incompatible(
                "`Mode::Supplied`",
                "an `Objective` has no hand-written derivatives; implement `Differentiable`",
            ));
        }
        Some(mode) => (mode, "as requested"),
        None if variables <= passes::WIDEST => (Mode::Forward, "few variables"),
        None => (
            Mode::Tape,
            "many variables, and too few calls to repay a plan",
        ),
    };
    Ok(ModeChoice { mode, reason })
}

impl<O: Objective> Derivatives<O> {
    /// Prepares to differentiate `objective` at points of the same length as `start`.
    ///
    /// It evaluates the objective at `start`, and makes a plan if that will be faster. Planning
    /// costs some tens of gradients on the tape, so for a single one use [`gradient`](crate::gradient).
    pub fn new(objective: O, start: &[f64]) -> Result<Self, Error> {
        Self::eager(objective, start, None)
    }

    /// Like [`new`](Self::new), but with gradients computed in `mode`. Where no plan can be made,
    /// [`Mode::Plan`] gives the tape, and [`mode`](Differentiable::mode) says why.
    pub fn with_mode(objective: O, start: &[f64], mode: Mode) -> Result<Self, Error> {
        Self::eager(objective, start, Some(mode))
    }

    /// Lets a large plan use at most `limit` threads. The default, 0, allows all of the current
    /// rayon pool. Results are the same to the last bit for any limit.
    #[must_use]
    pub fn threads(mut self, limit: usize) -> Self {
        self.planner.limit_threads(limit);
        self
    }

    fn eager(objective: O, start: &[f64], mode: Option<Mode>) -> Result<Self, Error> {
        let options = Options {
            mode,
            ..Options::default()
        };
        let mut derivatives = Self::deferred(objective, start, options)?;
        derivatives.count_calls(start, u32::MAX);
        Ok(derivatives)
    }

    /// For a single call, which no plan can repay.
    pub(crate) fn unplanned(objective: O, x: &[f64]) -> Result<Self, Error> {
        let mut derivatives = Self::deferred(objective, x, Options::default())?;
        derivatives.planner.decline();
        Ok(derivatives)
    }

    /// Checks the input, but neither evaluates nor allocates. A plan waits for enough calls.
    #[inline]
    pub(crate) fn deferred(objective: O, start: &[f64], options: Options) -> Result<Self, Error> {
        check::start(start, objective.dimension())?;
        let choice = choose_mode(start.len(), options.mode)?;
        Ok(Self {
            objective,
            variables: start.len(),
            choice,
            pair_lease: Lease::default(),
            planner: Planner::new(choice.mode, options),
            buffers: None,
        })
    }

    /// Takes over the memory of the derivatives of another objective.
    pub(crate) fn inherit_buffers(&mut self, other: &mut Self) {
        self.buffers = other.buffers.take();
        if let Some(buffers) = &mut self.buffers {
            buffers.traced.forget();
        }
    }

    /// Counts work worth `calls` gradients, and plans at `x` once that is due.
    #[inline(always)]
    fn count_calls(&mut self, x: &[f64], calls: u32) {
        if self.planner.is_due(calls) {
            self.try_to_plan(x);
        }
    }

    #[cold]
    #[inline(never)]
    fn try_to_plan(&mut self, x: &[f64]) {
        if self.choice.mode == Mode::Tape {
            // The trace can use the tape's pages.
            self.buffers = None;
        }
        let function = |x: &[_], out: &mut [_]| out[0] = self.objective.eval(x);

        self.choice = self.planner.decide(self.choice, x, 1, &function);
        if self.choice.mode == Mode::Plan {
            (self.buffers, self.pair_lease) = (None, Lease::default());
        }
    }

    /// The plan, for second derivatives. With many variables they need a trace in any case, so it
    /// is made at once.
    fn second_order_plan(&mut self, x: &[f64]) -> Option<&mut ObjectivePlan> {
        let few = self.choice.mode == Mode::Forward;
        self.count_calls(x, if few { GRADIENTS_PER_HESSIAN } else { u32::MAX });
        self.planner.plan()
    }

    #[inline]
    fn check(&self, x: &[f64], others: &[(&'static str, usize)]) -> Result<(), Error> {
        check::length("the point", self.variables, x.len())?;
        others
            .iter()
            .try_for_each(|&(what, length)| check::length(what, self.variables, length))
    }

    /// The sweeps over the trace at `x`. In forward mode, `None` stands for an objective that
    /// cannot be traced because it does arithmetic on other threads.
    #[inline(never)]
    fn sweeps(&mut self, x: &[f64]) -> Result<Option<&mut Sweeps>, Error> {
        let traced = &mut self.buffers.get_or_insert_default().traced;
        match traced.sweeps(&|x| self.objective.eval(x), x) {
            Err(Error::ForeignScalar) if self.choice.mode == Mode::Forward => Ok(None),
            result => result.map(Some),
        }
    }

    /// Computes the gradient again, with zero times infinity taken as zero.
    #[cold]
    fn settle_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<(), Error> {
        if let Some(sweeps) = self.sweeps(x)? {
            gradient.copy_from_slice(sweeps.gradient());
        }
        Ok(())
    }

    #[inline(never)]
    fn any_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.check(x, &[("the gradient", gradient.len())])?;
        self.count_calls(x, 1);
        if self.variables == 2 && self.choice.mode == Mode::Forward {
            self.pair_lease = Lease::new(self.planner.count_ahead());
        }
        let value = match self.choice.mode {
            Mode::Forward => passes::gradient(&self.objective, x, gradient)?,
            Mode::FiniteDifferences => {
                return self.estimate(|estimator, f| estimator.gradient(f, x, gradient));
            }
            _ => return self.reverse_gradient(x, gradient),
        };
        if !all_finite(gradient) && value.is_finite() {
            self.settle_gradient(x, gradient)?;
        }
        Ok(value)
    }

    fn reverse_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let (value, finite) = if let Some(plan) = self.planner.plan() {
            plan.gradient(x, gradient)
        } else {
            let tape = &mut self.buffers.get_or_insert_default().tape;
            let value = tape.gradient(&|x| self.objective.eval(x), x, gradient)?;
            self.planner.note_gradient(gradient);
            (value, all_finite(gradient))
        };
        if !finite && value.is_finite() {
            self.settle_gradient(x, gradient)?;
        }
        Ok(value)
    }

    fn estimates(&self) -> bool {
        self.choice.mode == Mode::FiniteDifferences
    }

    /// Runs `estimate` on the objective's plain values.
    #[cold]
    fn estimate<T>(
        &mut self,
        estimate: impl FnOnce(&mut Estimator, &mut dyn Differentiable) -> T,
    ) -> T {
        let estimator = &mut self.buffers.get_or_insert_default().estimator;
        let values: &dyn Fn(&[f64]) -> f64 = &|x| self.objective.eval(x);
        estimate(estimator, &mut BlackBox(values))
    }
}

impl<O: Objective> Differentiable for Derivatives<O> {
    #[inline]
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.check(x, &[])?;
        Ok(match self.planner.plan() {
            Some(plan) => plan.value(x),
            None => self.objective.eval(x),
        })
    }

    #[inline(always)]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        // With two variables, the general path's tests would cost as much as the arithmetic.
        if let (&[a, b], [da, db]) = (x, &mut *gradient)
            && let Some(id) = self.pair_lease.take()
        {
            let value;
            (value, [*da, *db]) = passes::pair(&self.objective, [a, b], id)?;
            if !(da.is_nan() | db.is_nan()) {
                return Ok(value);
            }
        }
        self.any_gradient(x, gradient)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.check(x, &[])?;
        check::square("the Hessian", self.variables, hessian)?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.hessian(f, x, hessian));
        }
        if self
            .second_order_plan(x)
            .is_some_and(|plan| plan.dense_hessian(x, hessian))
        {
            return Ok(());
        }
        if self.choice.mode == Mode::Forward && self.variables <= HYPER_DUAL_VARIABLES {
            let value = passes::hessian(&self.objective, x, hessian)?;
            if all_finite(hessian.as_slice()) || !value.is_finite() {
                return Ok(());
            }
        }
        match self.sweeps(x)? {
            Some(sweeps) => sweeps.hessian(hessian),
            None => passes::hessian(&self.objective, x, hessian).map(drop),
        }
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.check(
            x,
            &[("the vector", v.len()), ("the product", product.len())],
        )?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.hessian_vector(f, x, v, product));
        }
        if self
            .second_order_plan(x)
            .is_some_and(|plan| plan.hessian_vector(x, v, product))
        {
            return Ok(());
        }
        match self.sweeps(x)? {
            Some(sweeps) => product.copy_from_slice(sweeps.hessian_vector(v)?),
            None => passes::hessian_vector(&self.objective, x, v, product)?,
        }
        Ok(())
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        self.check(x, &[])?;
        if let Some(plan) = self.second_order_plan(x)
            && let Some(is_sparse) = plan.sparse_hessian(x, hessian)
        {
            return Ok(is_sparse);
        }
        if self.estimates() || self.buffers.get_or_insert_default().traced.is_too_dense() {
            return Ok(false);
        }
        Ok(self
            .sweeps(x)?
            .is_some_and(|sweeps| sweeps.sparse_hessian(hessian)))
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        self.check(x, &[("the direction", direction.len())])?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.slope(f, x, direction));
        }
        let (value, mut slope) = match self.planner.plan() {
            Some(plan) => plan.slope(x, direction),
            None => passes::slope(&self.objective, x, direction)?,
        };
        if value.is_finite()
            && !slope.is_finite()
            && let Some(sweeps) = self.sweeps(x)?
        {
            slope = strong_dot(sweeps.gradient(), direction);
        }
        Ok((value, slope))
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        self.check(x, &[("the direction", direction.len())])?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.curvature(f, x, direction));
        }
        let (value, mut slope, mut curvature) = match self.planner.plan() {
            Some(plan) => plan.curvature(x, direction),
            None => passes::mixed_derivative(&self.objective, x, |i| [direction[i]; 2])?,
        };
        if value.is_finite()
            && !all_finite(&[slope, curvature])
            && let Some(sweeps) = self.sweeps(x)?
        {
            slope = strong_dot(sweeps.gradient(), direction);
            curvature = strong_dot(sweeps.hessian_vector(direction)?, direction);
        }
        Ok((value, slope, curvature))
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.variables)
    }

    fn mode(&self) -> ModeChoice {
        self.choice
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        Some(self)
    }
}

impl<O: Objective> Inspect for Derivatives<O> {
    fn plain_value(&mut self, x: &[f64]) -> Option<f64> {
        (self.choice.mode == Mode::Plan).then(|| self.objective.eval(x))
    }

    fn is_smooth_at(&mut self, x: &[f64]) -> bool {
        let traced = &mut self.buffers.get_or_insert_default().traced;
        // Without a trace, as for a black box, no kink is known.
        traced
            .is_smooth_at(&|x| self.objective.eval(x), x)
            .unwrap_or(true)
    }

    fn graph(&mut self, x: &[f64]) -> Option<&crate::trace::Graph> {
        let traced = &mut self.buffers.get_or_insert_default().traced;
        traced.graph(&|x| self.objective.eval(x), x).ok()
    }

    fn weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.hessian(x, hessian)?;
        *hessian *= weights[0];
        Ok(())
    }

    fn sparse_weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        let is_sparse = self.sparse_hessian(x, hessian)?;
        hessian
            .values
            .iter_mut()
            .for_each(|entry| *entry *= weights[0]);
        Ok(is_sparse)
    }

    fn explain_non_finite(&mut self, x: &[f64], _: usize) -> Option<String> {
        let traced = &mut self.buffers.get_or_insert_default().traced;
        explain_non_finite(traced.graph(&|x| self.objective.eval(x), x).ok()?)
    }
}

impl<O> std::fmt::Debug for Derivatives<O> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Derivatives")
            .field("variables", &self.variables)
            .field("mode", &self.choice)
            .finish_non_exhaustive()
    }
}

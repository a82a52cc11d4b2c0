use nalgebra::DMatrix;

use super::DifferentiableResiduals;
use super::forward::{Erased, Passes};
use super::traced::Traced;
use crate::check::{self, all_finite};
use crate::differentiable::Inspect;
use crate::memory::ensure_fits;
use crate::plan::{Planner, ResidualsPlan};
use crate::trace::{Diagnosis, Graph};
use crate::{Error, Mode, ModeChoice, Options, Residuals, SparseMatrix};

/// With fewer variables than this, dense linear algebra is the faster whatever the pattern.
const FEW_VARIABLES: usize = 48;

/// The greatest share of entries at which a large Jacobian counts as sparse.
const SPARSE_SHARE: f64 = 0.125;

/// From the trace, a sparse Jacobian costs about this many gradients on the tape.
const GRADIENTS_PER_SPARSE_JACOBIAN: u32 = 5;

/// The exact derivatives of some [`Residuals`], through the methods of
/// [`DifferentiableResiduals`].
///
/// It picks the [`Mode`] and owns the buffers, so that calls allocate nothing once it is warm.
///
/// ```
/// # use talweg_ad::{DifferentiableResiduals, Jacobians, residuals};
/// # use nalgebra::DMatrix;
/// let product = residuals!(1, |x, r| r[0] = x[0] * x[1]);
/// let mut jacobians = Jacobians::new(product, &[0.0, 0.0])?;
/// let (mut r, mut jacobian) = ([0.0], DMatrix::zeros(1, 2));
/// jacobians.jacobian(&[2.0, 3.0], &mut r, &mut jacobian)?;
/// assert_eq!((r, jacobian.as_slice()), ([6.0], &[3.0, 2.0][..]));
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub struct Jacobians<R> {
    residuals: R,
    count: usize,
    variables: usize,
    choice: ModeChoice,
    options: Options,
    planner: Planner<ResidualsPlan>,
    /// Whether a sparse Jacobian is worth having, once that is known.
    is_sparse: Option<bool>,
    passes: Passes,
    traced: Traced,
}

fn choose_mode(count: usize, variables: usize, forced: Option<Mode>) -> Result<ModeChoice, Error> {
    let (mode, reason) = match forced {
        Some(mode @ (Mode::Supplied | Mode::FiniteDifferences)) => {
            let reason = "`Jacobians` differentiates exactly, in `Forward`, `Tape` or `Plan` mode";
            return Err(Error::incompatible(format!("`Mode::{mode:?}`"), reason));
        }

        Some(mode) => (mode, "as requested"),
        None if variables < FEW_VARIABLES => (Mode::Forward, "few variables"),
        None if count < variables / 16 => (Mode::Tape, "few residuals"),
        None => (Mode::Forward, "a dense Jacobian"),
    };
    Ok(ModeChoice { mode, reason })
}

impl<R: Residuals> Jacobians<R> {
    /// Prepares to differentiate `residuals` at points of the same length as `start`. Large ones get
    /// a plan once enough calls have been made to repay it.
    pub fn new(residuals: R, start: &[f64]) -> Result<Self, Error> {
        Self::with_options(residuals, start, Options::default())
    }

    /// Like [`new`](Self::new), but with Jacobians computed in `mode`. Where no plan can be made,
    /// [`Mode::Plan`] gives the tape, and [`mode`](DifferentiableResiduals::mode) says why.
    pub fn with_mode(residuals: R, start: &[f64], mode: Mode) -> Result<Self, Error> {
        Self::with_options(
            residuals,
            start,
            Options {
                mode: Some(mode),
                ..Options::default()
            },
        )
    }

    /// Lets a large plan use at most `limit` threads, as [`Derivatives::threads`](crate::Derivatives::threads) does.
    #[must_use]
    pub fn threads(mut self, limit: usize) -> Self {
        self.options.threads = Some(limit);
        self.planner.limit_threads(limit);
        self
    }

    fn with_options(residuals: R, start: &[f64], options: Options) -> Result<Self, Error> {
        let (count, variables) = (residuals.count(), start.len());
        check::start(start, residuals.dimension())?;
        check::not_empty("the vector of residuals", count)?;
        let choice = choose_mode(count, variables, options.mode)?;
        Ok(Self {
            residuals,
            count,
            variables,
            choice,
            options,
            planner: Planner::new(choice.mode, options),
            is_sparse: (options.mode == Some(Mode::Forward)).then_some(false),
            passes: Passes::default(),
            traced: Traced::default(),
        })
    }

    /// For a solver, which wants a sparse Jacobian only if its linear algebra gains by one.
    pub(super) fn for_solver(residuals: R, start: &[f64], options: Options) -> Result<Self, Error> {
        let mut jacobians = Self::with_options(residuals, start, options)?;
        if start.len() < FEW_VARIABLES {
            jacobians.is_sparse = Some(false);
        }
        Ok(jacobians)
    }

    /// Counts work worth `calls` gradients, and plans at `x` once that is due.
    fn plan(&mut self, x: &[f64], calls: u32) -> Option<&mut ResidualsPlan> {
        if self.planner.is_due(calls) {
            // Planning traces afresh, and the two need not be in memory together.
            self.traced = Traced::default();
            let function = |x: &[_], out: &mut [_]| self.residuals.trace(x, out);
            self.choice = self.planner.decide(self.choice, x, self.count, &function);
        }
        self.planner.plan()
    }

    fn check(&self, x: &[f64], what: &'static str, rows: usize) -> Result<(), Error> {
        check::length("the point", self.variables, x.len())?;
        check::length(what, self.count, rows)
    }

    /// Turns the failure to trace a function that computes on other threads into `None`.
    fn if_traceable<T>(&self, outcome: Result<T, Error>) -> Result<Option<T>, Error> {
        match outcome {
            Err(Error::ForeignScalar) if self.choice.mode == Mode::Forward => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

impl<R: Residuals> DifferentiableResiduals for Jacobians<R> {
    fn count(&self) -> usize {
        self.count
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        self.check(x, "the vector of residuals", residuals.len())?;
        residuals.fill(0.0);
        self.residuals.residuals(x, residuals);
        Ok(())
    }

    fn jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.check(x, "the vector of residuals", residuals.len())?;
        self.check(x, "a column of the Jacobian", jacobian.nrows())?;
        check::length("a row of the Jacobian", self.variables, jacobian.ncols())?;
        if self
            .plan(x, 1)
            .is_some_and(|plan| plan.dense_jacobian(x, residuals, jacobian))
        {
            return Ok(());
        }
        if self.choice.mode == Mode::Forward {
            self.passes
                .jacobian(&self.residuals, x, residuals, jacobian)?;
            // Only the trace knows that zero times an infinite slope is zero.
            if all_finite(jacobian.as_slice()) || !all_finite(residuals) {
                return Ok(());
            }
        }
        let outcome = self
            .traced
            .jacobian(&self.residuals, x, residuals, jacobian);
        self.if_traceable(outcome).map(drop)
    }

    fn sparse_jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.check(x, "the vector of residuals", residuals.len())?;
        let is_small = self.variables < FEW_VARIABLES;
        if self.is_sparse.is_none()
            && !is_small
            && Passes::sampled_density(&self.residuals, x)? > 0.5
        {
            self.is_sparse = Some(false);
        }
        if self.is_sparse == Some(false) {
            return Ok(false);
        }
        let is_written = self
            .plan(x, GRADIENTS_PER_SPARSE_JACOBIAN)
            .is_some_and(|plan| plan.sparse_jacobian(x, residuals, jacobian))
            || {
                let outcome = self
                    .traced
                    .sparse_jacobian(&self.residuals, x, residuals, jacobian);
                self.if_traceable(outcome)? == Some(true)
            };
        let share = jacobian.values().len() as f64 / (self.count as f64 * self.variables as f64);
        let is_sparse = is_written && (is_small || share <= SPARSE_SHARE);
        self.is_sparse = Some(is_sparse);
        if is_sparse && !is_small && self.choice.mode == Mode::Forward {
            self.choice = ModeChoice {
                mode: Mode::Tape,
                reason: "a sparse Jacobian",
            };
            self.planner = Planner::new(Mode::Tape, self.options);
        }
        Ok(is_sparse)
    }

    fn curvatures(
        &mut self,
        x: &[f64],
        direction: &[f64],
        curvatures: &mut [f64],
    ) -> Result<(), Error> {
        self.check(x, "the vector of curvatures", curvatures.len())?;
        check::length("the direction", self.variables, direction.len())?;
        self.passes
            .curvatures(&self.residuals, x, direction, curvatures)
    }

    fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        self.check(x, "the vector of weights", weights.len())?;
        check::length("the vector", self.variables, v.len())?;
        check::length("the product", self.variables, product.len())?;
        // The trace of a long table of data would take many times the memory of its Jacobian.
        let is_long = self.choice.mode != Mode::Tape && self.count / 1000 > self.variables;
        if !is_long {
            let outcome = self
                .traced
                .hessian_vector(&self.residuals, x, weights, v, product);
            if self.if_traceable(outcome)?.is_some() {
                return Ok(());
            }
        }
        self.passes
            .hessian_vector(&self.residuals, x, weights, v, product)
    }

    fn rounding_errors(&mut self, x: &[f64], errors: &mut [f64]) -> Result<(), Error> {
        self.check(x, "the vector of errors", errors.len())?;
        let outcome = self
            .traced
            .graph(&self.residuals, x)
            .map(|graph| graph.rounding_errors(errors));
        self.if_traceable(outcome)?.ok_or(Error::NotSupplied {
            what: "error bound",
        })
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

impl<R: Residuals> Inspect for Jacobians<R> {
    fn plain_value(&mut self, _: &[f64]) -> Option<f64> {
        None
    }

    fn graph(&mut self, x: &[f64]) -> Option<&Graph> {
        self.traced.graph(&self.residuals, x).ok()
    }

    fn is_smooth_at(&mut self, x: &[f64]) -> bool {
        self.graph(x)
            .is_none_or(|graph| Diagnosis::default().is_smooth(graph))
    }

    fn weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.traced
            .sweeps(&self.residuals, x, weights)?
            .hessian(hessian)
    }

    fn sparse_weighted_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        hessian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        Ok(self
            .traced
            .sweeps(&self.residuals, x, weights)?
            .sparse_hessian(hessian))
    }

    fn explain_non_finite(&mut self, x: &[f64], row: usize) -> Option<String> {
        self.traced.explain_non_finite(&self.residuals, x, row)
    }
}

/// The exact Jacobian of `residuals` at `x`, with a row for each residual. For repeated calls or a
/// sparse result, keep a [`Jacobians`].
pub fn jacobian(residuals: impl Residuals, x: &[f64]) -> Result<DMatrix<f64>, Error> {
    let mut jacobians = Jacobians::new(residuals, x)?;
    let advice = "use `sparse_jacobian` of `Jacobians`";
    ensure_fits("a dense Jacobian", jacobians.count, x.len() + 1, advice)?;
    let mut jacobian = DMatrix::zeros(jacobians.count, x.len());
    jacobians.jacobian(x, &mut vec![0.0; jacobians.count], &mut jacobian)?;
    Ok(jacobian)
}

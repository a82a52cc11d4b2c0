//! One run as a solver sees it.

use std::cell::{RefCell, RefMut};

use nalgebra::DMatrix;
use talweg_ad::internal::{check, ensure_fits};
use talweg_ad::{Differentiable, DifferentiableResiduals, Error, FiniteDifferences};

use super::Rules;
use super::log::Account;
use crate::problem::{Disguise, dense_jacobian};

type Residuals<'a> = Box<dyn DifferentiableResiduals + 'a>;

/// One run, as handed to a solver from another library. See [`Study::solver`](crate::Study::solver).
///
/// Its calls are counted. Past the study's limits they return [`Error::BudgetSpent`]; pass that on,
/// and the run is judged by the lowest point that it saw. On a case with no residuals or no constraints, a call
/// for them returns an error that marks the solver as [not applicable](crate::Verdict::NotApplicable).
pub struct Task<'a> {
    pub(super) function: RefCell<FiniteDifferences<&'a mut dyn Differentiable>>,
    /// Made by `open_residuals` at the first call, so that other solvers do not pay for them.
    pub(super) residuals: RefCell<Option<Residuals<'a>>>,
    pub(super) open_residuals: &'a dyn Fn() -> Result<Residuals<'a>, Error>,
    /// With their lower and upper limits.
    pub(super) constraints: Option<(RefCell<Residuals<'a>>, &'a [f64], &'a [f64])>,
    pub(super) account: Account<'a>,
    pub(super) disguise: Option<&'a Disguise<'a>>,
    pub(super) start: &'a [f64],
    pub(super) rules: &'a Rules,
    /// Iterates are not kept in the repeats that are timed.
    pub(super) keeps_iterates: bool,
}

fn borrow<T>(cell: &RefCell<T>) -> Result<RefMut<'_, T>, Error> {
    let reason = "its function is lent out; call the function that was lent";
    (cell.try_borrow_mut()).map_err(|_| Error::evaluation(format!("the task is in use: {reason}")))
}

fn values(function: &mut dyn DifferentiableResiduals, x: &[f64]) -> Result<Vec<f64>, Error> {
    let mut values = vec![0.0; function.count()];
    function.residuals(x, &mut values).map(|()| values)
}

impl<'a> Task<'a> {
    /// Where to begin, which is within the bounds.
    pub fn start(&self) -> &'a [f64] {
        self.start
    }

    /// The lower and upper bounds, if the problem has any.
    pub fn bounds(&self) -> Option<(&'a [f64], &'a [f64])> {
        let posed = self.disguise.map(|disguise| &disguise.domain);
        posed.unwrap_or(self.account.domain).bounds()
    }

    fn check_point(&self, x: &[f64]) -> Result<(), Error> {
        check::length("the point", self.start.len(), x.len())
    }

    /// f(x).
    pub fn value(&self, x: &[f64]) -> Result<f64, Error> {
        self.check_point(x)?;
        borrow(&self.function)?.value(x)
    }

    /// f(x) and ∇f(x).
    pub fn gradient(&self, x: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        self.check_point(x)?;
        let mut gradient = vec![0.0; x.len()];
        let value = borrow(&self.function)?.gradient(x, &mut gradient)?;
        Ok((value, gradient))
    }

    /// ∇²f(x).
    pub fn hessian(&self, x: &[f64]) -> Result<DMatrix<f64>, Error> {
        self.check_point(x)?;
        ensure_fits("a dense Hessian", x.len(), x.len(), "use gradients alone")?;
        let mut hessian = DMatrix::zeros(x.len(), x.len());
        borrow(&self.function)?.hessian(x, &mut hessian)?;
        Ok(hessian)
    }

    /// r(x), where f = Σ rᵢ².
    pub fn residuals(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        self.check_point(x)?;
        self.with_residuals(|function| values(function, x))
    }

    /// r(x) and its Jacobian, which has a row for each residual. It is estimated by differences if the
    /// case does not supply it.
    pub fn jacobian(&self, x: &[f64]) -> Result<(Vec<f64>, DMatrix<f64>), Error> {
        self.check_point(x)?;
        let advice = "ask `with_residuals` for a sparse one";
        self.with_residuals(|function| dense_jacobian(function, x, advice))
    }

    /// The lower and upper limits of the constraints c(x), if the problem has any. An adapter for a solver
    /// that cannot honour them returns [`Error::incompatible`].
    pub fn limits(&self) -> Option<(&'a [f64], &'a [f64])> {
        (self.constraints.as_ref()).map(|&(_, lower, upper)| (lower, upper))
    }

    /// c(x).
    pub fn constraints(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        self.check_point(x)?;
        self.with_constraints(|function| values(function, x))
    }

    /// c(x) and its Jacobian, which has a row for each constraint. It is estimated by differences if the
    /// case does not supply it.
    pub fn constraint_jacobian(&self, x: &[f64]) -> Result<(Vec<f64>, DMatrix<f64>), Error> {
        self.check_point(x)?;
        let advice = "ask `with_constraints` for a sparse one";
        self.with_constraints(|function| dense_jacobian(function, x, advice))
    }

    /// Lends `body` the counted constraints, for sparse Jacobians and second derivatives, or to pass to
    /// [`constrain`](talweg_methods::Minimize::constrain).
    pub fn with_constraints<T>(
        &self,
        body: impl FnOnce(&mut dyn DifferentiableResiduals) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let missing = || Error::incompatible("a method for constraints", "the case has none");
        let (function, ..) = self.constraints.as_ref().ok_or_else(missing)?;
        body(&mut **borrow(function)?)
    }

    /// Lends `body` the counted objective, for products and sparse Hessians, or to run
    /// [`minimize`](talweg_methods::minimize) with settings of your own.
    pub fn with_objective<T>(
        &self,
        body: impl FnOnce(&mut dyn Differentiable) -> Result<T, Error>,
    ) -> Result<T, Error> {
        body(&mut **borrow(&self.function)?.get_mut())
    }

    /// Lends `body` the counted residuals, for their number and sparse Jacobians, or to run
    /// [`least_squares`](talweg_methods::least_squares) with settings of your own.
    pub fn with_residuals<T>(
        &self,
        body: impl FnOnce(&mut dyn DifferentiableResiduals) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let slot = &mut *borrow(&self.residuals)?;
        let residuals = match slot {
            Some(residuals) => residuals,
            None => slot.insert((self.open_residuals)()?),
        };
        body(&mut **residuals)
    }

    /// Tells the study of an iterate, beginning with the start. This is optional; without it the run
    /// has no path, no curve against iterations and no observed order.
    pub fn note_iterate(&self, x: &[f64], value: f64) {
        match self.disguise {
            _ if !self.keeps_iterates => {}
            None => self.account.note_iterate(x, value),
            Some(disguise) => {
                // The solver's value has the noise or the offset, and the lowest true one has not.
                let lowest = self.account.log.borrow().lows.last().map(|low| low.value);
                (self.account).note_iterate(&disguise.original(x), lowest.unwrap_or(f64::NAN));
            }
        }
    }
}

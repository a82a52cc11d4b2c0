//! Residuals as the function Σ φ(rᵢ)², where φ is the signed square root of the loss.

use std::borrow::Cow;

use nalgebra::DMatrix;
use talweg_ad::internal::{Inspect, JacobianEstimator, check, ensure_fits};
use talweg_ad::{Differentiable, DifferentiableResiduals, Error, Mode, ModeChoice, SparseMatrix};
use talweg_linalg::vector::{dot, norm_max, scale};

use super::budget::Kind;

use super::objective::if_it_fits;
use super::{Bounds, Jacobian, Loss, Meter, Point, Problem, SPARSE_ADVICE};

/// Vectors of the residuals' length that a run keeps.
const LONG_VECTORS: usize = 14;

/// The largest residual is kept within this factor of the unit, 2¹²⁸, which leaves its square and
/// the derivatives far inside the range of doubles.
const UNIT_RANGE: f64 = 3.4e38;

/// The calls that may be answered with "not supplied".
#[derive(Clone, Copy)]
enum Optional {
    SparseJacobian,
    Jacobian,
    Curvatures,
    HessianVector,
    Hessian,
    SparseHessian,
    RoundingErrors,
}

/// What a run keeps of its residuals between calls.
pub(crate) struct ResidualState {
    pub loss: Loss,
    pub meter: Meter,
    /// Whether a dense Jacobian brings matrices of the variables' order with it.
    pub has_normal_equations: bool,
    /// The most threads that a factorisation may use; 0 for all.
    pub threads: usize,
    bounds: Option<Bounds>,
    is_missing: [bool; 7],
    /// What each residual is multiplied by; empty for 1.
    row_factors: Vec<f64>,
    /// The last residuals and the last Jacobian, each with its point, which is empty if it has none.
    residuals: (Vec<f64>, Vec<f64>),
    jacobian: (Vec<f64>, Jacobian),
    differences: JacobianEstimator,
    scratch: Vec<f64>,
}

impl ResidualState {
    pub fn new(
        count: usize,
        loss: Loss,
        meter: Meter,
        bounds: Option<Bounds>,
        mode: Option<Mode>,
    ) -> Result<Self, Error> {
        ensure_fits("the residuals", count, LONG_VECTORS, "use fewer residuals")?;
        Ok(Self {
            loss,
            meter,
            differences: bounds.as_ref().map_or_else(Default::default, |bounds| {
                JacobianEstimator::within(&bounds.lower, &bounds.upper)
            }),
            has_normal_equations: true,
            threads: 1,
            bounds,
            is_missing: [mode == Some(Mode::FiniteDifferences); 7],
            row_factors: Vec::new(),
            residuals: (Vec::new(), vec![0.0; count]),
            jacobian: Default::default(),

            scratch: vec![0.0; count],
        })
    }

    pub fn count(&self) -> usize {
        self.scratch.len()
    }

    pub fn scale_rows(&mut self, factors: Vec<f64>) {
        self.row_factors = factors;
        self.residuals.0.clear();
        self.jacobian.0.clear();
    }

    fn scale(&self, rows: &mut [f64]) {
        (rows.iter_mut().zip(&self.row_factors)).for_each(|(row, factor)| *row *= factor);
    }

    /// The weights of the user's residuals that stand for `weights` of the scaled ones.
    fn unscaled<'w>(&self, weights: &'w [f64]) -> Cow<'w, [f64]> {
        let mut weights = Cow::Borrowed(weights);
        if !self.row_factors.is_empty() {
            self.scale(weights.to_mut());
        }
        weights
    }

    pub fn is_sparse(&self) -> bool {
        !self.is_missing[Optional::SparseJacobian as usize]
    }

    /// Whether equal bounds hold variable `j`.
    pub fn fixes(&self, j: usize) -> bool {
        self.bounds.as_ref().is_some_and(|bounds| bounds.fixes(j))
    }

    /// The relative error of a column of the Jacobian, beyond rounding.
    pub fn jacobian_accuracy(&self) -> f64 {
        f64::from(self.is_missing[Optional::Jacobian as usize]) * JacobianEstimator::ACCURACY
    }

    /// How Jacobians are computed, for a function that says `own`.
    pub fn mode(&self, mut own: ModeChoice) -> ModeChoice {
        if self.is_missing[Optional::Jacobian as usize] {
            (own.mode, own.reason) = (Mode::FiniteDifferences, "the Jacobian is not supplied");
        }
        own
    }
}

/// The only way to the user's residuals: it keeps the budget and applies the loss.
pub(crate) struct ResidualProblem<'a> {
    pub function: &'a mut dyn DifferentiableResiduals,
    pub state: &'a mut ResidualState,
}

impl ResidualProblem<'_> {
    fn call(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        self.state.meter.spend(|calls| &mut calls.values)?;
        check::length(
            "the vector of residuals",
            residuals.len(),
            self.function.count(),
        )?;
        self.function.residuals(x, residuals)?;
        self.state.scale(residuals);
        Ok(())
    }

    /// r(x), which costs nothing if it was the last asked for.
    pub fn at(&mut self, x: &[f64]) -> Result<&[f64], Error> {
        if self.state.residuals.0 != x {
            self.state.residuals.0.clear();
            let mut residuals = std::mem::take(&mut self.state.residuals.1);
            let outcome = self.call(x, &mut residuals);
            self.state.residuals.1 = residuals;
            outcome?;
            self.state.residuals.0.extend_from_slice(x);
        }
        Ok(&self.state.residuals.1)
    }

    /// Makes an optional call, and says whether it was supplied.
    fn ask(
        &mut self,
        what: Optional,
        call: impl FnOnce(&mut dyn DifferentiableResiduals, &mut [f64]) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        if self.state.is_missing[what as usize] {
            return Ok(false);
        }
        let kind: Kind = match what {
            Optional::SparseJacobian | Optional::Jacobian => |calls| &mut calls.gradients,
            _ => |calls| &mut calls.hessians,
        };
        self.state.meter.spend(kind)?;
        match call(self.function, &mut self.state.scratch) {
            Err(Error::NotSupplied { .. }) => {
                self.state.is_missing[what as usize] = true;
                self.state.meter.refund(kind);
                Ok(false)
            }
            outcome => outcome.map(|()| true),
        }
    }

    /// The Jacobian of r at `x`, in the best form on offer. It costs nothing if it was the last
    /// asked for.
    pub fn jacobian(&mut self, x: &[f64]) -> Result<&Jacobian, Error> {
        if self.state.jacobian.0 != x {
            self.state.jacobian.0.clear();
            let mut jacobian = std::mem::take(&mut self.state.jacobian.1);
            if !self.sparse_jacobian(x, &mut jacobian)? {
                jacobian = Jacobian::Dense(self.dense_jacobian(x, jacobian)?);
            }
            check::length(
                "a column of the Jacobian",
                self.state.scratch.len(),
                jacobian.shape().0,
            )?;
            check::length("a row of the Jacobian", x.len(), jacobian.shape().1)?;
            // Differences are of the scaled residuals already.
            if !self.state.row_factors.is_empty() && self.state.jacobian_accuracy() == 0.0 {
                jacobian.scale_rows(&self.state.row_factors);
            }
            self.state.jacobian.1 = jacobian;
            self.state.jacobian.0.extend_from_slice(x);
        }
        Ok(&self.state.jacobian.1)
    }

    /// r(x) and its Jacobian, in one call if the function supplies that.
    pub fn linearisation(&mut self, x: &[f64]) -> Result<(&[f64], &Jacobian), Error> {
        self.state.jacobian.0.clear();
        self.jacobian(x)?;
        let is_estimated = self.state.jacobian_accuracy() > 0.0;
        let residuals = if is_estimated {
            &self.state.residuals.1
        } else {
            &self.state.scratch
        };
        Ok((residuals, &self.state.jacobian.1))
    }

    /// Says that the Jacobian at `x` is likely to be wanted. Duals hold the plain values, bit for bit, so
    /// under them one call then serves for the residuals too.
    pub fn expect_jacobian(&mut self, x: &[f64]) -> Result<(), Error> {
        let uses_duals = |problem: &Self| problem.mode().mode == Mode::Forward;
        if self.state.residuals.0 != x && self.state.row_factors.is_empty() && uses_duals(self) {
            self.linearisation(x)?;
            if uses_duals(self) {
                std::mem::swap(&mut self.state.residuals.1, &mut self.state.scratch);
                x.clone_into(&mut self.state.residuals.0);
            }
        }
        Ok(())
    }

    /// Exchanges `other` for the Jacobian at `x`.
    pub fn take_jacobian(&mut self, x: &[f64], other: &mut Jacobian) -> Result<(), Error> {
        self.jacobian(x)?;
        self.state.jacobian.0.clear();
        std::mem::swap(&mut self.state.jacobian.1, other);
        Ok(())
    }

    fn sparse_jacobian(&mut self, x: &[f64], jacobian: &mut Jacobian) -> Result<bool, Error> {
        self.ask(Optional::SparseJacobian, |function, residuals| {
            let mut sparse = match std::mem::take(jacobian) {
                Jacobian::Sparse(sparse) => sparse,
                Jacobian::Dense(_) => SparseMatrix::default(),
            };
            if !function.sparse_jacobian(x, residuals, &mut sparse)? {
                return Err(check::not_supplied("sparse Jacobian"));
            }
            *jacobian = Jacobian::Sparse(sparse);
            Ok(())
        })
    }

    fn dense_jacobian(&mut self, x: &[f64], old: Jacobian) -> Result<DMatrix<f64>, Error> {
        let (m, n) = (self.state.scratch.len(), x.len());
        let mut dense = match old {
            Jacobian::Dense(dense) if dense.shape() == (m, n) => dense,
            _ => {
                // Room for a second Jacobian, a QR factor, the normal equations and the Hessian.
                let squares = if self.state.has_normal_equations {
                    6 * n
                } else {
                    6 * m
                };
                ensure_fits("a dense Jacobian", 3 * m + squares, n, SPARSE_ADVICE)?;
                DMatrix::zeros(m, n)
            }
        };
        if !self.ask(Optional::Jacobian, |f, residuals| {
            f.jacobian(x, residuals, &mut dense)
        })? {
            self.at(x)?;
            let base = std::mem::take(&mut self.state.residuals.1);
            let mut differences = std::mem::take(&mut self.state.differences);
            let outcome =
                differences.jacobian(&mut |x, out| self.call(x, out), (x, &base), &mut dense);
            (self.state.residuals.1, self.state.differences) = (base, differences);
            outcome?;
        }
        Ok(dense)
    }

    /// Writes vᵀ∇²rᵢ·v for each residual, and says whether those were supplied and are finite.
    pub fn curvatures(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<bool, Error> {
        let supplied = self.ask(Optional::Curvatures, |f, _| {
            if_it_fits(f.curvatures(x, v, out))
        })?;
        Ok(supplied && check::all_finite(out))
    }

    /// Writes Σ wᵢ∇²rᵢ·v, and says whether it was supplied.
    pub fn weighted_product(
        &mut self,
        x: &[f64],
        w: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<bool, Error> {
        let w = &self.state.unscaled(w);
        self.ask(Optional::HessianVector, |f, _| {
            if_it_fits(f.hessian_vector(x, w, v, out))
        })
    }

    /// Writes Σ wᵢ∇²rᵢ, and says whether it was supplied.
    pub fn weighted_hessian(
        &mut self,
        x: &[f64],
        w: &[f64],
        out: &mut DMatrix<f64>,
    ) -> Result<bool, Error> {
        let w = &self.state.unscaled(w);
        self.ask(Optional::Hessian, |f, _| match f.inspect() {
            Some(inside) => if_it_fits(inside.weighted_hessian(x, w, out)),
            None => Err(check::not_supplied("Hessian")),
        })
    }

    /// Writes its lower triangle, and says whether it is sparse.
    pub fn sparse_weighted_hessian(
        &mut self,
        x: &[f64],
        w: &[f64],
        out: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        self.ask(Optional::SparseHessian, |f, _| {
            match f
                .inspect()
                .map(|inside| if_it_fits(inside.sparse_weighted_hessian(x, w, out)))
            {
                None | Some(Ok(false)) => Err(check::not_supplied("sparse Hessian")),
                Some(outcome) => outcome.map(drop),
            }
        })
    }

    /// Writes the function's own bounds on its errors, if it has any.
    pub fn rounding_errors(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.ask(Optional::RoundingErrors, |f, _| {
            if_it_fits(f.rounding_errors(x, out))
        })?;
        self.state.scale(out);
        Ok(())
    }

    /// Changes the unit if the residuals at `point`, or else `least`, are far from it. Returns the factor by which
    /// values have then changed.
    pub fn rescale(&mut self, point: &Point, least: f64) -> Option<f64> {
        let (old, largest) = (self.state.meter.unit, norm_max(&point.residuals).max(least));
        let largest = self.state.loss.root_value(largest);
        if !largest.is_normal() || (UNIT_RANGE.recip()..UNIT_RANGE).contains(&(largest / old)) {
            return None;
        }
        // A power of two, so that scaling rounds nothing.
        self.state.meter.unit = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
        Some((old / self.state.meter.unit).powi(2))
    }

    /// Sets the scratch to ψ(rᵢ) in the current unit, and returns the value.
    fn influences(&mut self, x: &[f64]) -> Result<f64, Error> {
        let value = self.value(x)?;
        let state = &mut *self.state;
        let per_unit = state.meter.unit.recip();
        for (pull, &r) in state.scratch.iter_mut().zip(&state.residuals.1) {
            *pull = state.loss.influence(r).0 * per_unit;
        }
        Ok(value)
    }
}

impl Differentiable for ResidualProblem<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        let (loss, per_unit) = (self.state.loss, self.state.meter.unit.recip());
        let roots = self.at(x)?.iter().map(|&r| loss.root_value(r) * per_unit);
        Ok(roots.map(|root| root * root).sum())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.expect_jacobian(x)?;
        if !check::all_finite(self.at(x)?) {
            gradient.fill(f64::NAN);
            return self.value(x);
        }
        self.jacobian(x)?;
        let value = self.influences(x)?;
        self.state
            .jacobian
            .1
            .multiply_transpose(&self.state.scratch, gradient);
        if !check::all_finite(gradient) {
            // A residual of zero has no pull, even where its slope is infinite.
            let (pulls, jacobian) = (&self.state.scratch, &self.state.jacobian.1);
            gradient.fill(0.0);
            jacobian.for_each(|i, j, entry| {
                gradient[j] += if self.state.residuals.1[i] == 0.0 {
                    0.0
                } else {
                    entry * pulls[i]
                }
            });
        }
        scale(gradient, 2.0 / self.state.meter.unit);
        // An infinite slope is allowed on a bound, as that of √x is at 0. Unless it presses against
        // the bound it counts as zero, and the optimality check tries the variable by values.
        if let Some(bounds) = &self.state.bounds {
            for (i, slope) in gradient.iter_mut().enumerate() {
                if !slope.is_finite()
                    && bounds.touches(i, x[i])
                    && (bounds.fixes(i) || !bounds.binds(i, x[i], *slope))
                {
                    *slope = 0.0;
                }
            }
        }
        Ok(value)
    }

    /// The slope keeps its sign where the square of the residuals underflows.
    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        let (value, slope, _) = self.along(x, direction, false)?;
        Ok((value, slope))
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        self.along(x, direction, true)
    }

    fn mode(&self) -> ModeChoice {
        self.state.mode(self.function.mode())
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.function.inspect()
    }
}

impl ResidualProblem<'_> {
    /// The value and the first two derivatives along `direction`. The second leaves out the
    /// residuals' own curvature unless it is `exact`.
    fn along(
        &mut self,
        x: &[f64],
        direction: &[f64],
        exact: bool,
    ) -> Result<(f64, f64, f64), Error> {
        let (value, unit) = (self.value(x)?, self.state.meter.unit);
        let [mut rates, mut bends] = [(); 2].map(|()| vec![0.0; self.state.scratch.len()]);
        if !value.is_finite() {
            return Ok((value, f64::NAN, f64::NAN));
        }
        // A variable that does not move may have an infinite slope.
        self.jacobian(x)?.for_each(|i, j, entry| {
            rates[i] += if direction[j] == 0.0 {
                0.0
            } else {
                entry * direction[j]
            };
        });
        if exact && !self.curvatures(x, direction, &mut bends)? {
            bends.fill(0.0);
        }
        let (mut pulls, mut curvature) = (self.state.residuals.1.clone(), 0.0);
        for ((pull, rate), bend) in pulls.iter_mut().zip(&rates).zip(&bends) {
            let stiffness;
            (*pull, stiffness) = self.state.loss.influence(*pull);
            curvature += 2.0 * (stiffness * (rate / unit).powi(2) + *pull / unit * bend / unit);
        }
        let largest = norm_max(&pulls).max(f64::MIN_POSITIVE);
        scale(&mut pulls, largest.recip());
        let rate = dot(&pulls, &rates);
        let slope = 2.0 * (rate / unit) * (largest / unit);
        let least = if rate == 0.0 { 0.0 } else { f64::MIN_POSITIVE };
        Ok((value, slope.abs().max(least).copysign(rate), curvature))
    }
}

impl Problem for ResidualProblem<'_> {
    fn meter(&self) -> &Meter {
        &self.state.meter
    }

    fn meter_mut(&mut self) -> &mut Meter {
        &mut self.state.meter
    }

    fn as_supplied(&mut self) -> &mut dyn Differentiable {
        self
    }

    fn restart(&mut self) {
        self.state.meter = Meter::start(self.state.meter.limits, 1.0);
        self.state.scale_rows(Vec::new());
    }

    fn residuals(&mut self) -> Option<ResidualProblem<'_>> {
        Some(ResidualProblem {
            function: self.function,
            state: self.state,
        })
    }
}

//! The solvers' only way to the user's function: it keeps the budget and applies the loss.

use nalgebra::DMatrix;
use talweg_ad::internal::{check, ensure_fits};
use talweg_ad::{DifferentiableResiduals, Error, Mode, ModeChoice, SparseMatrix};
use talweg_linalg::vector::norm2;

use super::Loss;
use super::differences::Differences;
use super::matrix::{Matrix, SPARSE_ADVICE};
use crate::bounds::Bounds;
use crate::budget::Budget;

/// A point and its residuals.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    /// After the loss.
    pub residuals: Vec<f64>,
    /// Before the loss, if there is one.
    raw: Vec<f64>,
    /// The 2-norm of `residuals`.
    pub norm: f64,
}

impl Point {
    pub fn new(x: &[f64], count: usize) -> Self {
        Self {
            x: x.to_vec(),
            residuals: vec![0.0; count],
            raw: Vec::new(),
            norm: f64::NAN,
        }
    }

    /// The residuals as the user's function gave them.
    pub fn raw_residuals(&self) -> &[f64] {
        if self.raw.is_empty() {
            &self.residuals
        } else {
            &self.raw
        }
    }

    /// The sum of squares, after the loss.
    pub fn sum_of_squares(&self) -> f64 {
        self.residuals.iter().map(|r| r * r).sum()
    }

    /// The variables and the raw residuals.
    pub fn into_parts(self) -> (Vec<f64>, Vec<f64>) {
        (
            self.x,
            if self.raw.is_empty() {
                self.residuals
            } else {
                self.raw
            },
        )
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.x.clone_from(&other.x);
        self.residuals.clone_from(&other.residuals);
        self.raw.clone_from(&other.raw);
        self.norm = other.norm;
    }
}

/// The calls that a fit or a search for a root has made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResidualEvaluations {
    /// Of the residuals alone, those for finite differences included.
    pub residuals: usize,
    /// Of the Jacobian.
    pub jacobians: usize,
    /// Of second derivatives and error bounds.
    pub others: usize,
}

impl ResidualEvaluations {
    /// All of them, which is what `max_evaluations` limits.
    pub fn total(&self) -> usize {
        self.residuals + self.jacobians + self.others
    }
}

/// The calls that may be answered with "not supplied".
#[derive(Clone, Copy)]
enum Optional {
    SparseJacobian,
    Jacobian,
    Curvatures,
    HessianVector,
    RoundingErrors,
}

pub(crate) struct Evaluator<'a> {
    function: &'a mut dyn DifferentiableResiduals,
    pub bounds: Option<&'a Bounds>,
    pub loss: Loss,
    pub budget: Budget,
    pub evaluations: ResidualEvaluations,
    missing: [bool; 5],
    differences: Differences,
    discarded: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        function: &'a mut dyn DifferentiableResiduals,
        bounds: Option<&'a Bounds>,
        loss: Loss,
        budget: Budget,
    ) -> Self {
        Self {
            discarded: vec![0.0; function.count()],
            function,
            bounds,
            loss,
            budget,
            evaluations: ResidualEvaluations::default(),
            missing: [false; 5],
            differences: Differences::default(),
        }
    }

    /// Ignores whatever derivatives the function supplies.
    pub fn use_values_only(&mut self) {
        self.missing.fill(true);
    }

    pub fn count(&self) -> usize {
        self.discarded.len()
    }

    /// The residuals at `x`, before the loss.
    pub fn raw_residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        self.budget.spend()?;
        self.evaluations.residuals += 1;
        self.function.residuals(x, residuals)
    }

    /// Fills in the rest of `point` from its `x`. A point that is not finite gets a norm of NaN.
    pub fn evaluate(&mut self, point: &mut Point) -> Result<(), Error> {
        point.norm = f64::NAN;
        if !check::all_finite(&point.x) {
            return Ok(());
        }
        self.raw_residuals(&point.x, &mut point.residuals)?;
        if self.loss.is_robust() {
            point.raw.clone_from(&point.residuals);
            point
                .residuals
                .iter_mut()
                .for_each(|r| *r = self.loss.root_value(*r));
        }
        point.norm = norm2(&point.residuals);
        Ok(())
    }

    /// `x`, held inside the bounds of variable `j`.
    pub fn clamp(&self, j: usize, x: f64) -> f64 {
        self.bounds.map_or(x, |bounds| bounds.clamp(j, x))
    }

    /// Makes an optional call, and says whether it was supplied.
    fn ask(
        &mut self,
        what: Optional,
        call: impl FnOnce(&mut dyn DifferentiableResiduals, &mut [f64]) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        if self.missing[what as usize] {
            return Ok(false);
        }
        self.budget.spend()?;
        let outcome = call(self.function, &mut self.discarded);
        let is_jacobian = matches!(what, Optional::SparseJacobian | Optional::Jacobian);
        match outcome {
            Err(Error::NotSupplied { .. }) => {}
            // A fit can do without these.
            Err(Error::TooLarge { .. }) if !is_jacobian => {}
            _ => {
                self.evaluations.jacobians += usize::from(is_jacobian);
                self.evaluations.others += usize::from(!is_jacobian);
                return outcome.map(|()| true);
            }
        }
        self.missing[what as usize] = true;
        self.budget.refund();
        Ok(false)
    }

    /// The Jacobian at `point`, before the loss, in the best form on offer.
    pub fn jacobian(&mut self, point: &Point, matrix: &mut Matrix) -> Result<(), Error> {
        let (x, shape) = (&point.x, (self.count(), point.x.len()));
        let is_sparse = self.ask(Optional::SparseJacobian, |function, residuals| {
            let mut sparse = match std::mem::take(matrix) {
                Matrix::Sparse(sparse) => sparse,
                Matrix::Dense(_) => SparseMatrix::default(),
            };
            if !function.sparse_jacobian(x, residuals, &mut sparse)? {
                return Err(check::not_supplied("sparse Jacobian"));
            }
            *matrix = Matrix::Sparse(sparse);
            Ok(())
        })?;
        if !is_sparse {
            let mut dense = match std::mem::take(matrix) {
                Matrix::Dense(dense) if dense.shape() == shape => dense,
                _ => {
                    // Room for a second Jacobian, a QR factor and the normal equations as well.
                    let rows = 3 * shape.0 + 4 * shape.1;
                    ensure_fits("a dense Jacobian", rows, shape.1, SPARSE_ADVICE)?;
                    DMatrix::zeros(shape.0, shape.1)
                }
            };
            if !self.ask(Optional::Jacobian, |f, residuals| {
                f.jacobian(x, residuals, &mut dense)
            })? {
                let mut differences = std::mem::take(&mut self.differences);
                differences.jacobian(self, point, &mut dense)?;
                self.differences = differences;
            }
            *matrix = Matrix::Dense(dense);
        }
        check::length("a column of the Jacobian", shape.0, matrix.shape().0)?;
        check::length("a row of the Jacobian", shape.1, matrix.shape().1)
    }

    /// Says whether the output was supplied and is finite.
    pub fn curvatures(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<bool, Error> {
        Ok(
            self.ask(Optional::Curvatures, |f, _| f.curvatures(x, v, out))?
                && check::all_finite(out),
        )
    }

    pub fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<bool, Error> {
        self.ask(Optional::HessianVector, |f, _| {
            f.hessian_vector(x, weights, v, out)
        })
    }

    pub fn rounding_errors(&mut self, x: &[f64], out: &mut [f64]) -> Result<bool, Error> {
        let supplied = self.ask(Optional::RoundingErrors, |f, _| f.rounding_errors(x, out))?;
        Ok(supplied && check::all_finite(out))
    }

    /// The relative error of a column of the Jacobian, beyond rounding.
    pub fn jacobian_accuracy(&self) -> f64 {
        if self.missing[Optional::Jacobian as usize] {
            Differences::ACCURACY
        } else {
            0.0
        }
    }

    pub fn mode(&self) -> ModeChoice {
        let mut choice = self.function.mode();
        if self.missing[Optional::Jacobian as usize] {
            (choice.mode, choice.reason) =
                (Mode::FiniteDifferences, "the Jacobian is not supplied");
        }
        choice
    }

    /// Evaluates the start, and refuses it unless its residuals are finite.
    pub fn start(&mut self, start: &[f64]) -> Result<Point, Error> {
        let mut point = Point::new(start, self.count());
        if let Some(bounds) = self.bounds {
            bounds.project(&mut point.x);
        }
        self.evaluate(&mut point)?;
        if point.norm.is_finite() {
            return Ok(point);
        }
        let raw = point.raw_residuals();
        Err(match raw.iter().position(|r| !r.is_finite()) {
            Some(row) => self.non_finite(&point.x, row, format!("residual {row}"), raw[row]),
            None => check::non_finite_at_start("the norm of the residuals", point.norm, None),
        })
    }

    /// The error for an entry of the Jacobian that is not finite at the start.
    pub fn non_finite_slope(
        &mut self,
        x: &[f64],
        (row, column, value): (usize, usize, f64),
    ) -> Error {
        self.non_finite(
            x,
            row,
            format!("the derivative of residual {row} by variable {column}"),
            value,
        )
    }

    fn non_finite(&mut self, x: &[f64], row: usize, what: String, value: f64) -> Error {
        check::non_finite_at_start(
            what,
            value,
            self.function
                .inspect()
                .and_then(|inside| inside.explain_non_finite(x, row)),
        )
    }
}

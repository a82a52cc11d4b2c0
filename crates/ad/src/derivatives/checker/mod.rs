//! Compares a function's derivatives with finite differences.

mod ladder;

use std::fmt;

use nalgebra::DMatrix;

use super::into_differentiable::IntoDifferentiable;
use crate::check;
use crate::differentiable::Differentiable;
use crate::error::Error;
use crate::mode::Options;
use crate::sparse_matrix::SparseMatrix;
use ladder::Entry;

/// Above this many variables, the dense Hessian is not checked.
const DENSE_VARIABLES: usize = 1000;

/// One number that the function supplied and that differences rule out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mismatch {
    /// Which number, such as `gradient[2]` or `hessian[(0, 1)]`.
    pub entry: String,
    /// What the function supplied.
    pub supplied: f64,
    /// What differences give. NaN if the function is not finite on either side.
    pub estimate: f64,
}

/// What [`check_derivatives`] found. Its `Display` lists the first mismatches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "a mismatch is not an error; look at `passed()`"]
pub struct DerivativeCheck {
    /// How many numbers were compared.
    pub compared: usize,
    /// Those that disagree, the gradient's first.
    pub mismatches: Vec<Mismatch>,
}

impl DerivativeCheck {
    /// Whether there is no mismatch.
    pub fn passed(&self) -> bool {
        self.mismatches.is_empty()
    }

    fn note(&mut self, entry: impl FnOnce() -> String, supplied: f64, objection: Option<f64>) {
        self.compared += 1;
        self.mismatches.extend(objection.map(|estimate| Mismatch {
            entry: entry(),
            supplied,
            estimate,
        }));
    }

    fn compare(&mut self, entry: impl Fn(usize) -> String, supplied: &[f64], estimates: &[Entry]) {
        for (i, (&supplied, estimate)) in supplied.iter().zip(estimates).enumerate() {
            self.note(|| entry(i), supplied, estimate.objection(supplied));
        }
    }
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 10;
        let (wrong, compared) = (self.mismatches.len(), self.compared);
        if wrong == 0 {
            return write!(f, "all {compared} numbers agree with finite differences");
        }
        write!(
            f,
            "{wrong} of {compared} numbers disagree with finite differences:"
        )?;
        for Mismatch {
            entry,
            supplied,
            estimate,
        } in self.mismatches.iter().take(SHOWN)
        {
            write!(
                f,
                "\n  {entry} is {supplied:.8e}, but should be about {estimate:.8e}"
            )?;
        }
        if wrong > SHOWN {
            write!(f, "\n  and {} more", wrong - SHOWN)?;
        }
        Ok(())
    }
}

/// Compares every derivative that `function` supplies at `x` with finite differences.
///
/// Use it on hand-written derivatives, and on an [`Objective`](crate::Objective) that treats a
/// special point in a branch of its own. The gradient is checked against values, and second
/// derivatives against the gradient: a dense Hessian entry by entry up to 1,000 variables, and the
/// rest along one fixed direction. A number passes if it is within one part in a million, plus the
/// estimate's own error. It takes about 25 evaluations for each variable.
///
/// ```
/// # use talweg_ad::{check_derivatives, objective};
/// // The branch is a constant, so it loses the slope of ½.
/// let patched = objective!(|x| if x[0] == 0.0 { 1.0.into() } else { x[0].exp_m1() / x[0] });
/// assert!(check_derivatives(patched, &[0.3])?.passed());
/// assert!(!check_derivatives(patched, &[0.0])?.passed());
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub fn check_derivatives<M>(
    function: impl IntoDifferentiable<M>,
    x: &[f64],
) -> Result<DerivativeCheck, Error> {
    Checker::run(&mut function.into_differentiable(x, Options::default())?, x)
}

/// `None` if the function does not supply the derivative.
fn supplied<T>(result: Result<T, Error>) -> Result<Option<T>, Error> {
    match result {
        Err(Error::NotSupplied { .. }) => Ok(None),
        result => result.map(Some),
    }
}

/// A variable's own size, where it has one.
fn scale(value: f64) -> f64 {
    if value.abs() > 1e-30 {
        value.abs()
    } else {
        1.0
    }
}

struct Checker<'a> {
    function: &'a mut dyn Differentiable,
    x: &'a [f64],
    /// The value, then the gradient.
    centre: Vec<f64>,
    found: DerivativeCheck,
}

impl<'a> Checker<'a> {
    fn run(function: &'a mut dyn Differentiable, x: &'a [f64]) -> Result<DerivativeCheck, Error> {
        let value = function.value(x)?;
        if !value.is_finite() {
            let cause = function
                .inspect()
                .and_then(|inspect| inspect.explain_non_finite(x, 0));
            return Err(check::non_finite_at_start("the value", value, cause));
        }
        let mut centre = vec![value; x.len() + 1];
        let again = function.gradient(x, &mut centre[1..])?;
        let mut found = DerivativeCheck {
            compared: 0,
            mismatches: Vec::new(),
        };
        // Two orders of summation may differ by rounding in the terms, which can dwarf their sum.
        let terms: f64 = x
            .iter()
            .zip(&centre[1..])
            .map(|(x, slope)| (x * slope).abs())
            .sum();
        let agrees = (again - value).abs() <= 1e-9 * value.abs() + 1e-12 * terms.min(f64::MAX);
        let entry = || "the value returned with the gradient".to_owned();
        found.note(entry, again, (!agrees).then_some(value));

        let mut checker = Self {
            function,
            x,
            centre,
            found,
        };
        checker.gradient()?;
        checker.hessian()?;
        checker.along_a_line()?;
        Ok(checker.found)
    }

    /// The slopes along `direction` of the first `entries` of the value and the gradient.
    fn differentiate(
        &mut self,
        direction: &[(usize, f64)],
        scale: f64,
        entries: usize,
    ) -> Result<Vec<Entry>, Error> {
        let mut point = self.x.to_vec();
        ladder::differentiate(&self.centre[..entries], scale, |t, out| {
            for &(i, component) in direction {
                point[i] = self.x[i] + t * component;
            }
            out[0] = match &mut out[1..] {
                [] => self.function.value(&point)?,
                gradient => self.function.gradient(&point, gradient)?,
            };
            Ok(())
        })
    }

    fn gradient(&mut self) -> Result<(), Error> {
        for (i, &value) in self.x.iter().enumerate() {
            let estimate = self.differentiate(&[(i, 1.0)], scale(value), 1)?;
            self.found.compare(
                |_| format!("gradient[{i}]"),
                &self.centre[i + 1..],
                &estimate,
            );
        }
        Ok(())
    }

    fn hessian(&mut self) -> Result<(), Error> {
        let n = self.x.len();
        if n > DENSE_VARIABLES {
            return Ok(());
        }
        let mut hessian = DMatrix::zeros(n, n);
        if supplied(self.function.hessian(self.x, &mut hessian))?.is_some() {
            for (j, column) in hessian.as_slice().chunks(n).take(n).enumerate() {
                let estimates = self.differentiate(&[(j, 1.0)], scale(self.x[j]), n + 1)?;
                self.found
                    .compare(|i| format!("hessian[({i}, {j})]"), column, &estimates[1..]);
            }
        }
        Ok(())
    }

    fn along_a_line(&mut self) -> Result<(), Error> {
        let (x, n) = (self.x, self.x.len());
        // Multiples of the golden ratio have no pattern for an error to hide in.
        let component = |i: usize| (0.5 + (i as f64 * 0.618_034).fract()) * scale(x[i]);
        let v: Vec<f64> = (0..n).map(component).collect();
        let direction: Vec<_> = v.iter().copied().enumerate().collect();
        let estimates = self.differentiate(&direction, 1.0, n + 1)?;

        let mut product = vec![0.0; n];
        if supplied(self.function.hessian_vector(x, &v, &mut product))?.is_some() {
            self.found.compare(
                |i| format!("hessian_vector[{i}]"),
                &product,
                &estimates[1..],
            );
        }
        let mut sparse = SparseMatrix::default();
        if self.function.sparse_hessian(x, &mut sparse)? {
            check::length("the sparse Hessian", n, sparse.shape().0)?;
            check::length("a row of the sparse Hessian", n, sparse.shape().1)?;
            product.fill(0.0);
            for (row, column, value) in sparse.triplets() {
                product[row] += value * v[column];
                if row != column {
                    product[column] += value * v[row];
                }
            }
            self.found.compare(
                |i| format!("(sparse_hessian × v)[{i}]"),
                &product,
                &estimates[1..],
            );
        }
        if let Some((_, slope)) = supplied(self.function.slope(x, &v))? {
            self.found
                .compare(|_| "slope".to_owned(), &[slope], &estimates);
        }
        if let Some((_, slope, curvature)) = supplied(self.function.curvature(x, &v))? {
            self.found.compare(
                |_| "the slope returned with the curvature".to_owned(),
                &[slope],
                &estimates,
            );
            let objection = Entry::weighted_sum(&estimates[1..], &v).objection(curvature);
            self.found
                .note(|| "curvature".to_owned(), curvature, objection);
        }
        Ok(())
    }
}

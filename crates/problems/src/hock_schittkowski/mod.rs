//! 46 constrained problems from Hock and Schittkowski, *Test Examples for Nonlinear Programming
//! Codes* (Springer, 1981), under the book's numbers.
//!
//! ```
//! use talweg_ad::{Objective, Residuals};
//! use talweg_problems::hock_schittkowski::Problem;
//!
//! let problem = Problem::get(22)?;
//! assert_eq!(problem.constraints().count(), 2);
//! assert!(problem.violation(&problem.start())? > 0.0);
//! assert_eq!(problem.violation(&[1.0, 1.0])?, 0.0);
//! assert_eq!(problem.eval(&[1.0, 1.0]), problem.minimum());
//! # Ok::<(), talweg_ad::Error>(())
//! ```

mod catalogue;
mod constraints;
mod models;
mod objectives;

use std::fmt;

use talweg_ad::internal::check;
use talweg_ad::{Error, Objective, Residuals, Scalar, jacobian, objective, residuals};

use catalogue::{CATALOGUE, Entry, Interval};

/// An [`Objective`] to minimise within its [`bounds`](Self::bounds), with its
/// [`constraints`](Self::constraints) within their [`limits`](Self::limits).
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Problem {
    index: usize,
}

impl Problem {
    /// The 46 problems, by rising number.
    pub fn all() -> impl ExactSizeIterator<Item = Self> + Clone {
        (0..CATALOGUE.len()).map(|index| Self { index })
    }

    /// The problem with this number in the book, if it is among [`all`](Self::all).
    pub fn get(number: usize) -> Result<Self, Error> {
        Self::all()
            .find(|problem| problem.number() == number)
            .ok_or_else(|| {
                Error::invalid_setting("the problem number", number, "one from `Problem::all()`")
            })
    }

    /// Its number in the book.
    pub fn number(&self) -> usize {
        self.entry().number
    }

    /// Its customary name, such as `HS7`.
    pub fn name(&self) -> &'static str {
        self.entry().name
    }

    /// The standard start. It may be infeasible, or outside the bounds.
    pub fn start(&self) -> Vec<f64> {
        self.entry().start.to_vec()
    }

    /// The lower and upper bounds of the variables, infinite where there is none.
    pub fn bounds(&self) -> (Vec<f64>, Vec<f64>) {
        self.entry().bounds.iter().copied().unzip()
    }

    /// The constraints' functions, c(x).
    pub fn constraints(&self) -> Constraints {
        Constraints(*self)
    }

    /// The lower and upper limits of c(x): equal for an equality, infinite where there is none.
    pub fn limits(&self) -> (Vec<f64>, Vec<f64>) {
        self.entry().limits.iter().copied().unzip()
    }

    /// The published minimum, refined to 13 digits or more.
    ///
    /// That of problem 47, zero, is only a stationary value: a minimum of −0.02671418 exists.
    pub fn minimum(&self) -> f64 {
        self.entry().minimum
    }

    /// The largest excess over a bound or a limit at `x`. Each is divided by the largest of 1,
    /// |limit| and the magnitudes of the constraint's partial derivatives.
    ///
    /// It is infinite where a constraint is not finite. A point that is not finite, or of the wrong
    /// length, is an error.
    pub fn violation(&self, x: &[f64]) -> Result<f64, Error> {
        let Entry { bounds, limits, .. } = self.entry();
        check::length("the point", bounds.len(), x.len())?;
        check::point("the point", x)?;
        let mut values = vec![0.0; limits.len()];
        self.constraints().residuals(x, &mut values);
        if !check::all_finite(&values) {
            return Ok(f64::INFINITY);
        }
        let slopes = jacobian(self.constraints(), x)?;
        let steepest = |i: usize| {
            // An infinite slope would excuse any excess.
            let row = slopes.row(i);
            let finite = row.iter().filter(|slope| slope.is_finite());
            finite.fold(0.0, |largest, slope| f64::max(largest, slope.abs()))
        };
        let of_bounds = (0..x.len()).map(|j| excess(x[j], bounds[j], 1.0));
        let of_limits = (0..values.len()).map(|i| excess(values[i], limits[i], steepest(i)));
        Ok(of_bounds.chain(of_limits).fold(0.0, f64::max))
    }

    fn entry(&self) -> &'static Entry {
        &CATALOGUE[self.index]
    }
}

fn excess(value: f64, (lower, upper): Interval, slope: f64) -> f64 {
    let nearest = value.clamp(lower, upper);
    (value - nearest).abs() / nearest.abs().max(slope).max(1.0)
}

impl Objective for Problem {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        // The inner functions are not generic, so the formulas are compiled here, once.
        let compiled = objective!(for<T> {
            #[inline(never)]
            fn copy(number: usize, x: &[T]) -> T {
                objectives::value(number, x)
            }
            |x| copy(self.number(), x)
        });
        compiled.eval(x)
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.entry().start.len())
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Problem").field(&self.number()).finish()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What [`Problem::constraints`] returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constraints(Problem);

impl Residuals for Constraints {
    fn count(&self) -> usize {
        self.0.entry().limits.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let compiled = residuals!(out.len(), for<T> {
            #[inline(never)]
            fn copy(number: usize, x: &[T], out: &mut [T]) {
                constraints::values(number, x, out);
            }
            |x, out| copy(self.0.number(), x, out)
        });
        compiled.residuals(x, out);
    }

    fn dimension(&self) -> Option<usize> {
        self.0.dimension()
    }
}

//! The problems of Moré, Garbow and Hillstrom.

mod catalogue;
mod fitted;
mod scalable;
mod small;

use std::fmt;

use talweg_ad::internal::{check, ensure_fits};
use talweg_ad::{Error, Objective, Residuals, Scalar, SumOfSquares, residuals};

use catalogue::{CATALOGUE, Entry, Shape};

/// One of the 35 problems of Moré, Garbow and Hillstrom.
///
/// It is a set of [`Residuals`] r(x), and also the [`Objective`] Σ rᵢ(x)², with no factor ½.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    number: usize,
    dimension: usize,
}

impl Problem {
    /// The 35 problems in their published order, each at its customary size.
    pub fn all() -> impl ExactSizeIterator<Item = Self> + Clone {
        CATALOGUE.iter().enumerate().map(|(index, entry)| Self {
            number: index + 1,
            dimension: entry.shape.customary_dimension(),
        })
    }

    /// The problem with this number, from 1 to 35.
    pub fn numbered(number: usize) -> Result<Self, Error> {
        Self::all()
            .find(|problem| problem.number == number)
            .ok_or_else(|| Error::invalid_setting("the problem number", number, "from 1 to 35"))
    }

    /// The problem with this [`name`](Self::name), in upper or lower case.
    pub fn named(name: &str) -> Result<Self, Error> {
        Self::all()
            .find(|problem| problem.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                Error::invalid_setting("the problem name", name, "one from `Problem::all()`")
            })
    }

    /// The same problem with another number of variables. Problems 20 to 35 are scalable.
    pub fn with_dimension(self, dimension: usize) -> Result<Self, Error> {
        match self.entry().shape {
            Shape::Fixed { .. } => check::length("the start", self.dimension, dimension)?,
            Shape::Scalable { sizes, .. } => {
                let (allowed, requirement) = sizes.admits(dimension);
                check::setting("the dimension", dimension, allowed, requirement)?;
                ensure_fits("the problem", dimension, 3, "choose fewer variables")?;
            }
        }
        Ok(Self { dimension, ..self })
    }

    /// Its number in the published list.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Its customary name.
    pub fn name(&self) -> &'static str {
        self.entry().name
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.dimension
    }

    /// Whether [`with_dimension`](Self::with_dimension) can change its size.
    pub fn is_scalable(&self) -> bool {
        matches!(self.entry().shape, Shape::Scalable { .. })
    }

    /// The standard start, x₀.
    pub fn start(&self) -> Vec<f64> {
        match self.entry().shape {
            Shape::Fixed { start, .. } => start.to_vec(),
            Shape::Scalable { start, .. } => (1..=self.dimension)
                .map(|j| start(j, self.dimension as f64))
                .collect(),
        }
    }

    /// `factor`·x₀. Where x₀ is the origin, any factor but 1 gives `factor` in every variable.
    pub fn scaled_start(&self, factor: f64) -> Vec<f64> {
        let start = self.start();
        if factor != 1.0 && start.iter().all(|&x| x == 0.0) {
            return vec![factor; start.len()];
        }
        start.iter().map(|x| factor * x).collect()
    }

    /// The values of f that count as a solution: the lowest known first, then the other stationary
    /// values that the literature accepts. Empty if none is known at this size.
    pub fn minima(&self) -> Vec<f64> {
        match self.entry().shape {
            Shape::Fixed { minima, .. } => minima.to_vec(),
            Shape::Scalable { minima, .. } => minima(self.dimension),
        }
    }

    /// Whether |`value` − f\*| ≤ 10⁻⁶·|f\*| + 10⁻¹⁰ for one of the [`minima`](Self::minima) f\*.
    pub fn is_solved(&self, value: f64) -> bool {
        self.minima()
            .iter()
            .any(|minimum| (value - minimum).abs() <= 1e-6 * minimum.abs() + 1e-10)
    }

    fn entry(&self) -> &'static Entry {
        &CATALOGUE[self.number - 1]
    }
}

fn formula<S: Scalar>(number: usize) -> fn(&[S], &mut [S]) {
    match number {
        1 | 21 => scalable::rosenbrock,
        2 => small::freudenstein_roth,
        3 => small::powell_badly_scaled,
        4 => small::brown_badly_scaled,
        5 => small::beale,
        6 => small::jennrich_sampson,
        7 => small::helical_valley,
        8 => fitted::bard,
        9 => fitted::gaussian,
        10 => fitted::meyer,
        11 => small::gulf,
        12 => small::box_3d,
        13 | 22 => scalable::powell_singular,
        14 => small::wood,
        15 => fitted::kowalik_osborne,
        16 => small::brown_dennis,
        17 => fitted::osborne_1,
        18 => small::biggs_exp6,
        19 => fitted::osborne_2,
        20 => scalable::watson,
        23 => scalable::penalty_1,
        24 => scalable::penalty_2,
        25 => scalable::variably_dimensioned,
        26 => scalable::trigonometric,
        27 => scalable::brown_almost_linear,
        28 => scalable::boundary_value,
        29 => scalable::integral_equation,
        30 => scalable::broyden_tridiagonal,
        31 => scalable::broyden_banded,
        32 => scalable::linear_full_rank,
        33 => scalable::linear_rank_1,
        34 => scalable::linear_rank_1_with_zeros,
        _ => scalable::chebyquad,
    }
}

impl Residuals for Problem {
    fn count(&self) -> usize {
        match self.entry().shape {
            Shape::Fixed { count, .. } => count,
            Shape::Scalable { count, .. } => count(self.dimension),
        }
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        // The inner functions are not generic, so the 35 formulas are compiled here, once.
        let compiled = residuals!(out.len(), for<T> {
            #[inline(never)]
            fn copy(number: usize, x: &[T], out: &mut [T]) {
                formula(number)(x, out);
            }
            |x, out| copy(self.number, x, out)
        });
        compiled.residuals(x, out);
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.dimension)
    }
}

impl Objective for Problem {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        SumOfSquares(self).eval(x)
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.dimension)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A problem and one of its starts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The problem.
    pub problem: Problem,
    /// The multiple of the standard start: 1, 10 or 100.
    pub factor: f64,
    /// Where the run begins.
    pub start: Vec<f64>,
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} × {}", self.problem, self.factor))
    }
}

/// The 105 customary runs: every problem from x₀, 10·x₀ and 100·x₀.
///
/// Not all can be solved: f overflows at 100·x₀ of Jennrich-Sampson, and the gradient underflows to
/// zero at 100·x₀ of Gulf.
pub fn runs() -> impl Iterator<Item = Run> + Clone {
    Problem::all().flat_map(|problem| {
        [1.0, 10.0, 100.0].map(|factor| Run {
            problem,
            factor,
            start: problem.scaled_start(factor),
        })
    })
}

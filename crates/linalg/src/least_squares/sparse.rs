use std::ops::Range;

use super::normal::NormalCholesky;
use crate::vector::{axpy, blend, dot, norm2};
use crate::{FactorCost, FactorError};

/// The share of its diagonal that is added to AᵀA, so that a singular one can be factorised.
const SHIFT: f64 = 1e-13;

/// The share by which the factor may misjudge the curvature along a rough solution.
const ROUGH: f64 = 1e-3;
/// The share by which an old factor may misjudge the curvature along the softest directions of a new A.
const STALE: f64 = 0.02;

/// Each eigenvalue under the shift, and each dense row, costs about one iteration.
const MAX_ITERATIONS: usize = 400;

/// A matrix in compressed sparse row form, with sorted columns in each row.
#[derive(Clone, Copy)]
pub struct SparseRows<'a> {
    /// The number of columns.
    pub columns: usize,
    /// Where each row begins, followed by the number of entries.
    pub row_starts: &'a [usize],
    /// The column of each entry.
    pub column_indices: &'a [usize],
    /// The entries.
    pub values: &'a [f64],
}

impl<'a> SparseRows<'a> {
    fn spans(&self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        self.row_starts.windows(2).map(|row| row[0]..row[1])
    }

    #[inline]
    pub(super) fn entries(
        &self,
        span: Range<usize>,
    ) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let columns = self.column_indices[span.clone()].iter().copied();
        columns.zip(self.values[span].iter().copied())
    }

    // Most rows are so short that slicing one costs as much as its arithmetic, so the two products run one
    // index through all the entries.

    /// out = A·x.
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        let (columns, mut k) = (&self.column_indices[..self.values.len()], 0);
        for (out, &end) in out.iter_mut().zip(&self.row_starts[1..]) {
            let mut sum = 0.0;
            while k < end.min(columns.len()) {
                sum += self.values[k] * x[columns[k]];
                k += 1;
            }
            *out = sum;
        }
    }

    /// out = Aᵀ·y.
    pub fn multiply_transpose(&self, y: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        let (columns, mut k) = (&self.column_indices[..self.values.len()], 0);
        for (&y, &end) in y.iter().zip(&self.row_starts[1..]) {
            while k < end.min(columns.len()) {
                out[columns[k]] += self.values[k] * y;
                k += 1;
            }
        }
    }

    /// The rows that go into AᵀA: all but those that would fill it by themselves. Each has its number.
    pub(super) fn short_rows(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<'a> {
        let longest = (8 * self.values.len()).isqrt().max(200);
        self.spans()
            .enumerate()
            .filter(move |(_, span)| span.len() <= longest)
    }

    /// An upper bound on the entries of AᵀA that [`SparseLeastSquares`] factorises.
    pub fn normal_entries(&self) -> usize {
        let triangle = |n: usize| n.saturating_mul(n + 1) / 2;
        let pairs = self.short_rows().map(|(_, span)| triangle(span.len()));
        pairs
            .fold(self.columns, usize::saturating_add)
            .min(triangle(self.columns))
    }
}

/// Solves by conjugate gradients on A itself, preconditioned by a sparse Cholesky factor of the
/// normal equations.
///
/// One iteration serves a well-conditioned A. Further ones restore the digits that forming AᵀA
/// loses, and the dense rows that are left out of it.
#[derive(Default)]
pub struct SparseLeastSquares {
    cholesky: Option<NormalCholesky>,
    is_factorised: bool,
    /// A soft direction p of the factor, or none yet; and ‖Ap‖² for the A that was factorised.
    soft: (Vec<f64>, f64),
    weights: Vec<f64>,
    residual: Vec<f64>,
    image: Vec<f64>,
    descent: Vec<f64>,
    preconditioned: Vec<f64>,
    direction: Vec<f64>,
}

impl SparseLeastSquares {
    /// Takes a new A, which later calls must repeat, and estimates what a factorisation will cost.
    /// If it `is_near` the last, their factor is kept for as long as it preconditions well.
    pub fn set_matrix(
        &mut self,
        a: SparseRows<'_>,
        is_near: bool,
    ) -> Result<FactorCost, FactorError> {
        self.cholesky.take_if(|known| !known.has_pattern_of(a));
        self.is_factorised =
            self.is_factorised && is_near && self.cholesky.is_some() && self.still_serves(a);
        let cholesky = (self.cholesky.take()).map_or_else(|| NormalCholesky::new(a), Ok)?;
        Ok(self.cholesky.insert(cholesky).cost)
    }

    /// Whether the factor M has the curvature of this A along M⁻¹z for an arbitrary z. That direction is made of
    /// the softest ones, which a small change in A alters most.
    fn still_serves(&mut self, a: SparseRows<'_>) -> bool {
        if self.soft.0.is_empty() {
            // Fractional parts of multiples of the golden ratio.
            let arbitrary =
                (0..a.columns).map(|j| (j as f64 * 0.618_033_988_749_895).fract() - 0.25);
            let mut direction = Vec::from_iter(arbitrary.clone());
            self.solve_normal(&mut direction);
            let weighted = direction.iter().zip(arbitrary).zip(&self.weights);
            let undamped = weighted
                .filter(|((p, _), _)| **p != 0.0)
                .map(|((p, z), w)| p * (z - w * p));
            self.soft.1 = undamped.sum();
            self.soft.0 = direction;
        }
        self.image.resize(a.row_starts.len() - 1, 0.0);
        a.multiply(&self.soft.0, &mut self.image);
        (dot(&self.image, &self.image) - self.soft.1).abs() < STALE * self.soft.1
    }

    /// Factorises for these weights, unless the last factor differs by no more than its shift. `team` runs its
    /// argument on the calling thread, and may run it on others too; that does not change the result.
    pub fn factor(
        &mut self,
        a: SparseRows<'_>,
        weights: &[f64],
        team: &dyn Fn(&(dyn Fn() + Sync)),
    ) -> Result<(), FactorError> {
        let is_near = |(old, new): (&f64, &f64)| old == new || (old - new).abs() <= SHIFT;
        let serves = self.is_factorised && self.weights.iter().zip(weights).all(is_near);
        weights.clone_into(&mut self.weights);
        let Some(cholesky) = self.cholesky.as_mut().filter(|_| !serves) else {
            return Ok(());
        };
        self.soft.0.clear();
        let mut shift = SHIFT;
        loop {
            let outcome = cholesky.factor(a, weights, shift, team);
            self.is_factorised = outcome.is_ok();
            match outcome {
                Err(FactorError::NotPositiveDefinite) if shift < 1.0 => shift *= 100.0,
                outcome => return outcome,
            }
        }
    }

    /// Overwrites `x` with an approximation of (AᵀA + W)⁻¹x, by a fixed positive definite matrix.
    pub fn solve_normal(&mut self, x: &mut [f64]) {
        self.cholesky.iter_mut().for_each(|factor| factor.solve(x));
        for (x, weight) in x.iter_mut().zip(&self.weights) {
            if weight.is_infinite() {
                *x = 0.0;
            }
        }
    }

    /// Overwrites `x`, which holds Aᵀb, with the solution.
    pub fn solve(&mut self, a: SparseRows<'_>, b: &[f64], x: &mut [f64]) {
        self.iterate(a, b, x, 0.0);
    }

    /// The same to a few digits, which one solve with the factor gives as a rule.
    pub fn solve_roughly(&mut self, a: SparseRows<'_>, b: &[f64], x: &mut [f64]) {
        self.iterate(a, b, x, ROUGH);
    }

    /// Stops after one iteration if the factor gave the curvature along it to within the share `slack`.
    fn iterate(&mut self, a: SparseRows<'_>, b: &[f64], x: &mut [f64], slack: f64) {
        b.clone_into(&mut self.residual);
        self.image.resize(b.len(), 0.0);
        (*x).clone_into(&mut self.descent);
        x.fill(0.0);
        (*x).clone_into(&mut self.direction);
        let (mut previous, mut decrease) = (f64::INFINITY, 0.0);
        for iteration in 0..MAX_ITERATIONS {
            for ((descent, &weight), &x) in self.descent.iter_mut().zip(&self.weights).zip(&*x) {
                *descent = if weight.is_finite() {
                    *descent - weight * x
                } else {
                    0.0
                };
            }
            let rounding = (iteration > 0).then(|| f64::EPSILON * norm2(&self.residual));
            // Beyond this point the iteration would amplify rounding errors.
            if rounding.is_some_and(|rounding| norm2(&self.descent) <= 4.0 * rounding) {
                return;
            }
            self.preconditioned.clone_from(&self.descent);
            (self.cholesky.iter_mut()).for_each(|factor| factor.solve(&mut self.preconditioned));
            let remaining = dot(&self.descent, &self.preconditioned);
            if remaining <= 1e-14 * decrease || !remaining.is_finite() {
                return;
            }
            blend(
                &mut self.direction,
                1.0,
                &self.preconditioned,
                remaining / previous,
            );
            let slope = dot(&self.descent, &self.direction);
            // The factor magnifies rounding along any dependence among the columns, and a step that
            // way would have no bound.
            if rounding.is_some_and(|rounding| slope <= 2.0 * rounding * norm2(&self.direction)) {
                return;
            }
            a.multiply(&self.direction, &mut self.image);

            let moving = self
                .direction
                .iter()
                .zip(&self.weights)
                .filter(|(p, _)| **p != 0.0);
            let damping: f64 = moving.map(|(p, weight)| weight * p * p).sum();
            let step = slope / (dot(&self.image, &self.image) + damping);
            if !step.is_finite() {
                return;
            }
            axpy(x, step, &self.direction);
            if iteration == 0 && (step - 1.0).abs() < slack {
                return;
            }
            axpy(&mut self.residual, -step, &self.image);
            a.multiply_transpose(&self.residual, &mut self.descent);
            (previous, decrease) = (remaining, decrease + step * slope);
        }
    }
}

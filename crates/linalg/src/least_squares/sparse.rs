use std::ops::Range;

use crate::vector::{axpy, blend, dot, norm2};
use crate::{FactorCost, FactorError, SparseCholesky};

/// The share of its diagonal that is added to AᵀA, so that a singular one can be factorised.
const SHIFT: f64 = 1e-13;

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

    fn entries(&self, span: Range<usize>) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let columns = self.column_indices[span.clone()].iter().copied();
        columns.zip(self.values[span].iter().copied())
    }

    /// out = A·x.
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        for (out, span) in out.iter_mut().zip(self.spans()) {
            *out = self.entries(span).map(|(j, value)| value * x[j]).sum();
        }
    }

    /// out = Aᵀ·y.
    pub fn multiply_transpose(&self, y: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (&y, span) in y.iter().zip(self.spans()) {
            self.entries(span)
                .for_each(|(j, value)| out[j] += value * y);
        }
    }

    /// The rows that go into AᵀA: all but those that would fill it by themselves.
    fn short_rows(&self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let longest = (8 * self.values.len()).isqrt().max(200);
        self.spans().filter(move |span| span.len() <= longest)
    }

    /// An upper bound on the entries that [`SparseLeastSquares`] keeps of AᵀA.
    pub fn normal_entries(&self) -> usize {
        let triangle = |n: usize| n.saturating_mul(n + 1) / 2;
        let pairs = self.short_rows().map(|span| triangle(span.len()));
        pairs
            .fold(self.columns, usize::saturating_add)
            .min(triangle(self.columns))
    }
}

/// The lower triangle of AᵀA, without A's dense rows.
#[derive(Default)]
struct Gram {
    /// The pattern of A that this one was made for.
    source: (Vec<usize>, Vec<usize>),
    /// For each column of A, where it begins in `prefixes`.
    column_starts: Vec<usize>,
    /// For each entry of A, column by column, the span of its row that ends with it.
    prefixes: Vec<Range<usize>>,
    row_starts: Vec<usize>,
    column_indices: Vec<usize>,
    values: Vec<f64>,
    /// All zero between uses.
    row: Vec<f64>,
}

impl Gram {
    fn form(&mut self, a: SparseRows<'_>) {
        if self.source.0 != a.row_starts || self.source.1 != a.column_indices {
            self.source = (a.row_starts.to_vec(), a.column_indices.to_vec());
            self.transpose(a);
            self.find_pattern(a);
        }
        for j in 0..a.columns {
            for prefix in &self.prefixes[self.column_starts[j]..self.column_starts[j + 1]] {
                let own = a.values[prefix.end - 1];
                a.entries(prefix.clone())
                    .for_each(|(k, value)| self.row[k] += own * value);
            }
            for place in self.row_starts[j]..self.row_starts[j + 1] {
                self.values[place] = std::mem::take(&mut self.row[self.column_indices[place]]);
            }
        }
    }

    fn transpose(&mut self, a: SparseRows<'_>) {
        self.column_starts = vec![0; a.columns + 1];
        for place in a.short_rows().flatten() {
            self.column_starts[a.column_indices[place] + 1] += 1;
        }
        for j in 0..a.columns {
            self.column_starts[j + 1] += self.column_starts[j];
        }
        let mut next = self.column_starts.clone();
        self.prefixes = vec![0..0; next[a.columns]];
        for span in a.short_rows() {
            for place in span.clone() {
                let slot = &mut next[a.column_indices[place]];
                self.prefixes[*slot] = span.start..place + 1;
                *slot += 1;
            }
        }
    }

    fn find_pattern(&mut self, a: SparseRows<'_>) {
        let mut last_seen_in = vec![usize::MAX; a.columns];
        self.row_starts = vec![0];
        self.column_indices.clear();
        for j in 0..a.columns {
            let prefixes = &self.prefixes[self.column_starts[j]..self.column_starts[j + 1]];
            let partners = prefixes
                .iter()
                .flat_map(|prefix| &a.column_indices[prefix.clone()]);
            for &k in partners.chain([&j]) {
                if std::mem::replace(&mut last_seen_in[k], j) != j {
                    self.column_indices.push(k);
                }
            }
            self.column_indices[self.row_starts[j]..].sort_unstable();
            self.row_starts.push(self.column_indices.len());
        }
        self.values = vec![0.0; self.column_indices.len()];
        self.row = vec![0.0; a.columns];
    }
}

/// Solves by conjugate gradients on A itself, preconditioned by a sparse Cholesky factor of the
/// normal equations.
///
/// One iteration serves a well-conditioned A. Further ones restore the digits that forming AᵀA
/// loses, and the dense rows that are left out of it.
#[derive(Default)]
pub struct SparseLeastSquares {
    gram: Gram,
    cholesky: SparseCholesky,
    weights: Vec<f64>,
    damped: Vec<f64>,
    residual: Vec<f64>,
    image: Vec<f64>,
    descent: Vec<f64>,
    preconditioned: Vec<f64>,
    direction: Vec<f64>,
}

impl SparseLeastSquares {
    /// Takes a new A, which later calls must repeat, and says what a factorisation will cost.
    pub fn set_matrix(&mut self, a: SparseRows<'_>) -> Result<FactorCost, FactorError> {
        self.gram.form(a);
        self.cholesky
            .analyze(&self.gram.row_starts, &self.gram.column_indices)
    }

    /// Factorises for these weights.
    pub fn factor(&mut self, weights: &[f64]) -> Result<(), FactorError> {
        weights.clone_into(&mut self.weights);
        let mut shift = SHIFT;
        loop {
            self.damp(shift);
            let Gram {
                row_starts,
                column_indices,
                ..
            } = &self.gram;
            match self
                .cholesky
                .factor(row_starts, column_indices, &self.damped, 0.0, &[])
            {
                Err(FactorError::NotPositiveDefinite) if shift < 1.0 => shift *= 100.0,
                outcome => return outcome,
            }
        }
    }

    /// Adds the weights to AᵀA, and cuts the held columns off from the rest.
    fn damp(&mut self, shift: f64) {
        let (gram, weights) = (&self.gram, &self.weights);
        self.damped.clone_from(&gram.values);
        for (j, row) in gram.row_starts.windows(2).enumerate() {
            let diagonal = row[1] - 1;
            for place in row[0]..diagonal {
                if weights[j].is_infinite() || weights[gram.column_indices[place]].is_infinite() {
                    self.damped[place] = 0.0;
                }
            }
            let sum = gram.values[diagonal] * (1.0 + shift) + weights[j];
            self.damped[diagonal] = if sum.is_normal() { sum } else { 1.0 };
        }
    }

    /// Overwrites `x` with an approximation of (AᵀA + W)⁻¹x, by a fixed positive definite matrix.
    pub fn solve_normal(&mut self, x: &mut [f64]) {
        self.cholesky.solve(x);
        for (x, weight) in x.iter_mut().zip(&self.weights) {
            if weight.is_infinite() {
                *x = 0.0;
            }
        }
    }

    /// Overwrites `x`, which holds Aᵀb, with the solution.
    pub fn solve(&mut self, a: SparseRows<'_>, b: &[f64], x: &mut [f64]) {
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
            self.cholesky.solve(&mut self.preconditioned);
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
            axpy(&mut self.residual, -step, &self.image);
            a.multiply_transpose(&self.residual, &mut self.descent);
            (previous, decrease) = (remaining, decrease + step * slope);
        }
    }
}

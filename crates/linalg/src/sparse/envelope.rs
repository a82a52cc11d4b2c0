//! LDLᵀ within the envelope: each row is stored whole, from its first entry to the diagonal.
//!
//! No fill falls outside the envelope, so where that is nearly full already, an ordering has
//! nothing to gain and no indices need be kept.

use super::{FactorCost, Pattern, zeros};
use crate::FactorError;
use crate::cholesky::check_pivot;
use crate::vector::{axpy, dot};

/// The most that the envelope may hold for each entry of the matrix.
const MAX_FILL: usize = 2;
/// Beyond this mean length of a row, blocked kernels are faster.
const MAX_MEAN_WIDTH: usize = 64;

pub(super) struct Envelope {
    pub cost: FactorCost,
    /// Where each row begins in `rows`, followed by the total.
    starts: Vec<usize>,
    /// The rows of L, each with the reciprocal of its pivot in place of the diagonal.
    rows: Vec<f64>,
}

impl Envelope {
    /// The envelope of `pattern`, if it is tight.
    pub fn new(pattern: &Pattern) -> Option<Self> {
        let limit = (MAX_FILL * pattern.column_indices.len()).min(MAX_MEAN_WIDTH * pattern.order());
        let mut starts = Vec::with_capacity(pattern.order() + 1);
        starts.push(0);
        let mut flops = 0;
        for (i, row) in pattern.rows().enumerate() {
            let first = pattern.column_indices[row.start];
            let end = starts[i] + i + 1 - first;
            if end > limit {
                return None;
            }
            starts.push(end);
            let overlap = |j: usize| (starts[j + 1] - starts[j]).min(j + 1 - first);
            flops += 1 + 2 * (first..i).map(overlap).sum::<usize>();
        }
        let cost = FactorCost {
            entries: starts[pattern.order()],
            flops: flops as f64,
        };
        Some(Self {
            cost,
            starts,
            rows: Vec::new(),
        })
    }

    pub fn factor(
        &mut self,
        pattern: &Pattern,
        values: &[f64],
        shift: impl Fn(usize) -> f64,
    ) -> Result<(), FactorError> {
        if self.rows.is_empty() {
            self.rows = zeros(self.cost.entries)?;
        }
        let starts = &self.starts;
        for (i, entries) in pattern.rows().enumerate() {
            let (done, row) = self.rows[..starts[i + 1]].split_at_mut(starts[i]);
            let width = row.len() - 1;
            let first = i - width;
            if entries.len() < row.len() {
                row.fill(0.0);
            }
            for entry in entries {
                row[pattern.column_indices[entry] - first] = values[entry];
            }
            // The row of L·D comes first, by forward substitution.
            for k in 1..width {
                let earlier = &done[starts[first + k]..starts[first + k + 1] - 1];
                let shared = earlier.len().min(k);
                row[k] -= dot(&row[k - shared..k], &earlier[earlier.len() - shared..]);
            }
            let mut pivot = row[width] + shift(i);
            for (entry, &end) in row[..width].iter_mut().zip(&starts[first + 1..]) {
                let multiplier = *entry * done[end - 1];
                pivot -= *entry * multiplier;
                *entry = multiplier;
            }
            row[width] = pivot.recip();
            check_pivot(row[width])?;
        }
        Ok(())
    }

    pub fn solve(&self, rhs: &mut [f64]) {
        let rows = || {
            self.starts
                .windows(2)
                .map(|row| &self.rows[row[0]..row[1] - 1])
                .enumerate()
        };
        for (i, row) in rows() {
            rhs[i] -= dot(row, &rhs[i - row.len()..i]);
        }
        for (x, &end) in rhs.iter_mut().zip(&self.starts[1..]) {
            *x *= self.rows[end - 1];
        }
        for (i, row) in rows().rev() {
            let solved = rhs[i];
            axpy(&mut rhs[i - row.len()..i], -solved, row);
        }
    }
}

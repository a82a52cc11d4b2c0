//! The Hessian by edge pushing (Gower and Mello, 2012): one backward pass that replaces each join,
//! in a matrix of second derivatives between places, by the two places it depends on.
//!
//! Entries are kept by structure, not by value, so a zero at one point hides nothing.

use super::buffers::reserve;
use super::edges::Edges;
use super::expansion::{Expansion, Join};
use crate::error::Error;
use crate::memory::ensure_fits;
use crate::scalar::rules::strong_product as times;
use crate::sparse_matrix::SparseMatrix;
use crate::timer::Timer;

/// When to give up.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Entries of the Hessian's lower triangle.
    pub entries: usize,
    /// Edges pushed.
    pub work: usize,
}

#[derive(Default)]
pub(super) struct EdgePushing {
    edges: Edges,
    row: Vec<(u32, f64)>,
    counts: Vec<u32>,
}

impl EdgePushing {
    /// Writes the lower triangle of a weighed expansion's Hessian, unless that exceeds `limits`.
    pub fn hessian(
        &mut self,
        expansion: &Expansion,
        limits: Limits,
        out: &mut SparseMatrix,
        timer: &Timer,
    ) -> Result<bool, Error> {
        Ok(
            self.largest_block(expansion, timer)? <= limits.entries as u64
                && self.push_all(expansion, limits, timer)?
                && self.collect(expansion.variables, limits, out),
        )
    }

    fn push_all(
        &mut self,
        expansion: &Expansion,
        limits: Limits,
        timer: &Timer,
    ) -> Result<bool, Error> {
        // Between merges a row holds up to twice its entries, and some slack.
        let most_edges = (2 * limits.entries + 32 * expansion.places()).min(1 << 30);
        let mut known_to_fit = self.edges.peak().max(1 << 20);
        self.edges.reset(expansion.places(), timer)?;
        let mut work = 0;
        for (index, join) in expansion.joins.iter().enumerate().rev() {
            let place = expansion.variables + index;
            timer.tick(1)?;
            if !self.edges.is_empty(place) {
                self.push(place, join);
                timer.tick(self.row.len())?;
                work += self.row.len();
                if work > limits.work || self.edges.peak() > most_edges {
                    return Ok(false);
                }
            }
            if self.edges.peak() > known_to_fit {
                known_to_fit *= 2;
                if ensure_fits("", known_to_fit, 4, "").is_err() {
                    return Ok(false);
                }
            }
            let [a, b] = join.places;
            for (k, (i, j)) in [(a, a), (a, b), (b, b)].into_iter().enumerate() {
                if join.pattern[k] {
                    self.edges.add(i, j, join.curvatures[k]);
                }
            }
        }
        Ok(true)
    }

    fn push(&mut self, place: usize, join: &Join) {
        let ([a, b], [da, db]) = (join.places, join.slopes);
        self.edges.take(place, &mut self.row);
        for &(other, weight) in &self.row {
            let (via_a, via_b) = (times(da, weight), times(db, weight));
            if other as usize == place {
                self.edges.add(a, a, times(da, via_a));
                self.edges.add(a, b, times(db, via_a));
                self.edges.add(b, b, times(db, via_b));
            } else {
                self.edges.add_both(a, other, via_a);
                self.edges.add_both(b, other, via_b);
            }
        }
    }

    fn collect(&mut self, variables: usize, limits: Limits, out: &mut SparseMatrix) -> bool {
        out.reset(variables);
        for variable in 0..variables {
            self.edges.add(variable as u32, variable as u32, 0.0);
            self.edges.take(variable, &mut self.row);
            self.row.sort_unstable_by_key(|&(column, _)| column);
            out.append_row(&self.row);
            if out.values.len() > limits.entries {
                return false;
            }
        }
        true
    }

    /// A lower bound on the Hessian's entries, from the curvature likeliest to fill a large block.
    /// It spares the pass itself for functions such as (Σx)².
    fn largest_block(&mut self, expansion: &Expansion, timer: &Timer) -> Result<u64, Error> {
        // An overestimate of the variables under each place picks the candidate.
        let variables = expansion.variables as u32;
        self.counts.clear();
        reserve(&mut self.counts, expansion.places())?;
        self.counts.resize(expansion.variables, 1);
        let mut likeliest = (0, [0; 2]);
        for join in &expansion.joins {
            timer.tick(1)?;
            let [a, b] = join.places();
            self.counts
                .push((self.counts[a] + self.counts[b]).min(variables));
            for (curved, [i, j]) in join.pattern.into_iter().zip([[a, a], [a, b], [b, b]]) {
                let size = u64::from(self.counts[i]) * u64::from(self.counts[j]);
                if curved && size > likeliest.0 {
                    likeliest = (size, [i, j]);
                }
            }
        }
        if likeliest.0 <= u64::from(variables) {
            return Ok(0);
        }
        let [rows, columns] = likeliest
            .1
            .map(|place| self.variables_under(expansion, place));
        Ok(rows * columns / 2)
    }

    fn variables_under(&mut self, expansion: &Expansion, place: usize) -> u64 {
        let reached = &mut self.counts;
        reached.fill(0);
        reached[place] = 1;
        for (index, join) in expansion.joins.iter().enumerate().rev() {
            for earlier in join.places() {
                reached[earlier] |= reached[expansion.variables + index];
            }
        }
        reached[..expansion.variables]
            .iter()
            .copied()
            .map(u64::from)
            .sum()
    }
}

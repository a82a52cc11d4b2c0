//! The two-loop recursion, rearranged so that long vectors are read as seldom as can be.
//!
//! With the products sᵢᵀyⱼ at hand, each loop becomes a small triangular solve. What is left reads
//! S twice and Y once, and never rereads the vector being built:
//!
//! 1. Sᵀg, together with Sᵀy for the newest pair, gives the first loop's weights α.
//! 2. r = γ(Yα − g), together with Yᵀr while each block is in cache, gives the second loop's.
//! 3. r gains a combination of S.
//!
//! Yᵀr comes from r itself, not from a matrix YᵀY, so the conditioning of Y is not squared.

use super::kernels::{add_combination, add_dots};
use super::pairs::Pairs;
use crate::vector::scaled;

/// The entries of each vector that are worked on together, few enough to stay in the
/// second-level cache and enough for prefetching to get under way.
const BLOCK: usize = 4096;

#[derive(Debug)]
pub(super) struct Streamed {
    slots: usize,
    /// sᵢᵀyⱼ for i older than j, at slot(j)·slots + slot(i).
    products: Vec<f64>,
    /// How many of the newest pairs are missing from `products`.
    pending: usize,
    first_dots: Vec<[f64; 2]>,
    second_dots: Vec<[f64; 1]>,
}

impl Streamed {
    pub fn new(memory: usize) -> Self {
        let slots = memory + 1;
        Self {
            slots,
            products: vec![0.0; slots * slots],
            pending: 0,
            first_dots: vec![[0.0; 2]; memory],
            second_dots: vec![[0.0]; memory],
        }
    }

    pub fn note_new_pair(&mut self) {
        self.pending += 1;
    }

    /// out = −H·g, for a history that is not empty.
    pub fn direction(
        &mut self,
        pairs: &Pairs,
        gamma: f64,
        weights: &mut [f64],
        g: &[f64],
        out: &mut [f64],
    ) {
        let (n, m) = (g.len(), pairs.len());
        let weights = &mut weights[..m];
        let rho = |k: usize| pairs.get(k, n).2;

        for j in m - self.pending.clamp(1, m)..m {
            self.read_steps(pairs, g, j);
        }
        self.pending = 0;
        let product =
            |i: usize, j: usize| self.products[pairs.slot(j) * self.slots + pairs.slot(i)];
        for j in (0..m).rev() {
            let alpha = rho(j) * self.first_dots[j][0];
            for i in 0..j {
                self.first_dots[i][0] -= alpha * product(i, j);
            }
            self.first_dots[j][0] = alpha;
            weights[j] = gamma * alpha;
        }

        let dots = &mut self.second_dots[..m];
        dots.fill([0.0]);
        for (start, r) in (0..).step_by(BLOCK).zip(out.chunks_mut(BLOCK)) {
            let end = start + r.len();
            let y = |k: usize| &pairs.get(k, end).1[start..];
            scaled(r, -gamma, &g[start..end]);
            add_combination(r, weights, y);
            add_dots(dots, y, [r]);
        }
        for j in 0..m {
            let earlier: f64 = (0..j).map(|i| weights[i] * product(i, j)).sum();
            weights[j] = -self.first_dots[j][0] - rho(j) * (dots[j][0] + earlier);
        }

        // Backwards, since the end of `out` is what the cache still holds.
        for (block, r) in out.chunks_mut(BLOCK).enumerate().rev() {
            let (start, end) = (block * BLOCK, block * BLOCK + r.len());
            add_combination(r, weights, |k| &pairs.get(k, end).0[start..]);
        }
    }

    /// Finds sᵢᵀg and sᵢᵀyⱼ for every i up to j.
    fn read_steps(&mut self, pairs: &Pairs, g: &[f64], j: usize) {
        let dots = &mut self.first_dots[..=j];
        dots.fill([0.0; 2]);
        for (start, g) in (0..).step_by(BLOCK).zip(g.chunks(BLOCK)) {
            let end = start + g.len();
            let y = &pairs.get(j, end).1[start..];
            add_dots(dots, |k| &pairs.get(k, end).0[start..], [g, y]);
        }
        for (i, dot) in dots.iter().enumerate() {
            self.products[pairs.slot(j) * self.slots + pairs.slot(i)] = dot[1];
        }
    }
}

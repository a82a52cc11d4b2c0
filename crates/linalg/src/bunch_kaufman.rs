//! PAPᵀ = LDLᵀ of a small symmetric matrix, with pivots of order 1 and 2 (Bunch and Kaufman, 1977).

use crate::{FactorError, Triplets};

/// (1 + √17)/8, which makes the bound on growth the same for both kinds of pivot.
const ALPHA: f64 = 0.640_388_203_202_207_6;

#[derive(Default)]
pub(crate) struct BunchKaufman {
    n: usize,
    /// The lower triangle by columns: D, and below it L.
    a: Vec<f64>,
    /// For each pivot, its order and the row that was exchanged with its last.
    pivots: Vec<(usize, usize)>,
}

impl BunchKaufman {
    /// Factorises diag(`diagonal`) plus the symmetric matrix with this `lower` triangle, and returns
    /// the number of negative eigenvalues.
    pub fn factor(&mut self, diagonal: &[f64], lower: &Triplets) -> Result<usize, FactorError> {
        let n = diagonal.len();
        self.n = n;
        self.a.clear();
        self.a.resize(n * n, 0.0);
        (0..n).for_each(|j| self.a[j * n + j] = diagonal[j]);
        lower.iter().for_each(|(i, j, v)| self.a[j * n + i] += v);
        self.pivots.clear();
        let (mut k, mut negatives) = (0, 0);
        while k < n {
            let (order, row) = self.choose_pivot(k);
            self.exchange(k, k + order - 1, row);
            self.pivots.push((order, row));
            let determinant = match order {
                1 => self.eliminate_one(k),
                _ => self.eliminate_two(k),
            };
            if !determinant.is_normal() {
                return Err(FactorError::Singular);
            }
            // A pivot of order 2 is chosen only if it is indefinite.
            negatives += usize::from(determinant < 0.0);
            k += order;
        }
        Ok(negatives)
    }

    fn choose_pivot(&self, k: usize) -> (usize, usize) {
        let size = |i: usize, j: usize| self.a[i.min(j) * self.n + i.max(j)].abs();
        let larger = |best: (usize, f64), i| {
            if size(i, k) > best.1 {
                (i, size(i, k))
            } else {
                best
            }
        };
        let (r, in_column) = (k + 1..self.n).fold((k, 0.0), larger);
        if !(size(k, k) < ALPHA * in_column) {
            return (1, k);
        }
        let others = (k..self.n).filter(|&j| j != r);
        let in_row = others.map(|j| size(r, j)).fold(0.0, f64::max);
        match () {
            () if size(k, k) * in_row >= ALPHA * in_column * in_column => (1, k),
            () if size(r, r) >= ALPHA * in_row => (1, r),
            () => (2, r),
        }
    }

    /// Exchanges rows and columns p ≤ q of the block that begins at `k`.
    fn exchange(&mut self, k: usize, p: usize, q: usize) {
        let n = self.n;
        let place = |i: usize, j: usize| i.min(j) * n + i.max(j);
        if p != q {
            for i in (k..n).filter(|&i| i != p && i != q) {
                self.a.swap(place(i, p), place(i, q));
            }
            self.a.swap(place(p, p), place(q, q));
        }
    }

    fn eliminate_one(&mut self, k: usize) -> f64 {
        let n = self.n;
        let (done, rest) = self.a.split_at_mut((k + 1) * n);
        let column = &mut done[k * n..];
        let pivot = column[k];
        for (j, target) in (k + 1..n).zip(rest.chunks_exact_mut(n)) {
            if column[j] != 0.0 {
                let l = column[j] / pivot;
                (target[j..].iter_mut().zip(&column[j..])).for_each(|(a, c)| *a -= l * c);
                column[j] = l;
            }
        }
        pivot
    }

    fn eliminate_two(&mut self, k: usize) -> f64 {
        let n = self.n;
        let (done, rest) = self.a.split_at_mut((k + 2) * n);
        let (first, second) = done[k * n..].split_at_mut(n);
        let pivot = [first[k], first[k + 1], second[k + 1]];
        for (j, target) in (k + 2..n).zip(rest.chunks_exact_mut(n)) {
            let l = solve_two(pivot, [first[j], second[j]]);
            for i in j..n {
                target[i] -= l[0] * first[i] + l[1] * second[i];
            }
            [first[j], second[j]] = l;
        }
        pivot[0] / pivot[1] * pivot[2] / pivot[1] - 1.0
    }

    pub fn solve(&self, b: &mut [f64]) {
        let (n, mut k) = (self.n, 0);
        let column = |j: usize| &self.a[j * n..][..n];
        for &(order, row) in &self.pivots {
            b.swap(k + order - 1, row);
            let (done, rest) = b.split_at_mut(k + order);
            for (j, &weight) in done.iter().enumerate().skip(k) {
                (rest.iter_mut().zip(&column(j)[k + order..])).for_each(|(b, l)| *b -= l * weight);
            }
            match order {
                1 => b[k] /= column(k)[k],
                _ => {
                    let pivot = [column(k)[k], column(k)[k + 1], column(k + 1)[k + 1]];
                    [b[k], b[k + 1]] = solve_two(pivot, [b[k], b[k + 1]]);
                }
            }
            k += order;
        }
        for &(order, row) in self.pivots.iter().rev() {
            let (done, rest) = b.split_at_mut(k);
            for (j, b) in done.iter_mut().enumerate().skip(k - order) {
                *b -= (rest.iter().zip(&column(j)[k..]))
                    .map(|(b, l)| b * l)
                    .sum::<f64>();
            }
            b.swap(k - 1, row);
            k -= order;
        }
    }
}

/// Solves [a b; b c]·x = r, where b is the entry that dominates.
fn solve_two([a, b, c]: [f64; 3], r: [f64; 2]) -> [f64; 2] {
    let (a, c) = (a / b, c / b);
    let divisor = b * (a * c - 1.0);
    [(c * r[0] - r[1]) / divisor, (a * r[1] - r[0]) / divisor]
}

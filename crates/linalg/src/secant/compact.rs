//! The limited-memory BFGS matrix in compact form (Byrd, Nocedal and Schnabel 1994).

use nalgebra::DMatrix;

use crate::Lu;
use crate::vector::{axpy, dot};

/// B = θ·(I − W·K⁻¹·Wᵀ), with W = [Y/θ, S] and K = [[−D, Lᵀ], [L, θSᵀS]]/θ, where D and L are the
/// diagonal and the part of SᵀY whose s is the newer. Unused pairs are columns of zeros.
pub struct CompactBfgs {
    memory: usize,
    /// The rows of [Y, S], one for each variable. Each pair is scaled to ‖s‖ = 1.
    rows: Vec<f64>,
    /// When each slot was filled; 0 if it is unused.
    ages: Vec<usize>,
    /// θ = yᵀy/sᵀy for the newest pair.
    pub theta: f64,
    /// [Y, S]ᵀ[Y, S] over all variables, and over the free ones.
    gram: DMatrix<f64>,
    free_gram: DMatrix<f64>,
    is_free: Vec<bool>,
    matrix: DMatrix<f64>,
    lu: Lu,
    sums: Vec<f64>,
}

impl CompactBfgs {
    /// Room for `memory` steps in `n` variables.
    pub fn new(n: usize, memory: usize) -> Self {
        let width = 2 * memory;
        let square = || DMatrix::zeros(width, width);
        Self {
            memory,
            rows: vec![0.0; n * width],
            ages: vec![0; memory],
            theta: 1.0,
            gram: square(),
            free_gram: square(),
            is_free: vec![true; n],
            matrix: square(),
            lu: Lu::new(width),
            sums: vec![0.0; 4 * width],
        }
    }

    /// Whether it holds no step.
    pub fn is_empty(&self) -> bool {
        self.ages[0] == 0
    }

    /// Forgets every step.
    pub fn clear(&mut self) {
        self.rows.fill(0.0);
        self.ages.fill(0);
        self.gram.fill(0.0);
        self.free_gram.fill(0.0);
    }

    /// Row `i` of [Y, S].
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.rows[2 * self.memory * i..][..2 * self.memory]
    }

    /// Records a step in place of the oldest, unless it shows no positive curvature.
    pub fn push(&mut self, from: &[f64], to: &[f64], old_gradient: &[f64], gradient: &[f64]) {
        let (n, m) = (to.len(), self.memory);
        let size = (0..n).fold(0.0_f64, |size, i| size.max((to[i] - from[i]).abs()));
        let pair = |i: usize| {
            (
                (to[i] - from[i]) / size,
                (gradient[i] - old_gradient[i]) / size,
            )
        };
        let (mut ss, mut sy, mut yy) = (0.0, 0.0, 0.0);
        // A variable that a bound holds says nothing about the curvature that the steps meet.
        for (s, y) in (0..n).map(pair).filter(|&(s, _)| s != 0.0) {
            (ss, sy, yy) = (ss + s * s, sy + s * y, yy + y * y);
        }
        if !(sy > f64::EPSILON * ss.sqrt() * yy.sqrt() && (yy / sy).is_normal()) {
            return;
        }
        self.theta = yy / sy;
        let slot = (0..m).min_by_key(|&k| self.ages[k]).unwrap_or(0);
        self.ages[slot] = self.ages.iter().max().unwrap_or(&0) + 1;
        self.sums.fill(0.0);
        let (free, held) = self.sums.split_at_mut(4 * m);
        let unit = ss.sqrt().recip();
        for (i, row) in self.rows.chunks_exact_mut(2 * m).enumerate() {
            let (s, y) = pair(i);
            (row[slot], row[m + slot]) = (unit * y, unit * s);
            let (by_y, by_s) = if self.is_free[i] {
                &mut *free
            } else {
                &mut *held
            }
            .split_at_mut(2 * m);
            for ((by_y, by_s), entry) in by_y.iter_mut().zip(by_s).zip(&*row) {
                *by_y += unit * y * entry;
                *by_s += unit * s * entry;
            }
        }
        for (k, (free, held)) in free.iter().zip(&*held).enumerate() {
            let (new, other) = (slot + m * (k / (2 * m)), k % (2 * m));
            for place in [(new, other), (other, new)] {
                (self.free_gram[place], self.gram[place]) = (*free, free + held);
            }
        }
    }

    /// Moves variable `i` into or out of the free set.
    pub fn set_free(&mut self, i: usize, is_free: bool) {
        if std::mem::replace(&mut self.is_free[i], is_free) != is_free {
            let (width, sign) = (2 * self.memory, if is_free { 1.0 } else { -1.0 });
            let row = &self.rows[width * i..][..width];
            for (column, entry) in self
                .free_gram
                .as_mut_slice()
                .chunks_exact_mut(width)
                .zip(row)
            {
                axpy(column, sign * entry, row);
            }
        }
    }

    /// Factorises K, or K − WᵀW over the free variables, and tells whether that is nonsingular.
    pub fn factor(&mut self, less_free: bool) -> bool {
        let m = self.memory;
        let factor = |a: usize| if a < m { self.theta.recip() } else { 1.0 };
        for (a, b) in (0..2 * m).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let product = self.gram[(a, b)];
            let mut entry = match (a < m, b < m) {
                _ if a == b && self.ages[a % m] == 0 => 1.0,
                (true, _) if a == b => -self.gram[(m + a, a)] / self.theta,
                (false, true) if self.ages[a - m] > self.ages[b] => product / self.theta,
                (false, false) => product,
                _ => 0.0,
            };
            if less_free {
                entry -= self.free_gram[(a, b)] * factor(a) * factor(b);
            }
            (self.matrix[(a, b)], self.matrix[(b, a)]) = (entry, entry);
        }
        self.lu.factor(&self.matrix).is_ok()
    }

    /// Overwrites `v` = [Y, S]ᵀu with the z for which [Y, S]·z = W·A⁻¹·Wᵀu, for the matrix A last
    /// factorised.
    pub fn solve(&mut self, v: &mut [f64]) {
        v[..self.memory]
            .iter_mut()
            .for_each(|entry| *entry /= self.theta);
        self.lu.solve(v);
        v[..self.memory]
            .iter_mut()
            .for_each(|entry| *entry /= self.theta);
    }

    /// Entry `i` of [Y, S]·z.
    #[inline]
    pub fn expand(&self, i: usize, z: &[f64]) -> f64 {
        dot(self.row(i), z)
    }
}

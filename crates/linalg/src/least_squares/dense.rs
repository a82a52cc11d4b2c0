use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;

use super::PivotedQr;
use crate::Cholesky;
use crate::vector::{dot, norm2, scaled};

/// With no eigenvalue below this, the normal equations give a step with about five right digits.
const SMALLEST_EIGENVALUE: f64 = 1e-10;

/// Up to this many columns, dot products form AᵀA sooner than a blocked product does.
const NARROW: usize = 16;

/// Rows of a narrow matrix that stay in cache together.
const BLOCK: usize = 1024;

/// Solves by Cholesky on the normal equations, or by a rank-revealing QR where those would lose
/// too many digits. If the solution is not unique, it gives the shortest.
pub struct DenseLeastSquares {
    /// The lower triangle of AᵀA.
    gram: DMatrix<f64>,
    /// The factor 1/√(1 + wⱼ) that brings each damped column back to unit length.
    balance: Vec<f64>,
    balanced: DMatrix<f64>,
    cholesky: Cholesky,
    /// Of A with √w stacked below it.
    qr: PivotedQr,
    /// Of the transpose of a wide R, which gives the shortest solution.
    row_space: PivotedQr,
    accuracy: f64,
    uses_qr: bool,
    stacked_rows: usize,
    long: Vec<f64>,
    short: Vec<f64>,
}

impl DenseLeastSquares {
    /// Space for matrices of `n` columns, which hold errors of size `accuracy` beyond rounding.
    pub fn new(n: usize, accuracy: f64) -> Self {
        Self {
            gram: DMatrix::zeros(n, n),
            balance: vec![0.0; n],
            balanced: DMatrix::zeros(n, n),
            cholesky: Cholesky::new(n),
            qr: PivotedQr::default(),
            row_space: PivotedQr::default(),
            accuracy,
            uses_qr: false,
            stacked_rows: 0,
            long: Vec::new(),
            short: vec![0.0; n],
        }
    }

    /// Takes a new A, which later calls must repeat.
    pub fn set_matrix(&mut self, a: &DMatrix<f64>) {
        let ((m, n), a) = (a.shape(), a.as_slice());
        if n > NARROW {
            let a = MatRef::from_column_major_slice(a, m, n);
            return matmul(
                MatMut::from_column_major_slice_mut(self.gram.as_mut_slice(), n, n),
                BlockStructure::TriangularLower,
                Accum::Replace,
                a.transpose(),
                BlockStructure::Rectangular,
                a,
                BlockStructure::Rectangular,
                1.0,
                Par::Seq,
            );
        }
        let gram = self.gram.as_mut_slice();
        gram.fill(0.0);
        for first in (0..m).step_by(BLOCK) {
            let part = |j: usize| &a[j * m..][first..m.min(first + BLOCK)];
            for j in 0..n {
                for i in j..n {
                    gram[j * n + i] += dot(part(i), part(j));
                }
            }
        }
    }

    /// Factorises for these weights.
    pub fn factor(&mut self, a: &DMatrix<f64>, weights: &[f64]) {
        for (balance, weight) in self.balance.iter_mut().zip(weights) {
            *balance = (1.0 + weight).sqrt().recip();
        }
        self.uses_qr = !self.factor_normal_equations();
        if self.uses_qr {
            self.factor_stacked(a, weights);
        }
    }

    /// Says whether the result is accurate enough to use.
    fn factor_normal_equations(&mut self) -> bool {
        let n = self.balance.len();
        let (balanced, gram) = (self.balanced.as_mut_slice(), self.gram.as_slice());
        for j in 0..n {
            balanced[j * n + j] = 1.0;
            for i in j + 1..n {
                balanced[j * n + i] = gram[j * n + i] * self.balance[i] * self.balance[j];
            }
        }
        if self.cholesky.factor(&self.balanced).is_err() {
            return false;
        }
        // One step of inverse iteration, from a vector that no symmetry of A is likely to share.
        for (j, probe) in self.short.iter_mut().enumerate() {
            let size = 1.0 + ((j * j * 37 + j * 11) % 64) as f64 / 37.0;
            *probe = if j % 2 == 0 { size } else { -size };
        }
        self.cholesky.solve_lower(&mut self.short);
        let halfway = norm2(&self.short);
        self.cholesky.solve_upper(&mut self.short);
        (halfway / norm2(&self.short)).powi(2) > SMALLEST_EIGENVALUE
    }

    fn factor_stacked(&mut self, a: &DMatrix<f64>, weights: &[f64]) {
        let (m, n) = a.shape();
        let damps = |weight: f64| weight > 0.0 && weight.is_finite();
        let rows = if weights.iter().any(|&w| damps(w)) {
            m + n
        } else {
            m
        };
        self.stacked_rows = rows;
        self.qr.factor(
            rows,
            n,
            PivotedQr::rank_tolerance(m, n) + self.accuracy,
            |stacked| {
                for (j, column) in stacked.chunks_exact_mut(rows).enumerate() {
                    scaled(
                        &mut column[..m],
                        self.balance[j],
                        &a.as_slice()[j * m..][..m],
                    );
                    if damps(weights[j]) {
                        column[m + j] = weights[j].sqrt() * self.balance[j];
                    }
                }
            },
        );
        let rank = self.qr.rank();
        if rank < n {
            self.row_space.factor(n, rank, 0.0, |transposed| {
                for j in 0..n {
                    for (i, &entry) in self.qr.upper_column(j).iter().enumerate() {
                        transposed[i * n + j] = entry;
                    }
                }
            });
        }
    }

    /// Overwrites `x`, which holds Aᵀb, with the solution.
    pub fn solve(&mut self, b: &[f64], x: &mut [f64]) {
        if !self.uses_qr {
            return self.solve_normal(x);
        }
        self.long.clear();
        self.long.extend_from_slice(b);
        self.long.resize(self.stacked_rows, 0.0);
        self.qr.apply_transpose(&mut self.long);
        let rank = self.qr.rank();
        if rank == x.len() {
            self.short.copy_from_slice(&self.long[..rank]);
            self.qr.solve_upper(&mut self.short);
        } else {
            self.short.fill(0.0);
            let independent = &mut self.short[..self.row_space.rank()];
            for (entry, &i) in independent.iter_mut().zip(self.row_space.order()) {
                *entry = self.long[i];
            }
            self.row_space.solve_upper_transpose(independent);
            self.row_space.apply(&mut self.short);
        }
        self.unpivot(x);
    }

    /// Overwrites `x` with (AᵀA + W)⁻¹x, or with a generalised inverse's product.
    pub fn solve_normal(&mut self, x: &mut [f64]) {
        if self.uses_qr {
            self.short.fill(0.0);
            let independent = &mut self.short[..self.qr.rank()];
            for (entry, &j) in independent.iter_mut().zip(self.qr.order()) {
                *entry = x[j] * self.balance[j];
            }
            self.qr.solve_upper_transpose(independent);
            self.qr.solve_upper(independent);
            return self.unpivot(x);
        }
        x.iter_mut().zip(&self.balance).for_each(|(x, s)| *x *= s);
        self.cholesky.solve(x);
        x.iter_mut().zip(&self.balance).for_each(|(x, s)| *x *= s);
    }

    fn unpivot(&self, x: &mut [f64]) {
        for (&entry, &j) in self.short.iter().zip(self.qr.order()) {
            x[j] = entry * self.balance[j];
        }
    }
}

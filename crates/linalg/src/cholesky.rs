use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};
use nalgebra::DMatrix;

use crate::NotPositiveDefinite;
use crate::vector::{axpy, dot, scale};

/// Up to this size, a plain loop is done before faer's blocked code has begun.
const SMALL: usize = 8;

/// The factorisation H = LLᵀ of a dense matrix, in n³/3 operations. Only the lower triangle of H
/// is read.
pub struct Cholesky {
    n: usize,
    /// L, column by column. The upper triangle is unspecified.
    lower: Vec<f64>,
    /// Absent for small matrices.
    scratch: Option<MemBuffer>,
}

impl Cholesky {
    /// Space for matrices of n × n.
    pub fn new(n: usize) -> Self {
        let needs = || cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default());
        Self {
            n,
            lower: vec![0.0; n * n],
            scratch: (n > SMALL).then(|| MemBuffer::new(needs())),
        }
    }

    /// Factorises H.
    pub fn factor(&mut self, h: &DMatrix<f64>) -> Result<(), NotPositiveDefinite> {
        self.factor_shifted(h, 0.0)
    }

    /// Factorises H + μI.
    pub fn factor_shifted(&mut self, h: &DMatrix<f64>, mu: f64) -> Result<(), NotPositiveDefinite> {
        self.factor_sum(h, |_| mu)
    }

    /// Factorises H + μ·diag(d).
    pub fn factor_with_diagonal(
        &mut self,
        h: &DMatrix<f64>,
        mu: f64,
        d: &[f64],
    ) -> Result<(), NotPositiveDefinite> {
        self.factor_sum(h, |j| mu * d[j])
    }

    fn factor_sum(
        &mut self,
        h: &DMatrix<f64>,
        shift: impl Fn(usize) -> f64,
    ) -> Result<(), NotPositiveDefinite> {
        self.lower.copy_from_slice(h.as_slice());
        for j in 0..self.n {
            self.lower[j * (self.n + 1)] += shift(j);
        }
        self.factor_in_place()
    }

    fn factor_in_place(&mut self) -> Result<(), NotPositiveDefinite> {
        let n = self.n;
        let Some(scratch) = &mut self.scratch else {
            return factor_small(&mut self.lower, n);
        };
        cholesky_in_place(
            MatMut::from_column_major_slice_mut(&mut self.lower, n, n),
            Default::default(),
            Par::Seq,
            MemStack::new(scratch),
            Default::default(),
        )
        .map_err(|_| NotPositiveDefinite)?;
        // Any entry that is not finite reaches the diagonal.
        let mut diagonal = self.lower.iter().step_by(n + 1);
        diagonal.try_for_each(|&pivot| check_pivot(pivot))
    }

    /// Overwrites `rhs` with the solution, for the matrix last factorised with success.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        self.solve_lower(rhs);
        self.solve_upper(rhs);
    }

    /// Overwrites `rhs` with L⁻¹·rhs.
    pub fn solve_lower(&self, rhs: &mut [f64]) {
        let n = self.n;
        for j in 0..n {
            let column = &self.lower[j * n..][j..n];
            rhs[j] /= column[0];
            let solved = rhs[j];
            axpy(&mut rhs[j + 1..], -solved, &column[1..]);
        }
    }

    /// Overwrites `rhs` with L⁻ᵀ·rhs.
    pub fn solve_upper(&self, rhs: &mut [f64]) {
        let n = self.n;
        for j in (0..n).rev() {
            let column = &self.lower[j * n..][j..n];
            rhs[j] = (rhs[j] - dot(&column[1..], &rhs[j + 1..])) / column[0];
        }
    }
}

pub(crate) fn check_pivot(pivot: f64) -> Result<(), NotPositiveDefinite> {
    if pivot > 0.0 && pivot.is_finite() {
        Ok(())
    } else {
        Err(NotPositiveDefinite)
    }
}

fn factor_small(lower: &mut [f64], n: usize) -> Result<(), NotPositiveDefinite> {
    for j in 0..n {
        let (done, rest) = lower.split_at_mut(j * n);
        let column = &mut rest[j..n];
        for k in 0..j {
            let earlier = &done[k * n..][j..n];
            axpy(column, -earlier[0], earlier);
        }
        check_pivot(column[0])?;
        let root = column[0].sqrt();
        column[0] = root;
        scale(&mut column[1..], root.recip());
    }
    Ok(())
}

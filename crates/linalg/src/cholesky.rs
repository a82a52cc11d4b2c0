use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::llt::inverse::{inverse, inverse_scratch};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{MatMut, MatRef, Par};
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
        Self::holding(vec![0.0; n * n], n)
    }

    /// Factorises the n × n matrix whose columns are `entries`, in their memory.
    pub fn of(entries: Vec<f64>, n: usize) -> Result<Self, NotPositiveDefinite> {
        let mut cholesky = Self::holding(entries, n);
        cholesky.factor_in_place().map(|()| cholesky)
    }

    fn holding(lower: Vec<f64>, n: usize) -> Self {
        let needs = || cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default());
        Self {
            n,
            lower,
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

    /// Overwrites each column of `rhs` with its solution. n must not be zero.
    pub fn solve_columns(&self, rhs: &mut [f64]) {
        let columns = rhs.len() / self.n;
        if columns == 1 {
            self.solve_lower(rhs);
            return self.solve_upper(rhs);
        }
        let mut rhs = MatMut::from_column_major_slice_mut(rhs, self.n, columns);
        solve_lower_triangular_in_place(self.view(), rhs.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.view().transpose(), rhs, Par::Seq);
    }

    /// L, column by column. The upper triangle is unspecified.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// L⁻¹, column by column.
    pub fn inverse_of_lower(&self) -> Vec<f64> {
        let mut entries = vec![0.0; self.lower.len()];
        let out = MatMut::from_column_major_slice_mut(&mut entries, self.n, self.n);
        invert_lower_triangular(out, self.view(), Par::Seq);
        entries
    }

    /// H⁻¹ with both its triangles, in 2n³/3 operations.
    pub fn inverse(&self) -> Vec<f64> {
        let (n, mut entries) = (self.n, vec![0.0; self.lower.len()]);
        let mut scratch = MemBuffer::new(inverse_scratch::<f64>(n, Par::Seq));
        let out = MatMut::from_column_major_slice_mut(&mut entries, n, n);
        inverse(out, self.view(), Par::Seq, MemStack::new(&mut scratch));
        for j in 0..n {
            for i in 0..j {
                entries[i + j * n] = entries[j + i * n];
            }
        }
        entries
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.lower, self.n, self.n)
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

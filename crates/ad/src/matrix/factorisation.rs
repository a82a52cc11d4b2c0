//! The factorisation of a large matrix's plain values A₀, on faer.

use std::sync::OnceLock;

use talweg_linalg::{Cholesky, Lu};

use super::elimination::{ln_diagonal, solve_cholesky, solve_lower, solve_upper};
use super::storage::fits;
use crate::scalar::Scalar;
use crate::scalar::parts::Square;

/// The triangular factors.
pub enum Factors {
    Cholesky(Cholesky),
    Lu(Lu),
}

pub struct Factorisation {
    pub n: usize,
    pub factors: Factors,
    inverse: OnceLock<Vec<f64>>,
}

impl Factorisation {
    /// By Cholesky's method if `a` is symmetric. `None` if it fails, or does not fit in memory.
    ///
    /// It reads the values, so a trace that it takes part in holds only at the point traced.
    pub fn new<S: Scalar>(a: Square<S>) -> Option<Self> {
        let n = a.n;
        fits::<f64>(n, n).then_some(())?;
        let mut values = vec![0.0; n * n];
        for j in 0..n {
            let stored = j * n + a.first_row(j)..(j + 1) * n;
            for (value, &entry) in values[stored.clone()].iter_mut().zip(&a.entries[stored]) {
                *value = S::read(entry);
            }
        }
        Self::of(values, n, a.is_symmetric)
    }

    fn of(values: Vec<f64>, n: usize, is_symmetric: bool) -> Option<Self> {
        let factors = match is_symmetric {
            true => Factors::Cholesky(Cholesky::of(values, n).ok()?),
            false => Factors::Lu(Lu::of(values, n).ok()?),
        };
        let inverse = OnceLock::new();
        Some(Self {
            n,
            factors,
            inverse,
        })
    }

    /// ln |det A₀|.
    pub fn ln_determinant(&self) -> f64 {
        match &self.factors {
            Factors::Cholesky(cholesky) => 2.0 * ln_diagonal(cholesky.lower(), self.n),
            Factors::Lu(lu) => ln_diagonal(lu.factors(), self.n),
        }
    }

    /// A₀⁻¹.
    pub fn inverse(&self) -> &[f64] {
        self.inverse.get_or_init(|| match &self.factors {
            Factors::Cholesky(cholesky) => cholesky.inverse(),
            Factors::Lu(lu) => lu.inverse(),
        })
    }

    /// Overwrites B with A₀⁻¹B.
    pub fn solve(&self, b: &mut [f64]) {
        match &self.factors {
            Factors::Cholesky(cholesky) => cholesky.solve_columns(b),
            Factors::Lu(lu) => lu.solve_columns(b),
        }
    }

    /// Likewise in scalar operations.
    pub fn substitute<S: Scalar>(&self, b: &mut [S]) {
        let n = self.n;
        match &self.factors {
            Factors::Cholesky(cholesky) => solve_cholesky::<f64, S>(cholesky.lower(), b, n),
            Factors::Lu(lu) => {
                let factors = lu.factors();
                let entry = |i: usize, j: usize| factors[i + j * n];
                for column in b.chunks_exact_mut(n) {
                    let permuted: Vec<S> = lu.rows().iter().map(|&row| column[row]).collect();
                    column.copy_from_slice(&permuted);
                    solve_lower(|i, j| if i == j { 1.0 } else { entry(i, j) }, column);
                    solve_upper(entry, column);
                }
            }
        }
    }
}

//! Symmetric systems K = [A Bᵀ; B −C] with a diagonal C ≥ 0, which may be singular.

use crate::bunch_kaufman::BunchKaufman;
use crate::gmres::Gmres;
use crate::sparse::SparseLdlt;
use crate::vector::norm_max;
use crate::{FactorCost, FactorError, Triplets};

/// Up to this order the factorisation is dense, and pivots.
const LARGEST_DENSE: usize = 96;
/// The shift of a pivoted factorisation, and of one that is not: √ε, at which the shift and the
/// rounding that it causes, ε/shift, are equal.
const SHIFTS: (f64, f64) = (1e-11, 1e-8);
/// An eigenvalue of the equilibrated matrix below this is taken for zero.
const NULL: f64 = 1e-14;
/// The equilibration ends with a sweep that finds every row within this factor of 1.
const EVEN: f64 = 16.0;
const MOST_SWEEPS: usize = 8;

/// Equilibrates K, factorises it with +δ added to A's diagonal and −δ to C's, and removes the shift's
/// effect from each solution by GMRES.
#[derive(Default)]
pub struct SaddlePoint {
    /// K's diagonal, to be filled in before each factorisation, which scales it.
    pub diagonal: Vec<f64>,
    /// The entries below it, likewise.
    pub lower: Triplets,
    scales: Vec<f64>,
    scratch: Vec<f64>,
    factor: Factor,
    gmres: Gmres,
}

#[derive(Default)]
struct Factor {
    dense: BunchKaufman,
    sparse: SparseLdlt,
}

impl Factor {
    fn solve(&mut self, rhs: &mut [f64]) {
        match rhs.len() <= LARGEST_DENSE {
            true => self.dense.solve(rhs),
            false => self.sparse.solve(rhs),
        }
    }
}

impl SaddlePoint {
    /// Orders a sparse matrix, and says what its factorisation will cost. Call it before each.
    pub fn analyze(&mut self) -> Result<FactorCost, FactorError> {
        match self.diagonal.len() {
            n @ ..=LARGEST_DENSE => Ok(FactorCost {
                entries: n * n,
                flops: (n * n * n) as f64 / 3.0,
            }),
            n => self.factor.sparse.analyze(n, &self.lower),
        }
    }

    /// Replaces K by DKD, whose rows have largest entries near 1 (Ruiz, 2001). With its variables
    /// measured by these `lengths`, A has entries of this `typical` size.
    pub fn equilibrate(&mut self, lengths: &[f64], typical: f64) {
        let n = self.diagonal.len();
        self.scales.clear();
        self.scales.resize(n, 1.0);
        self.balance_blocks(lengths, typical);
        for _ in 0..MOST_SWEEPS {
            let (d, largest) = (&mut self.scales, &mut self.scratch);
            largest.clear();
            largest.extend((self.diagonal.iter().zip(&*d)).map(|(a, d)| a.abs() * d * d));
            for (i, j, a) in self.lower.iter() {
                let size = a.abs() * d[i] * d[j];
                largest[i] = if size > largest[i] { size } else { largest[i] };
                largest[j] = if size > largest[j] { size } else { largest[j] };
            }
            let mut is_even = true;
            for (d, size) in d
                .iter_mut()
                .zip(&*largest)
                .filter(|(_, size)| size.is_normal())
            {
                *d /= size.sqrt();
                is_even &= (EVEN.recip()..EVEN).contains(size);
            }
            if is_even {
                break;
            }
        }
        let d = &self.scales;
        (self.diagonal.iter_mut().zip(d)).for_each(|(a, d)| *a = *a * d * d);
        self.lower.scale(|i, j| d[i] * d[j]);
    }

    /// Ruiz's sweeps never change the balance between A and B, so it is chosen first. The shift must be
    /// small beside both A and BA⁻¹Bᵀ. A discretised differential operator B has singular values down to
    /// 1/n, so in a large matrix A is made about 1/n.
    fn balance_blocks(&mut self, lengths: &[f64], typical: f64) {
        let (n, d, sizes) = (self.diagonal.len(), &mut self.scales, &mut self.scratch);
        let target = if Self::is_sparse(n) {
            (n as f64).recip().max(SHIFTS.1.sqrt())
        } else {
            1.0
        };
        let (primal, factor) = (lengths.len(), (target / typical).sqrt());
        (d.iter_mut().zip(lengths)).for_each(|(d, length)| *d = factor * length);
        sizes.clear();
        sizes.extend(self.diagonal.iter().map(|a| a.abs().sqrt()));
        for (i, j, b) in self.lower.iter().filter(|&(i, _, _)| i >= primal) {
            sizes[i] = sizes[i].max(b.abs() * d[j]);
        }
        for (d, size) in d.iter_mut().zip(&*sizes).skip(primal) {
            *d = if size.is_normal() { size.recip() } else { 1.0 };
        }
    }

    /// Whether a matrix of this order is factorised as a sparse one.
    pub fn is_sparse(order: usize) -> bool {
        order > LARGEST_DENSE
    }

    /// D's diagonal.
    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// δ, in the equilibrated matrix.
    pub fn shift(&self) -> f64 {
        match self.diagonal.len() <= LARGEST_DENSE {
            true => SHIFTS.0,
            false => SHIFTS.1,
        }
    }

    /// Factorises the equilibrated matrix with `extra` more on A's diagonal. Tells whether
    /// A + BᵀC⁻¹B is then positive definite, which for C = 0 means A on the null space of B.
    pub fn factor(&mut self, primal: usize, extra: f64) -> Result<bool, FactorError> {
        let (n, shift) = (self.diagonal.len(), self.shift());
        if !(norm_max(&self.diagonal) + norm_max(&self.lower.values)).is_finite() {
            return Err(FactorError::Singular);
        }
        let shifted = |(i, a): (usize, &f64)| {
            if i < primal {
                a + shift + extra
            } else {
                a - shift
            }
        };
        self.scratch.clear();
        self.scratch
            .extend(self.diagonal.iter().enumerate().map(shifted));
        let negatives = match n <= LARGEST_DENSE {
            true => self.factor.dense.factor(&self.scratch, &self.lower)?,
            false => self.factor.sparse.factor(&self.scratch, &self.lower)?,
        };
        Ok(negatives <= n - primal)
    }

    /// Solves with the shifted matrix, in the equilibrated variables.
    pub fn solve_shifted(&mut self, rhs: &mut [f64]) {
        self.factor.solve(rhs);
    }

    /// Overwrites `rhs` with the solution of the unshifted system, to within `tolerance` of its norm
    /// if that can be had. Returns the norms of the equilibrated residual's two blocks, as shares
    /// of the norm of the right-hand side.
    pub fn solve(&mut self, primal: usize, rhs: &mut [f64], tolerance: f64) -> [f64; 2] {
        let least = NULL / self.shift();
        let scale = |v: &mut [f64]| (v.iter_mut().zip(&self.scales)).for_each(|(v, d)| *v *= d);
        let multiply = |v: &[f64], out: &mut [f64]| {
            (out.iter_mut().zip(v).zip(&self.diagonal)).for_each(|((out, v), a)| *out = a * v);
            for (i, j, a) in self.lower.iter() {
                out[i] += a * v[j];
                out[j] += a * v[i];
            }
        };
        scale(rhs);
        let size = norm_max(rhs).max(f64::MIN_POSITIVE);
        let residual = (self.gmres).solve(
            &multiply,
            &mut |v| self.factor.solve(v),
            rhs,
            (tolerance, least),
        );
        let shares = [&residual[..primal], &residual[primal..]].map(|r| norm_max(r) / size);
        scale(rhs);
        shares
    }
}

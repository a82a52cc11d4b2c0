//! faer's sparse LDLᵀ, which does not pivot and so suits quasi-definite matrices (Vanderbei, 1995).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymbolicCholeskyRaw};
use faer::{Conj, MatMut, Par, Side};

use super::reordered::Reordered;
use super::{FactorCost, Pattern, scratch, zeros};
use crate::{FactorError, Triplets};

/// The pattern only grows, so that entries which come and go cause few analyses.
#[derive(Default)]
pub(crate) struct SparseLdlt {
    pattern: Pattern,
    /// The places of the last entries given, and the position of each in the pattern.
    places: Vec<(u32, u32)>,
    positions: Vec<usize>,
    order: Option<Reordered>,
    factor: Option<Factor>,
}

struct Factor {
    symbolic: SymbolicCholesky<usize>,
    matrix: Vec<f64>,
    values: Vec<f64>,
    scratch: MemBuffer,
}

impl SparseLdlt {
    /// Makes room for the entries of `lower` in a matrix of order `n`.
    pub fn analyze(&mut self, n: usize, lower: &Triplets) -> Result<FactorCost, FactorError> {
        if self.pattern.row_starts.len() != n + 1 {
            *self = Self::default();
            self.grow(n, lower);
        }
        if self.places != lower.places {
            if !self.locate(lower) {
                self.grow(n, lower);
                self.locate(lower);
            }
            self.places.clone_from(&lower.places);
        }
        match &self.order {
            Some(order) => Ok(order.cost),
            None => Ok(self.order.insert(Reordered::new(&self.pattern)?).cost),
        }
    }

    /// Finds each entry's position, and tells whether all have one.
    fn locate(&mut self, lower: &Triplets) -> bool {
        self.positions.clear();
        lower.iter().all(|(i, j, _)| {
            let row = self.pattern.row(i);
            let found = self.pattern.column_indices[row.clone()].binary_search(&j);
            found.map(|k| self.positions.push(row.start + k)).is_ok()
        })
    }

    fn grow(&mut self, n: usize, lower: &Triplets) {
        let old = std::mem::take(&mut self.pattern);
        let mut places = lower.places.clone();
        places.extend((0..n as u32).map(|i| (i, i)));
        for (i, row) in old.rows().enumerate() {
            places.extend(
                old.column_indices[row]
                    .iter()
                    .map(|&j| (i as u32, j as u32)),
            );
        }
        places.sort_unstable_by_key(|&(i, j)| u64::from(i) << 32 | u64::from(j));
        places.dedup();
        self.pattern.row_starts.push(0);
        for (i, j) in places {
            self.pattern.column_indices.push(j as usize);
            if i == j {
                (self.pattern.row_starts).push(self.pattern.column_indices.len());
            }
        }
        (self.order, self.factor) = (None, None);
    }

    /// Returns the number of negative pivots. `lower` must be what was last analysed.
    pub fn factor(&mut self, diagonal: &[f64], lower: &Triplets) -> Result<usize, FactorError> {
        let factor = match (&mut self.factor, &self.order) {
            (Some(factor), _) => factor,
            (empty, Some(order)) => empty.insert(Factor::new(order, &self.pattern)?),
            (None, None) => return Err(FactorError::TooLarge),
        };
        factor.matrix.fill(0.0);
        for (row, &entry) in self.pattern.rows().zip(diagonal) {
            factor.matrix[row.end - 1] = entry;
        }
        for (&position, value) in self.positions.iter().zip(&lower.values) {
            factor.matrix[position] += value;
        }
        let outcome = factor.symbolic.factorize_numeric_ldlt(
            &mut factor.values,
            SparseColMatRef::new(self.pattern.transposed(), &factor.matrix),
            Side::Upper,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut factor.scratch),
            Default::default(),
        );
        outcome.map_err(|_| FactorError::Singular)?;
        Ok(factor.negative_pivots())
    }

    pub fn solve(&mut self, rhs: &mut [f64]) {
        let (Some(factor), n) = (&mut self.factor, rhs.len()) else {
            return rhs.fill(f64::NAN);
        };
        LdltRef::new(&factor.symbolic, &factor.values).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(rhs, n, 1),
            Par::Seq,
            MemStack::new(&mut factor.scratch),
        );
    }
}

impl Factor {
    fn new(order: &Reordered, pattern: &Pattern) -> Result<Self, FactorError> {
        let symbolic = order.symbolic(pattern)?;
        let needs = symbolic
            .factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Ok(Self {
            matrix: zeros(pattern.column_indices.len())?,
            values: zeros(symbolic.len_val())?,
            scratch: scratch(needs)?,
            symbolic,
        })
    }

    /// D is stored in the place of L's unit diagonal.
    fn negative_pivots(&self) -> usize {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(symbolic) => {
                let starts = &symbolic.col_ptr()[..symbolic.nrows()];
                starts.iter().filter(|&&k| self.values[k] < 0.0).count()
            }
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                let factor = SupernodalLdltRef::new(symbolic, &self.values);
                let in_supernode = |s: usize| {
                    let block = factor.supernode(s).val();
                    (0..block.ncols()).filter(|&j| block[(j, j)] < 0.0).count()
                };
                (0..symbolic.n_supernodes()).map(in_supernode).sum()
            }
        }
    }
}

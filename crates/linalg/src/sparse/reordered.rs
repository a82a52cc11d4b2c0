//! faer's sparse Cholesky factorisation, in approximate minimum degree order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Conj, MatMut, Par, Side};

use super::{FactorCost, Pattern, scratch, zeros};
use crate::FactorError;
use crate::vector::norm_max;

pub(super) struct Reordered {
    pub cost: FactorCost,
    order: Vec<usize>,
    inverse_order: Vec<usize>,
    /// Left until the first factorisation, since even finding its structure takes time in
    /// proportion to the size of the factor.
    factor: Option<Factor>,
}

struct Factor {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
    shifted: Vec<f64>,
    scratch: MemBuffer,
}

impl Reordered {
    pub fn new(pattern: &Pattern) -> Result<Self, FactorError> {
        let n = pattern.order();
        let (mut order, mut inverse_order) = (vec![0; n], vec![0; n]);
        let mut scratch = scratch(amd::order_scratch::<usize>(n, pattern.column_indices.len()))?;
        let counts = amd::order(
            &mut order,
            &mut inverse_order,
            pattern.transposed(),
            Default::default(),
            MemStack::new(&mut scratch),
        )
        .map_err(|_| FactorError::TooLarge)?;
        // There is one division for each entry below the diagonal.
        let cost = FactorCost {
            entries: n + counts.n_div as usize,
            flops: counts.n_div + 2.0 * counts.n_mult_subs_ldl,
        };
        Ok(Self {
            cost,
            order,
            inverse_order,
            factor: None,
        })
    }

    /// The structure of the factor.
    pub fn symbolic(&self, pattern: &Pattern) -> Result<SymbolicCholesky<usize>, FactorError> {
        Vec::<f64>::new()
            .try_reserve_exact(self.cost.entries)
            .map_err(|_| FactorError::TooLarge)?;
        let order = PermRef::new_checked(&self.order, &self.inverse_order, pattern.order());
        factorize_symbolic_cholesky(
            pattern.transposed(),
            Side::Upper,
            SymmetricOrdering::Custom(order),
            Default::default(),
        )
        .map_err(|_| FactorError::TooLarge)
    }

    fn allocate(&self, pattern: &Pattern) -> Result<Factor, FactorError> {
        let symbolic = self.symbolic(pattern)?;
        let needs = symbolic
            .factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Ok(Factor {
            values: zeros(symbolic.len_val())?,
            shifted: zeros(pattern.column_indices.len())?,
            scratch: scratch(needs)?,
            symbolic,
        })
    }

    pub fn factor(
        &mut self,
        pattern: &Pattern,
        values: &[f64],
        shift: &dyn Fn(usize) -> f64,
    ) -> Result<(), FactorError> {
        let factor = match &mut self.factor {
            Some(factor) => factor,
            None => self.factor.insert(self.allocate(pattern)?),
        };
        factor.shifted.copy_from_slice(values);
        for (i, row) in pattern.rows().enumerate() {
            factor.shifted[row.end - 1] += shift(i);
        }
        if !norm_max(&factor.shifted).is_finite() {
            return Err(FactorError::NotPositiveDefinite);
        }
        let outcome = factor.symbolic.factorize_numeric_llt(
            &mut factor.values,
            SparseColMatRef::new(pattern.transposed(), &factor.shifted),
            Side::Upper,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut factor.scratch),
            Default::default(),
        );
        outcome
            .map(drop)
            .map_err(|_| FactorError::NotPositiveDefinite)
    }

    pub fn solve(&mut self, rhs: &mut [f64]) {
        let Some(factor) = &mut self.factor else {
            return rhs.fill(f64::NAN);
        };
        LltRef::new(&factor.symbolic, &factor.values).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(rhs, self.order.len(), 1),
            Par::Seq,
            MemStack::new(&mut factor.scratch),
        );
    }
}

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::{Conj, MatMut, Par};

use super::{Pattern, scratch};
use crate::FactorError;
use crate::vector::norm_max;

/// The LU factorisation of a sparse square matrix in compressed sparse row form, with partial
/// pivoting and a fill-reducing order. A pattern is analysed once, and again whenever it changes.
#[derive(Default)]
pub struct SparseLu {
    pattern: Pattern,
    factors: Option<Factors>,
    is_factorised: bool,
    probe: Vec<f64>,
}

/// The factors of the transpose.
struct Factors {
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    scratch: MemBuffer,
}

impl Factors {
    fn new(pattern: &Pattern) -> Result<Self, FactorError> {
        let symbolic = factorize_symbolic_lu(pattern.transposed(), Default::default())
            .map_err(|_| FactorError::TooLarge)?;
        let needs = symbolic
            .factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq));
        Ok(Self {
            symbolic,
            numeric: NumericLu::new(),
            scratch: scratch(needs)?,
        })
    }

    fn solve(&mut self, rhs: &mut [f64]) {
        let n = rhs.len();
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_transpose_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(rhs, n, 1),
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
    }
}

impl SparseLu {
    /// A factorisation that has seen no pattern yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Factorises A. A nearly singular matrix passes, and gives a long solution.
    pub fn factor(
        &mut self,
        row_starts: &[usize],
        column_indices: &[usize],
        values: &[f64],
    ) -> Result<(), FactorError> {
        self.is_factorised = false;
        if self.pattern.update(row_starts, column_indices) {
            self.factors = None;
        }
        if !norm_max(values).is_finite() || self.pattern.rows().any(|row| row.is_empty()) {
            return Err(FactorError::Singular);
        }
        let factors = match &mut self.factors {
            Some(factors) => factors,
            None => self.factors.insert(Factors::new(&self.pattern)?),
        };
        let outcome = factors.symbolic.factorize_numeric_lu(
            &mut factors.numeric,
            SparseColMatRef::new(self.pattern.transposed(), values),
            Par::Seq,
            MemStack::new(&mut factors.scratch),
            Default::default(),
        );
        outcome.map_err(|error| match error {
            LuError::SymbolicSingular { .. } => FactorError::Singular,
            LuError::Generic(_) => FactorError::TooLarge,
        })?;
        // faer does not show its pivots, but a zero one turns a solution of zeros into NaN.
        self.probe.clear();
        self.probe.resize(self.pattern.order(), 0.0);
        factors.solve(&mut self.probe);
        self.is_factorised = norm_max(&self.probe) == 0.0;
        if self.is_factorised {
            Ok(())
        } else {
            Err(FactorError::Singular)
        }
    }

    /// Overwrites `rhs` with the solution, or with NaN unless the last factorisation succeeded.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        match &mut self.factors {
            Some(factors) if self.is_factorised => factors.solve(rhs),
            _ => rhs.fill(f64::NAN),
        }
    }
}

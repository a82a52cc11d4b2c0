use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu};
use faer::{Conj, MatMut, Par};

use super::fill::Fill;
use super::stretch::Stretched;
use super::{FactorCost, Pattern, scratch};
use crate::FactorError;
use crate::vector::norm_max;

/// The LU factorisation of a sparse square matrix in compressed sparse row form, with partial
/// pivoting and a fill-reducing order. A pattern is analysed once, and again whenever it changes.
///
/// A few dense rows or columns add only linear time and memory: the rows are eliminated last, and
/// the columns are stretched into chains of short ones.
#[derive(Default)]
pub struct SparseLu {
    pattern: Pattern,
    analysis: Option<Analysis>,
    is_factorised: bool,
    probe: Vec<f64>,
}

struct Analysis {
    stretched: Option<Stretched>,
    /// This and the factors are of the stretched matrix, if there is one.
    fill: Fill,
    factors: Option<Factors>,
}

impl Analysis {
    fn new(pattern: &Pattern) -> Result<Self, FactorError> {
        let mut analysis = Self {
            stretched: None,
            fill: Fill::new(pattern)?,
            factors: None,
        };
        if let Some(stretched) = Stretched::new(pattern)? {
            let fill = Fill::new(&stretched.pattern)?;
            if fill.cost.flops < analysis.fill.cost.flops {
                (analysis.stretched, analysis.fill) = (Some(stretched), fill);
            }
        }
        Ok(analysis)
    }

    fn factor(&mut self, pattern: &Pattern, values: &[f64]) -> Result<(), FactorError> {
        let (pattern, values) = match &mut self.stretched {
            Some(stretched) => stretched.matrix(values),
            None => (pattern, values),
        };
        let factors = match &mut self.factors {
            Some(factors) => factors,
            None => self
                .factors
                .insert(Factors::new(self.fill.symbolic(pattern)?)?),
        };
        factors.factor(pattern, values)
    }

    fn solve(&mut self, rhs: &mut [f64]) {
        match (&mut self.factors, &mut self.stretched) {
            (Some(factors), Some(stretched)) => stretched.solve(rhs, |rhs| factors.solve(rhs)),
            (Some(factors), None) => factors.solve(rhs),
            (None, _) => rhs.fill(f64::NAN),
        }
    }
}

/// The factors of the transpose.
struct Factors {
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    scratch: MemBuffer,
}

impl Factors {
    fn new(symbolic: SymbolicLu<usize>) -> Result<Self, FactorError> {
        let needs = symbolic
            .factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq));
        Ok(Self {
            symbolic,
            numeric: NumericLu::new(),
            scratch: scratch(needs)?,
        })
    }

    fn factor(&mut self, pattern: &Pattern, values: &[f64]) -> Result<(), FactorError> {
        let outcome = self.symbolic.factorize_numeric_lu(
            &mut self.numeric,
            SparseColMatRef::new(pattern.transposed(), values),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        outcome.map(drop).map_err(|error| match error {
            LuError::SymbolicSingular { .. } => FactorError::Singular,
            LuError::Generic(_) => FactorError::TooLarge,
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

    /// Orders the pattern, unless it is the last one, and says the most that
    /// [`factor`](Self::factor) can cost, whichever pivots it picks. It allocates no factors, so
    /// call it first to refuse those that are too large or too slow.
    pub fn analyze(
        &mut self,
        row_starts: &[usize],
        column_indices: &[usize],
    ) -> Result<FactorCost, FactorError> {
        if self.pattern.update(row_starts, column_indices) {
            (self.analysis, self.is_factorised) = (None, false);
        }
        let analysis = match &mut self.analysis {
            Some(analysis) => analysis,
            None => self.analysis.insert(Analysis::new(&self.pattern)?),
        };
        Ok(analysis.fill.cost)
    }

    /// Factorises A. A nearly singular matrix passes, and gives a long solution.
    pub fn factor(
        &mut self,
        row_starts: &[usize],
        column_indices: &[usize],
        values: &[f64],
    ) -> Result<(), FactorError> {
        self.is_factorised = false;
        self.analyze(row_starts, column_indices)?;
        if !norm_max(values).is_finite() || self.pattern.rows().any(|row| row.is_empty()) {
            return Err(FactorError::Singular);
        }
        if let Some(analysis) = &mut self.analysis {
            analysis.factor(&self.pattern, values)?;
            // faer does not show its pivots, but a zero one turns a solution of zeros into NaN.
            self.probe.clear();
            self.probe.resize(self.pattern.order(), 0.0);
            analysis.solve(&mut self.probe);
            self.is_factorised = norm_max(&self.probe) == 0.0;
        }
        if self.is_factorised {
            Ok(())
        } else {
            Err(FactorError::Singular)
        }
    }

    /// Overwrites `rhs` with the solution, or with NaN unless the last factorisation succeeded.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        match &mut self.analysis {
            Some(analysis) if self.is_factorised => analysis.solve(rhs),
            _ => rhs.fill(f64::NAN),
        }
    }
}

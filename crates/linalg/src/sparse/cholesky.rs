use super::envelope::Envelope;
use super::reordered::Reordered;
use super::{FactorCost, Pattern};
use crate::FactorError;

/// The Cholesky factorisation of a sparse symmetric matrix, given as its lower triangle in
/// compressed sparse row form, with every diagonal entry present.
///
/// A pattern is analysed once, and again whenever it changes. Banded and block-diagonal matrices are
/// factorised as they stand. Others are reordered by approximate minimum degree, and factorised by
/// supernodes where the factor is dense enough to gain by it.
#[derive(Default)]
pub struct SparseCholesky {
    pattern: Pattern,
    form: Option<Form>,
}

enum Form {
    Envelope(Envelope),
    Reordered(Box<Reordered>),
}

impl SparseCholesky {
    /// A factorisation that has seen no pattern yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Orders the pattern, unless it is the last one, and says what [`factor`](Self::factor) will
    /// cost. Call it first to refuse a factor that is too large or too slow.
    pub fn analyze(
        &mut self,
        row_starts: &[usize],
        column_indices: &[usize],
    ) -> Result<FactorCost, FactorError> {
        Ok(match self.prepare(row_starts, column_indices)?.0 {
            Form::Envelope(envelope) => envelope.cost,
            Form::Reordered(reordered) => reordered.cost,
        })
    }

    fn prepare(
        &mut self,
        row_starts: &[usize],
        column_indices: &[usize],
    ) -> Result<(&mut Form, &Pattern), FactorError> {
        if self.pattern.update(row_starts, column_indices) {
            self.form = None;
        }
        let form = match self.form.take() {
            Some(form) => form,
            None => match Envelope::new(&self.pattern) {
                Some(envelope) => Form::Envelope(envelope),
                None => Form::Reordered(Box::new(Reordered::new(&self.pattern)?)),
            },
        };
        Ok((self.form.insert(form), &self.pattern))
    }

    /// Factorises A + μ·diag(d). An empty `d` stands for the identity.
    pub fn factor(
        &mut self,
        row_starts: &[usize],
        column_indices: &[usize],
        values: &[f64],
        mu: f64,
        d: &[f64],
    ) -> Result<(), FactorError> {
        let shift = |i: usize| d.get(i).map_or(mu, |d| mu * d);
        match self.prepare(row_starts, column_indices)? {
            (Form::Envelope(envelope), pattern) => envelope.factor(pattern, values, shift),
            (Form::Reordered(reordered), pattern) => reordered.factor(pattern, values, &shift),
        }
    }

    /// Overwrites `rhs` with the solution. The last factorisation must have succeeded.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        match &mut self.form {
            Some(Form::Envelope(envelope)) => envelope.solve(rhs),
            Some(Form::Reordered(reordered)) => reordered.solve(rhs),
            None => rhs.fill(f64::NAN),
        }
    }
}

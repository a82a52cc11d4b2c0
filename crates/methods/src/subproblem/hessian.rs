//! The Hessian at one point: dense, sparse, or known only by its products.

use nalgebra::DMatrix;
use talweg_ad::internal::{check, ensure_fits};
use talweg_ad::{Differentiable, Error};
use talweg_linalg::{Cholesky, FactorError, symmetric, vector};

use super::conjugate_gradients::Operator;
use super::storage::{self, Need, Storage};
use crate::problem::refill;

/// Holds nothing, and allocates nothing, until it is first updated.
#[derive(Default)]
pub(crate) struct Hessian {
    pub storage: Storage,
    /// Whether the last update asked for products only, so that any stored matrix is out of date.
    by_products: bool,
    /// Where it was evaluated; empty if that evaluation is no longer valid.
    at: Vec<f64>,
    /// The diagonal. Like `scaling` and `broken`, it is known only of a matrix.
    pub diagonal: Vec<f64>,
    /// Weights W that bring every entry of W^(-1/2)·H·W^(-1/2) to about 1 or less, whatever the
    /// variables' units: the diagonal where H is positive semidefinite, and 0 for a row of zeros.
    pub scaling: Vec<f64>,
    /// The variables with an entry that was NaN or infinite. Such entries are set to zero.
    pub broken: Vec<bool>,
    /// The variables that solves leave out, such as those on a bound. An update frees them all.
    pub held: Vec<bool>,
    added: Vec<f64>,
    /// Whether a dense matrix may take the place of products, if they do not serve.
    pub dense_is_allowed: bool,
    /// Whether it has.
    dense_is_due: bool,
}

impl Hessian {
    /// Moves to `x`, which costs nothing if it is there already.
    pub fn update(
        &mut self,
        function: &mut dyn Differentiable,
        x: &[f64],
        need: Need,
    ) -> Result<(), Error> {
        refill(&mut self.held, x.len(), false);
        let by_products = need == Need::Products;
        if self.at == x
            && by_products == self.by_products
            && (need != Need::Matrix || self.is_matrix())
        {
            return Ok(());
        }
        self.forget();
        self.by_products = by_products;
        if !by_products {
            let wants_dense = self.dense_is_due && !matches!(self.storage, Storage::Sparse(..));
            self.storage
                .fill(function, x, if wants_dense { Need::Matrix } else { need })?;
        }
        self.summarise(x.len());
        self.at.extend_from_slice(x);
        Ok(())
    }

    /// Chooses the cheapest form. That evaluates a sparse matrix, and no dense one.
    pub fn choose_form(
        &mut self,
        function: &mut dyn Differentiable,
        x: &[f64],
    ) -> Result<(), Error> {
        self.storage.choose(function, x, Need::Cheapest)?;
        if matches!(self.storage, Storage::Sparse(..)) {
            self.summarise(x.len());
            x.clone_into(&mut self.at);
        }
        Ok(())
    }

    /// Becomes the dense matrix that `write` gives, unless it is that at `x` already.
    pub fn assign(
        &mut self,
        x: &[f64],
        write: impl FnOnce(&mut DMatrix<f64>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let n = x.len();
        refill(&mut self.held, n, false);
        if self.at == x {
            return Ok(());
        }
        self.forget();
        if !self.is_matrix() {
            self.storage = Storage::Dense(DMatrix::zeros(n, n), Cholesky::new(n));
        }
        if let Storage::Dense(matrix, _) = &mut self.storage {
            write(matrix)?;
        }
        self.summarise(n);
        self.at.extend_from_slice(x);
        Ok(())
    }

    /// Evaluates it at the start of a run, so that a Hessian that cannot fit or is not finite is
    /// refused with an error. A spent budget is left for the first step to meet.
    pub fn prepare(
        &mut self,
        function: &mut dyn Differentiable,
        start: &[f64],
        need: Need,
    ) -> Result<(), Error> {
        match self.update(function, start, need) {
            Err(Error::BudgetSpent) => return Ok(()),
            other => other?,
        }
        let Some(row) = self.broken.iter().position(|&broken| broken) else {
            return Ok(());
        };
        let cause = function
            .inspect()
            .and_then(|inside| inside.explain_non_finite(start, 0));
        let what = format!("an entry in row {row} of the Hessian");
        Err(check::non_finite_at_start(what, self.added[row], cause))
    }

    /// Puts a dense matrix in the place of products from now on, if that is allowed and it fits in
    /// memory. Returns whether it did.
    pub fn turn_dense(&mut self, n: usize) -> bool {
        let turns = std::mem::take(&mut self.dense_is_allowed)
            && ensure_fits("a dense Hessian", n, n.saturating_mul(2), "").is_ok();
        if turns {
            self.dense_is_due = true;
            self.forget();
        }
        turns
    }

    /// Marks it out of date, as when the function has changed.
    pub fn forget(&mut self) {
        self.at.clear();
    }

    pub fn is_matrix(&self) -> bool {
        !self.by_products && matches!(self.storage, Storage::Dense(..) | Storage::Sparse(..))
    }

    /// A word for reports, with a space after it, that tells how the Hessian is held.
    pub fn form(&self) -> &'static str {
        match self.storage {
            _ if self.by_products => "matrix-free ",
            Storage::Sparse(..) => "sparse ",
            Storage::Products => "matrix-free ",
            Storage::Dense(..) | Storage::Undecided => "",
        }
    }

    fn summarise(&mut self, n: usize) {
        let n = if self.is_matrix() { n } else { 0 };
        refill(&mut self.diagonal, n, 0.0);
        refill(&mut self.broken, n, false);
        refill(&mut self.added, n, 0.0);
        self.scaling.clear();
        if n == 0 {
            return;
        }
        self.storage.for_each_entry(|i, j, entry| {
            if !entry.is_finite() {
                (self.broken[i], self.broken[j]) = (true, true);
                // Kept for `prepare` to quote.
                (self.added[i], self.added[j]) = (*entry, *entry);
                *entry = 0.0;
            }
            if i == j {
                self.diagonal[i] = *entry;
            }
        });
        self.scaling.extend(self.diagonal.iter().map(|d| d.abs()));
        self.storage.for_each_entry(|i, j, entry| {
            let size = entry.abs();
            let (first, second) = (self.diagonal[i].abs(), self.diagonal[j].abs());
            // Only an indefinite matrix has an entry above the mean of its two diagonal entries.
            if i != j && (size / first) * (size / second) > 1.0 {
                let (weak, strong) = if first < second {
                    (i, second)
                } else {
                    (j, first)
                };
                if strong == 0.0 {
                    self.scaling[i] = self.scaling[i].max(size);
                    self.scaling[j] = self.scaling[j].max(size);
                } else {
                    let lifted = (size * (size / strong)).min(f64::MAX);
                    self.scaling[weak] = self.scaling[weak].max(lifted);
                }
            }
        });
    }

    /// Factorises H + shift·diag(weights) over the variables that are not held, and tells whether
    /// it is positive definite. Empty `weights` stand for the identity.
    pub fn factor(&mut self, shift: f64, weights: &[f64]) -> Result<bool, Error> {
        for (i, added) in self.added.iter_mut().enumerate() {
            *added = weights.get(i).copied().unwrap_or(1.0);
        }
        self.factor_with_added(shift)
    }

    /// As [`factor`](Self::factor), with the Hessian's own scaling as the weights.
    pub fn factor_by_scaling(&mut self, shift: f64) -> Result<bool, Error> {
        self.added.copy_from_slice(&self.scaling);
        self.factor_with_added(shift)
    }

    fn factor_with_added(&mut self, shift: f64) -> Result<bool, Error> {
        // A vast diagonal entry cuts a variable loose from the others without a new pattern.
        let vast = (1e60 * vector::norm_max(&self.scaling)).clamp(1e-100, 1e305);
        for (added, &held) in self.added.iter_mut().zip(&self.held) {
            *added = if held { vast } else { shift * *added };
        }
        let result = match &mut self.storage {
            Storage::Dense(matrix, cholesky) => cholesky
                .factor_with_diagonal(matrix, 1.0, &self.added)
                .map_err(FactorError::from),
            Storage::Sparse(matrix, cholesky) => {
                let (starts, columns) = (matrix.row_starts(), matrix.column_indices());
                cholesky.factor(starts, columns, matrix.values(), 1.0, &self.added)
            }
            Storage::Undecided | Storage::Products => Err(FactorError::NotPositiveDefinite),
        };
        match result {
            Err(FactorError::TooLarge) => Err(Error::incompatible(
                "a sparse factorisation",
                format!("its memory was refused; {}", storage::USE_LESS_MEMORY),
            )),
            other => Ok(other.is_ok()),
        }
    }

    /// Solves with the last factorisation, which must have succeeded. Held variables get zero.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        self.mask(rhs);
        match &mut self.storage {
            Storage::Dense(_, cholesky) => cholesky.solve(rhs),
            Storage::Sparse(_, cholesky) => cholesky.solve(rhs),
            Storage::Undecided | Storage::Products => {}
        }
        self.mask(rhs);
    }

    /// Zeroes the entries that only raise dᵀHd for directions d of the given signs, where a sign of
    /// zero allows either. If what is left is positive semidefinite, then dᵀHd ≥ 0 for all such d.
    pub fn drop_positive_couplings(&mut self, sign: impl Fn(usize) -> f64) {
        self.forget();
        self.storage.for_each_entry(|i, j, entry| {
            if i != j && sign(i) * sign(j) * *entry > 0.0 {
                *entry = 0.0;
            }
        });
    }

    /// Sets the entries of held variables to zero.
    pub fn mask(&self, v: &mut [f64]) {
        for (v, &held) in v.iter_mut().zip(&self.held) {
            *v = if held { 0.0 } else { *v };
        }
    }

    /// out = H·v, over all variables, held or not.
    pub fn multiply(
        &self,
        function: &mut dyn Differentiable,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Error> {
        match &self.storage {
            _ if self.by_products => function.hessian_vector(&self.at, v, out)?,
            Storage::Dense(matrix, _) => symmetric::multiply(out, matrix, v),
            Storage::Sparse(matrix, _) => {
                let (starts, columns) = (matrix.row_starts(), matrix.column_indices());
                symmetric::multiply_sparse(out, starts, columns, matrix.values(), v);
            }
            Storage::Undecided | Storage::Products => function.hessian_vector(&self.at, v, out)?,
        }
        Ok(())
    }
}

/// H + shift·diag(weights) over the variables that are not held, preconditioned by the weights.
/// With no weights it is H itself.
pub(crate) struct Shifted<'a> {
    pub hessian: &'a Hessian,
    pub function: &'a mut dyn Differentiable,
    pub shift: f64,
    pub weights: &'a [f64],
}

impl<'a> Shifted<'a> {
    pub fn plain(hessian: &'a Hessian, function: &'a mut dyn Differentiable) -> Self {
        Self {
            hessian,
            function,
            shift: 0.0,
            weights: &[],
        }
    }
}

impl Operator for Shifted<'_> {
    fn multiply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.hessian.multiply(self.function, v, out)?;
        for ((out, weight), v) in out.iter_mut().zip(self.weights).zip(v) {
            *out += self.shift * weight * v;
        }
        self.hessian.mask(out);
        Ok(())
    }

    fn precondition(&mut self, v: &mut [f64]) {
        (v.iter_mut().zip(self.weights)).for_each(|(v, weight)| *v /= weight);
        self.hessian.mask(v);
    }
}

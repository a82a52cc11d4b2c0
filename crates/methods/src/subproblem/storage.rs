//! The forms in which a Hessian is held, and the choice among them.

use nalgebra::DMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_ad::{Differentiable, Error, SparseMatrix};
use talweg_linalg::{Cholesky, SparseCholesky};

/// Up to this many variables a dense factorisation beats any other.
const ALWAYS_DENSE: usize = 40;
/// Up to this many variables a dense Hessian is formed even where products would serve.
const AFFORDABLE_DENSE: usize = 300;
/// A sparse factor that takes more operations than this, per entry of the matrix, loses to products.
const AFFORDABLE_FILL: f64 = 5e4;

pub(super) const USE_LESS_MEMORY: &str = "use `NewtonCg` or `Lbfgs`, which store no matrix";

/// What the caller will do with the Hessian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    /// Factorise it, at whatever cost.
    Matrix,
    /// Factorise it if that is affordable, or else make do with products.
    Cheapest,
    /// Only multiply by it.
    Products,
}

#[derive(Default)]
pub(crate) enum Storage {
    #[default]
    Undecided,
    Dense(DMatrix<f64>, Cholesky),
    Sparse(SparseMatrix, Box<SparseCholesky>),
    Products,
}

impl Storage {
    /// Evaluates the Hessian at `x`, first choosing a form if the present one does not serve.
    pub(super) fn fill(
        &mut self,
        function: &mut dyn Differentiable,
        x: &[f64],
        need: Need,
    ) -> Result<(), Error> {
        self.choose(function, x, need)?;
        match self {
            Self::Dense(matrix, _) => function.hessian(x, matrix),
            _ => Ok(()),
        }
    }

    /// Chooses a form if the present one does not serve. Only a sparse matrix is evaluated.
    pub(super) fn choose(
        &mut self,
        function: &mut dyn Differentiable,
        x: &[f64],
        need: Need,
    ) -> Result<(), Error> {
        let n = x.len();
        match self {
            Self::Dense(..) => return Ok(()),
            Self::Products if need != Need::Matrix => return Ok(()),
            Self::Undecided | Self::Products if n > ALWAYS_DENSE => {
                *self = Self::Sparse(SparseMatrix::default(), Box::default());
            }
            _ => {}
        }
        if let Self::Sparse(matrix, cholesky) = self
            && function.sparse_hessian(x, matrix)?
            && is_worth_factoring(matrix, cholesky, need)?
        {
            return Ok(());
        }
        if need == Need::Cheapest && n > AFFORDABLE_DENSE {
            *self = Self::Products;
            return Ok(());
        }
        // The matrix and its factor.
        ensure_fits("a dense Hessian", n, n.saturating_mul(2), USE_LESS_MEMORY)?;
        *self = Self::Dense(DMatrix::zeros(n, n), Cholesky::new(n));
        Ok(())
    }

    /// Visits the entries on and below the diagonal. A change to one is mirrored above it.
    pub(super) fn for_each_entry(&mut self, mut visit: impl FnMut(usize, usize, &mut f64)) {
        match self {
            Self::Dense(matrix, _) => {
                let (n, entries) = (matrix.nrows(), matrix.as_mut_slice());
                for column in 0..n {
                    for row in column..n {
                        visit(row, column, &mut entries[column * n + row]);
                        entries[row * n + column] = entries[column * n + row];
                    }
                }
            }
            Self::Sparse(matrix, _) => {
                for row in 0..matrix.shape().0 {
                    for k in matrix.row_starts()[row]..matrix.row_starts()[row + 1] {
                        let column = matrix.column_indices()[k];
                        visit(row, column, &mut matrix.values_mut()[k]);
                    }
                }
            }
            Self::Undecided | Self::Products => {}
        }
    }
}

fn is_worth_factoring(
    matrix: &SparseMatrix,
    cholesky: &mut SparseCholesky,
    need: Need,
) -> Result<bool, Error> {
    let (starts, columns) = (matrix.row_starts(), matrix.column_indices());
    let ends_on_diagonal = |row: usize| columns[starts[row]..starts[row + 1]].last() == Some(&row);
    if let Some(row) = (0..matrix.shape().0).find(|&row| !ends_on_diagonal(row)) {
        return Err(Error::incompatible(
            "the sparse Hessian",
            format!("row {row} must end with its diagonal entry, as in a lower triangle"),
        ));
    }
    let n = matrix.shape().0;
    if n <= AFFORDABLE_DENSE && columns.len() > n * n / 4 {
        return Ok(false);
    }
    let Ok(cost) = cholesky.analyze(starts, columns) else {
        return Ok(false);
    };
    let fits = ensure_fits("the Hessian's factor", cost.entries, 2, USE_LESS_MEMORY);
    match need {
        Need::Matrix => fits.map(|()| true),
        _ => Ok(fits.is_ok() && cost.flops <= AFFORDABLE_FILL * columns.len() as f64),
    }
}

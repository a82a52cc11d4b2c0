//! Residuals as the objective Σ rᵢ², for the methods that take one.

use nalgebra::{DMatrix, DVectorView, DVectorViewMut};
use talweg_ad::internal::{check, ensure_fits};
use talweg_ad::{
    Automatic, ByHand, Differentiable, DifferentiableResiduals, Error, IntoResiduals, Residuals,
    SparseMatrix, SumOfSquares,
};

use super::{Source, source};

/// Either kind of residuals that [`least_squares`](talweg_methods::least_squares) takes.
pub trait IntoSquares<Kind>: IntoResiduals<Kind> + Clone {
    /// Σ rᵢ² with derivatives of its own, which need no Jacobian, if the residuals are generic.
    #[doc(hidden)]
    fn objective<'a>(self) -> Option<Source<'a>>
    where
        Self: 'a;
}

impl<R: Residuals + Clone> IntoSquares<Automatic> for R {
    fn objective<'a>(self) -> Option<Source<'a>>
    where
        Self: 'a,
    {
        Some(source(SumOfSquares(self)))
    }
}

impl<D: DifferentiableResiduals + Clone> IntoSquares<ByHand> for D {
    fn objective<'a>(self) -> Option<Source<'a>> {
        None
    }
}

/// Σ rᵢ² with the gradient 2Jᵀr, for residuals that bring their own derivatives.
pub(crate) struct SquaredNorm<'a> {
    function: Box<dyn DifferentiableResiduals + 'a>,
    residuals: Vec<f64>,
    sparse: SparseMatrix,
    dense: DMatrix<f64>,
}

impl<'a> SquaredNorm<'a> {
    pub fn boxed(
        function: Box<dyn DifferentiableResiduals + 'a>,
    ) -> Result<Box<dyn Differentiable + 'a>, Error> {
        ensure_fits("the residuals", function.count(), 1, "use fewer residuals")?;
        Ok(Box::new(Self {
            residuals: vec![0.0; function.count()],
            function,
            sparse: SparseMatrix::default(),
            dense: DMatrix::zeros(0, 0),
        }))
    }

    fn sum(&self) -> f64 {
        self.residuals.iter().map(|r| r * r).sum()
    }
}

impl Differentiable for SquaredNorm<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.function.residuals(x, &mut self.residuals)?;
        Ok(self.sum())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let (m, n) = (self.residuals.len(), x.len());
        let check_shape = |(rows, columns): (usize, usize)| {
            check::length("a column of the Jacobian", m, rows)?;
            check::length("a row of the Jacobian", n, columns)
        };
        if (self.function).sparse_jacobian(x, &mut self.residuals, &mut self.sparse)? {
            check_shape(self.sparse.shape())?;
            gradient.fill(0.0);
            for (i, j, entry) in self.sparse.triplets() {
                gradient[j] += 2.0 * entry * self.residuals[i];
            }
            return Ok(self.sum());
        }
        if self.dense.shape() != (m, n) {
            ensure_fits("a dense Jacobian", m, n, "supply a sparse one")?;
            self.dense = DMatrix::zeros(m, n);
        }
        (self.function).jacobian(x, &mut self.residuals, &mut self.dense)?;
        check_shape(self.dense.shape())?;
        let residuals = DVectorView::from_slice(&self.residuals, m);
        DVectorViewMut::from_slice(gradient, n).gemv_tr(2.0, &self.dense, &residuals, 0.0);
        Ok(self.sum())
    }

    fn dimension(&self) -> Option<usize> {
        self.function.dimension()
    }
}

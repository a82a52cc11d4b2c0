//! The stored form of what a fit's statistics rest on. They are computed from it again when asked for.

use std::sync::OnceLock;

use nalgebra::DMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_ad::internal::saved::{Store, require, require_below, require_length, require_sum};
use talweg_ad::{SparseMatrix, stored_enum, stored_struct};

use super::Fit;
use super::normals::Normals;
use super::rows::{Data, Whole};
use super::statistics::Linearisation;
use crate::problem::{Jacobian, Loss};

stored_enum! {
    StoredLoss for Loss {
        Squared, Huber(threshold: f64), SoftL1(threshold: f64), Cauchy(threshold: f64),
    }
}

stored_enum! {
    StoredJacobian for Jacobian { Dense(matrix: DMatrix<f64>), Sparse(matrix: SparseMatrix), }
}

stored_struct! {
    StoredRows for Data {
        factors: Vec<f64>,
        omitted: Vec<usize>,
        total_squares: Option<f64>,
        has_known_sigma: bool,
        has_sandwich_errors: bool,
        #[serde(rename = "all_processes")]
        whole: Option<Whole>,
    }
}

stored_struct! {
    StoredWhole for Whole {
        rows: usize,
        omitted: usize,
        log_factors: f64,
        is_evenly_weighted: bool,
    }
}

stored_struct! {
    StoredLinearisation for Linearisation {
        #[serde(rename = "jacobian")]
        matrix: Jacobian,
        #[serde(rename = "column_norms")]
        norms: Vec<f64>,
        is_fixed: Vec<bool>,
        #[serde(rename = "constraint_normals")]
        normals: Normals,
        accuracy: f64,
        loss: Loss,
        is_standardised: bool,
    }
    rest {
        inverse: OnceLock::new(),
        sparse_inverse: OnceLock::new(),
        sandwich: OnceLock::new(),
    }
}

impl Store for Normals {
    type Stored = <Vec<Vec<(usize, f64)>> as Store>::Stored;

    fn store(&self) -> Self::Stored {
        self.0.store()
    }

    fn restore(stored: Self::Stored) -> Result<Self, String> {
        Vec::restore(stored).map(Self)
    }
}

impl Fit {
    /// Refuses rows and a Jacobian that do not fit the residuals and the parameters.
    pub(crate) fn validate_statistics(&self) -> Result<(), String> {
        let (m, n) = (self.residuals.len(), self.x.len());
        let (factors, omitted) = (&self.data.factors, &self.data.omitted);
        if !factors.is_empty() {
            require_length("factors", m, factors.len())?;
        }
        require(omitted.is_sorted_by(|a, b| a < b), "`omitted` must rise")?;
        require_below("omitted", m + omitted.len(), omitted.iter().copied())?;
        let mut rows = m;
        if let Some(whole) = self.data.whole {
            require_sum("all_processes", &[whole.rows, whole.omitted])?;
            let is_part = m <= whole.rows && omitted.len() <= whole.omitted;
            require(is_part, "`all_processes` has fewer rows than this one")?;
            let fault = "a fit across processes has no sandwich errors";
            require(!self.data.has_sandwich_errors, fault)?;
            // The rows of all processes are rotated into this many.
            rows = n + 1;
        }
        (self.linearisation.iter()).try_for_each(|at| at.validate(rows, n))
    }
}

impl Linearisation {
    fn validate(&self, m: usize, n: usize) -> Result<(), String> {
        let normals = self.normals.rows();
        match &self.matrix {
            Jacobian::Sparse(matrix) => matrix.validate()?,
            // They become further rows of it.
            Jacobian::Dense(_) => ensure_fits("the normals", normals.len(), n, "check the file")
                .map_err(|error| error.to_string())?,
        }
        let (rows, columns) = self.matrix.shape();
        if (rows, columns) != (m, n) || m == 0 {
            return Err(format!(
                "the Jacobian is {rows} × {columns}, for {m} residuals and {n} parameters"
            ));
        }
        require_length("column_norms", n, self.norms.len())?;
        require_length("is_fixed", n, self.is_fixed.len())?;
        let columns = normals.iter().flatten().map(|entry| entry.0);
        require_below("constraint_normals", n, columns)?;
        require(self.accuracy >= 0.0, "`accuracy` must be zero or more")?;
        self.loss.validate().map_err(|error| error.to_string())
    }
}

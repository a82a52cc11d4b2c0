//! The stored forms of the results. Those of their private parts are in `run` and `fit`.

mod validate;

use std::time::Duration;

use nalgebra::DMatrix;
use talweg_ad::{Error, ModeChoice, serde_for_saved, stored_enum, stored_struct};

use crate::diagnostics::Convergence;
use crate::fit::{Data, Fit, Linearisation};
use crate::minimize::Report;
use crate::problem::{ActiveBound, ConstraintReport, Evaluations, ResidualEvaluations};
use crate::root::Root;
use crate::run::display::Names;
use crate::run::{Reason, Record, Status};
use crate::search::{GlobalSearch, LocalMinimum};

/// Adds the fields that every result has.
macro_rules! stored_result {
    ($stored:ident for $own:ty { $($fields:tt)* }) => {
        stored_struct! {
            $stored for $own {
                status: Status,
                reason: Reason,
                error: Option<Error>,
                variables_at_fault: Vec<usize>,
                names: Names,
                x: Vec<f64>,
                iterations: usize,
                method: String,
                mode: ModeChoice,
                elapsed: Duration,
                search: Option<GlobalSearch>,
                history: Vec<Record>,
                $($fields)*
            }
        }

        serde_for_saved!($own);
    };
}

stored_result! {
    StoredReport for Report {
        value: f64,
        evaluations: Evaluations,
        gradient_norm: Option<f64>,
        distance: Option<f64>,
        singular: bool,
        inverse_hessian: Option<DMatrix<f64>>,
        active_bounds: Vec<ActiveBound>,
        constraints: ConstraintReport,
    }
}

stored_result! {
    StoredFit for Fit {
        sum_of_squares: f64,
        robust_cost: f64,
        residuals: Vec<f64>,
        evaluations: ResidualEvaluations,
        active_bounds: Vec<ActiveBound>,
        constraints: ConstraintReport,
        #[serde(rename = "rows")]
        data: Data,
        unexplained: Option<f64>,
        linearisation: Option<Linearisation>,
    }
}

stored_result! {
    StoredRoot for Root {
        residual_norm: f64,
        residuals: Vec<f64>,
        evaluations: ResidualEvaluations,
    }
}

stored_struct! {
    StoredEvaluations for Evaluations {
        values: usize,
        gradients: usize,
        hessians: usize,
        hessian_vectors: usize,
        directional: usize,
    }
}

stored_struct! {
    StoredResidualEvaluations for ResidualEvaluations {
        residuals: usize,
        jacobians: usize,
        others: usize,
    }
}

stored_enum! {
    StoredBound for ActiveBound { Lower(index: usize), Upper(index: usize), Fixed(index: usize), }
}

stored_struct! {
    StoredConstraints for ConstraintReport {
        values: Vec<f64>,
        violation: f64,
        multipliers: Vec<f64>,
        active: Vec<usize>,
        violated: Vec<usize>,
    }
}

stored_struct! {
    StoredSearch for GlobalSearch {
        minima: Vec<LocalMinimum>,
        candidates: usize,
        local_solves: usize,
    }
}

stored_struct! {
    StoredMinimum for LocalMinimum { x: Vec<f64>, value: f64, }
}

stored_struct! {
    StoredConvergence for Convergence { order: f64, rate: f64, }
}

//! The lengths and indices in which the parts of a result must agree.

use talweg_ad::internal::saved::{Saved, require, require_below, require_length, require_sum};

use crate::fit::Fit;
use crate::minimize::Report;
use crate::problem::{ActiveBound, ConstraintReport, Evaluations, ResidualEvaluations};
use crate::root::Root;

/// Validates the fields that every result has, and gives the number of variables.
macro_rules! validate_shared {
    ($result:expr) => {{
        let n = $result.x.len();
        require(n > 0, "`x` is empty")?;
        let at_fault = $result.variables_at_fault.iter().copied();
        require_below("variables_at_fault", n, at_fault)?;
        require_length("names", n, $result.names.0.as_ref().map_or(n, Vec::len))?;
        for record in &$result.history {
            require_length("history.x", n, record.x.len())?;
        }
        for minimum in $result.search.iter().flat_map(|search| &search.minima) {
            require_length("minima.x", n, minimum.x.len())?;
        }
        $result.evaluations.validate()?;
        n
    }};
}

impl Saved for Report {
    const FORMAT: &str = "talweg report";

    fn validate(&self) -> Result<(), String> {
        let n = validate_shared!(self);
        validate_limits(n, &self.active_bounds, &self.constraints)
    }
}

impl Saved for Fit {
    const FORMAT: &str = "talweg fit";

    fn validate(&self) -> Result<(), String> {
        let n = validate_shared!(self);
        validate_limits(n, &self.active_bounds, &self.constraints)?;
        self.validate_statistics()
    }
}

impl Saved for Root {
    const FORMAT: &str = "talweg root";

    fn validate(&self) -> Result<(), String> {
        let n = validate_shared!(self);
        require_length("residuals", n, self.residuals.len())
    }
}

fn validate_limits(
    n: usize,
    bounds: &[ActiveBound],
    rows: &ConstraintReport,
) -> Result<(), String> {
    use ActiveBound::{Fixed, Lower, Upper};
    let indices = bounds.iter().map(|&(Lower(i) | Upper(i) | Fixed(i))| i);
    require_below("active_bounds", n, indices)?;
    let m = rows.values.len();
    require_length("multipliers", m, rows.multipliers.len())?;
    require_below("active", m, rows.active.iter().copied())?;
    require_below("violated", m, rows.violated.iter().copied())
}

impl Evaluations {
    /// Refuses counts that were read, and that have no total.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), String> {
        let counts = [
            self.values,
            self.gradients,
            self.hessians,
            self.hessian_vectors,
            self.directional,
        ];
        require_sum("evaluations", &counts)
    }
}

impl ResidualEvaluations {
    fn validate(&self) -> Result<(), String> {
        require_sum(
            "evaluations",
            &[self.residuals, self.jacobians, self.others],
        )
    }
}

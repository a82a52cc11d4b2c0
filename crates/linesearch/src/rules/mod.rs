//! Rules that choose a step without minimising along the line.

mod armijo;
mod hager_zhang;
mod interpolation;
mod more_thuente;
mod schedule;
mod trial;

pub use armijo::Armijo;
pub use hager_zhang::HagerZhang;
pub use more_thuente::MoreThuente;
pub use schedule::{ConstantStep, DiminishingStep};
pub(crate) use trial::{Gallop, ROUNDING};

use talweg_ad::Error;
use talweg_ad::internal::check;

/// Refuses the settings of a Wolfe search under which it might find no step.
fn check_wolfe(decrease: f64, curvature: Option<f64>, trials: usize) -> Result<(), Error> {
    if let Some(curvature) = curvature {
        check::fraction("curvature", curvature)?;
        check::setting(
            "curvature",
            curvature,
            curvature >= decrease,
            "at least sufficient_decrease",
        )?;
    }
    check::at_least_one("max_evaluations", trials)
}

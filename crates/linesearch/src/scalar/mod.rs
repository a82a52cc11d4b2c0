//! Minimisers of a function of one variable.

mod bracket;
mod brent;
mod budget;
mod enclose;
mod function;
mod grid;
mod minimizer;
mod observe;
mod report;
mod run;
mod sections;
mod slopes;

pub(crate) use bracket::{Bracket, Tolerance};
pub use brent::Brent;
pub use function::IntoLine;
pub use grid::Grid;
pub use minimizer::{MinimizeScalar, minimize_scalar};
pub use observe::ScalarIterate;
pub use report::{ScalarReport, ScalarStatus};
pub use sections::{Dichotomous, Fibonacci, GoldenSection};
pub use slopes::{Bisection, ScalarNewton};

use talweg_ad::Error;

/// A way to narrow an interval around a minimum, for [`minimize_scalar`] and [`Exact`](crate::Exact).
///
/// It is sealed. To add a search of your own, implement [`LineSearch`](crate::LineSearch).
pub trait ScalarMethod: Narrow + Send + Sync {}

impl<M: Narrow + Send + Sync> ScalarMethod for M {}

/// The working half of [`ScalarMethod`].
pub trait Narrow {
    fn name(&self) -> &'static str;

    /// Narrows `bracket` until it is as narrow as its tolerance asks.
    fn narrow(&self, bracket: &mut Bracket) -> Result<(), Error>;

    /// Refuses bad settings. `width` is the absolute tolerance, if one is set.
    fn validate(&self, _width: Option<f64>) -> Result<(), Error> {
        Ok(())
    }

    fn uses_slopes(&self) -> bool {
        false
    }
}

//! What a least-squares method must do.

use talweg_ad::Error;

use super::search::Search;

/// A method for [`least_squares`](crate::least_squares) and [`curve_fit`](crate::curve_fit):
/// [`LevenbergMarquardt`](crate::LevenbergMarquardt) or [`GaussNewton`](crate::GaussNewton).
pub trait FitMethod: sealed::Sealed {}

pub(crate) mod sealed {
    pub struct Boxed(pub(crate) Box<dyn super::Stepper>);

    pub trait Sealed {
        fn stepper(self) -> Boxed;
    }
}

pub(crate) enum Progress {
    Moved,
    /// The sum of squares shows no way down.
    Exhausted,
}

pub(crate) trait Stepper {
    fn name(&self) -> String;

    fn validate(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Moves `search` to a lower point, if it can find one.
    fn step(&mut self, search: &mut Search<'_>) -> Result<Progress, Error>;

    /// Forgets what earlier steps taught it.
    fn restart(&mut self) {}
}

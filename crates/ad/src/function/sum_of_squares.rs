use std::cell::Cell;

use super::objective::Objective;
use super::residuals::Residuals;
use crate::error::Error;
use crate::scalar::Scalar;
use crate::scratch;

/// The [`Objective`] Σ rᵢ(x)² of some [`Residuals`], with no factor of ½.
///
/// If the residuals do not fit in memory, solvers and derivatives return [`Error::TooLarge`], and a
/// direct call of `eval` returns NaN.
#[derive(Clone, Copy, Debug)]
pub struct SumOfSquares<R>(pub R);

thread_local! {
    /// The bytes that `eval` could not get, or 0. It cannot return an error, and may be called from
    /// inside another objective.
    static SHORTFALL: Cell<usize> = const { Cell::new(0) };
}

impl<R: Residuals> Objective for SumOfSquares<R> {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let count = self.0.count();
        let sum = scratch::try_with_zeros(count, |out: &mut [S]| {
            self.0.residuals(x, out);
            out.iter().map(|residual| residual.powi(2)).sum()
        });
        sum.unwrap_or_else(|| {
            SHORTFALL.set(count.saturating_mul(size_of::<S>()));
            S::from(f64::NAN)
        })
    }

    fn dimension(&self) -> Option<usize> {
        self.0.dimension()
    }

    fn residual_count(&self) -> Option<usize> {
        Some(self.0.count())
    }
}

/// Runs `evaluate`, and fails if a [`SumOfSquares`] inside it did not fit in memory.
#[inline(always)]
pub(super) fn catch_shortfall(evaluate: impl FnOnce()) -> Result<(), Error> {
    let enclosing = SHORTFALL.replace(0);
    evaluate();
    match SHORTFALL.replace(enclosing) {
        0 => Ok(()),
        bytes => Err(too_large(bytes as u128)),
    }
}

/// Refuses `count` residuals unless their plain values fit in memory.
pub(super) fn ensure_residuals_fit(count: usize) -> Result<(), Error> {
    match scratch::has_room::<f64>(count) {
        true => Ok(()),
        false => Err(too_large(count as u128 * size_of::<f64>() as u128)),
    }
}

#[cold]
fn too_large(bytes: u128) -> Error {
    Error::TooLarge {
        what: "the residuals of a `SumOfSquares`",
        bytes,
        advice: "check their count, or add up the squares in an `Objective`, which stores none",
    }
}

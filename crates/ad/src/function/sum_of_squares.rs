use super::objective::Objective;
use super::residuals::Residuals;
use crate::error::Error;
use crate::fault::Fault;
use crate::scalar::Scalar;
use crate::scratch;

/// The [`Objective`] Σ rᵢ(x)² of some [`Residuals`], with no factor of ½.
///
/// If the residuals do not fit in memory, solvers and derivatives return [`Error::TooLarge`], and a
/// direct call of `eval` returns NaN.
#[derive(Clone, Copy, Debug)]
pub struct SumOfSquares<R>(pub R);

impl<R: Residuals> Objective for SumOfSquares<R> {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let count = self.0.count();
        let sum = scratch::try_with_zeros(count, |out: &mut [S]| {
            self.0.residuals(x, out);
            out.iter().map(|residual| residual.powi(2)).sum()
        });
        sum.unwrap_or_else(|| {
            too_large(count as u128 * size_of::<S>() as u128).raise();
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

/// Refuses `count` residuals unless their plain values fit in memory.
pub(super) fn ensure_residuals_fit(count: usize) -> Result<(), Error> {
    match scratch::has_room::<f64>(count) {
        true => Ok(()),
        false => too_large(count as u128 * size_of::<f64>() as u128).fail(),
    }
}

fn too_large(bytes: u128) -> Fault {
    let advice = "check their count, or add up the squares in an `Objective`, which stores none";
    Fault::TooLarge("the residuals of a `SumOfSquares`", bytes, advice)
}

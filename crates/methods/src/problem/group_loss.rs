//! A loss on the norm of a group of residuals.

use talweg_ad::Scalar;
use talweg_ad::internal::Fault;

use super::loss::Loss;

/// Below this t, ln(1 + t)/t comes from its series, whose first nine terms leave an error of ε in the
/// second derivatives. Those of the closed form are wrong by about ε/√t.
const SMALL: f64 = 0.01;

impl Loss {
    /// Rescales a `group` of residuals, such as the two coordinates of an observation, so that their
    /// sum of squares is this loss of their norm. Call it inside the residuals, in place of
    /// [`loss`](crate::LeastSquares::loss) on the builder.
    ///
    /// The group then counts as an outlier as a whole, whatever the direction of its axes. Groups may
    /// differ in size and loss. The result is smooth at zero, and keeps the plan. The fit sees only the
    /// rescaled residuals: its `sum_of_squares` is the sum of the losses, and its statistics are those
    /// of least squares on them.
    ///
    /// A threshold that is not positive and finite gives NaN, and is an error of the run. A norm of over
    /// 10¹⁵⁴ thresholds gives NaN too.
    ///
    /// ```
    /// # use talweg_ad::residuals;
    /// # use talweg_methods::{Loss, least_squares};
    /// let seen = [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0], [300.0, 400.0]];
    /// let misfits = residuals!(10, |x, r| {
    ///     for (r, seen) in r.chunks_mut(2).zip(&seen) {
    ///         r.copy_from_slice(&[x[0] - seen[0], x[1] - seen[1]]);
    ///         Loss::Huber(2.0).rescale(r);
    ///     }
    /// });
    /// // The outlier pulls with a force of 2, towards itself.
    /// let fit = least_squares(misfits, &[0.0, 0.0]).run()?;
    /// assert!((fit.x[0] - 0.3).abs() < 1e-9 && (fit.x[1] - 0.4).abs() < 1e-9);
    /// # Ok::<(), talweg_ad::Error>(())
    /// ```
    #[inline]
    pub fn rescale<S: Scalar>(self, group: &mut [S]) {
        let Some(c) = self.threshold() else { return };
        if !(c > 0.0 && c.is_finite()) {
            Fault::NotPositive("the threshold of the loss", c).raise();
            return group.fill(S::NAN);
        }
        let t: S = group.iter().map(|&r| (r / c).powi(2)).sum();
        // ρ(‖r‖)/‖r‖². Each form is NaN if t overflows: zero would pass for a perfect fit.
        let ratio = match self {
            Self::Squared => return,
            Self::Huber(_) => {
                let outside = (t - 1.0).select(t, 1.0);
                (2.0 * outside.sqrt() - 1.0) / outside
            }
            Self::SoftL1(_) => {
                let stretch = (1.0 + t).sqrt();
                2.0 * stretch / (stretch + 1.0 + t)
            }
            Self::Cauchy(_) => {
                let room = SMALL - t;
                let (near, far) = (room.select(t, 0.0), room.select(1.0, t));
                let term = |sum: S, k: i32| f64::from(k).recip() - near * sum;
                room.select((1..10).rev().fold(S::zero(), term), far.ln_1p() / far)
            }
        };
        let factor = ratio.sqrt();
        group.iter_mut().for_each(|r| *r *= factor);
    }
}

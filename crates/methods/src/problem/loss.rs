//! Losses that give less say to outliers.

use talweg_ad::Error;
use talweg_ad::internal::check;

/// What is summed over the residuals. The number c is the size of residual, after any
/// weighting, at which a point starts to count as an outlier. Every loss is close to r² well below it.
///
/// [`rescale`](Self::rescale) puts a loss on a group of residuals.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// r², the most efficient for Gaussian errors.
    #[default]
    Squared,
    /// r² up to c, and 2c|r| − c² beyond. An outlier's pull is bounded. At c = 1.345σ it keeps 95%
    /// of the efficiency of r².
    Huber(f64),
    /// 2c²(√(1 + r²/c²) − 1), a smooth form of Huber's.
    SoftL1(f64),
    /// c²·ln(1 + r²/c²). An outlier's pull fades with distance. It is not convex, so start near
    /// the answer, such as from a Huber fit.
    Cauchy(f64),
}

/// The derivatives of the signed square root φ of a loss at one residual. Minimising Σ φ² is least squares again.
pub(crate) struct SignedRoot {
    /// φ′, which is positive.
    pub slope: f64,
    /// φ″/φ′².
    pub bend: f64,
}

impl Loss {
    pub(super) fn threshold(self) -> Option<f64> {
        match self {
            Self::Squared => None,
            Self::Huber(c) | Self::SoftL1(c) | Self::Cauchy(c) => Some(c),
        }
    }

    pub(crate) fn is_robust(self) -> bool {
        self.threshold().is_some()
    }

    pub(crate) fn validate(self) -> Result<(), Error> {
        self.threshold()
            .map_or(Ok(()), |c| check::positive("the threshold of the loss", c))
    }

    /// Half the first and second derivatives of the loss: ψ(r) and ψ′(r).
    #[inline]
    pub(crate) fn influence(self, r: f64) -> (f64, f64) {
        match self {
            Self::Huber(c) if r.abs() > c => (c.copysign(r), 0.0),
            Self::Squared | Self::Huber(_) => (r, 1.0),
            Self::SoftL1(c) => {
                let stretch = (r / c).hypot(1.0);
                (r / stretch, stretch.powi(-3))
            }
            Self::Cauchy(c) => {
                let weight = (r / c).hypot(1.0).recip().powi(2);
                (r * weight, weight * (2.0 * weight - 1.0))
            }
        }
    }

    /// φ(r).
    #[inline]
    pub(crate) fn root_value(self, r: f64) -> f64 {
        match self {
            Self::Huber(c) if r.abs() > c => (c.sqrt() * (2.0 * r.abs() - c).sqrt()).copysign(r),
            Self::SoftL1(c) => r * (2.0 / (1.0 + (r / c).hypot(1.0))).sqrt(),
            Self::Cauchy(c) if r.abs() > 1e100 * c => {
                (c * (2.0 * (r / c).abs().ln()).sqrt()).copysign(r)
            }
            Self::Cauchy(c) if r.abs() > 1e-8 * c => {
                (c * (r / c).powi(2).ln_1p().sqrt()).copysign(r)
            }
            _ => r,
        }
    }

    /// From φφ′ = ψ and φ′² + φφ″ = ψ′.
    pub(crate) fn root(self, r: f64) -> SignedRoot {
        let value = self.root_value(r);
        if value == r {
            return SignedRoot {
                slope: 1.0,
                bend: 0.0,
            };
        }
        let (pull, stiffness) = self.influence(r);
        let slope = pull / value;
        let bend = (stiffness / slope / slope - 1.0) / value;
        SignedRoot {
            slope,
            bend: if bend.is_finite() { bend } else { 0.0 },
        }
    }
}

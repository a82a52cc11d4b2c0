//! Methods that compare two values and drop the part beyond the higher one.

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::{Bracket, Narrow, Tolerance};

/// (√5 − 1)/2.
pub(super) const GOLDEN: f64 = 0.618_033_988_749_894_9;

/// Golden-section search (Kiefer, 1953): each value shrinks the interval by (√5 − 1)/2 ≈ 0.618.
///
/// It needs no derivative and no smoothness. Choose it for functions with kinks or jumps.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GoldenSection;

impl GoldenSection {
    /// It has no settings.
    pub const fn new() -> Self {
        Self
    }
}

impl Narrow for GoldenSection {
    fn name(&self) -> &'static str {
        "golden section"
    }

    fn narrow(&self, bracket: &mut Bracket) -> Result<(), Error> {
        section(bracket, std::iter::repeat(GOLDEN))
    }
}

/// Fibonacci search (Kiefer, 1953): N values shrink the interval by the Fibonacci number Fₙ₊₁, the
/// most that any method can promise.
///
/// It needs no derivative, and saves at most one value over [`GoldenSection`], by planning its
/// points from the tolerance. Choose it when every evaluation is dear.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Fibonacci;

impl Fibonacci {
    /// It has no settings.
    pub const fn new() -> Self {
        Self
    }
}

impl Narrow for Fibonacci {
    fn name(&self) -> &'static str {
        "Fibonacci"
    }

    fn narrow(&self, bracket: &mut Bracket) -> Result<(), Error> {
        // The last two points would coincide at the middle, so one is moved aside.
        const LAST_SHARE: f64 = 0.51;
        // A relative tolerance moves with the best point, so one plan may not be enough.
        while !bracket.is_narrow() {
            let reduction = (bracket.width() / bracket.target()).min(1e18) * 2.0 * LAST_SHARE;
            let (mut smaller, mut larger) = (1_u64, 2_u64);
            while (larger as f64) < reduction {
                (smaller, larger) = (larger, smaller + larger);
            }
            let ratios = std::iter::successors(Some((smaller, larger)), |&(smaller, larger)| {
                (larger > 2).then(|| (larger - smaller, smaller))
            });
            let share = |(smaller, larger)| (smaller as f64 / larger as f64).max(LAST_SHARE);
            section(bracket, ratios.map(share))?;
        }
        Ok(())
    }
}

/// Keeps each of `shares` of the interval in turn, reusing the inner point that survives.
fn section(bracket: &mut Bracket, shares: impl Iterator<Item = f64>) -> Result<(), Error> {
    let (mut left, mut right) = (None, None);
    for share in shares {
        if bracket.is_narrow() {
            break;
        }
        bracket.begin_iteration()?;
        let (low, high) = (bracket.at(1.0 - share), bracket.at(share));
        let mut point = |kept: Option<(f64, f64)>, t: f64| match kept {
            // Rounding moves a survivor ever further from its place, relative to the width.
            Some(kept) if (kept.0 - t).abs() < 0.6 * (high - low) => Ok(kept),
            _ => bracket.value(t).map(|value| (t, value)),
        };
        let points = (point(left, low)?, point(right, high)?);
        (left, right) = if bracket.cut(points.0, points.1)? {
            (None, Some(points.0))
        } else {
            (Some(points.1), None)
        };
    }
    Ok(())
}

/// Dichotomous search: two values, a margin ε either side of the middle, nearly halve the interval.
/// After k pairs its length is (b − a)/2ᵏ + 2ε(1 − 2⁻ᵏ).
///
/// It needs no derivative, but about 40% more values than [`GoldenSection`]. Choose it to follow a
/// textbook.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dichotomous {
    margin: Option<f64>,
}

impl Dichotomous {
    /// A margin of 1/200 of the present interval, which suits any scale.
    pub const fn new() -> Self {
        Self { margin: None }
    }

    /// Fixes ε. It must be less than half of an absolute tolerance, which must be set.
    #[must_use]
    pub const fn margin(mut self, margin: f64) -> Self {
        self.margin = Some(margin);
        self
    }
}

impl Narrow for Dichotomous {
    fn name(&self) -> &'static str {
        "dichotomous"
    }

    fn validate(&self, width: Option<f64>) -> Result<(), Error> {
        let Some(margin) = self.margin else {
            return Ok(());
        };
        check::positive("margin", margin)?;
        let can_end = width.is_some_and(|width| 2.0 * margin < width);
        let requirement = "less than half of an absolute tolerance, or the search never ends";
        check::setting("margin", margin, can_end, requirement)
    }

    fn narrow(&self, bracket: &mut Bracket) -> Result<(), Error> {
        while !bracket.is_narrow() {
            bracket.begin_iteration()?;
            let (middle, width) = (bracket.at(0.5), bracket.width());
            let margin = self
                .margin
                .unwrap_or(width / 200.0)
                .max(Tolerance::floor(middle) / 8.0);
            let [left, right] = [middle - margin, middle + margin];
            let values = (bracket.value(left)?, bracket.value(right)?);
            bracket.cut((left, values.0), (right, values.1))?;
            if bracket.width() >= width {
                break;
            }
        }
        Ok(())
    }
}
